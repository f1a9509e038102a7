//! Retrieval of the LSAs that neighbours have announced (NLSR Developer's Guide, section 5.1).
//!
//! An announcement is not signed, so it is only a [claim](claim::Claim) of the neighbour that made it.
//! That neighbour alone is asked for the LSA, within its own [window](upstream), so false claims delay
//! nothing that other neighbours have. Attempts are repeated with exponential backoff, and the claim
//! expires after the router dead interval.
//!
//! This file keeps the table of fetches. [`requests`] sends the Interests, and [`replies`] takes the Data.

mod claim;
mod held;
mod replies;
mod requests;
mod upstream;

use std::collections::BTreeMap;
use std::time::Duration;

use claim::{Claim, Stage};
use held::HeldInterests;
use ndn_packet::segment::SegmentFetcher;
use ndn_packet::time::{DeadlineQueue, earliest};
use ndn_packet::{FaceId, Instant, Requester};
use upstream::{Priority, Upstream};

use crate::lsa::{LsaId, LsaKind};
use crate::names::Names;
use crate::settings::Settings;

/// The most segments that an LSA may have. That is about 9 MB, or 200,000 prefixes. A longer LSA is
/// refused.
pub const MAX_LSA_SEGMENTS: u64 = 2048;

/// The segments that have come of one version of an LSA. That version is finished before a newer one is
/// begun. Otherwise an LSA that changes faster than it can be fetched would never be installed.
#[derive(Debug)]
struct PartialLsa {
    sequence: u64,
    segments: SegmentFetcher,
    bytes: usize,
    /// The attempts since the latest segment.
    attempts: u32,
}

#[derive(Debug)]
struct Fetch {
    /// The sequence number in the LSDB, or zero.
    installed: u64,
    /// One for each neighbour that has announced a higher number. The fetch ends with the last.
    claims: Vec<Claim>,
    partial: Option<PartialLsa>,
    held: HeldInterests,
    /// Since when an announced version has been awaited, with none completed.
    awaited_since: Instant,
    /// Why a segment last failed validation.
    refusal: Option<String>,
    /// The highest number that has been reported as an [`UnservedClaim`].
    reported: u64,
}

impl Fetch {
    fn claim_of(&mut self, face: FaceId) -> Option<&mut Claim> {
        self.claims.iter_mut().find(|claim| claim.face == face)
    }

    fn partial_bytes(&self) -> usize {
        self.partial.as_ref().map_or(0, |partial| partial.bytes)
    }

    fn is_unavailable(&self) -> bool {
        self.partial.is_none() && self.claims.iter().all(Claim::is_unavailable)
    }

    fn awaits_first_version(&self) -> bool {
        self.installed == 0 && !self.is_unavailable()
    }
}

/// A neighbour claims a higher number for an LSA than the installed one, and does not serve it. If the
/// origin does not know of that number, the neighbour will ignore its LSAs until it does.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct UnservedClaim {
    pub(crate) id: LsaId,
    pub(crate) sequence: u64,
    pub(crate) face: FaceId,
}

#[derive(Debug)]
pub(crate) struct LsaFetcher {
    names: Names,
    interest_lifetime: Duration,
    claim_lifetime: Duration,
    /// Entries enter through [`Self::put`] and leave through [`Self::take`], which keep the fields
    /// below right.
    fetches: BTreeMap<LsaId, Fetch>,
    /// The earliest deadline of each fetch's claims.
    timers: DeadlineQueue<LsaId>,
    upstreams: BTreeMap<FaceId, Upstream>,
    /// The size of the segments in `fetches`.
    partial_bytes: usize,
    /// The fetches for which [`Fetch::awaits_first_version`] holds.
    first_versions: usize,
    last_progress: Instant,
}

impl LsaFetcher {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            names: Names::new(settings),
            interest_lifetime: settings.lsa_interest_lifetime,
            claim_lifetime: settings.router_dead,
            fetches: BTreeMap::new(),
            timers: DeadlineQueue::default(),
            upstreams: BTreeMap::new(),
            partial_bytes: 0,
            first_versions: 0,
            last_progress: Instant::ORIGIN,
        }
    }

    pub(crate) fn reconfigure(&mut self, settings: &Settings) {
        self.interest_lifetime = settings.lsa_interest_lifetime;
        self.claim_lifetime = settings.router_dead;
    }

    /// Lets the neighbour on `face` make claims, or updates what is known of it.
    pub(crate) fn set_upstream(
        &mut self,
        face: FaceId,
        round_trip: Duration,
        serves_differences: bool,
    ) {
        let upstream = self.upstreams.entry(face).or_default();
        upstream.hello_round_trip = round_trip;
        upstream.serves_differences = serves_differences;
    }

    /// Drops the claims of the neighbour on `face`.
    pub(crate) fn remove_upstream(&mut self, face: FaceId) {
        if self.upstreams.remove(&face).is_some_and(|upstream| upstream.claims > 0) {
            self.change_all(|fetch| fetch.claims.retain(|claim| claim.face != face));
        }
    }

    /// Takes the claim of the neighbour on `face` that it has version `sequence` of an LSA, which is
    /// above the `installed` one. Returns false if that neighbour may make no more claims.
    pub(crate) fn add_claim(
        &mut self,
        id: &LsaId,
        sequence: u64,
        installed: u64,
        face: FaceId,
        now: Instant,
    ) -> bool {
        // The LSDB bounds the claims for LSAs that it has, so false ones cannot crowd those out.
        if !self.upstreams.contains_key(&face) || (installed == 0 && !self.make_room(face, now)) {
            return false;
        }
        let mut fetch = self.take(id).unwrap_or_else(|| Fetch {
            installed,
            claims: Vec::with_capacity(1),
            partial: None,
            held: HeldInterests::default(),
            awaited_since: now,
            refusal: None,
            reported: 0,
        });
        fetch.installed = installed;
        let expiry = now + self.claim_lifetime;
        let is_begun = fetch.partial.is_some();
        match fetch.claim_of(face) {
            Some(claim) => claim.renew(sequence, expiry, is_begun),
            None => fetch.claims.push(Claim::new(face, sequence, expiry)),
        }
        self.put(id, fetch);

        // The origin is alive, so its other LSAs may have become available too.
        for kind in LsaKind::ALL.into_iter().filter(|kind| *kind != id.kind) {
            let sibling = LsaId { origin: id.origin.clone(), kind };
            self.change(&sibling, |fetch, _| fetch.claim_of(face).map(Claim::end_backoff));
        }
        true
    }

    /// Whether the neighbour on `face` may make one more claim. If it has made as many as it may, those
    /// that have come to nothing are dropped.
    fn make_room(&mut self, face: FaceId, now: Instant) -> bool {
        if self.upstreams.get_mut(&face).is_some_and(|upstream| upstream.take_sweep(now)) {
            let is_kept = |claim: &Claim| claim.face != face || !claim.has_gone_unanswered();
            self.change_all(|fetch| fetch.claims.retain(is_kept));
        }
        self.upstreams.get(&face).is_some_and(Upstream::may_claim)
    }

    /// Asks again at once for every LSA that has failed to come, and forgets why it did.
    pub(crate) fn retry_all(&mut self, now: Instant) {
        self.change_all(|fetch| {
            fetch.refusal = None;
            fetch.awaited_since = now;
            fetch.claims.iter_mut().for_each(Claim::restart);
        });
    }

    /// Notes that no version of an LSA is installed any longer.
    pub(crate) fn on_removed(&mut self, id: &LsaId) {
        self.change(id, |fetch, _| fetch.installed = 0);
    }

    /// Ends the fetch of an LSA, unless a version after `sequence` has been claimed. Returns the
    /// neighbours whose Interests for version `sequence` were held.
    pub(crate) fn finish(
        &mut self,
        id: &LsaId,
        sequence: u64,
        is_installed: bool,
        now: Instant,
    ) -> Vec<Requester> {
        let finish = |fetch: &mut Fetch, _: &mut Self| {
            if is_installed {
                fetch.installed = sequence;
            }
            fetch.claims.retain(|claim| claim.sequence > sequence);
            fetch.claims.iter_mut().for_each(Claim::restart);
            fetch.partial = None;
            fetch.awaited_since = now;
            fetch.refusal = None;
            fetch.reported = 0;
            fetch.held.take(sequence)
        };
        self.change(id, finish).unwrap_or_default()
    }

    /// Keeps a neighbour's Interest until the LSA comes. Returns false, and keeps nothing, if the
    /// LSA is not being fetched.
    pub(crate) fn hold_interest(
        &mut self,
        id: &LsaId,
        sequence: u64,
        requester: Requester,
    ) -> bool {
        let Some(fetch) = self.fetches.get_mut(id) else { return false };
        let coming = fetch.partial.as_ref().map(|partial| partial.sequence);
        fetch.held.hold(requester, sequence, coming);
        true
    }

    /// Lets `change` work on a fetch while that is out of the table, if there is one.
    fn change<T>(
        &mut self,
        id: &LsaId,
        change: impl FnOnce(&mut Fetch, &mut Self) -> T,
    ) -> Option<T> {
        let mut fetch = self.take(id)?;
        let result = change(&mut fetch, self);
        self.put(id, fetch);
        Some(result)
    }

    fn change_all(&mut self, mut change: impl FnMut(&mut Fetch)) {
        let ids: Vec<_> = self.fetches.keys().cloned().collect();
        for id in &ids {
            self.change(id, |fetch, _| change(fetch));
        }
    }

    fn take(&mut self, id: &LsaId) -> Option<Fetch> {
        let fetch = self.fetches.remove(id)?;
        self.timers.remove(id);
        self.partial_bytes -= fetch.partial_bytes();
        self.first_versions -= usize::from(fetch.awaits_first_version());
        for claim in &fetch.claims {
            if let Some(upstream) = self.upstreams.get_mut(&claim.face) {
                upstream.claims -= 1;
                upstream.in_flight -= claim.in_flight();
            }
        }
        Some(fetch)
    }

    /// Enters a fetch in the table, and queues the claims that are ready. One with no claims ends.
    fn put(&mut self, id: &LsaId, mut fetch: Fetch) {
        if fetch.claims.is_empty() {
            return;
        }
        for claim in &mut fetch.claims {
            let Some(upstream) = self.upstreams.get_mut(&claim.face) else { continue };
            upstream.claims += 1;
            upstream.in_flight += claim.in_flight();
            if claim.stage == Stage::Ready {
                claim.stage = Stage::Queued;
                let is_begun = fetch.partial.is_some() || claim.is_begun();
                let priority = Priority::of(id.kind, fetch.installed > 0, is_begun, claim.attempts);
                upstream.enqueue(id.clone(), priority);
            }
        }
        if let Some(deadline) = earliest(fetch.claims.iter().map(Claim::deadline)) {
            self.timers.set(id.clone(), deadline);
        }
        self.partial_bytes += fetch.partial_bytes();
        self.first_versions += usize::from(fetch.awaits_first_version());
        self.fetches.insert(id.clone(), fetch);
    }

    /// The LSAs that have been announced, and that no neighbour has supplied after several attempts.
    pub(crate) fn unavailable(&self) -> impl Iterator<Item = &LsaId> {
        self.fetches.iter().filter(|(_, fetch)| fetch.is_unavailable()).map(|(id, _)| id)
    }

    /// The LSAs that have been awaited for `limit` or longer, each with the reason why a segment of it
    /// last failed validation.
    pub(crate) fn overdue(
        &self,
        limit: Duration,
        now: Instant,
    ) -> impl Iterator<Item = (&LsaId, Option<&str>)> {
        let overdue =
            self.fetches.iter().filter(move |(_, fetch)| now - fetch.awaited_since >= limit);
        overdue.map(|(id, fetch)| (id, fetch.refusal.as_deref()))
    }

    /// Whether an LSA of which no version is installed may yet come.
    pub(crate) fn is_awaiting_first_versions(&self) -> bool {
        self.first_versions > 0
    }

    /// Whether the neighbour on `face` has claimed an LSA that has yet to come.
    pub(crate) fn has_claims_of(&self, face: FaceId) -> bool {
        self.upstreams.get(&face).is_some_and(|upstream| upstream.claims > 0)
    }

    /// When a valid segment last came.
    pub(crate) fn last_progress(&self) -> Instant {
        self.last_progress
    }
}
