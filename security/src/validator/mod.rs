//! Validates packets under a [`Policy`], fetching the certificates that it lacks.

mod chain;
mod guards;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use ahash::AHashMap;
use chain::{Chains, Obstacle, Search};
use guards::{RateLimit, Replays};
use ndn_packet::{Body, Data, FaceId, Instant, Name, NameRef, Now, Packet};

use crate::signed::Signed;
use crate::{Certificate, PacketKind, Policy, Refusal, key_name_of};

/// Packets that wait for certificates. Each waits for one fetch, so this bounds those too.
const MAX_WAITING: usize = 4096;
const MAX_WAITING_PER_FACE: usize = 512;
/// How long each try is given. Even tries go to the faces that the packets came on, which works
/// before any route exists; odd ones follow the FIB.
const TRIES_MS: [u64; 6] = [500, 250, 1000, 500, 1000, 500];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(u64);

/// On success, the name of the key that signed; `None` under a policy that accepts anything.
pub type Verdict = Result<Option<Name>, Refusal>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    /// `packet` is the one that was submitted.
    Verdict { ticket: Ticket, face: FaceId, packet: Vec<u8>, verdict: Verdict },
    /// Send a CanBePrefix Interest for this name, to `face` if one is given.
    Fetch { name: Name, face: Option<FaceId>, lifetime: Duration },
    /// What [`Validator::certificate`] gives for this key has changed.
    Certified(Name),
}

#[derive(Debug)]
struct Job {
    ticket: Ticket,
    face: FaceId,
    packet: Vec<u8>,
    exhausted: Vec<Name>,
}

#[derive(Debug)]
struct Fetch {
    locator: Name,
    tries: usize,
    due: Instant,
    jobs: Vec<Job>,
}

#[derive(Debug)]
pub struct Validator {
    chains: Chains,
    rate_limit: RateLimit,
    replays: Replays,
    /// By key name.
    fetches: BTreeMap<Name, Fetch>,
    schedule: BTreeSet<(Instant, Name)>,
    waiting: AHashMap<FaceId, usize>,
    waiting_total: usize,
    events: VecDeque<Event>,
    next_ticket: u64,
    refusals: BTreeMap<&'static str, u64>,
}

impl Validator {
    pub fn new(policy: Policy) -> Self {
        let (rate_limit, replays, fetches, schedule, waiting, events, refusals) =
            Default::default();
        let (chains, waiting_total, next_ticket) = (Chains::new(policy), 0, 0);
        Self {
            chains,
            rate_limit,
            replays,
            fetches,
            schedule,
            waiting,
            waiting_total,
            events,
            next_ticket,
            refusals,
        }
    }

    pub fn policy(&self) -> &Policy {
        &self.chains.policy
    }

    /// Returns whether the policy differs from the last.
    pub fn set_policy(&mut self, policy: Policy) -> bool {
        let is_change = policy != self.chains.policy;
        if is_change {
            self.chains.set_policy(policy);
        }
        is_change
    }

    /// How many packets were refused, by [`Refusal::label`].
    pub fn refusals(&self) -> &BTreeMap<&'static str, u64> {
        &self.refusals
    }

    /// A certificate that has chained to an anchor, for the key that `name` is or is under.
    pub fn certificate(&self, name: NameRef<'_>) -> Option<&Certificate> {
        self.chains.trusted_certificate(key_name_of(name)?)
    }

    /// Starts on an Interest or Data that came on `face`. Its [`Event::Verdict`] always follows.
    pub fn submit(&mut self, face: FaceId, packet: &[u8], now: Now) -> Ticket {
        self.next_ticket += 1;
        let ticket = Ticket(self.next_ticket);
        let job = Job { ticket, face, packet: packet.to_vec(), exhausted: Vec::new() };
        if self.chains.policy.accepts_any {
            self.finish(job, Ok(None));
        } else if let Err(busy) = self.rate_limit.admit(face, now.instant) {
            self.finish(job, Err(busy));
        } else {
            self.advance(job, now);
        }
        ticket
    }

    /// Checks Data against the certificates at hand, and fetches none.
    pub fn check_now(&mut self, data: &Data<'_>, unix_ms: u64) -> Verdict {
        self.try_packet(&Body::Data(*data), unix_ms, &[]).map_err(Obstacle::into_refusal)
    }

    /// The chain from `certificate` to its anchor, out of the certificates at hand.
    pub fn chain(
        &mut self,
        certificate: &Certificate,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, Refusal> {
        self.chains.chain_of(certificate, unix_ms).map_err(Obstacle::into_refusal)
    }

    fn try_packet(
        &mut self,
        body: &Body<'_>,
        unix_ms: u64,
        exhausted: &[Name],
    ) -> Result<Option<Name>, Obstacle> {
        if self.chains.policy.accepts_any {
            return Ok(None);
        }
        let signed = Signed::of(body).map_err(Refusal::from)?;
        let is_interest = signed.kind == PacketKind::Interest;
        let stamp =
            is_interest.then(|| Replays::check_clock(signed.unix_ms, unix_ms)).transpose()?;
        let (key, _) = self.chains.check(&signed, &mut Search::new(unix_ms, exhausted), 0)?;
        if let Some(stamp) = stamp {
            self.replays.record(key.view(), stamp)?;
        }
        Ok(Some(key))
    }

    fn advance(&mut self, job: Job, now: Now) {
        let packet = Packet::decode(&job.packet).map_err(|error| Obstacle::Refused(error.into()));
        match packet.and_then(|packet| self.try_packet(&packet.body, now.unix_ms, &job.exhausted)) {
            Ok(key) => self.finish(job, Ok(key)),
            Err(Obstacle::Refused(why)) => self.finish(job, Err(why)),
            Err(Obstacle::Needs(locator, _)) => self.wait_for(locator, job, now.instant),
        }
    }

    fn finish(&mut self, Job { ticket, face, packet, .. }: Job, verdict: Verdict) {
        if let Err(why) = &verdict {
            *self.refusals.entry(why.label()).or_default() += 1;
        }
        self.events.push_back(Event::Verdict { ticket, face, packet, verdict });
    }

    fn wait_for(&mut self, locator: Name, job: Job, now: Instant) {
        let is_full = self.waiting_total >= MAX_WAITING
            || self.waiting.get(&job.face).is_some_and(|&count| count >= MAX_WAITING_PER_FACE);
        if is_full {
            return self.finish(job, Err(Refusal::Busy));
        }
        self.waiting_total += 1;
        *self.waiting.entry(job.face).or_default() += 1;
        let key = key_name_of(locator.view()).unwrap_or_default().to_name();
        let fetch = self.fetches.entry(key.clone()).or_insert(Fetch {
            locator,
            tries: 0,
            due: now,
            jobs: Vec::new(),
        });
        self.schedule.insert((fetch.due, key));
        fetch.jobs.push(job);
    }

    /// Takes the Data or Nack that a [`Event::Fetch`] drew. Any other packet is passed over.
    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        let Some(key) = key_name_of(packet.name()).map(NameRef::to_name) else { return };
        let Some(fetch) = self.fetches.get_mut(&key) else { return };
        // If this does not settle it, the next try need not wait.
        self.schedule.remove(&(fetch.due, key.clone()));
        fetch.due = now.instant;
        self.schedule.insert((fetch.due, key.clone()));
        if let Ok(certificate) = Certificate::decode(packet.wire()) {
            self.chains.add_candidate(certificate);
            self.resume(&key, false, now);
        }
    }

    /// Looks again at the packets that wait for a key.
    fn resume(&mut self, key: &Name, is_exhausted: bool, now: Now) {
        let Some(fetch) = self.fetches.remove(key) else { return };
        self.schedule.remove(&(fetch.due, key.clone()));
        for mut job in fetch.jobs {
            self.waiting_total -= 1;
            match self.waiting.get_mut(&job.face) {
                Some(count @ 2..) => *count -= 1,
                _ => _ = self.waiting.remove(&job.face),
            }
            job.exhausted.extend(is_exhausted.then(|| key.clone()));
            self.advance(job, now);
        }
        if let Some(again) = self.fetches.get_mut(key) {
            again.tries = fetch.tries;
        }
    }

    pub fn handle_timeout(&mut self, now: Now) {
        while let Some((due, key)) =
            self.schedule.first().filter(|(due, _)| *due <= now.instant).cloned()
        {
            self.schedule.remove(&(due, key.clone()));
            let Some(fetch) = self.fetches.get_mut(&key) else { continue };
            let Some(&wait_ms) = TRIES_MS.get(fetch.tries) else {
                self.resume(&key, true, now);
                continue;
            };
            // The certificate that a locator names may have been replaced by another for its key.
            let name = if fetch.tries < 2 { &fetch.locator } else { &key };
            let faces: BTreeSet<_> =
                fetch.jobs.iter().map(|job| (fetch.tries % 2 == 0).then_some(job.face)).collect();
            let lifetime = Duration::from_secs(4);
            self.events.extend(faces.into_iter().map(|face| Event::Fetch {
                name: name.clone(),
                face,
                lifetime,
            }));
            (fetch.tries, fetch.due) = (fetch.tries + 1, now.instant.after_millis(wait_ms));
            self.schedule.insert((fetch.due, key));
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.schedule.first().map(|(due, _)| *due)
    }

    /// Certificates come before the verdicts that rest on them, so they can be served in time.
    pub fn poll_event(&mut self) -> Option<Event> {
        for key in self.chains.changes.drain(..).rev() {
            self.events.push_front(Event::Certified(key));
        }
        self.events.pop_front()
    }
}

impl Obstacle {
    fn into_refusal(self) -> Refusal {
        let (Self::Refused(why) | Self::Needs(_, why)) = self;
        why
    }
}
