//! `ndn-router cs`.

use std::io::Write;

use clap::Subcommand;
use ndn_management::protocol::{Field, Parameters, Response};
use ndn_packet::Name;

use crate::cli::session::Session;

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

impl CsAction {
    pub fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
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
