//! `ndn-router strategy`.

use std::io::Write;

use clap::Subcommand;
use ndn_management::protocol::{Field, Parameters};
use ndn_packet::Name;

use crate::cli::session::Session;

#[derive(Subcommand)]
pub enum StrategyAction {
    /// List the choices (the default)
    List,
    /// Choose best-route, multicast, asf, access, random or self-learning, or give a full name
    Set { prefix: Name, strategy: Name },
    /// Leave a prefix to its parent's strategy
    Unset { prefix: Name },
}

impl StrategyAction {
    pub fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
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
