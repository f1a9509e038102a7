//! The subcommands that manage a running router, over its Unix socket.
//!
//! One that changes something sends a signed control command. One that shows something fetches a
//! JSON view, whose type is in [`ndn_control::views`].

mod cs;
mod drain;
mod face;
mod host;
mod lsdb;
mod neighbor;
mod prefix;
mod revocation;
mod route;
mod route_list;
mod strategy;

use std::io::Write;

use clap::{Args, Subcommand};
use ndn_management::protocol::ControlParameters;

use self::cs::CsAction;
use self::drain::Drain;
use self::face::FaceAction;
use self::host::HostAction;
use self::neighbor::NeighborAction;
use self::prefix::PrefixChange;
use self::revocation::RevocationAction;
use self::route::Route;
use self::strategy::StrategyAction;
use super::args::route_cost;
use super::session::{Connection, Session};

#[derive(Subcommand)]
pub(super) enum Command {
    /// List, create, change or destroy faces
    #[command(after_help = "Examples:
  ndn-router face
  ndn-router face create udp://192.0.2.1 --reliability
  ndn-router face update 260 --packing off
  ndn-router face destroy 260")]
    Face(WithAction<FaceAction>),
    /// List, add, remove or explain routes
    #[command(after_help = "Examples:
  ndn-router route
  ndn-router route /video --origin nlsr
  ndn-router route add /video 260 --cost 10
  ndn-router route explain /video/intro")]
    Route(Route),
    /// List or choose strategies
    #[command(after_help = "Examples:
  ndn-router strategy
  ndn-router strategy set /video asf")]
    Strategy(WithAction<StrategyAction>),
    /// Show, configure or erase the Content Store
    #[command(after_help = "Examples:
  ndn-router cs
  ndn-router cs config --capacity 200000
  ndn-router cs erase /video")]
    Cs(WithAction<CsAction>),
    /// List neighbors, with what keeps routes from flowing, or change them
    #[command(after_help = "Examples:
  ndn-router neighbor
  ndn-router neighbor set /ndn/b/%C1.Router/b --uri udp://192.0.2.2 --cost 20")]
    Neighbor(WithAction<NeighborAction>),
    /// List the hosts that have registered at this gateway, or evict one
    #[command(after_help = "Examples:
  ndn-router host
  ndn-router host list 192.0.2.7 --json
  ndn-router host evict /ndn/site/laptop --for 600
  ndn-router host readmit /ndn/site/laptop")]
    Host(WithAction<HostAction>),
    /// Show the link-state database
    #[command(after_help = "Example:\n  ndn-router lsdb")]
    Lsdb(Connection),
    /// Advertise a prefix in routing
    #[command(after_help = "Example:\n  ndn-router advertise /video --save")]
    Advertise {
        #[command(flatten)]
        change: PrefixChange,
        /// Added to the cost of every path to it
        #[arg(long, default_value_t = 0, value_parser = route_cost())]
        cost: u64,
    },
    /// Stop advertising a prefix
    #[command(after_help = "Example:\n  ndn-router withdraw /video")]
    Withdraw(PrefixChange),
    /// Move transit traffic to other routers, as before maintenance. This router's own prefixes stay reachable
    #[command(
        after_help = "Examples:\n  ndn-router drain\n  ndn-router drain --wait\n  ndn-router drain --undo"
    )]
    Drain(Drain),
    /// List the records that revoke keys in the whole network, or add one
    #[command(after_help = "Examples:
  ndn-router revocation
  ndn-router revocation add stolen.revoked
  ndn-router key revoke two/router.cert | ndn-router revocation add -")]
    Revocation {
        #[command(subcommand)]
        action: Option<RevocationAction>,
        #[command(flatten)]
        connection: Connection,
    },
    /// Have the router read its files again. If they are bad, the old settings stay
    #[command(after_help = "Example:\n  ndn-router reload")]
    Reload(Session),
}

#[derive(Args)]
pub(super) struct WithAction<A: Subcommand> {
    #[command(subcommand)]
    action: Option<A>,
    #[command(flatten)]
    session: Session,
}

impl Command {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::Face(WithAction { action, session }) => {
                action.unwrap_or(FaceAction::List).execute(&session, out)
            }
            Self::Route(route) => route.execute(out),
            Self::Strategy(WithAction { action, session }) => {
                action.unwrap_or(StrategyAction::List).execute(&session, out)
            }
            Self::Cs(WithAction { action, session }) => {
                action.unwrap_or(CsAction::Info).execute(&session, out)
            }
            Self::Neighbor(WithAction { action, session }) => {
                action.unwrap_or(NeighborAction::List).execute(&session, out)
            }
            Self::Host(WithAction { action, session }) => {
                action.unwrap_or(HostAction::List { host: None }).execute(&session, out)
            }
            Self::Lsdb(connection) => lsdb::execute(&connection, out),
            Self::Advertise { change, cost } => change.advertise(cost, out),
            Self::Withdraw(change) => change.withdraw(out),
            Self::Drain(drain) => drain.execute(out),
            Self::Revocation { action, connection } => {
                action.unwrap_or(RevocationAction::List).execute(&connection, out)
            }
            Self::Reload(session) => {
                session.send_command("ndn-router/config/reload", &ControlParameters::default(), out)
            }
        }
    }
}
