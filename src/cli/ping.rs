//! `ndn-router ping`.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::ensure;
use clap::Args;
use ndn_packet::{InterestBuilder, Name};
use serde_json::json;

use super::session::Connection;
use super::table::write_json;
use crate::client::Reply;

/// Ping a router by its name, or an ndnpingserver by its prefix
#[derive(Args)]
#[command(after_help = "Example:\n  ndn-router ping /ndn/b-site/%C1.Router/b --count 10")]
pub struct Ping {
    prefix: Name,
    /// How many to send
    #[arg(short, long, default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// Milliseconds from one to the next
    #[arg(short, long, default_value_t = 1000)]
    interval: u32,
    /// Milliseconds to wait for each
    #[arg(short, long, default_value_t = 4000)]
    timeout: u32,
    #[command(flatten)]
    connection: Connection,
}

impl Ping {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let (mut client, first, mut times) =
            (self.connection.open()?, u64::from(fastrand::u32(..)), Vec::new());
        for number in 0..self.count {
            let name = self
                .prefix
                .clone()
                .with_generic("ping")
                .with_generic((first + u64::from(number)).to_string());
            let interest = InterestBuilder::new(name.view(), fastrand::u32(..))
                .lifetime(Duration::from_millis(self.timeout.into()));
            let began = Instant::now();
            let reply =
                client.ask(&InterestBuilder { must_be_fresh: true, ..interest }.encode())?;
            let millis = began.elapsed().as_micros() as f64 / 1000.0;
            times.extend(matches!(reply, Reply::Data(_)).then_some(millis));
            match reply {
                _ if self.connection.json => {}
                Reply::Data(_) => writeln!(out, "{name}: {millis:.3} ms")?,
                Reply::Nack(reason) => writeln!(out, "{name}: Nack {reason:?}")?,
                Reply::Timeout => writeln!(out, "{name}: no reply")?,
            }
            if number + 1 < self.count {
                std::thread::sleep(
                    Duration::from_millis(self.interval.into()).saturating_sub(began.elapsed()),
                );
            }
        }
        match self.connection.json {
            true => write_json(
                &json!({ "sent": self.count, "received": times.len(), "round_trips_ms": times }),
                out,
            )?,
            false => writeln!(out, "{} sent, {} received", self.count, times.len())?,
        }
        ensure!(!times.is_empty(), "{} did not answer", self.prefix);
        Ok(())
    }
}
