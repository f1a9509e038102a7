//! Fetching the LSAs that sync has announced.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ndn_packet::segment::{Assembly, SegmentError, Segments};
use ndn_packet::time::backoff;
use ndn_packet::{Data, FaceId, Instant, InterestBuilder, Name, Requester};

use crate::io::{Io, Part};
use crate::lsa::{LsaId, LsaKind};
use crate::{MAX_LSA_SEGMENTS, Names, Settings};

/// A neighbour passes news on before it has the LSA, and NLSR does not hold our Interest until it
/// has. So the first retry comes early.
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(300);
/// After this many tries, a version that was partly fetched is given up for whichever is on offer.
const TRIES_PER_VERSION: u32 = 4;
/// Fetches start at most this often, after a burst, so that they do not overrun a neighbour.
const PACE: Duration = Duration::from_micros(100);
const BURST: u32 = 64;
/// The most that segments of unfinished LSAs may take up.
const MAX_PARTIAL_BYTES: usize = 64 << 20;

#[derive(Debug)]
struct Partial {
    sequence: u64,
    assembly: Assembly,
    bytes: usize,
}

#[derive(Debug)]
struct Fetch {
    sequence: u64,
    /// Asked first: it brought the news, or the last segment.
    face: FaceId,
    tries: u32,
    /// `None` once it has been given up, until something wakes it.
    due: Option<Instant>,
    give_up_at: Instant,
    partial: Option<Partial>,
    /// Neighbours that asked us for it, with the sequence number that each wants.
    waiting: Vec<(Requester, u64)>,
}

#[derive(Debug)]
pub struct Fetcher {
    names: Names,
    lifetime: Duration,
    patience: Duration,
    fetches: BTreeMap<LsaId, Fetch>,
    schedule: BTreeSet<(Instant, LsaId)>,
    /// When the fetches started so far would be out, if none had gone in a burst.
    paced_until: Instant,
    partial_bytes: usize,
}

/// The neighbours that can be asked.
pub struct Sources {
    pub faces: Vec<FaceId>,
    pub longest_round_trip: Duration,
}

impl Fetcher {
    pub fn new(settings: &Settings) -> Self {
        Self {
            names: Names::new(settings),
            lifetime: settings.lsa_interest_lifetime,
            patience: settings.router_dead,
            fetches: BTreeMap::new(),
            schedule: BTreeSet::new(),
            paced_until: Instant::ORIGIN,
            partial_bytes: 0,
        }
    }

    pub fn reconfigure(&mut self, settings: &Settings) {
        (self.lifetime, self.patience) = (settings.lsa_interest_lifetime, settings.router_dead);
    }

    /// `face` says that the LSA has reached `sequence`.
    pub fn want(&mut self, id: LsaId, sequence: u64, face: FaceId, now: Instant) {
        let (partial, waiting) = self.take(&id).map(|f| (f.partial, f.waiting)).unwrap_or_default();
        let give_up_at = now + self.patience;
        let fetch = Fetch { sequence, face, tries: 0, due: None, give_up_at, partial, waiting };
        let origin = id.origin.clone();
        self.start(id, fetch, now);
        // The origin is alive, so any of its other LSAs that we lack may be there to have.
        for kind in LsaKind::ALL {
            self.wake(&LsaId { origin: origin.clone(), kind }, face, now);
        }
    }

    /// A new neighbour may have what the others lack.
    pub fn wake_all(&mut self, face: FaceId, now: Instant) {
        for id in self.fetches.keys().cloned().collect::<Vec<_>>() {
            self.wake(&id, face, now);
        }
    }

    fn wake(&mut self, id: &LsaId, face: FaceId, now: Instant) {
        if self.fetches.get(id).is_some_and(|fetch| fetch.tries > 1)
            && let Some(fetch) = self.take(id)
        {
            let give_up_at = fetch.give_up_at.max(now + self.lifetime);
            self.start(id.clone(), Fetch { face, tries: 0, give_up_at, ..fetch }, now);
        }
    }

    fn start(&mut self, id: LsaId, fetch: Fetch, now: Instant) {
        self.paced_until = self.paced_until.max(now) + PACE;
        let due = now + (self.paced_until - now).saturating_sub(PACE * BURST);
        self.put(id, Fetch { due: Some(due), ..fetch });
    }

    fn take(&mut self, id: &LsaId) -> Option<Fetch> {
        let (id, fetch) = self.fetches.remove_entry(id)?;
        if let Some(due) = fetch.due {
            self.schedule.remove(&(due, id));
        }
        self.partial_bytes -= fetch.partial.as_ref().map_or(0, |partial| partial.bytes);
        Some(fetch)
    }

    fn put(&mut self, id: LsaId, fetch: Fetch) {
        self.schedule.extend(fetch.due.map(|due| (due, id.clone())));
        self.partial_bytes += fetch.partial.as_ref().map_or(0, |partial| partial.bytes);
        self.fetches.insert(id, fetch);
    }

    /// Whether a segment of this version is worth verifying. One that has been overtaken still is,
    /// or an LSA that changes faster than it can be fetched would never be installed.
    pub fn wants(&self, id: &LsaId, sequence: u64) -> bool {
        self.fetches.get(id).is_some_and(|fetch| {
            let oldest = fetch.partial.as_ref().map_or(0, |partial| partial.sequence);
            (oldest..=fetch.sequence).contains(&sequence)
        })
    }

    /// The LSAs that are announced but not to be had.
    pub fn overdue(&self) -> impl Iterator<Item = &LsaId> {
        self.fetches.iter().filter(|(_, fetch)| fetch.tries > TRIES_PER_VERSION).map(|(id, _)| id)
    }

    /// Notes a neighbour's Interest, to be answered when the LSA comes.
    pub fn hold(&mut self, id: &LsaId, sequence: u64, requester: Requester) {
        if let Some(fetch) = self.fetches.get_mut(id) {
            fetch.waiting.retain(|(earlier, _)| earlier.face != requester.face);
            fetch.waiting.push((requester, sequence));
        }
    }

    /// Takes a verified segment, and returns the whole LSA if it was the last.
    pub fn add_segment(
        &mut self,
        (id, sequence): (&LsaId, u64),
        data: &Data<'_>,
        face: FaceId,
        io: &mut Io,
    ) -> Result<Option<Segments>, SegmentError> {
        let Some(mut fetch) = self.take(id) else { return Ok(None) };
        let result = self.assemble(&mut fetch, sequence, data, face, io);
        self.put(id.clone(), fetch);
        result
    }

    fn assemble(
        &self,
        fetch: &mut Fetch,
        sequence: u64,
        data: &Data<'_>,
        face: FaceId,
        io: &mut Io,
    ) -> Result<Option<Segments>, SegmentError> {
        let mut partial = match fetch.partial.take().filter(|partial| partial.sequence == sequence)
        {
            None => {
                Partial { sequence, assembly: Assembly::start(data, MAX_LSA_SEGMENTS)?, bytes: 0 }
            }
            Some(mut partial) => {
                if partial.assembly.add(data) != Ok(true) {
                    fetch.partial = Some(partial);
                    return Ok(None);
                }
                partial
            }
        };
        if let Some(whole) = partial.assembly.finish() {
            return Ok(Some(whole));
        }
        partial.bytes += data.wire().len();
        if self.partial_bytes + partial.bytes > MAX_PARTIAL_BYTES {
            return Err(SegmentError::TooLarge);
        }
        self.request_segments(&partial.assembly.next_requests(), face, io);
        (fetch.face, fetch.tries, fetch.due) = (face, 1, Some(io.now() + 2 * FIRST_RETRY));
        fetch.partial = Some(partial);
        Ok(None)
    }

    fn request_segments(&self, names: &[Name], face: FaceId, io: &mut Io) {
        for name in names {
            io.ask(Part::Lsa, face, InterestBuilder::new(name.view(), 0).lifetime(self.lifetime));
        }
    }

    /// Stops asking for versions up to `sequence`, and returns the neighbours that wait for it.
    pub fn complete(&mut self, id: &LsaId, sequence: u64) -> Vec<Requester> {
        let Some(mut fetch) = self.take(id) else { return Vec::new() };
        let served = fetch.waiting.extract_if(.., |(_, wanted)| *wanted == sequence);
        let served = served.map(|(requester, _)| requester).collect();
        if fetch.sequence > sequence {
            self.put(id.clone(), fetch);
        }
        served
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.schedule.first().map(|(due, _)| *due)
    }

    pub fn handle_timeout(&mut self, sources: &Sources, io: &mut Io) {
        while let Some((_, id)) = self.schedule.first().filter(|(due, _)| *due <= io.now()).cloned()
            && let Some(mut fetch) = self.take(&id)
        {
            if io.now() < fetch.give_up_at {
                self.try_again(&id, &mut fetch, sources, io);
            } else {
                tracing::info!("no neighbor has the {} LSA of {}", id.kind.label(), id.origin);
                io.statistics.fetches_abandoned += 1;
                (fetch.due, fetch.partial, fetch.waiting) = (None, None, Vec::new());
            }
            self.put(id, fetch);
        }
    }

    fn try_again(&self, id: &LsaId, fetch: &mut Fetch, sources: &Sources, io: &mut Io) {
        let is_current = |partial: &Partial| partial.sequence == fetch.sequence;
        if fetch.tries >= TRIES_PER_VERSION {
            fetch.partial = None;
        }
        let missing = fetch.partial.as_mut().filter(|partial| is_current(partial)).map(|partial| {
            partial.assembly.rewind();
            partial.assembly.next_requests()
        });
        let name = self.names.of_lsa_version(id, fetch.sequence);
        let is_first = fetch.tries == 0 && sources.faces.contains(&fetch.face);
        for &face in sources.faces.iter().filter(|&&face| !is_first || face == fetch.face) {
            match &missing {
                Some(names) => self.request_segments(names, face, io),
                None => io.discover(Part::Lsa, face, name.view(), self.lifetime),
            }
        }
        let first_wait = FIRST_RETRY + 2 * sources.longest_round_trip;
        fetch.due = Some(io.now() + backoff(first_wait, fetch.tries, LONGEST_RETRY));
        fetch.tries += 1;
    }
}
