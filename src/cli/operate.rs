//! The commands that talk to a running router.

use std::io::Write;

use anyhow::{Context, ensure};
use clap::{Args, Subcommand};
use ndn_management::protocol::{Field, Parameters, Response};
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, origin};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use super::session::{Connection, Session};
use super::table::{write_fields, write_json, write_rows};

#[derive(Subcommand)]
pub enum Command {
    /// Show the running router's counters and tables in brief
    #[command(after_help = "Example:\n  ndn-router status --json")]
    Status(Connection),
    /// List, create or destroy faces
    #[command(
        after_help = "Examples:\n  ndn-router face\n  ndn-router face create udp://192.0.2.1 --reliability\n  ndn-router face destroy 260"
    )]
    Face(WithAction<FaceAction>),
    /// List, add, remove or explain routes
    #[command(
        after_help = "Examples:\n  ndn-router route\n  ndn-router route add /video 260 --cost 10\n  ndn-router route explain /video/intro"
    )]
    Route(WithAction<RouteAction>),
    /// List or choose strategies
    #[command(
        after_help = "Examples:\n  ndn-router strategy\n  ndn-router strategy set /video asf"
    )]
    Strategy(WithAction<StrategyAction>),
    /// Show, configure or erase the Content Store
    #[command(
        after_help = "Examples:\n  ndn-router cs\n  ndn-router cs config --capacity 200000\n  ndn-router cs erase /video"
    )]
    Cs(WithAction<CsAction>),
    /// List neighbors, with the reason when one is down, or change them
    #[command(
        after_help = "Examples:\n  ndn-router neighbor\n  ndn-router neighbor set /ndn/b/%C1.Router/b --uri udp://192.0.2.2 --cost 20"
    )]
    Neighbor(WithAction<NeighborAction>),
    /// Show the link-state database
    #[command(after_help = "Example:\n  ndn-router lsdb")]
    Lsdb(Connection),
    /// Advertise a prefix in routing
    #[command(after_help = "Example:\n  ndn-router advertise /video --save")]
    Advertise {
        #[command(flatten)]
        change: PrefixChange,
        /// Added to the cost of every path to it
        #[arg(long, default_value_t = 0)]
        cost: u64,
    },
    /// Stop advertising a prefix
    #[command(after_help = "Example:\n  ndn-router withdraw /video")]
    Withdraw(PrefixChange),
    /// Have the router read its files again. If they are bad, the old settings stay
    #[command(after_help = "Example:\n  ndn-router reload")]
    Reload(Session),
}

#[derive(Args)]
pub struct WithAction<A: Subcommand> {
    #[command(subcommand)]
    action: Option<A>,
    #[command(flatten)]
    session: Session,
}

#[derive(Args)]
pub struct PrefixChange {
    prefix: Name,
    /// Keep the change across restarts
    #[arg(long)]
    save: bool,
    #[command(flatten)]
    session: Session,
}

#[derive(Args)]
pub struct LinkOptions {
    /// The interface to use, as dev://NAME
    #[arg(long, value_name = "URI")]
    local: Option<FaceUri>,
    /// The largest frame to send
    #[arg(long)]
    mtu: Option<u64>,
    /// Acknowledge frames, and send lost ones again
    #[arg(long)]
    reliability: bool,
}

impl LinkOptions {
    fn added_to(self, parameters: Parameters) -> Parameters {
        let bit = self.reliability.then_some(2);
        let parameters =
            parameters.with(Field::Mtu, self.mtu).with(Field::Flags, bit).with(Field::Mask, bit);
        self.local.into_iter().fold(parameters, |parameters, local| {
            parameters.with_text(Field::LocalUri, &local.to_string())
        })
    }
}

#[derive(Subcommand)]
pub enum FaceAction {
    /// List the faces (the default)
    List,
    /// Create a face
    Create {
        remote: FaceUri,
        /// Keep it through failures
        #[arg(long)]
        permanent: bool,
        #[command(flatten)]
        options: LinkOptions,
    },
    /// Destroy a face, and its routes with it
    Destroy { face: u64 },
}

#[derive(Subcommand)]
pub enum RouteAction {
    /// List the routes (the default)
    List,
    /// Add a static route
    Add {
        prefix: Name,
        face: u64,
        /// The cheapest next hop is preferred
        #[arg(long, default_value_t = 0)]
        cost: u64,
        /// Shut out the routes of shorter prefixes
        #[arg(long)]
        capture: bool,
    },
    /// Remove a static route
    Remove { prefix: Name, face: u64 },
    /// Show the entry that matches a name, its strategy, and each next hop's source and path
    Explain { name: Name },
}

#[derive(Subcommand)]
pub enum StrategyAction {
    /// List the choices (the default)
    List,
    /// Choose best-route, multicast, asf, access, random or self-learning, or give a full name
    Set { prefix: Name, strategy: Name },
    /// Leave a prefix to its parent's strategy
    Unset { prefix: Name },
}

#[derive(Subcommand)]
pub enum CsAction {
    /// Show its size and counters (the default)
    Info,
    /// Change its capacity, or whether it admits and serves
    Config {
        /// In packets
        #[arg(long)]
        capacity: Option<u64>,
        /// Whether Data is cached
        #[arg(long, value_parser = clap::builder::BoolishValueParser::new())]
        admit: Option<bool>,
        /// Whether Interests are answered from it
        #[arg(long, value_parser = clap::builder::BoolishValueParser::new())]
        serve: Option<bool>,
    },
    /// Erase all Data under a prefix
    Erase { prefix: Name },
}

#[derive(Subcommand)]
pub enum NeighborAction {
    /// List the neighbors (the default)
    List,
    /// Add a neighbor or change one, until the router restarts
    #[command(visible_alias = "add")]
    Set {
        name: Name,
        /// Needed for a new neighbor
        #[arg(long)]
        uri: Option<FaceUri>,
        /// The link's cost
        #[arg(long)]
        cost: Option<u64>,
        #[command(flatten)]
        options: LinkOptions,
    },
    /// Remove a neighbor, until the router restarts
    Remove { name: Name },
}

impl Command {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let update =
            |verb: &str, PrefixChange { prefix, save, session }, cost: Option<u64>, out| {
                let parameters = Parameters::named(&prefix)
                    .with(Field::Cost, cost)
                    .with(Field::Flags, save.then_some(1));
                session.run(&format!("nlsr/prefix-update/{verb}"), &parameters, out)
            };
        match self {
            Self::Status(connection) => connection.show("status", &[], out),
            Self::Face(WithAction { action, session }) => {
                action.unwrap_or(FaceAction::List).execute(&session, out)
            }
            Self::Route(WithAction { action, session }) => {
                action.unwrap_or(RouteAction::List).execute(&session, out)
            }
            Self::Strategy(WithAction { action, session }) => {
                action.unwrap_or(StrategyAction::List).execute(&session, out)
            }
            Self::Cs(WithAction { action, session }) => {
                action.unwrap_or(CsAction::Info).execute(&session, out)
            }
            Self::Neighbor(WithAction { action, session }) => {
                action.unwrap_or(NeighborAction::List).execute(&session, out)
            }
            Self::Lsdb(connection) => connection.show(
                "lsdb",
                &[
                    "router",
                    "state",
                    "name_sequence",
                    "adjacency_sequence",
                    "adjacencies",
                    "prefixes",
                ],
                out,
            ),
            Self::Advertise { change, cost } => update("advertise", change, Some(cost), out),
            Self::Withdraw(change) => update("withdraw", change, None, out),
            Self::Reload(session) => {
                session.run("ndn-router/config/reload", &Parameters::default(), out)
            }
        }
    }
}

impl FaceAction {
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show(
                "faces",
                &[
                    "id",
                    "remote",
                    "local",
                    "persistency",
                    "state",
                    "mtu",
                    "received/interests",
                    "received/data",
                    "sent/interests",
                    "sent/data",
                    "reason",
                ],
                out,
            ),
            Self::Create { remote, permanent, options } => {
                let remote = match &remote {
                    FaceUri::Host { transport, .. } => {
                        transport.to(*crate::daemon::look_up(&remote)
                            .map_err(anyhow::Error::msg)?
                            .first()
                            .context("it has no address")?)
                    }
                    _ => remote,
                };
                let parameters = Parameters::default()
                    .with_text(Field::Uri, &remote.to_string())
                    .with(Field::Persistency, permanent.then_some(2));
                session.run("nfd/faces/create", &options.added_to(parameters), out)
            }
            Self::Destroy { face } => session.run(
                "nfd/faces/destroy",
                &Parameters::default().with(Field::FaceId, face),
                out,
            ),
        }
    }
}

impl RouteAction {
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        let route = |prefix, face: u64| {
            Parameters::named(&prefix).with(Field::FaceId, face).with(Field::Origin, origin::STATIC)
        };
        match self {
            Self::List => session.connection.show(
                "routes",
                &[
                    "prefix",
                    "face",
                    "remote",
                    "origin",
                    "cost",
                    "child_inherit",
                    "capture",
                    "expires_seconds",
                ],
                out,
            ),
            Self::Add { prefix, face, cost, capture } => {
                let flags = if capture { CHILD_INHERIT | CAPTURE } else { CHILD_INHERIT };
                session.run(
                    "nfd/rib/register",
                    &route(prefix, face).with(Field::Cost, cost).with(Field::Flags, flags),
                    out,
                )
            }
            Self::Remove { prefix, face } => {
                session.run("nfd/rib/unregister", &route(prefix, face), out)
            }
            Self::Explain { name } => {
                let mut view = session.connection.open()?.view(&format!("explain{name}"))?;
                if session.connection.json {
                    write_json(&view, out)?;
                } else if let Some(hops) =
                    view.as_object_mut().and_then(|fields| fields.shift_remove("next_hops"))
                {
                    write_fields(&view, out).and_then(|()| writeln!(out))?;
                    write_rows(
                        &hops,
                        &["face", "remote", "state", "cost", "origin", "route", "path"],
                        out,
                    )?;
                }
                ensure!(!view["entry"].is_null(), "no route matches {name}");
                Ok(())
            }
        }
    }
}

impl StrategyAction {
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show("strategies", &["prefix", "strategy"], out),
            Self::Set { prefix, strategy } => {
                let full = if strategy.view().is_localhost() {
                    strategy
                } else {
                    Name::from_words(["localhost", "nfd", "strategy"]).join(strategy.view())
                };
                session.run(
                    "nfd/strategy-choice/set",
                    &Parameters::named(&prefix).with_name(Field::Strategy, &full),
                    out,
                )
            }
            Self::Unset { prefix } => {
                session.run("nfd/strategy-choice/unset", &Parameters::named(&prefix), out)
            }
        }
    }
}

impl CsAction {
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::Info => session.connection.show("cs", &[], out),
            Self::Config { capacity, admit, serve } => {
                let bits = |admit: bool, serve: bool| u64::from(admit) | u64::from(serve) << 1;
                let parameters = Parameters::default()
                    .with(Field::Capacity, capacity)
                    .with(Field::Mask, bits(admit.is_some(), serve.is_some()));
                session.run(
                    "nfd/cs/config",
                    &parameters.with(Field::Flags, bits(admit == Some(true), serve == Some(true))),
                    out,
                )
            }
            Self::Erase { prefix } => {
                // One command erases only so many, and gives Capacity if there are more.
                let (mut client, mut total) = (session.open()?, 0);
                loop {
                    let body = client
                        .must("/localhost/nfd/cs/erase", &Parameters::named(&prefix))?
                        .body
                        .unwrap_or_default();
                    total += body.number(Field::Count).unwrap_or(0);
                    if body.number(Field::Capacity).is_none() {
                        return session.report(&Response::ok(body.with(Field::Count, total)), out);
                    }
                }
            }
        }
    }
}

impl NeighborAction {
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show(
                "neighbors",
                &["name", "uri", "face", "cost", "state", "round_trip_ms", "reason"],
                out,
            ),
            Self::Set { name, uri, cost, options } => {
                let parameters =
                    uri.into_iter().fold(Parameters::named(&name), |parameters, uri| {
                        parameters.with_text(Field::Uri, &uri.to_string())
                    });
                session.run(
                    "nlsr/neighbor/set",
                    &options.added_to(parameters.with(Field::Cost, cost)),
                    out,
                )
            }
            Self::Remove { name } => {
                session.run("nlsr/neighbor/remove", &Parameters::named(&name), out)
            }
        }
    }
}
