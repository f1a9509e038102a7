//! What happens to a simulated network, and when.

use std::path::Path;
use std::time::Duration;

use ndn_packet::Name;

use super::{LinkState, Topology};
use crate::config::Remark;
use crate::config::info::Place;

const EXPECTED_EVENTS: &str = "expected down, cut or up with two routers, kill, stop, start or \
    wipe with one, skew, advertise, withdraw or mark";

/// Routers and links are given by their place in the topology.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Change {
    Link(usize, LinkState),
    Kill(usize),
    /// A clean shutdown.
    Stop(usize),
    Start(usize),
    /// Its state folder is emptied.
    Wipe(usize),
    /// Its wall clock jumps by so many seconds.
    Skew(usize, i32),
    /// With `false`, it is withdrawn.
    Advertise(usize, Name, bool),
    /// Nothing happens, but the report starts a new phase.
    Mark,
}

/// In order of time, each with its text.
#[derive(Debug, Clone, Default)]
pub struct Script(pub Vec<(Duration, String, Change)>);

impl Script {
    pub fn add(&mut self, text: &str, file: &Path, topology: &Topology) -> Result<(), Remark> {
        for (line, text) in (1..).zip(text.lines()) {
            let words: Vec<_> =
                text.split(['#', ';']).next().unwrap_or_default().split_whitespace().collect();
            let [time, event @ ..] = &words[..] else { continue };
            let time = time
                .parse()
                .ok()
                .filter(|seconds| (0.0..=1e6).contains(seconds))
                .ok_or_else(|| format!("{time:?} is not a time in seconds"));
            let timed = time.and_then(|time| {
                Ok((Duration::from_secs_f64(time), event.join(" "), parse_change(event, topology)?))
            });
            self.0.push(timed.map_err(|why| Place { line, ..Place::of_file(file) }.remark(why))?);
        }
        self.0.sort_by_key(|(time, ..)| *time);
        Ok(())
    }

    /// Long enough for Hellos at NLSR's usual interval to notice the last event.
    pub fn default_duration(&self) -> Duration {
        self.0.last().map_or(Duration::from_secs(10), |(time, ..)| *time + Duration::from_secs(100))
    }
}

fn parse_change(words: &[&str], topology: &Topology) -> Result<Change, String> {
    let router = |label: &str| {
        topology
            .find(label)
            .or_else(|| (label == "hub").then(|| topology.hub()))
            .ok_or_else(|| format!("there is no router {label:?}"))
    };
    let link = |one, other, state| {
        let at = topology.link_between([router(one)?, router(other)?]);
        at.map(|at| Change::Link(at, state))
            .ok_or_else(|| format!("{one} and {other} have no link"))
    };
    Ok(match *words {
        ["down", one, other] => link(one, other, LinkState::NoCarrier)?,
        ["cut", one, other] => link(one, other, LinkState::Silent)?,
        ["up", one, other] => link(one, other, LinkState::Working)?,
        ["kill", label] => Change::Kill(router(label)?),
        ["stop", label] => Change::Stop(router(label)?),
        ["start", label] => Change::Start(router(label)?),
        ["wipe", label] => Change::Wipe(router(label)?),
        ["skew", label, seconds] => {
            let seconds = seconds.parse().map_err(|_| "a skew is a whole number of seconds")?;
            Change::Skew(router(label)?, seconds)
        }
        [verb @ ("advertise" | "withdraw"), label, prefix] => {
            let prefix = prefix.parse().map_err(|why| format!("{why}"))?;
            Change::Advertise(router(label)?, prefix, verb == "advertise")
        }
        ["mark", ..] => Change::Mark,
        _ => return Err(EXPECTED_EVENTS.into()),
    })
}
