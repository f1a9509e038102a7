//! When a fetch makes an attempt, and what it then asks for.

use std::time::Duration;

use ndn_packet::time::{backoff, earliest};
use ndn_packet::{FaceId, Instant, InterestBuilder, Name};

use super::claim::{Claim, Difference, Stage};
use super::upstream::{FIRST_RETRY, Upstream};
use super::{Fetch, LsaFetcher, UnservedClaim};
use crate::action::Action;
use crate::context::{Context, Subprotocol};
use crate::lsa::{LsaId, LsaKind};
use crate::lsdb::Lsdb;

const LONGEST_RETRY: Duration = Duration::from_secs(300);
/// The same for an LSA that is likely to exist, so that a timeout means loss. A segment of several
/// fragments is often lost.
const LONGEST_RETRY_AFTER_LOSS: Duration = Duration::from_secs(2);
/// So many attempts in a row do not fail through loss alone.
const MAX_ATTEMPTS_LOST: u32 = 30;
/// After this many attempts with no new segment, the segments so far are discarded, and the fetch
/// starts over with whichever version is on offer.
const ATTEMPTS_PER_VERSION: u32 = 12;
/// The same, once a newer version has been announced. The neighbours may no longer have this one.
const ATTEMPTS_PER_SUPERSEDED_VERSION: u32 = 6;
/// After this many attempts with no part of a difference, the LSA is fetched whole.
const ATTEMPTS_PER_DIFFERENCE: u32 = 3;
/// A claim is reported as unserved after this many attempts.
const ATTEMPTS_UNTIL_UNSERVED: u32 = 2;
/// How often in a row a claim lets another neighbour's attempt go on alone, if that brings no segment.
const MAX_DEFERRALS: u32 = 4;
/// So many rebuilt segments are validated in one turn, which takes some milliseconds.
const REBUILT_PER_TURN: usize = 64;

impl LsaFetcher {
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let next_start = earliest(self.upstreams.values().map(Upstream::next_start));
        earliest([self.timers.next_deadline(), next_start])
    }

    /// Ends the attempts that have timed out, and makes those that the windows have room for.
    pub(crate) fn handle_timeout(
        &mut self,
        lsdb: &Lsdb,
        context: &mut Context,
    ) -> Vec<UnservedClaim> {
        let now = context.now();
        let mut unserved = Vec::new();
        while let Some(id) = self.timers.pop_due(now) {
            self.change(&id, |fetch, fetcher| {
                fetcher.run_timers(&id, fetch, lsdb, &mut unserved, now);
                expire_claims(&id, fetch, context);
            });
        }
        let faces: Vec<_> = self.upstreams.keys().copied().collect();
        for face in faces {
            while let Some(id) = self.upstreams.get_mut(&face).and_then(|from| from.dequeue(now)) {
                self.change(&id, |fetch, fetcher| fetcher.attempt(&id, fetch, face, lsdb, context));
            }
        }
        unserved
    }

    fn run_timers(
        &mut self,
        id: &LsaId,
        fetch: &mut Fetch,
        lsdb: &Lsdb,
        unserved: &mut Vec<UnservedClaim>,
        now: Instant,
    ) {
        for claim in &mut fetch.claims {
            if matches!(claim.stage, Stage::InFlight { deadline, .. } if deadline <= now) {
                // Sync names routers that left long ago. Flooding does not.
                let mut is_likely =
                    LsaKind::ALL.iter().any(|&kind| lsdb.get(id.origin.view(), kind).is_some());
                if let Some(upstream) = self.upstreams.get_mut(&claim.face) {
                    upstream.on_timeout(now);
                    is_likely |= upstream.serves_differences;
                }
                let is_lost =
                    is_likely && fetch.refusal.is_none() && claim.attempts < MAX_ATTEMPTS_LOST;
                let longest = if is_lost { LONGEST_RETRY_AFTER_LOSS } else { LONGEST_RETRY };
                // A neighbour that has sent one segment has the others, so a timeout only means loss.
                let is_begun = fetch.partial.is_some() || claim.is_begun();
                let retries = if is_begun { 0 } else { claim.attempts.saturating_sub(1) };
                claim.on_timeout(now + (backoff(FIRST_RETRY, retries, longest) - FIRST_RETRY));

                let has_failed = !is_begun && claim.attempts >= ATTEMPTS_UNTIL_UNSERVED;
                let is_news = fetch.installed > 0 && claim.sequence > fetch.reported;
                if has_failed && is_news && fetch.refusal.is_none() {
                    let Claim { sequence, face, .. } = *claim;
                    fetch.reported = sequence;
                    unserved.push(UnservedClaim { id: id.clone(), sequence, face });
                }
            }
            if matches!(claim.stage, Stage::Paused { until } if until <= now) {
                claim.stage = Stage::Ready;
            }
        }
    }

    /// Sends the neighbour on `face` one round of Interests, if its claim is still queued.
    fn attempt(
        &mut self,
        id: &LsaId,
        fetch: &mut Fetch,
        face: FaceId,
        lsdb: &Lsdb,
        context: &mut Context,
    ) {
        let is_queued = |claim: &Claim| claim.face == face && claim.stage == Stage::Queued;
        let Some(index) = fetch.claims.iter().position(is_queued) else { return };
        let must_defer = must_defer(fetch, &fetch.claims[index]);
        let claim = &mut fetch.claims[index];
        if must_defer {
            claim.deferrals += 1;
            claim.stage = Stage::Paused { until: context.now() + FIRST_RETRY };
            return;
        }
        claim.deferrals = 0;
        if validate_rebuilt(claim, fetch.partial.is_some(), context) {
            return;
        }
        discard_stalled_version(fetch);

        let claim = &mut fetch.claims[index];
        if claim.attempts >= ATTEMPTS_PER_DIFFERENCE {
            claim.difference = Difference::Failed;
        }
        claim.attempts += 1;
        let begun = match (&mut fetch.partial, &mut claim.difference) {
            (Some(partial), _) => {
                partial.attempts += 1;
                Some(&mut partial.segments)
            }
            (None, Difference::Arriving { segments, .. }) => Some(&mut **segments),
            (None, _) => None,
        };
        if let Some(segments) = begun {
            segments.rewind();
            let names = segments.next_requests();
            self.request_segments(claim, &names, context);
        } else {
            self.request_first_segment(id, claim, lsdb, context);
        }
    }

    fn request_first_segment(
        &mut self,
        id: &LsaId,
        claim: &mut Claim,
        lsdb: &Lsdb,
        context: &mut Context,
    ) {
        let Some(upstream) = self.upstreams.get_mut(&claim.face) else { return };
        let may_use_difference =
            upstream.serves_differences && matches!(claim.difference, Difference::NotBegun);
        let installed = lsdb.get(id.origin.view(), id.kind);
        let name = match installed.filter(|record| may_use_difference && record.is_large()) {
            Some(base) => self.names.difference_name(id, claim.sequence, base.lsa.sequence),
            None => self.names.lsa_interest_name(id, claim.sequence),
        };
        let lifetime = self.interest_lifetime;
        context.send_discovery_interest(Subprotocol::Lsa, claim.face, name.view(), lifetime);
        let now = context.now();
        upstream.on_interest(now);
        claim.asked_at = (claim.attempts == 1).then_some(now);
        claim.on_interests(1, now + upstream.timeout());
    }

    pub(super) fn request_segments(
        &mut self,
        claim: &mut Claim,
        names: &[Name],
        context: &mut Context,
    ) {
        let Some(upstream) = self.upstreams.get_mut(&claim.face) else { return };
        for name in names {
            let interest = InterestBuilder::new(name.view(), 0).lifetime(self.interest_lifetime);
            context.send_interest(Subprotocol::Lsa, claim.face, interest);
            upstream.on_interest(context.now());
        }
        claim.on_interests(names.len(), context.now() + upstream.timeout());
    }
}

fn expire_claims(id: &LsaId, fetch: &mut Fetch, context: &mut Context) {
    fetch.claims.retain(|claim| claim.expiry > context.now() || claim.in_flight() > 0);
    if fetch.claims.is_empty() {
        tracing::info!("no neighbor has the {} LSA of {}", id.kind.label(), id.origin);
        context.statistics.fetches_abandoned += 1;
    }
}

/// Whether another neighbour has been asked for what `claim` would ask for.
fn must_defer(fetch: &Fetch, claim: &Claim) -> bool {
    let asks_for_same = |other: &Claim| {
        (other.in_flight() > 0 || other.is_begun())
            && (fetch.partial.is_some() || other.sequence == claim.sequence)
    };
    !claim.is_begun() && claim.deferrals < MAX_DEFERRALS && fetch.claims.iter().any(asks_for_same)
}

fn discard_stalled_version(fetch: &mut Fetch) {
    let Some(partial) = &fetch.partial else { return };
    let is_latest = fetch.claims.iter().all(|claim| claim.sequence <= partial.sequence);
    let limit = if is_latest { ATTEMPTS_PER_VERSION } else { ATTEMPTS_PER_SUPERSEDED_VERSION };
    if partial.attempts >= limit {
        fetch.partial = None;
        for claim in &mut fetch.claims {
            claim.attempts = claim.attempts.min(1);
        }
    }
}

/// Has the next segments that were rebuilt from a difference validated. Returns false if there are none.
fn validate_rebuilt(claim: &mut Claim, has_valid_segment: bool, context: &mut Context) -> bool {
    let Difference::Rebuilt(segments) = &mut claim.difference else { return false };
    if segments.is_empty() {
        claim.difference = Difference::Failed;
        return false;
    }
    // The first goes alone, as it may have to wait for certificates.
    let count = if has_valid_segment { REBUILT_PER_TURN.min(segments.len()) } else { 1 };
    let face = claim.face;
    context.actions.extend(segments.drain(..count).map(|data| Action::Verify { face, data }));
    claim.on_validation(count, context.now());
    true
}
