//! `ndn-router route`.

use std::io::Write;

use anyhow::ensure;
use clap::Subcommand;
use ndn_management::protocol::{Field, Parameters};
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, origin};
use ndn_packet::Name;

use crate::cli::session::Session;
use crate::cli::table::{write_fields, write_json, write_rows};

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

impl RouteAction {
    pub fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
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
