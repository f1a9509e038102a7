//! `ndn-router neighbor`.

use std::io::Write;

use clap::Subcommand;
use ndn_management::protocol::{Field, Parameters};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use super::face::LinkOptions;
use crate::cli::session::Session;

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

impl NeighborAction {
    pub fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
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
