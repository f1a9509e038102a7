//! `ndn-router lsdb`: prints the link-state database, with a paragraph for each router.

use std::io::{self, Write};

use ndn_control::views::LsdbRouter;

use crate::cli::output::cell;
use crate::cli::session::Connection;

pub(super) fn execute(connection: &Connection, out: &mut impl Write) -> anyhow::Result<()> {
    connection.show("lsdb", out, |routers: Vec<LsdbRouter>, out| {
        for (index, router) in routers.iter().enumerate() {
            if index > 0 {
                writeln!(out)?;
            }
            write_router(router, out)?;
        }
        Ok(())
    })
}

fn write_router(router: &LsdbRouter, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}  {}", cell(&router.router), cell(&router.state))?;
    let mut sequences = Vec::new();
    for (kind, sequence) in [
        ("name", router.name_sequence),
        ("adjacency", router.adjacency_sequence),
        ("coordinate", router.coordinate_sequence),
    ] {
        if let Some(sequence) = sequence {
            sequences.push(format!("{kind} {sequence}"));
        }
    }
    if !sequences.is_empty() {
        writeln!(out, "  sequence  {}", sequences.join(", "))?;
    }
    if let Some(point) = &router.coordinates {
        writeln!(
            out,
            "  position  radius {}, angles {}",
            cell(&point.radius),
            cell(&point.angles)
        )?;
    }
    for link in &router.adjacencies {
        writeln!(out, "  link      {}  cost {}", cell(&link.neighbor), link.cost)?;
    }
    for advertised in &router.prefixes {
        write!(out, "  prefix    {}  cost {}", cell(&advertised.prefix), advertised.cost)?;
        if let Some(reason) = &advertised.refused {
            write!(out, "  refused: {}", cell(reason))?;
        }
        writeln!(out)?;
    }
    Ok(())
}
