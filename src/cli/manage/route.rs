//! `ndn-router route`: the commands of
//! [RibMgmt](https://redmine.named-data.net/projects/nfd/wiki/RibMgmt), and `explain`.

use std::io::Write;

use anyhow::{bail, ensure};
use clap::{Args, Subcommand};
use ndn_control::views::{Explanation, NextHop, RoutePage};
use ndn_management::protocol::{ControlParameters, Field};
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, origin};
use ndn_packet::Name;

use super::route_list::RouteFilter;
use crate::cli::args::route_cost;
use crate::cli::output::{Column, cell, write_aligned, write_json, write_table};
use crate::cli::session::{Connection, Session};
use crate::cli::view;

const NEXT_HOP_COLUMNS: &[Column<NextHop>] = &[
    ("FACE", |hop| cell(&hop.face)),
    ("REMOTE", |hop| cell(&hop.remote)),
    ("STATE", |hop| cell(&hop.state)),
    ("COST", |hop| cell(&hop.cost)),
    ("ORIGIN", |hop| cell(&hop.origin)),
    ("ROUTE", |hop| cell(&hop.route)),
    ("PATH", |hop| cell(&hop.path)),
];

#[derive(Args)]
pub(in crate::cli) struct Route {
    #[command(subcommand)]
    action: Option<RouteAction>,
    #[command(flatten)]
    filter: RouteFilter,
    #[command(flatten)]
    session: Session,
}

impl Route {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let Some(action) = self.action else {
            return self.filter.list(&self.session.connection, out);
        };
        ensure!(
            self.filter == RouteFilter::default(),
            "a filter goes after `route` alone, or after `route list`"
        );
        action.execute(&self.session, out)
    }
}

#[derive(Subcommand)]
enum RouteAction {
    /// List the routes (the default)
    List(RouteFilter),
    /// Add a static route
    Add {
        prefix: Name,
        face: u64,
        /// The cheapest next hop is preferred
        #[arg(long, default_value_t = 0, value_parser = route_cost())]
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
    fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List(filter) => filter.list(&session.connection, out),
            Self::Add { prefix, face, cost, capture } => {
                let flags = if capture { CHILD_INHERIT | CAPTURE } else { CHILD_INHERIT };
                let parameters =
                    static_route(&prefix, face).with(Field::Cost, cost).with(Field::Flags, flags);
                session.send_command("nfd/rib/register", &parameters, out)
            }
            Self::Remove { prefix, face } => remove(session, &prefix, face, out),
            Self::Explain { name } => explain(&session.connection, &name, out),
        }
    }
}

/// The prefix, face and origin, which together identify a route.
fn static_route(prefix: &Name, face: u64) -> ControlParameters {
    ControlParameters::named(prefix).with(Field::FaceId, face).with(Field::Origin, origin::STATIC)
}

/// Removes a static route, and fails if a route of another origin leaves the prefix on that face.
fn remove(session: &Session, prefix: &Name, face: u64, out: &mut impl Write) -> anyhow::Result<()> {
    let path = Name::from_words(["route-page"]).with_generic(prefix.view().as_bytes());
    let page = session.connection.try_view::<RoutePage>(&path.to_string())?;
    let uri = prefix.to_string();
    let all = page.iter().flat_map(|page| &page.routes);
    let origins: Vec<_> = all
        .filter(|route| route.prefix == uri && route.face == face)
        .map(|route| cell(&route.origin))
        .collect();
    let static_origin = origin::label(origin::STATIC);
    let is_absent = page.is_some() && !origins.contains(&static_origin);
    let absence = is_absent.then(|| format!("{prefix} has no static route on face {face}"));
    session.send_removal("nfd/rib/unregister", &static_route(prefix, face), absence, out)?;
    if let Some(other) = origins.iter().find(|origin| **origin != static_origin) {
        bail!(
            "{prefix} still has a route on face {face}, of origin {other}; this command removes only static routes"
        );
    }
    Ok(())
}

/// Prints the FIB entry that matches `name`, and fails if there is none.
fn explain(connection: &Connection, name: &Name, out: &mut impl Write) -> anyhow::Result<()> {
    let json = connection.open()?.view(&format!("explain{name}"))?;
    let explanation: Explanation = view::decode(&json)?;
    if connection.json {
        write_json(&json, out)?;
    } else {
        let fields = [
            ("name", cell(&explanation.name)),
            ("entry", cell(&explanation.entry)),
            ("strategy", cell(&explanation.strategy)),
            ("strategy prefix", cell(&explanation.strategy_prefix)),
        ];
        write_aligned(&fields.map(|(label, text)| vec![label.to_owned(), text]), out)?;
        writeln!(out)?;
        write_table(&explanation.next_hops, NEXT_HOP_COLUMNS, out)?;
    }
    ensure!(explanation.entry.is_some(), "no route matches {name}");
    Ok(())
}
