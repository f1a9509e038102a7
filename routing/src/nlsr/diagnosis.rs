//! Finds why routes do not flow. Each answer is worked out from the present state, so it ends with its
//! cause.

use std::collections::BTreeSet;
use std::time::Duration;

use ndn_packet::{Instant, LinkHealth, Name};

use super::Nlsr;
use super::adjacencies::NOTABLE_SKEW_MS;
use super::lsa_age::LONG_EXPIRED;
use super::lsa_contents::{STUB_COST, STUB_RADIUS};
use crate::fault::Fault;
use crate::hello::{DownReason, Neighbor, NeighborStatus};
use crate::lsa::{Lsa, LsaId, LsaKind};
use crate::settings::Hyperbolic;

/// How long a new neighbour has to announce its LSAs. NLSR waits 10 s to build its Adjacency LSA.
const TIME_TO_ANNOUNCE: Duration = Duration::from_secs(12);
/// How long it has to send a sync packet, and an LSA has to arrive.
const TIME_TO_SYNC: Duration = Duration::from_secs(15);
/// How long it has to list us. NLSR's `adj-lsa-build-interval` may be up to 30 s.
const TIME_TO_LIST: Duration = Duration::from_secs(35);

/// NLSR counts its sequence numbers up from zero, and ndn-router from the Unix time in milliseconds.
const MAX_NLSR_SEQUENCE: u64 = 1 << 36;
/// No more distant routers than this are named for their form of Name LSA, since the cure is the same.
const MAX_NAMED_FOR_FORM: usize = 4;
/// The two ends of a link often give somewhat different costs. A greater ratio is taken for a mistake.
const MAX_COST_RATIO: f64 = 10.0;

/// A link to a neighbour, and how far it and this router exchange routes.
#[derive(Debug)]
#[non_exhaustive]
pub struct NeighborReport<'a> {
    /// What the Hello protocol knows.
    pub status: &'a NeighborStatus,
    /// What keeps routes from flowing. There is always one while the adjacency is down.
    pub fault: Option<Fault>,
    /// Whether there is no fault, and the two routers know the same version of every LSA.
    pub is_synchronized: bool,
    /// What the workers' checks say of the link, or where there are none, whether Hellos find it silent.
    pub health: LinkHealth,
}

impl Nlsr {
    /// A report on every link to a configured neighbour, in the order of [`Self::neighbors`].
    pub fn neighbor_reports(&self, now: Instant) -> impl Iterator<Item = NeighborReport<'_>> {
        self.neighbors.iter().map(move |neighbor| {
            let fault = match &neighbor.status.down {
                Some(reason) => Some(self.explain_down(neighbor, reason, now)),
                None => self.explain_up(neighbor, now),
            };
            let mut faces = self.links_like(neighbor).filter_map(Neighbor::active_face);
            let agrees = faces.any(|face| self.agrees_with(face));
            NeighborReport {
                status: &neighbor.status,
                is_synchronized: agrees && fault.is_none(),
                fault,
                health: neighbor.health(),
            }
        })
    }

    /// Each link that is up, with the fault that makes it a last resort, if any. It is much cheaper
    /// than [`Self::neighbor_reports`], which has those faults too.
    pub fn link_faults(&self) -> impl Iterator<Item = (&NeighborStatus, Option<Fault>)> {
        let up = self.neighbors.iter().filter(|link| link.is_up());
        up.map(|link| (&link.status, Fault::of_link(link)))
    }

    /// All the links to the neighbour that `link` leads to.
    fn links_like<'a>(&'a self, link: &'a Neighbor) -> impl Iterator<Item = &'a Neighbor> {
        self.neighbors.iter().filter(|other| other.name() == link.name())
    }

    /// The faults that [`Self::neighbor_reports`] does not have, each with the name of the router that it
    /// concerns.
    pub fn other_faults(&self, now: Instant) -> Vec<(&Name, Fault)> {
        let is_neighbor = |name: &Name| self.neighbor_named(name.view()).is_some();
        let mut faults = Vec::new();
        for (sender, face) in self.strangers.recent(now) {
            // On a neighbour's face, the report on that neighbour has it.
            if !is_neighbor(sender) && self.neighbor_on(face).is_none() {
                faults.push((sender, Fault::NotListed(face)));
            }
        }
        let reachable = || {
            self.lsas(LsaKind::Adjacency).filter(|lsa| self.name_prefix_table.reaches(&lsa.origin))
        };
        for lsa in reachable().filter(|lsa| self.claims_unknown_link(lsa)) {
            if self.strangers.recent(now).all(|(sender, _)| *sender != lsa.origin) {
                faults.push((&lsa.origin, Fault::DuplicateName));
            }
        }
        let distant = self.lsas(LsaKind::Name).map(|lsa| &lsa.origin).filter_map(|origin| {
            let fault = self.name_lsa_form_fault(origin)?;
            let is_distant = self.name_prefix_table.reaches(origin) && !is_neighbor(origin);
            is_distant.then_some((origin, fault))
        });
        faults.extend(distant.take(MAX_NAMED_FOR_FORM));
        // Sync never forgets a router that has left, so only those that something links to count.
        let mut overdue = self.fetcher.overdue(TIME_TO_SYNC, now).peekable();
        if overdue.peek().is_some() {
            let linked: BTreeSet<_> =
                reachable().flat_map(Lsa::adjacencies).map(|link| &link.neighbor).collect();
            for (id, refusal) in overdue {
                // Under hyperbolic routing, nothing else shows a router whose clock is far behind.
                let is_present = linked.contains(&id.origin)
                    || self.name_prefix_table.reaches(&id.origin)
                    || refusal == Some(LONG_EXPIRED);
                let is_repeat = faults.last().is_some_and(|(last, _)| **last == id.origin);
                if is_present && !is_neighbor(&id.origin) && !is_repeat {
                    faults.push((&id.origin, missing_lsa(id, refusal)));
                }
            }
        }
        faults.extend(self.cost_faults());
        faults.extend(self.prefix_faults());
        faults
    }

    /// The neighbours that give our link a very different cost.
    fn cost_faults(&self) -> impl Iterator<Item = (&Name, Fault)> {
        let own = &self.names.router;
        let links = self.lsa(own, LsaKind::Adjacency).into_iter().flat_map(Lsa::adjacencies);
        links.filter_map(move |link| {
            let far_end = self.lsa(&link.neighbor, LsaKind::Adjacency)?.adjacencies();
            let theirs = far_end.iter().find(|back| back.neighbor == *own)?.cost;
            let ours = link.cost;
            let higher = ours.max(theirs);
            // A router adds at least `STUB_COST` when it is drained, or the link is impaired.
            let is_mistake =
                higher < STUB_COST && higher > MAX_COST_RATIO * ours.min(theirs).max(1.0);
            is_mistake.then_some((&link.neighbor, Fault::OtherLinkCost { theirs, ours }))
        })
    }

    fn explain_down(&self, neighbor: &Neighbor, reason: &DownReason, now: Instant) -> Fault {
        let skew_ms = neighbor.status.clock_skew_ms;
        let other_name = self
            .strangers
            .recent(now)
            .find(|&(sender, face)| neighbor.uses(face) && sender != neighbor.name());
        match (reason, other_name) {
            (DownReason::Unanswered, Some((name, _))) => Fault::Misnamed(name.clone()),
            (DownReason::Unanswered | DownReason::NoLink(_), _)
                if !neighbor.has_untried_uri && self.has_withdrawn_all(neighbor.name()) =>
            {
                Fault::Stopped
            }
            (DownReason::Untrusted(refusal), _) if skew_ms.unsigned_abs() > NOTABLE_SKEW_MS => {
                Fault::WrongClock { skew_seconds: skew_ms / 1000, refusal: refusal.clone() }
            }
            _ => Fault::Down(reason.clone()),
        }
    }

    fn explain_up(&self, neighbor: &Neighbor, now: Instant) -> Option<Fault> {
        if neighbor.is_stopping(now) && self.has_withdrawn_all(neighbor.name()) {
            return Some(Fault::Stopped);
        }
        Fault::of_link(neighbor)
            .or_else(|| self.is_lossy_at_far_end(neighbor).then_some(Fault::LossyAtFarEnd))
            .or_else(|| self.sync_fault(neighbor, now))
            .or_else(|| self.lsa_fault(neighbor, now))
            .or_else(|| self.name_lsa_form_fault(neighbor.name()))
    }

    /// Whether the last LSAs of `router` are those that a router sends as it stops.
    fn has_withdrawn_all(&self, router: &Name) -> bool {
        let wants_no_transit = if self.settings.hyperbolic == Hyperbolic::On {
            let coordinates = self.lsa(router, LsaKind::Coordinate).and_then(Lsa::coordinates);
            coordinates.is_some_and(|coordinates| coordinates.radius >= STUB_RADIUS)
        } else {
            self.lsa(router, LsaKind::Adjacency).is_some_and(|lsa| lsa.adjacencies().is_empty())
        };
        wants_no_transit
            && self.lsa(router, LsaKind::Name).is_some_and(|lsa| lsa.prefixes().is_empty())
    }

    /// ndn-router reads both forms of Name LSA, but NLSR only the one that it sends.
    fn name_lsa_form_fault(&self, router: &Name) -> Option<Fault> {
        let record = self.lsdb.get(router.view(), LsaKind::Name)?;
        if record.lsa.sequence > MAX_NLSR_SEQUENCE {
            return None;
        }
        let theirs = record.name_lsa_form()?;
        (theirs != self.settings.name_lsa_form).then_some(Fault::OtherNameLsaForm(theirs))
    }

    fn sync_fault(&self, neighbor: &Neighbor, now: Instant) -> Option<Fault> {
        if !neighbor.name().view().starts_with(self.settings.network.view()) {
            return Some(Fault::OtherNetwork(self.settings.network.clone()));
        }
        let ours = self.settings.sync_protocol;
        // NLSR sends on only one of its links to us.
        match self.links_like(neighbor).find_map(|link| link.sync_heard) {
            Some(heard) if heard.protocol != ours => {
                Some(Fault::OtherSyncProtocol { theirs: heard.protocol, ours })
            }
            Some(heard) if !heard.has_our_prefix => Some(Fault::OtherSyncVersion),
            None if now - neighbor.up_since >= TIME_TO_SYNC => Some(Fault::NoSync),
            _ => None,
        }
    }

    fn lsa_fault(&self, neighbor: &Neighbor, now: Instant) -> Option<Fault> {
        let name = neighbor.name();
        let up_for = now - neighbor.up_since;
        if up_for < TIME_TO_ANNOUNCE {
            return None;
        }
        let has_announced = |kind| self.has_announced(&LsaId { origin: name.clone(), kind });
        let is_hyperbolic = self.settings.hyperbolic == Hyperbolic::On;
        let (needed, other) = if is_hyperbolic {
            (LsaKind::Coordinate, LsaKind::Adjacency)
        } else {
            (LsaKind::Adjacency, LsaKind::Coordinate)
        };
        if has_announced(other) && !has_announced(needed) {
            return Some(Fault::OtherRoutingMode { is_hyperbolic: !is_hyperbolic });
        }
        let awaited_for =
            |time| self.fetcher.overdue(time, now).filter(|(id, _)| id.origin == *name);
        let refused = awaited_for(Duration::ZERO).find(|(_, refusal)| refusal.is_some());
        let is_missing = |(id, _): &(&LsaId, _)| self.lsdb.sequence(id) == 0;
        if let Some((id, refusal)) =
            refused.filter(is_missing).or_else(|| awaited_for(TIME_TO_SYNC).next())
        {
            return Some(missing_lsa(id, refusal));
        }
        // What the neighbour lists is not known until its latest LSA has come.
        if awaited_for(Duration::ZERO).next().is_some() {
            return None;
        }
        let lists_us = |lsa: &Lsa| {
            is_hyperbolic || lsa.adjacencies().iter().any(|link| link.neighbor == self.names.router)
        };
        (up_for >= TIME_TO_LIST && !self.lsa(name, needed).is_some_and(lists_us))
            .then_some(Fault::OneSided)
    }
}

fn missing_lsa(id: &LsaId, refusal: Option<&str>) -> Fault {
    if refusal == Some(LONG_EXPIRED) {
        return Fault::ExpiredLsa(id.kind);
    }
    Fault::MissingLsa { kind: id.kind, refusal: refusal.map(str::to_owned) }
}
