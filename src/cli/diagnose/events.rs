//! `ndn-router events`: prints the router's history.

use std::io::{self, Write};
use std::time::Duration;

use clap::Args;
use ndn_control::views::Event;

use crate::cli::output::{cell, utc, write_json};
use crate::cli::session::Connection;
use crate::cli::{report, view};

const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// List recent changes of adjacencies, faces, routes, certificates and configuration, with times in UTC
#[derive(Args)]
#[command(after_help = "Example:\n  ndn-router events --follow")]
pub(in crate::cli) struct Events {
    /// Go on printing events as they come. With --json, each is an object on a line of its own
    #[arg(short, long)]
    follow: bool,
    #[command(flatten)]
    connection: Connection,
}

impl Events {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let mut client = self.connection.open()?;
        let mut json = client.view("events")?;
        if self.connection.json && !self.follow {
            return Ok(write_json(&json, out)?);
        }
        // The first answer starts wherever the history does, so nothing counts as missed before it.
        let mut last_id = None;
        loop {
            let events = view::decode_items::<Event>(&json)?;
            let newest_id = events.last().map(|(event, _)| event.id).or(last_id).unwrap_or(0);
            let new_count = last_id.map_or(0, |last_id| newest_id.saturating_sub(last_id));
            let missed = new_count.saturating_sub(events.len() as u64);
            if missed > 0 {
                report("note", &format!("{missed} events came too fast, and are left out"));
            }
            for (event, as_sent) in events {
                if self.connection.json {
                    writeln!(out, "{as_sent}")?;
                } else {
                    write_event(&event, out)?;
                }
            }
            if !self.follow {
                return Ok(());
            }
            last_id = Some(newest_id);
            std::thread::sleep(POLL_INTERVAL);
            json = client.view(&format!("events/{newest_id}"))?;
        }
    }
}

fn write_event(event: &Event, out: &mut impl Write) -> io::Result<()> {
    let time = utc(event.unix_ms.cast_signed().saturating_mul(1000), "%Y-%m-%d %H:%M:%S%.3f");
    let [kind, subject, change] = [&event.kind, &event.subject, &event.change].map(cell);
    write!(out, "{time}  {kind:13}  {subject}: {change}")?;
    if let Some(cause) = &event.cause {
        write!(out, " ({})", cell(cause))?;
    }
    writeln!(out)
}
