//! `ndn-router neighbor`: shows and changes the neighbours of routing.

use std::io::Write;

use clap::Subcommand;
use ndn_control::views::Neighbor;
use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use super::face::LinkOptions;
use crate::cli::output::{Column, cell};
use crate::cli::session::Session;

const COLUMNS: &[Column<Neighbor>] = &[
    ("NAME", |neighbor| cell(&neighbor.name)),
    ("URI", |neighbor| cell(&neighbor.uri)),
    ("FACE", |neighbor| cell(&neighbor.face)),
    ("COST", |neighbor| cell(&neighbor.cost)),
    ("STATE", |neighbor| cell(&neighbor.state)),
    ("SYNCHRONIZED", |neighbor| cell(&neighbor.synchronized)),
    // The view has 0 for a neighbour that has never answered.
    ("ROUND-TRIP-MS", |neighbor| cell(&Some(neighbor.round_trip_ms).filter(|&ms| ms != 0.0))),
    ("REASON", |neighbor| cell(&neighbor.reason)),
];

#[derive(Subcommand)]
pub(in crate::cli) enum NeighborAction {
    /// List the neighbors, with a line for each link (the default)
    List,
    /// Add a neighbor or change one, until the router restarts
    #[command(visible_alias = "add")]
    Set {
        name: Name,
        /// Needed for a new neighbor. If it has several links, this says which one to change
        #[arg(long)]
        uri: Option<FaceUri>,
        /// The link's cost
        #[arg(long)]
        cost: Option<u64>,
        #[command(flatten)]
        options: LinkOptions,
    },
    /// Give a neighbor a further link, until the router restarts
    AddLink {
        name: Name,
        /// The neighbor's address on that link
        #[arg(long)]
        uri: FaceUri,
        /// The link's cost
        #[arg(long)]
        cost: Option<u64>,
        #[command(flatten)]
        options: LinkOptions,
    },
    /// Remove a neighbor or one link to it, until the router restarts
    Remove {
        name: Name,
        /// Remove only the link to this address
        #[arg(long)]
        uri: Option<FaceUri>,
        /// Remove only the link through this port, as dev://PORT
        #[arg(long)]
        local: Option<FaceUri>,
    },
}

impl NeighborAction {
    pub(super) fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show_table("neighbors", COLUMNS, out),
            Self::Set { name, uri, cost, options } => {
                let parameters = link_parameters(&name, uri).with(Field::Cost, cost);
                session.send_command("nlsr/neighbor/set", &options.added_to(parameters), out)
            }
            Self::AddLink { name, uri, cost, options } => {
                let parameters = link_parameters(&name, Some(uri)).with(Field::Cost, cost);
                session.send_command("nlsr/neighbor/add-link", &options.added_to(parameters), out)
            }
            Self::Remove { name, uri, local } => {
                let mut parameters = link_parameters(&name, uri);
                if let Some(local) = local {
                    parameters = parameters.with_text(Field::LocalUri, &local.to_string());
                }
                session.send_command("nlsr/neighbor/remove", &parameters, out)
            }
        }
    }
}

fn link_parameters(name: &Name, uri: Option<FaceUri>) -> ControlParameters {
    let parameters = ControlParameters::named(name);
    match uri {
        Some(uri) => parameters.with_text(Field::Uri, &uri.to_string()),
        None => parameters,
    }
}
