//! The results of an experiment. The names of the fields are the keys of its JSON. All times are
//! virtual.

use serde::Serialize;

/// The traffic of some period.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Counts {
    /// Frames that were sent on links, other than probes and their Data. A packet counts once for
    /// each link that it is sent on, whether or not it arrives.
    pub messages: u64,
    /// The size of those frames, without UDP and IP headers.
    pub bytes: u64,
    /// Interests that were sent between routers with a working path between them.
    pub probes: u64,
    /// Those of the probes that drew no Data.
    pub lost: u64,
}

/// The figures for a whole experiment.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Totals {
    /// The routers in the topology, running or not.
    pub routers: usize,
    /// The links in the topology, working or not.
    pub links: usize,
    /// The duration of the experiment.
    pub seconds: f64,
    /// The sum over all phases.
    #[serde(flatten)]
    pub counts: Counts,
    /// The mean rate of messages in one direction of one link, to two decimal places.
    pub messages_per_link_minute: f64,
}

/// The period from one event of the script to the next. The first phase is the cold start.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Phase {
    /// When it began, counted from the start of the experiment.
    pub at_seconds: f64,
    /// The text of the event that began it, or `start`.
    pub event: String,
    /// Whether every FIB was right at its end, and no Interest went in a loop.
    pub converged: bool,
    /// The time from the event to the last change of any FIB, to the millisecond, if it converged.
    pub seconds_to_converge: Option<f64>,
    /// Its traffic. A probe belongs to the last phase in which it was on its way, so an event answers
    /// for those that were sent just before it.
    #[serde(flatten)]
    pub counts: Counts,
}

/// The routing traffic in one direction of one link, over a whole experiment.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LinkTraffic {
    /// The label of the sending router.
    pub from: String,
    /// The label of the receiving router.
    pub to: String,
    /// Counted as [`Counts::messages`] is.
    pub messages: u64,
    /// Counted as [`Counts::bytes`] is.
    pub bytes: u64,
}

/// All that an [`Experiment`](crate::Experiment) measured.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Report {
    /// The figures for the whole run.
    pub totals: Totals,
    /// The cold start, and then one phase for each event.
    pub phases: Vec<Phase>,
    /// Two entries for each link, in the order of the topology.
    pub links: Vec<LinkTraffic>,
    /// The length of each interval of the timeline.
    pub timeline_step_seconds: f64,
    /// The traffic in each of about 600 equal intervals, or fewer in a run of under six seconds.
    pub timeline: Vec<Counts>,
}
