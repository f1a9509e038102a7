//! How a router joins the network and leaves it without drawing traffic that it cannot forward.
//!
//! While it lacks routes, is drained or stops, its LSAs make every path through it the last
//! choice. OSPF calls this a stub router (RFC 6987). NLSR needs no change to take part: it uses the
//! larger of a link's two costs, and ranks neighbours by their coordinates.

use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::{FaceId, Instant, Name, Now};

use super::Nlsr;
use crate::lsa::LsaKind;
use crate::settings::Hyperbolic;

/// How long the first neighbour has to send its sync state, beyond two round trips.
const LISTENING_TIME: Duration = Duration::from_millis(100);
/// How often a router that is synchronizing looks at whether it has finished.
const CHECK_INTERVAL: Duration = Duration::from_millis(20);
/// How long a router goes on synchronizing while nothing new comes. It is above NLSR's
/// `adj-lsa-build-interval` of 10 s.
const MAX_STALLED_TIME: Duration = Duration::from_secs(15);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// No adjacency has come up yet, and no LSA is published.
    NoAdjacency,
    /// An adjacency is up, and the neighbour's sync state is awaited. It says whether there is a
    /// network to catch up with, and which numbers that holds for our LSAs.
    Listening {
        until: Instant,
        has_found_network: bool,
    },
    /// The LSAs are published, but discourage transit traffic until the LSDB is complete.
    Synchronizing {
        next_check: Instant,
        until: Instant,
        /// The size of the LSDB when `until` was last put off.
        lsa_count: usize,
    },
    Running,
    /// The LSAs list no prefixes and no adjacencies.
    ShuttingDown,
}

impl Phase {
    pub(super) fn is_publishing(self) -> bool {
        !matches!(self, Self::NoAdjacency | Self::Listening { .. })
    }

    /// When [`Nlsr::advance_phase`] is due.
    pub(super) fn deadline(self) -> Option<Instant> {
        match self {
            Self::Listening { until: due, .. } | Self::Synchronizing { next_check: due, .. } => {
                Some(due)
            }
            Self::NoAdjacency | Self::Running | Self::ShuttingDown => None,
        }
    }

    pub(super) fn on_adjacency_up(&mut self, round_trip: Duration, now: Instant) {
        if *self == Self::NoAdjacency {
            let until = now + LISTENING_TIME + 2 * round_trip;
            *self = Self::Listening { until, has_found_network: false };
        }
    }

    /// Takes a neighbour's sync updates. `has_found_network` says that some are not its own.
    pub(super) fn on_sync_updates(&mut self, has_found_network: bool, now: Instant) {
        if let Self::Listening { has_found_network: had_found_network, .. } = *self {
            let has_found_network = has_found_network || had_found_network;
            *self = Self::Listening { until: now, has_found_network };
        }
    }
}

impl Nlsr {
    /// Withdraws this router's adjacencies and prefixes for good, so that others route around it
    /// without waiting for Hellos to time out. Keep driving the instance for a few round trips, so
    /// that the neighbours can fetch the last LSAs. It does nothing if no LSA has been published.
    pub fn begin_shutdown(&mut self, now: Now) {
        if self.phase.is_publishing() && self.phase != Phase::ShuttingDown {
            self.phase = Phase::ShuttingDown;
            self.origination.refresh_all(now.instant);
        }
    }

    /// Makes every path through this router the last choice, or with `false` ends that. The router goes
    /// on forwarding, and its own prefixes stay reachable.
    pub fn set_drained(&mut self, is_drained: bool, now: Now) {
        self.is_drained = is_drained;
        for kind in [LsaKind::Adjacency, LsaKind::Coordinate] {
            self.origination.schedule_build(kind, now.instant);
        }
    }

    /// What was last given to [`Self::set_drained`].
    pub fn is_drained(&self) -> bool {
        self.is_drained
    }

    /// The faces of the neighbours that are up, in groups whose members can reach one another without this
    /// router. Transit traffic from one group to another has no other path, so a drain cannot move it.
    ///
    /// Hyperbolic routing does not know the links, and gives one group.
    pub fn bypass_groups(&self) -> Vec<Vec<FaceId>> {
        if self.settings.hyperbolic == Hyperbolic::On {
            return vec![self.active_neighbors().map(|(_, face)| face).collect()];
        }
        let mut groups: Vec<Vec<FaceId>> = Vec::new();
        let mut group_of = AHashMap::new();
        for (neighbor, face) in self.active_neighbors() {
            if !group_of.contains_key(&neighbor.name) {
                self.label_reachable(&neighbor.name, groups.len(), &mut group_of);
                groups.push(Vec::new());
            }
            groups[group_of[&neighbor.name]].push(face);
        }
        groups
    }

    /// Gives `label` to `start` and to every router that it reaches without this one.
    fn label_reachable<'a>(
        &'a self,
        start: &'a Name,
        label: usize,
        labels: &mut AHashMap<&'a Name, usize>,
    ) {
        let links_of = |router| {
            let lsa = self.lsa(router, LsaKind::Adjacency);
            lsa.into_iter().flat_map(|lsa| lsa.adjacencies()).map(|link| &link.neighbor)
        };
        labels.insert(start, label);
        let mut unvisited = vec![start];
        while let Some(router) = unvisited.pop() {
            for next in links_of(router) {
                let is_new = *next != self.names.router && !labels.contains_key(next);
                if is_new && links_of(next).any(|back| back == router) {
                    labels.insert(next, label);
                    unvisited.push(next);
                }
            }
        }
    }

    /// Whether the LSAs must make every path through this router the last choice.
    pub(super) fn is_stub(&self) -> bool {
        self.is_drained || matches!(self.phase, Phase::Synchronizing { .. } | Phase::ShuttingDown)
    }

    /// Whether the LSAs must list no prefixes and no adjacencies.
    pub(super) fn is_withdrawn(&self) -> bool {
        self.phase == Phase::ShuttingDown
    }

    pub(super) fn advance_phase(&mut self) {
        let now = self.context.now();
        if self.phase.deadline().is_none_or(|due| due > now) {
            return;
        }
        let next_check = now + CHECK_INTERVAL;
        match self.phase {
            Phase::Listening { has_found_network: true, .. } => {
                self.phase = Phase::Synchronizing {
                    next_check,
                    until: now + MAX_STALLED_TIME,
                    lsa_count: 0,
                };
                self.rebuild_topology_lsas();
                self.publish_own_lsas();
            }
            Phase::Listening { .. } => {
                self.phase = Phase::Running;
                self.publish_own_lsas();
            }
            Phase::Synchronizing { mut until, mut lsa_count, .. } if !self.is_synchronized() => {
                // New versions of known LSAs never stop coming, so only an LSDB that grows is progress.
                if until <= now && lsa_count < self.lsdb.records().count() {
                    lsa_count = self.lsdb.records().count();
                    until = self.fetcher.last_progress() + MAX_STALLED_TIME;
                }
                if now < until {
                    self.phase = Phase::Synchronizing { next_check, until, lsa_count };
                } else {
                    self.welcome_transit();
                }
            }
            _ => self.welcome_transit(),
        }
    }

    fn welcome_transit(&mut self) {
        tracing::debug!("the routes are complete, so transit traffic is welcome");
        self.phase = Phase::Running;
        self.rebuild_topology_lsas();
    }

    /// Whether the routing table has every route that the neighbours would expect of this router.
    fn is_synchronized(&self) -> bool {
        let own = &self.names.router;
        // A link gives no routes until its other end lists it too.
        let lists_us = |neighbor| {
            let lsa = self.lsa(neighbor, LsaKind::Adjacency);
            lsa.is_none_or(|lsa| lsa.adjacencies().iter().any(|link| link.neighbor == *own))
        };
        let has_all_links = self.settings.hyperbolic == Hyperbolic::On
            || self.active_neighbors().all(|(neighbor, _)| lists_us(&neighbor.name));
        has_all_links
            && !self.fetcher.is_awaiting_first_versions()
            && self.next_route_update().is_none()
    }
}
