//! Follows transit traffic as it leaves a drained router, and takes a router out of the network once it has.
//!
//! No message says that the other routers have changed their routes, and NLSR does so up to 15 s after it
//! has heard. So the traffic itself is watched.

use std::sync::Arc;
use std::time::Duration;

use ndn_forwarder::Stats;
use ndn_packet::{FaceId, Instant, Now};
use ndn_routing::Nlsr;

/// The least time for which the neighbours may fetch the last LSAs.
pub(crate) const SHUTDOWN_GRACE: Duration = Duration::from_millis(700);
/// Traffic that has not moved by now has no other path: NLSR's largest `routing-calc-interval`, and 5 s.
const MAX_DRAIN_TIME: Duration = Duration::from_secs(20);
/// The pause in transit traffic after which a router that is leaving withdraws its LSAs. It still forwards,
/// so this may come early.
const QUIET_BEFORE_WITHDRAWAL: Duration = Duration::from_millis(100);
/// The pause that is taken for the end of transit traffic. It outlasts the gaps of a ping.
const QUIET_TIME: Duration = Duration::from_millis(1200);
const SAMPLE_INTERVAL: Duration = Duration::from_millis(20);

/// How far a drain has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Progress {
    NotDrained,
    Draining,
    Finished,
    /// Transit traffic still comes, though every router has had time to move it.
    Stuck,
}

/// The workers' samples of transit traffic. They are taken for as long as this exists.
struct TransitWatch {
    workers: Vec<Arc<Stats>>,
    started: Instant,
    last_transit: Option<Instant>,
    next_sample: Instant,
}

impl TransitWatch {
    fn start(workers: &[Arc<Stats>], now: Instant) -> Self {
        for worker in workers {
            worker.transit().set_on(true);
        }
        let next_sample = now + SAMPLE_INTERVAL;
        Self { workers: workers.to_vec(), started: now, last_transit: None, next_sample }
    }

    /// Takes a sample if one is due. Only the traffic between two faces that `counts` is noted.
    fn advance(&mut self, counts: impl Fn(FaceId, FaceId) -> bool, now: Instant) {
        if now < self.next_sample {
            return;
        }
        self.next_sample = now + SAMPLE_INTERVAL;
        for (from, to) in self.workers.iter().flat_map(|worker| worker.transit().take()) {
            if counts(from, to) {
                self.last_transit = Some(now);
            }
        }
    }

    fn is_quiet_for(&self, time: Duration, now: Instant) -> bool {
        self.last_transit.unwrap_or(self.started) + time <= now
    }
}

impl Drop for TransitWatch {
    fn drop(&mut self) {
        for worker in &self.workers {
            worker.transit().set_on(false);
        }
    }
}

/// A router on its way out of the network. It is drained first, and withdraws its links and prefixes when
/// the traffic that has another path has taken it.
struct Departure {
    /// The faces of neighbours that can reach one another without this router.
    bypass_groups: Vec<Vec<FaceId>>,
    /// When traffic is no longer waited for.
    deadline: Instant,
    /// It is set once the LSAs are withdrawn.
    grace_ends: Option<Instant>,
}

impl Departure {
    /// A face that is in no group may be a neighbour's second connection, so it is given the benefit of the
    /// doubt.
    fn has_bypass(&self, from: FaceId, to: FaceId) -> bool {
        let group_of = |face| self.bypass_groups.iter().position(|group| group.contains(&face));
        group_of(from).zip(group_of(to)).is_none_or(|(from, to)| from == to)
    }

    /// Returns whether the router may go.
    fn advance(&mut self, nlsr: &mut Nlsr, watch: &mut TransitWatch, now: Now) -> bool {
        watch.advance(|from, to| self.has_bypass(from, to), now.instant);
        let is_late = self.deadline <= now.instant;
        let has_moved = |quiet| is_late || watch.is_quiet_for(quiet, now.instant);
        if self.grace_ends.is_none() && has_moved(QUIET_BEFORE_WITHDRAWAL) {
            let round_trip = nlsr.neighbors().map(|neighbor| neighbor.round_trip).max();
            let round_trip = round_trip.unwrap_or_default().min(SHUTDOWN_GRACE);
            self.grace_ends = Some(now.instant + SHUTDOWN_GRACE + 2 * round_trip);
        }
        // These are repeated, since a reload may restart routing meanwhile.
        if self.grace_ends.is_some() {
            nlsr.begin_shutdown(now);
        } else if !nlsr.is_drained() {
            nlsr.set_drained(true, now);
        }
        has_moved(QUIET_TIME) && self.grace_ends.is_some_and(|end| end <= now.instant)
    }
}

/// The drain and the departure of one router.
pub(crate) struct Drain {
    workers: Vec<Arc<Stats>>,
    drained_since: Option<Instant>,
    watch: Option<TransitWatch>,
    /// When an operator last asked for the progress.
    last_asked: Instant,
    departure: Option<Departure>,
}

impl Drain {
    pub(crate) fn new(workers: Vec<Arc<Stats>>) -> Self {
        let last_asked = Instant::ORIGIN;
        Self { workers, drained_since: None, watch: None, last_asked, departure: None }
    }

    /// Traffic is watched from the first call on, for as long as calls keep coming.
    pub(crate) fn progress(&mut self, now: Instant) -> Progress {
        let Some(drained_since) = self.drained_since else { return Progress::NotDrained };
        self.last_asked = now;
        let watch = self.watch.get_or_insert_with(|| TransitWatch::start(&self.workers, now));
        if watch.is_quiet_for(QUIET_TIME, now) {
            Progress::Finished
        } else if watch.last_transit.is_some_and(|last| last > drained_since + MAX_DRAIN_TIME) {
            Progress::Stuck
        } else {
            Progress::Draining
        }
    }

    /// Starts to leave the network, unless that has begun, or no adjacency is up.
    pub(crate) fn begin_departure(&mut self, nlsr: &Nlsr, now: Instant) {
        if self.is_departing() || nlsr.neighbors().all(|neighbor| neighbor.down.is_some()) {
            return;
        }
        let bypass_groups = nlsr.bypass_groups();
        let has_any_bypass = bypass_groups.iter().any(|group| group.len() > 1);
        let drained_since = self.drained_since.unwrap_or(now);
        let deadline = if has_any_bypass { drained_since + MAX_DRAIN_TIME } else { now };
        if now < deadline {
            let seconds = (deadline - now).as_secs();
            tracing::info!("waiting up to {seconds} s for transit traffic to take other paths");
        }
        // The old watch switches the sampling off as it goes.
        self.watch = None;
        self.watch = Some(TransitWatch::start(&self.workers, now));
        self.departure = Some(Departure { bypass_groups, deadline, grace_ends: None });
    }

    pub(crate) fn cancel_departure(&mut self) {
        self.departure = None;
    }

    pub(crate) fn is_departing(&self) -> bool {
        self.departure.is_some()
    }

    pub(crate) fn advance(&mut self, nlsr: Option<&mut Nlsr>, now: Now) {
        let Some(nlsr) = nlsr else {
            (self.drained_since, self.watch, self.departure) = (None, None, None);
            return;
        };
        match (&mut self.watch, &mut self.departure) {
            (Some(watch), Some(departure)) => {
                if departure.advance(nlsr, watch, now) {
                    (self.watch, self.departure) = (None, None);
                }
            }
            (Some(watch), None) if now.instant < self.last_asked + QUIET_TIME => {
                watch.advance(|_, _| true, now.instant);
            }
            _ => self.watch = None,
        }
        self.drained_since = nlsr.is_drained().then(|| self.drained_since.unwrap_or(now.instant));
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.watch.as_ref().map(|watch| watch.next_sample)
    }
}
