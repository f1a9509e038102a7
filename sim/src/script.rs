//! What is to happen to a simulated network, and when.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use ndn_config::Diagnostic;
use ndn_config::info::Location;
use ndn_packet::Name;

use crate::topology::{LinkState, Topology};

const EVENT_SECONDS: RangeInclusive<f64> = 0.0..=1e6;
/// Long enough for a cold start.
const DURATION_WITHOUT_EVENTS: Duration = Duration::from_secs(10);
/// Long enough for Hellos, at NLSR's default interval, to find a silent failure.
const TIME_AFTER_LAST_EVENT: Duration = Duration::from_secs(100);
const EXPECTED_EVENTS: &str = "expected down, cut or up with two routers, kill, stop, start or \
    wipe with one, skew, advertise, withdraw or mark";

/// One thing that can be done to a [`Network`](crate::Network). The first field is the index of a
/// link or a router in its [`Topology`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Change {
    /// The link fails, or is repaired.
    Link(usize, LinkState),
    /// The router crashes. Its neighbours are not told, and its state directory stays.
    Kill(usize),
    /// The router is drained, withdraws its routes, and exits when its transit traffic has moved.
    Stop(usize),
    /// The router starts, unless it is running.
    Start(usize),
    /// The router's state directory is emptied, so that it next starts with no sequence numbers.
    Wipe(usize),
    /// The router's wall clock jumps forward by this many seconds, or back if it is negative.
    Skew(usize, i32),
    /// The router advertises the prefix, or with `false` withdraws it.
    Advertise(usize, Name, bool),
    /// Nothing happens, but the report starts a new phase.
    Mark,
}

/// The events of an [`Experiment`](crate::Experiment).
#[derive(Debug, Clone, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Script(
    /// The time of each event, its text for the report, and its change. They must be in order of
    /// time.
    pub Vec<(Duration, String, Change)>,
);

impl Script {
    /// Adds the events in `text`, and sorts the script by time. `file` is used only in errors.
    ///
    /// Each line is a time in seconds and an event, as in `10 kill hub`. A comment starts with `#`
    /// or `;`. A router is given by its label, or as `hub` for the [best-connected](Topology::hub).
    ///
    /// | Event | Change |
    /// |---|---|
    /// | `down A B`, `cut A B`, `up A B` | The link loses carrier, goes silent, or works |
    /// | `kill A`, `stop A`, `start A`, `wipe A` | The [`Change`] of that name |
    /// | `skew A SECONDS` | [`Change::Skew`] |
    /// | `advertise A PREFIX`, `withdraw A PREFIX` | [`Change::Advertise`] |
    /// | `mark TEXT` | [`Change::Mark`] |
    ///
    /// # Errors
    ///
    /// Fails at the first line that is malformed, or that names a router or link that `topology`
    /// does not have. The lines before it have then been added, but not sorted.
    pub fn add(&mut self, text: &str, file: &Path, topology: &Topology) -> Result<(), Diagnostic> {
        for (line, text) in (1..).zip(text.lines()) {
            let without_comment = text.split(['#', ';']).next().unwrap_or_default();
            let words: Vec<_> = without_comment.split_whitespace().collect();
            let [time, event @ ..] = &words[..] else { continue };
            let at_line =
                |why: String| Location { line, ..Location::of_file(file) }.diagnostic(why);
            let time = parse_time(time).map_err(at_line)?;
            let change = parse_change(event, topology).map_err(at_line)?;
            self.0.push((time, event.join(" "), change));
        }
        self.0.sort_by_key(|(time, ..)| *time);
        Ok(())
    }

    /// A duration in which the network can converge after the last event: 100 seconds beyond it, or
    /// 10 seconds in all if there are no events.
    pub fn default_duration(&self) -> Duration {
        self.0.last().map_or(DURATION_WITHOUT_EVENTS, |(time, ..)| *time + TIME_AFTER_LAST_EVENT)
    }
}

fn parse_time(word: &str) -> Result<Duration, String> {
    match word.parse() {
        Ok(seconds) if EVENT_SECONDS.contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(format!("{word:?} is not a time in seconds")),
    }
}

fn parse_change(words: &[&str], topology: &Topology) -> Result<Change, String> {
    let router = |label: &str| match topology.find(label) {
        Some(router) => Ok(router),
        None if label == "hub" => Ok(topology.hub()),
        None => Err(format!("there is no router {label:?}")),
    };
    let link = |one, other| {
        let ends = [router(one)?, router(other)?];
        topology.link_between(ends).ok_or_else(|| format!("{one} and {other} have no link"))
    };
    Ok(match *words {
        ["down", one, other] => Change::Link(link(one, other)?, LinkState::NoCarrier),
        ["cut", one, other] => Change::Link(link(one, other)?, LinkState::Silent),
        ["up", one, other] => Change::Link(link(one, other)?, LinkState::Working),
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
