//! `ndn-router doctor`: prints the router's own list of its problems.

use std::fmt;
use std::io::Write;

use anyhow::{Context, ensure};
use ndn_control::views::Status;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::cli::output::{cell, write_json, write_wrapped};
use crate::cli::session::Connection;
use crate::cli::view;

/// The router has problems, and they have been printed.
#[derive(Debug)]
pub(in crate::cli) struct ProblemsFound;

impl fmt::Display for ProblemsFound {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the router has problems")
    }
}

/// The part of [`Status`] that `--json` prints, as the router sent it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Findings {
    verdict: Value,
    problems: Value,
}

pub(super) fn execute(connection: &Connection, out: &mut impl Write) -> anyhow::Result<()> {
    let json = connection.open()?.view("status")?;
    let status: Status = view::decode(&json)?;
    let problems =
        status.problems.context("the running router is of an earlier release; restart it")?;
    if connection.json {
        write_json(&view::decode::<Findings>(&json)?, out)?;
    } else if problems.is_empty() {
        writeln!(out, "No problem found.")?;
    } else {
        for problem in &problems {
            writeln!(out, "{}: {}", cell(&problem.severity), cell(&problem.subject))?;
            write_wrapped("  evidence  ", &cell(&problem.evidence), out)?;
            write_wrapped("  cure      ", &cell(&problem.cure), out)?;
        }
    }
    ensure!(problems.is_empty(), ProblemsFound);
    Ok(())
}
