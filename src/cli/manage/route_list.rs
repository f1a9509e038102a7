//! `ndn-router route list`: prints the RIB, with each prefix once and its routes under it.

use std::io::Write;

use clap::Args;
use ndn_control::views::Route;
use ndn_management::rib::origin;
use ndn_packet::Name;

use crate::cli::output::{Row, cell, duration, write_aligned, write_json};
use crate::cli::session::Connection;
use crate::cli::view;

const HEADINGS: [&str; 7] = ["PREFIX", "", "VIA", "FACE", "COST", "ORIGIN", "NOTES"];

#[derive(Args, Default, PartialEq)]
pub(super) struct RouteFilter {
    /// Show only this prefix and those under it. A * marks the cheapest next hop that is up
    #[arg(value_name = "PREFIX", value_parser = parse_prefix)]
    under: Option<Name>,
    /// Show only the routes through this face
    #[arg(long = "face", value_name = "ID")]
    through: Option<u64>,
    /// Show only the routes whose neighbor's name or face URI has this text in it
    #[arg(long, value_name = "TEXT")]
    via: Option<String>,
    /// Show only the routes of this origin, such as nlsr, static, app, client or a number
    #[arg(long, value_parser = parse_origin)]
    origin: Option<u64>,
    /// Show the routes that the router has for its own use too. JSON always has them
    #[arg(short, long)]
    all: bool,
}

/// A word with no slash is more likely a misspelt subcommand than a prefix.
fn parse_prefix(text: &str) -> Result<Name, String> {
    if !text.starts_with('/') && !text.starts_with("ndn:") {
        return Err(
            "give a prefix that begins with /, or one of list, add, remove and explain".into()
        );
    }
    text.parse::<Name>().map_err(|error| error.to_string())
}

fn parse_origin(text: &str) -> Result<u64, String> {
    origin::parse(text).ok_or_else(|| {
        let words: Vec<_> = origin::LABELS.iter().map(|&(word, _)| word).collect();
        format!("give one of {}, or a number up to {}", words.join(", "), u16::MAX)
    })
}

impl RouteFilter {
    pub(super) fn list(&self, connection: &Connection, out: &mut impl Write) -> anyhow::Result<()> {
        let json = connection.open()?.routes()?;
        let all = view::decode_items::<Route>(&json)?.into_iter();
        let (mut routes, as_sent): (Vec<_>, Vec<_>) =
            all.filter(|(route, _)| self.passes(route)).unzip();
        if connection.json {
            return Ok(write_json(&as_sent, out)?);
        }
        routes.retain(|route| self.all || !route.own);
        let mut rows = vec![HEADINGS.map(str::to_owned).into()];
        for of_prefix in routes.chunk_by(|a, b| a.prefix == b.prefix) {
            let mut by_cost: Vec<_> = of_prefix.iter().collect();
            by_cost.sort_by_key(|route| route.cost);
            rows.extend(
                by_cost.into_iter().enumerate().map(|(index, route)| row(route, index == 0)),
            );
        }
        Ok(write_aligned(&rows, out)?)
    }

    fn passes(&self, route: &Route) -> bool {
        let is_under = |under: &Name| {
            route.prefix.parse::<Name>().is_ok_and(|prefix| prefix.view().starts_with(under.view()))
        };
        self.under.as_ref().is_none_or(is_under)
            && self.through.is_none_or(|face| route.face == face)
            && self.via.as_deref().is_none_or(|via| {
                [&route.neighbor, &route.remote]
                    .into_iter()
                    .any(|text| text.as_deref().unwrap_or_default().contains(via))
            })
            && self.origin.is_none_or(|wanted| origin::parse(&route.origin) == Some(wanted))
    }
}

fn row(route: &Route, is_first: bool) -> Row {
    let mut notes = Vec::new();
    if route.capture {
        notes.push("capture".to_owned());
    }
    if let Some(seconds) = route.expires_seconds {
        notes.push(format!("expires in {}", duration(seconds)));
    }
    vec![
        if is_first { cell(&route.prefix) } else { String::new() },
        if route.best { "*" } else { "" }.to_owned(),
        cell(&route.neighbor.as_ref().or(route.remote.as_ref())),
        cell(&route.face),
        cell(&route.cost),
        cell(&route.origin),
        notes.join(", "),
    ]
}
