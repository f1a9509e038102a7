//! `ndn-router strategy`: the commands of
//! [StrategyChoice](https://redmine.named-data.net/projects/nfd/wiki/StrategyChoice).

use std::io::Write;

use clap::Subcommand;
use ndn_control::views::StrategyChoice;
use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::Name;

use crate::cli::args::full_strategy_name;
use crate::cli::output::{Column, cell};
use crate::cli::session::Session;

const COLUMNS: &[Column<StrategyChoice>] =
    &[("PREFIX", |choice| cell(&choice.prefix)), ("STRATEGY", |choice| cell(&choice.strategy))];

#[derive(Subcommand)]
pub(in crate::cli) enum StrategyAction {
    /// List the choices (the default)
    List,
    /// Choose best-route, multicast, asf, access, random, self-learning or one that the router
    /// has added, or give a full name
    Set { prefix: Name, strategy: Name },
    /// Leave a prefix to its parent's strategy
    Unset { prefix: Name },
}

impl StrategyAction {
    pub(super) fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show_table("strategies", COLUMNS, out),
            Self::Set { prefix, strategy } => {
                let strategy = full_strategy_name(&strategy);
                let parameters =
                    ControlParameters::named(&prefix).with_name(Field::Strategy, &strategy);
                session.send_command("nfd/strategy-choice/set", &parameters, out)
            }
            Self::Unset { prefix } => {
                let choices = session.connection.try_view::<Vec<StrategyChoice>>("strategies")?;
                let uri = prefix.to_string();
                let is_absent = choices
                    .is_some_and(|choices| choices.iter().all(|choice| choice.prefix != uri));
                let absence = is_absent.then(|| format!("{prefix} has no strategy of its own"));
                session.send_removal(
                    "nfd/strategy-choice/unset",
                    &ControlParameters::named(&prefix),
                    absence,
                    out,
                )
            }
        }
    }
}
