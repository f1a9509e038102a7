//! Which Data a fetch has validated, and how it joins the valid segments.

use std::time::Duration;

use ndn_packet::segment::{SegmentError, SegmentFetcher, Segments};
use ndn_packet::{Data, FaceId, Instant};

use super::claim::{Claim, Difference, Stage};
use super::upstream::FIRST_RETRY;
use super::{Fetch, LsaFetcher, MAX_LSA_SEGMENTS, PartialLsa};
use crate::context::{Context, log_drop};
use crate::difference;
use crate::lsa::LsaId;

/// The most bytes of segments that are held for all incomplete LSAs together.
const MAX_PARTIAL_BYTES: usize = 64 << 20;
/// The pause between two batches of rebuilt segments, which lets the driver do other work.
const REBUILT_PAUSE: Duration = Duration::from_micros(100);

impl Fetch {
    /// Until one version has been begun, any that has been announced will do.
    fn wants(&self, sequence: u64) -> bool {
        let is_claimed = self.claims.iter().any(|claim| sequence <= claim.sequence);
        self.partial.as_ref().map_or(is_claimed, |partial| sequence == partial.sequence)
    }
}

impl LsaFetcher {
    /// Whether a segment of this version would be of use.
    pub(crate) fn wants(&self, id: &LsaId, sequence: u64) -> bool {
        self.fetches.get(id).is_some_and(|fetch| fetch.wants(sequence))
    }

    /// Takes a wanted segment from the neighbour on `face`, and returns whether it was asked for there.
    /// If so, the caller must have it validated, and then call [`Self::on_verdict`].
    pub(crate) fn admit_answer(&mut self, id: &LsaId, face: FaceId, now: Instant) -> bool {
        let admit = |fetch: &mut Fetch, fetcher: &mut Self| {
            let claim = fetch.claim_of(face)?;
            fetcher.count_answer(claim, now).then(|| claim.on_validation(1, now))
        };
        self.change(id, admit).flatten().is_some()
    }

    /// The same, for an LSA of one segment that the neighbour has flooded, and has thereby claimed. If
    /// it is not admitted, it is fetched in its turn.
    pub(crate) fn admit_flooded(
        &mut self,
        id: &LsaId,
        sequence: u64,
        face: FaceId,
        now: Instant,
    ) -> bool {
        let admit = |fetch: &mut Fetch, fetcher: &mut Self| {
            let is_at_hand = |claim: &Claim| {
                claim.is_validating() && (claim.face == face || claim.sequence == sequence)
            };
            let is_admitted = fetch.wants(sequence)
                && !fetch.claims.iter().any(is_at_hand)
                && fetcher.upstreams.get(&face)?.takes_flooded_segment(now);
            let claim = fetch.claim_of(face).filter(|_| is_admitted)?;
            claim.attempts = claim.attempts.max(1);
            claim.on_validation(1, now);
            Some(())
        };
        self.change(id, admit).flatten().is_some()
    }

    /// Returns whether Data answers an Interest of `claim`, and there is room for it.
    fn count_answer(&mut self, claim: &mut Claim, now: Instant) -> bool {
        let Some(upstream) = self.upstreams.get_mut(&claim.face) else { return false };
        let has_room = claim.in_flight() > 0 || upstream.takes_late_segment();
        let is_taken = has_room && claim.take_answer();
        if is_taken {
            upstream.on_answer(claim.asked_at.take(), now);
        }
        is_taken
    }

    /// Takes the verdict on a segment from the neighbour on `face`, with the reason if it is not valid.
    /// The fetch goes on after a refusal, since the segment may be forged.
    pub(crate) fn on_verdict(
        &mut self,
        id: &LsaId,
        face: FaceId,
        refusal: Option<&str>,
        now: Instant,
    ) {
        self.change(id, |fetch, fetcher| {
            let upstream = fetcher.upstreams.get_mut(&face)?;
            if let Some(reason) = refusal {
                fetch.refusal = Some(reason.to_owned());
            }
            let claim = fetch.claim_of(face)?;
            if refusal.is_some() {
                upstream.on_refusal(now);
                claim.is_refused = true;
                claim.difference = Difference::Failed;
                claim.on_verdict(now + FIRST_RETRY);
            } else {
                claim.on_verdict(now + upstream.timeout());
            }
            Some(())
        });
    }

    /// Takes a valid segment that [`Self::wants`], and asks the neighbour on `face` for more. Returns
    /// the whole LSA if this was its last segment. After that, or an error, the caller must call
    /// [`Self::finish`].
    pub(crate) fn add_segment(
        &mut self,
        id: &LsaId,
        sequence: u64,
        data: &Data<'_>,
        face: FaceId,
        context: &mut Context,
    ) -> Result<Option<Segments>, SegmentError> {
        let add = |fetch: &mut Fetch, fetcher: &mut Self| {
            let is_first = fetch.partial.is_none();
            let partial = match &mut fetch.partial {
                Some(partial) => {
                    if partial.segments.add(data) != Ok(true) {
                        let reason = "the segment is a duplicate or does not fit the others";
                        log_drop(face, data.name(), reason);
                        return Ok(None);
                    }
                    partial
                }
                None => {
                    let segments = SegmentFetcher::start(data, MAX_LSA_SEGMENTS)?;
                    fetch.partial.insert(PartialLsa { sequence, segments, bytes: 0, attempts: 0 })
                }
            };
            fetcher.last_progress = context.now();
            if let Some(segments) = partial.segments.finish() {
                return Ok(Some(segments));
            }
            partial.attempts = 0;
            partial.bytes += data.wire().len();
            if fetcher.partial_bytes + partial.bytes > MAX_PARTIAL_BYTES {
                return Err(SegmentError::TooLarge);
            }
            for claim in &mut fetch.claims {
                claim.deferrals = 0;
                if claim.face == face {
                    fetcher.go_on(claim, &mut partial.segments, is_first, context);
                }
            }
            Ok(None)
        };
        self.change(id, add).unwrap_or(Ok(None))
    }

    /// Sees to the next segments of an LSA, of which one more has been found valid.
    fn go_on(
        &mut self,
        claim: &mut Claim,
        segments: &mut SegmentFetcher,
        is_first: bool,
        context: &mut Context,
    ) {
        claim.attempts = 1;
        if matches!(claim.difference, Difference::Rebuilt(_)) {
            if !claim.is_validating() {
                claim.stage = Stage::Paused { until: context.now() + REBUILT_PAUSE };
            }
            return;
        }
        let names = segments.next_requests();
        let upstream = self.upstreams.get(&claim.face);
        if is_first && !upstream.is_some_and(|upstream| upstream.has_room_for(names.len())) {
            claim.stage = Stage::Ready;
        } else {
            self.request_segments(claim, &names, context);
        }
    }

    /// Takes a segment of the difference between the installed version of an LSA, which is `base`, and
    /// the wanted version `sequence`. Returns false if it was not asked for on `face`.
    pub(crate) fn add_difference(
        &mut self,
        id: &LsaId,
        sequence: u64,
        base: &Segments,
        data: &Data<'_>,
        face: FaceId,
        context: &mut Context,
    ) -> bool {
        let add = |fetch: &mut Fetch, fetcher: &mut Self| {
            let claim = fetch.claim_of(face)?;
            let is_expected = match claim.difference {
                Difference::NotBegun => true,
                Difference::Arriving { sequence: begun, .. } => begun == sequence,
                Difference::Rebuilt(_) | Difference::Failed => false,
            };
            if !is_expected || !fetcher.count_answer(claim, context.now()) {
                return None;
            }
            let joined = match std::mem::replace(&mut claim.difference, Difference::Failed) {
                Difference::Arriving { mut segments, .. } => segments.add(data).map(|_| segments),
                _ => SegmentFetcher::start(data, difference::MAX_SEGMENTS).map(Box::new),
            };
            claim.attempts = 1;
            let Ok(mut segments) = joined else {
                claim.stage = Stage::Ready;
                return Some(());
            };
            if let Some(whole) = segments.finish() {
                let name = fetcher.names.lsa_interest_name(id, sequence);
                if let Some(rebuilt) = difference::apply(base, &whole.content(), name.view()) {
                    claim.difference = Difference::Rebuilt(rebuilt.into());
                }
                claim.stage = Stage::Ready;
            } else {
                fetcher.request_segments(claim, &segments.next_requests(), context);
                claim.difference = Difference::Arriving { sequence, segments };
            }
            Some(())
        };
        self.change(id, add).flatten().is_some()
    }
}
