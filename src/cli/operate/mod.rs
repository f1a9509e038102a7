//! The commands that talk to a running router.

mod cs;
mod face;
mod neighbor;
mod route;
mod strategy;

use std::io::Write;

use clap::{Args, Subcommand};
use cs::CsAction;
use face::FaceAction;
use ndn_management::protocol::{Field, Parameters};
use ndn_packet::Name;
use neighbor::NeighborAction;
use route::RouteAction;
use strategy::StrategyAction;

use super::session::{Connection, Session};

#[derive(Subcommand)]
pub enum Command {
    /// Show the running router's counters and tables in brief
    #[command(after_help = "Example:\n  ndn-router status --json")]
    Status(Connection),
    /// List, create or destroy faces
    #[command(after_help = "Examples:
  ndn-router face
  ndn-router face create udp://192.0.2.1 --reliability
  ndn-router face destroy 260")]
    Face(WithAction<FaceAction>),
    /// List, add, remove or explain routes
    #[command(after_help = "Examples:
  ndn-router route
  ndn-router route add /video 260 --cost 10
  ndn-router route explain /video/intro")]
    Route(WithAction<RouteAction>),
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
    /// List neighbors, with the reason when one is down, or change them
    #[command(after_help = "Examples:
  ndn-router neighbor
  ndn-router neighbor set /ndn/b/%C1.Router/b --uri udp://192.0.2.2 --cost 20")]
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
