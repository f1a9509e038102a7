//! Retrieval of the LSAs that sync has announced (NLSR Developer's Guide, section 5.1).
//!
//! The first Interest for an LSA goes to the neighbour that announced it. Retransmissions go to
//! every neighbour, with exponential backoff, until the router dead interval has passed. The fetch
//! is then abandoned, but is kept so that it can be restarted.
//!
//! A version whose segments are coming is finished before a newer one is begun. Otherwise an LSA that
//! changes faster than it can be fetched would never be installed.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::segment::{SegmentError, SegmentFetcher, Segments};
use ndn_packet::time::{DeadlineQueue, Rate, RateLimiter, backoff};
use ndn_packet::{Data, FaceId, Instant, InterestBuilder, Name, Requester};

use crate::context::{Context, Subprotocol, log_drop};
use crate::lsa::{LsaId, LsaKind};
use crate::names::Names;
use crate::settings::Settings;

/// The most segments that an LSA may have. That is about 9 MB, or 200,000 prefixes. A longer LSA is
/// refused.
pub const MAX_LSA_SEGMENTS: u64 = 2048;

/// The wait before the first retransmission, beyond two round trips. It is short because a neighbour
/// announces an LSA before it has fetched it, and NLSR drops an Interest for an LSA that it lacks.
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(300);
/// The wait for another segment, beyond two round trips.
const SEGMENT_TIMEOUT: Duration = Duration::from_millis(250);
/// After this many attempts with no new segment, the segments so far are discarded, and the fetch
/// starts over with whichever version is on offer.
const ATTEMPTS_PER_VERSION: u32 = 12;
/// The same, once a newer version has been announced. The neighbours may no longer have this one.
const ATTEMPTS_PER_SUPERSEDED_VERSION: u32 = 6;
/// An LSA counts as unavailable after this many attempts for its first segment.
const ATTEMPTS_UNTIL_UNAVAILABLE: u32 = 4;
/// The most versions of one LSA for which one neighbour's Interests are held.
const MAX_HELD_PER_FACE: usize = 8;
/// The rate at which fetches start, so that a new router does not overrun its neighbour.
const START_RATE: Rate = Rate { interval: Duration::from_micros(100), burst: 64 };
/// The most bytes of segments that are held for all incomplete LSAs together.
const MAX_PARTIAL_BYTES: usize = 64 << 20;

/// The segments that have come of one version of an LSA.
#[derive(Debug)]
struct PartialLsa {
    sequence: u64,
    segments: SegmentFetcher,
    bytes: usize,
}

/// A neighbour's Interest for an LSA that is still being fetched.
#[derive(Debug)]
struct PendingInterest {
    requester: Requester,
    sequence: u64,
}

#[derive(Debug)]
struct Fetch {
    /// The highest sequence number that sync has announced.
    sequence: u64,
    /// The face to ask first. It brought the announcement, or the latest segment.
    face: FaceId,
    /// The rounds of Interests that have been sent since the start or the latest segment.
    attempts: u32,
    give_up_at: Instant,
    partial: Option<PartialLsa>,
    /// Oldest first.
    pending: Vec<PendingInterest>,
    /// Since when an announced version has been awaited, with none completed.
    awaited_since: Instant,
    /// Why a segment last failed validation.
    refusal: Option<String>,
}

impl Fetch {
    fn partial_bytes(&self) -> usize {
        self.partial.as_ref().map_or(0, |partial| partial.bytes)
    }

    /// The names of the next segments to ask for again, if a version is partly fetched.
    fn missing_segments(&mut self) -> Option<Vec<Name>> {
        let partial = self.partial.as_mut()?;
        partial.segments.rewind();
        Some(partial.segments.next_requests())
    }

    fn discard_stalled_version(&mut self) {
        let Some(partial) = &self.partial else { return };
        let is_latest = partial.sequence == self.sequence;
        let limit = if is_latest { ATTEMPTS_PER_VERSION } else { ATTEMPTS_PER_SUPERSEDED_VERSION };
        if self.attempts >= limit {
            self.partial = None;
            self.attempts = 1;
        }
    }

    fn is_unavailable(&self) -> bool {
        self.partial.is_none() && self.attempts >= ATTEMPTS_UNTIL_UNAVAILABLE
    }
}

/// The neighbours that can be asked for LSAs.
pub(crate) struct Upstreams {
    pub(crate) faces: Vec<FaceId>,
    pub(crate) longest_round_trip: Duration,
}

#[derive(Debug)]
pub(crate) struct LsaFetcher {
    names: Names,
    interest_lifetime: Duration,
    give_up_after: Duration,
    /// Entries enter through [`Self::put`] and leave through [`Self::take`], which keep
    /// `partial_bytes` right.
    fetches: BTreeMap<LsaId, Fetch>,
    /// When each fetch next sends Interests. An abandoned fetch has no timer.
    timers: DeadlineQueue<LsaId>,
    start_limiter: RateLimiter,
    /// The size of the segments in `fetches`.
    partial_bytes: usize,
    last_progress: Instant,
}

impl LsaFetcher {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            names: Names::new(settings),
            interest_lifetime: settings.lsa_interest_lifetime,
            give_up_after: settings.router_dead,
            fetches: BTreeMap::new(),
            timers: DeadlineQueue::default(),
            start_limiter: RateLimiter::default(),
            partial_bytes: 0,
            last_progress: Instant::ORIGIN,
        }
    }

    pub(crate) fn reconfigure(&mut self, settings: &Settings) {
        self.interest_lifetime = settings.lsa_interest_lifetime;
        self.give_up_after = settings.router_dead;
    }

    /// Starts to fetch the version of an LSA that the neighbour on `face` has announced.
    pub(crate) fn start(&mut self, id: &LsaId, sequence: u64, face: FaceId, now: Instant) {
        let give_up_at = now + self.give_up_after;
        if let Some(fetch) = self.fetches.get_mut(id)
            && fetch.partial.is_some()
        {
            fetch.sequence = sequence;
            fetch.give_up_at = give_up_at;
            return;
        }
        let (pending, awaited_since, refusal) = match self.take(id) {
            Some(earlier) => (earlier.pending, earlier.awaited_since, earlier.refusal),
            None => (Vec::new(), now, None),
        };
        self.put(
            id,
            Fetch {
                sequence,
                face,
                attempts: 0,
                give_up_at,
                partial: None,
                pending,
                awaited_since,
                refusal,
            },
        );
        self.schedule_first_attempt(id, now);

        // The origin is alive, so its other LSAs may have become available too.
        for kind in LsaKind::ALL {
            self.restart(&LsaId { origin: id.origin.clone(), kind }, face, now);
        }
    }

    /// Turns every stalled fetch to a new neighbour, which may have what the others lack.
    pub(crate) fn restart_all(&mut self, face: FaceId, now: Instant) {
        let ids: Vec<_> = self.fetches.keys().cloned().collect();
        for id in &ids {
            self.restart(id, face, now);
        }
    }

    /// Ends the backoff of a fetch that has had to retransmit, even if it has been abandoned.
    fn restart(&mut self, id: &LsaId, face: FaceId, now: Instant) {
        if let Some(fetch) = self.fetches.get_mut(id)
            && fetch.attempts > 1
        {
            fetch.face = face;
            fetch.attempts = 0;
            fetch.give_up_at = fetch.give_up_at.max(now + self.interest_lifetime);
            self.schedule_first_attempt(id, now);
        }
    }

    fn schedule_first_attempt(&mut self, id: &LsaId, now: Instant) {
        let due = self.start_limiter.reserve(START_RATE, now);
        self.timers.set(id.clone(), due);
    }

    /// Takes a fetch out of the table, and leaves its timer as it is.
    fn take(&mut self, id: &LsaId) -> Option<Fetch> {
        let fetch = self.fetches.remove(id)?;
        self.partial_bytes -= fetch.partial_bytes();
        Some(fetch)
    }

    fn put(&mut self, id: &LsaId, fetch: Fetch) {
        self.partial_bytes += fetch.partial_bytes();
        self.fetches.insert(id.clone(), fetch);
    }

    /// Whether a segment of this version is worth validating. Until one version has been begun, any
    /// that has been announced will do.
    pub(crate) fn wants(&self, id: &LsaId, sequence: u64) -> bool {
        let Some(fetch) = self.fetches.get(id) else { return false };
        match &fetch.partial {
            Some(partial) => sequence == partial.sequence,
            None => sequence <= fetch.sequence,
        }
    }

    /// The LSAs that sync has announced, and that no neighbour has supplied after several attempts.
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

    pub(crate) fn record_refusal(&mut self, id: &LsaId, reason: &str) {
        if let Some(fetch) = self.fetches.get_mut(id) {
            fetch.refusal = Some(reason.to_owned());
        }
    }

    /// The LSAs that are being fetched, and are not unavailable.
    pub(crate) fn expected(&self) -> impl Iterator<Item = &LsaId> {
        self.fetches.iter().filter(|(_, fetch)| !fetch.is_unavailable()).map(|(id, _)| id)
    }

    /// Whether an LSA of which no version is installed may yet come.
    #[allow(dead_code)]
    pub(crate) fn is_awaiting_first_versions(&self) -> bool {
        self.expected().next().is_some()
    }

    /// When a valid segment last came.
    #[allow(dead_code)]
    pub(crate) fn last_progress(&self) -> Instant {
        self.last_progress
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
        let face = requester.face;
        fetch.pending.retain(|held| held.requester.face != face || held.sequence != sequence);
        let of_face = fetch.pending.iter().filter(|held| held.requester.face == face);
        if of_face.count() >= MAX_HELD_PER_FACE {
            // The version that is coming is the one that the neighbour can be given.
            let coming = fetch.partial.as_ref().map(|partial| partial.sequence);
            let may_go = |held: &PendingInterest| {
                held.requester.face == face && Some(held.sequence) != coming
            };
            if let Some(oldest) = fetch.pending.iter().position(may_go) {
                fetch.pending.remove(oldest);
            }
        }
        fetch.pending.push(PendingInterest { requester, sequence });
        true
    }

    /// Takes a validated segment that came from the neighbour on `face`, and asks it for more.
    /// Returns the whole LSA if this was its last segment. After that, or an error, the caller must
    /// call [`Self::finish`].
    pub(crate) fn add_segment(
        &mut self,
        id: &LsaId,
        sequence: u64,
        data: &Data<'_>,
        face: FaceId,
        round_trip: Duration,
        context: &mut Context,
    ) -> Result<Option<Segments>, SegmentError> {
        let Some(mut fetch) = self.take(id) else { return Ok(None) };
        self.last_progress = context.now();
        let progress = self.reassemble(&mut fetch, sequence, data);
        if let Ok(Progress::Incomplete { next_segments }) = &progress {
            self.request_segments(next_segments, face, context);
            fetch.face = face;
            fetch.attempts = 1;
            self.timers.set(id.clone(), context.now() + SEGMENT_TIMEOUT + 2 * round_trip);
        }
        self.put(id, fetch);
        match progress? {
            Progress::Complete(segments) => Ok(Some(segments)),
            Progress::Incomplete { .. } => Ok(None),
            Progress::None => {
                log_drop(
                    face,
                    data.name(),
                    "the segment is a duplicate or does not fit the others",
                );
                Ok(None)
            }
        }
    }

    /// Adds a segment to a fetch that has been taken out of the table. It must be one that
    /// [`Self::wants`].
    fn reassemble(
        &self,
        fetch: &mut Fetch,
        sequence: u64,
        data: &Data<'_>,
    ) -> Result<Progress, SegmentError> {
        let mut partial = match fetch.partial.take() {
            Some(mut partial) => {
                if partial.segments.add(data) != Ok(true) {
                    fetch.partial = Some(partial);
                    return Ok(Progress::None);
                }
                partial
            }
            None => {
                let segments = SegmentFetcher::start(data, MAX_LSA_SEGMENTS)?;
                PartialLsa { sequence, segments, bytes: 0 }
            }
        };
        if let Some(segments) = partial.segments.finish() {
            return Ok(Progress::Complete(segments));
        }
        partial.bytes += data.wire().len();
        if self.partial_bytes + partial.bytes > MAX_PARTIAL_BYTES {
            return Err(SegmentError::TooLarge);
        }
        let next_segments = partial.segments.next_requests();
        fetch.partial = Some(partial);
        Ok(Progress::Incomplete { next_segments })
    }

    fn request_segments(&self, names: &[Name], face: FaceId, context: &mut Context) {
        for name in names {
            let interest = InterestBuilder::new(name.view(), 0).lifetime(self.interest_lifetime);
            context.send_interest(Subprotocol::Lsa, face, interest);
        }
    }

    /// Ends the fetch of an LSA, unless a version after `sequence` has been announced. Returns the
    /// neighbours whose Interests for version `sequence` were held.
    pub(crate) fn finish(&mut self, id: &LsaId, sequence: u64, now: Instant) -> Vec<Requester> {
        let Some(mut fetch) = self.take(id) else { return Vec::new() };
        let satisfied = fetch.pending.extract_if(.., |pending| pending.sequence == sequence);
        let requesters = satisfied.map(|pending| pending.requester).collect();
        if fetch.sequence > sequence {
            fetch.attempts = 0;
            fetch.awaited_since = now;
            fetch.refusal = None;
            self.put(id, fetch);
            self.schedule_first_attempt(id, now);
        } else {
            self.timers.remove(id);
        }
        requesters
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    pub(crate) fn handle_timeout(&mut self, upstreams: &Upstreams, context: &mut Context) {
        while let Some(id) = self.timers.pop_due(context.now()) {
            let Some(mut fetch) = self.take(&id) else { continue };
            if context.now() < fetch.give_up_at {
                self.attempt(&id, &mut fetch, upstreams, context);
            } else {
                tracing::info!("no neighbor has the {} LSA of {}", id.kind.label(), id.origin);
                context.statistics.fetches_abandoned += 1;
                fetch.partial = None;
                fetch.pending = Vec::new();
            }
            self.put(&id, fetch);
        }
    }

    /// Sends one round of Interests for an LSA, and schedules the next.
    fn attempt(
        &mut self,
        id: &LsaId,
        fetch: &mut Fetch,
        upstreams: &Upstreams,
        context: &mut Context,
    ) {
        fetch.discard_stalled_version();
        let missing_segments = fetch.missing_segments();
        let name = self.names.lsa_interest_name(id, fetch.sequence);
        let lifetime = self.interest_lifetime;
        let is_unicast = fetch.attempts == 0 && upstreams.faces.contains(&fetch.face);
        let faces = if is_unicast { &[fetch.face] } else { upstreams.faces.as_slice() };
        for &face in faces {
            match &missing_segments {
                Some(names) => self.request_segments(names, face, context),
                None => {
                    context.send_discovery_interest(Subprotocol::Lsa, face, name.view(), lifetime)
                }
            }
        }
        let two_round_trips = 2 * upstreams.longest_round_trip;
        // A neighbour that has sent one segment has the others, so a timeout only means loss.
        let wait = if missing_segments.is_some() {
            SEGMENT_TIMEOUT + two_round_trips
        } else {
            backoff(FIRST_RETRY + two_round_trips, fetch.attempts, LONGEST_RETRY)
        };
        self.timers.set(id.clone(), context.now() + wait);
        fetch.attempts += 1;
    }
}

/// What one segment did for a fetch.
enum Progress {
    /// The segment was not kept.
    None,
    Incomplete {
        next_segments: Vec<Name>,
    },
    Complete(Segments),
}
