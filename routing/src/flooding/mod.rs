//! Reliable flooding of LSAs, which two ndn-routers use in place of sync. `docs/flooding.md` specifies
//! it. It follows OSPF's (RFC 2328, section 13).
//!
//! A router that installs a small LSA sends it to its other neighbours, and announces a large one, which
//! they fetch as a [difference](crate::difference). Each [message] is an Interest, and is
//! repeated until Data acknowledges it. When an adjacency comes up, the two routers exchange
//! [summaries](summary), and each announces what the other may lack.

mod message;
mod offer;
mod summary;

use std::collections::BTreeMap;
use std::time::Duration;

use message::Discriminator;
pub(crate) use message::{Addressing, Entry, Message};
use ndn_packet::time::{Rate, RateLimiter, RttEstimator, backoff, earliest};
use ndn_packet::{FaceId, Instant, InterestBuilder, NameRef};
pub(crate) use offer::Offer;
use summary::Summary;

use crate::context::{Context, Subprotocol};
use crate::lsa::{Lsa, LsaId, LsaKind};
use crate::lsdb::{Lsdb, MAX_LSAS};
use crate::names::Names;

/// A message takes no more entries beyond this size, so that it fits in two frames on any path.
const MESSAGE_BYTES: usize = 2250;
/// The messages that may be unacknowledged at the start, and at most.
const FIRST_WINDOW: usize = 4;
const MAX_WINDOW: usize = 16;
/// The least wait for an acknowledgement, beyond two round trips.
const MIN_TIMEOUT: Duration = Duration::from_millis(30);
/// The wait doubles with each timeout in a row, until it is this much longer than at first.
const MAX_BACKOFF: Duration = Duration::from_secs(2);
/// Each summary costs a pass over the LSDB.
const SUMMARY_RATE: Rate = Rate { interval: Duration::from_millis(250), burst: 4 };
/// Anyone can ask for an introduction.
const INTRODUCTION_RATE: Rate = Rate { interval: Duration::from_millis(2), burst: 16 };

/// Tells a message from the others that are unacknowledged.
type MessageId = [u8; 8];

/// What is sent of an LSA, in the order of sending.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// A new Adjacency or Coordinate LSA, which may be the news of a failure.
    Topology,
    /// A new Name LSA.
    Names,
    /// Only its number, since the neighbour may well have it.
    Announcement,
}

#[derive(Debug, Clone)]
struct Queued {
    id: LsaId,
    sequence: u64,
    urgency: Urgency,
}

#[derive(Debug)]
struct Unacknowledged {
    id: MessageId,
    sent_at: Instant,
    deadline: Instant,
    has_summary: bool,
    entries: Vec<Queued>,
}

/// Flooding with the neighbour on one face.
#[derive(Debug)]
pub(crate) struct FloodingSession {
    face: FaceId,
    discriminator: Discriminator,
    /// The neighbour's, from the last message that was known to be its own.
    their_discriminator: Option<Discriminator>,
    introduction_limiter: RateLimiter,
    pub(crate) hello_round_trip: Duration,
    is_summary_due: bool,
    has_their_summary: bool,
    summary_limiter: RateLimiter,
    /// The sequence numbers to send, for each [`Urgency`]. An LSA is in one of them at most.
    queues: [BTreeMap<LsaId, u64>; 3],
    unacknowledged: Vec<Unacknowledged>,
    window: usize,
    round_trip: RttEstimator,
    timeouts_in_a_row: u32,
}

impl FloodingSession {
    pub(crate) fn new(face: FaceId, hello_round_trip: Duration, context: &mut Context) -> Self {
        Self {
            face,
            discriminator: context.random.u64(..).to_be_bytes(),
            their_discriminator: None,
            introduction_limiter: RateLimiter::default(),
            hello_round_trip,
            is_summary_due: true,
            has_their_summary: false,
            summary_limiter: RateLimiter::default(),
            queues: Default::default(),
            unacknowledged: Vec::new(),
            window: FIRST_WINDOW,
            round_trip: RttEstimator::default(),
            timeouts_in_a_row: 0,
        }
    }

    /// Has a new version of an LSA sent to the neighbour, whole if it is small and in the LSDB.
    pub(crate) fn flood(&mut self, id: &LsaId, sequence: u64) {
        let urgency = if id.kind == LsaKind::Name { Urgency::Names } else { Urgency::Topology };
        self.enqueue(Queued { id: id.clone(), sequence, urgency });
    }

    /// Has the neighbour told of a version of an LSA.
    pub(crate) fn announce(&mut self, id: &LsaId, sequence: u64) {
        self.enqueue(Queued { id: id.clone(), sequence, urgency: Urgency::Announcement });
    }

    /// Notes that the neighbour has shown that it holds this version, so needs no older one from us.
    pub(crate) fn cancel(&mut self, id: &LsaId, sequence: u64) {
        for queue in &mut self.queues {
            if queue.get(id).is_some_and(|queued| *queued <= sequence) {
                queue.remove(id);
            }
        }
    }

    fn enqueue(&mut self, Queued { id, mut sequence, mut urgency }: Queued) {
        for earlier in [Urgency::Topology, Urgency::Names, Urgency::Announcement] {
            if let Some(queued) = self.queues[earlier as usize].remove(&id) {
                sequence = sequence.max(queued);
                urgency = urgency.min(earlier);
            }
        }
        // Only a neighbour that acknowledges nothing for hours, while routers come and go, gets here.
        let queue = &mut self.queues[urgency as usize];
        if queue.len() == MAX_LSAS {
            queue.clear();
            self.is_summary_due = true;
            self.has_their_summary = false;
        }
        queue.insert(id, sequence);
    }

    /// Whether `message` proves that it is the neighbour's.
    pub(crate) fn is_addressed_by(&self, message: &Message<'_>) -> bool {
        message.addressing == Addressing::Session(self.discriminator)
    }

    /// Tells the neighbour our discriminator, since `message` came in its name from another address than
    /// its own, as it does from behind NAT. If it was a stranger's, nothing changes.
    pub(crate) fn introduce(
        &mut self,
        message: &Message<'_>,
        names: &Names,
        context: &mut Context,
    ) {
        if self.introduction_limiter.try_acquire(INTRODUCTION_RATE, context.now()) {
            let addressing = Addressing::Session(message.discriminator);
            self.send(
                &Message::empty(self.discriminator, addressing).encode(names),
                names,
                context,
            );
        }
    }

    /// Takes a message of the neighbour's, apart from its entries. `lsas` are those that this router has
    /// published. Returns false if the message must be left for the neighbour to repeat.
    pub(crate) fn on_message<'a>(
        &mut self,
        message: &Message<'_>,
        lsas: impl Iterator<Item = &'a Lsa>,
        now: Instant,
    ) -> bool {
        if self.their_discriminator.replace(message.discriminator) != Some(message.discriminator) {
            // The neighbour has only now begun to listen, so what is on its way may have been ignored.
            self.repeat(|_| true);
            self.window = self.window.max(FIRST_WINDOW);
            self.timeouts_in_a_row = 0;
        }
        let Some(summary) = &message.summary else { return true };
        if !self.summary_limiter.try_acquire(SUMMARY_RATE, now) {
            return false;
        }
        self.has_their_summary = true;
        self.is_summary_due |= message.requests_summary;
        for lsa in summary.differing(lsas) {
            self.announce(&lsa.id(), lsa.sequence);
        }
        true
    }

    /// Takes the name of Data under the flooding prefix. Returns whether it acknowledges a message.
    pub(crate) fn on_acknowledgement(
        &mut self,
        name: NameRef<'_>,
        names: &Names,
        now: Instant,
    ) -> bool {
        let Some(id) = name.strip_prefix(names.flooding.view()).and_then(|rest| rest.get(0)) else {
            return false;
        };
        let Some(index) = self.unacknowledged.iter().position(|sent| sent.id == id.value) else {
            return false;
        };
        let sent = self.unacknowledged.remove(index);
        self.round_trip = self.round_trip.with_sample(now - sent.sent_at);
        self.window = (self.window + 1).min(MAX_WINDOW);
        self.timeouts_in_a_row = 0;
        true
    }

    /// Queues again what was in the unacknowledged messages that are `is_lost`. Returns whether any was.
    fn repeat(&mut self, is_lost: impl Fn(&Unacknowledged) -> bool) -> bool {
        let lost: Vec<_> = self.unacknowledged.extract_if(.., |sent| is_lost(sent)).collect();
        let has_lost_any = !lost.is_empty();
        for sent in lost {
            self.is_summary_due |= sent.has_summary;
            for entry in sent.entries {
                self.enqueue(entry);
            }
        }
        has_lost_any
    }

    /// Whether each router has told the other all that it has.
    pub(crate) fn is_settled(&self) -> bool {
        self.has_their_summary
            && !self.is_summary_due
            && self.unacknowledged.is_empty()
            && self.queues.iter().all(BTreeMap::is_empty)
    }

    fn may_send(&self) -> bool {
        let [topology, ..] = &self.queues;
        // News of a failure does not wait for a window that earlier losses have closed.
        let is_news = !topology.is_empty() && self.timeouts_in_a_row <= 1;
        let window = if is_news { MAX_WINDOW } else { self.window };
        let has_more = self.is_summary_due || self.queues.iter().any(|queue| !queue.is_empty());
        has_more && self.unacknowledged.len() < window
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let deadline = self.unacknowledged.iter().map(|sent| sent.deadline).min();
        earliest([deadline, self.may_send().then_some(Instant::ORIGIN)])
    }

    /// Sends the messages that the window has room for. `lsas` are as for [`Self::on_message`].
    pub(crate) fn handle_timeout<'a>(
        &mut self,
        lsas: impl Iterator<Item = &'a Lsa> + Clone,
        lsdb: &Lsdb,
        names: &Names,
        context: &mut Context,
    ) {
        let now = context.now();
        if self.repeat(|sent| sent.deadline <= now) {
            self.window = (self.window / 2).max(1);
            self.timeouts_in_a_row = self.timeouts_in_a_row.saturating_add(1);
        }
        while self.may_send() {
            let has_summary = std::mem::take(&mut self.is_summary_due);
            let unknown = Addressing::Sender(names.router.view());
            let addressing = self.their_discriminator.map_or(unknown, Addressing::Session);
            let mut parameters = Message {
                summary: has_summary.then(|| Summary::of(lsas.clone())),
                requests_summary: has_summary && !self.has_their_summary,
                ..Message::empty(self.discriminator, addressing)
            }
            .encode(names);
            let entries = self.fill(&mut parameters, lsdb, names);
            let id = self.send(&parameters, names, context);
            let deadline = now + self.timeout();
            let sent = Unacknowledged { id, sent_at: now, deadline, has_summary, entries };
            self.unacknowledged.push(sent);
        }
    }

    fn send(&self, message: &[u8], names: &Names, context: &mut Context) -> MessageId {
        let id = context.random.u64(..).to_be_bytes();
        let name = names.flooding.clone().with_generic(id);
        let interest =
            InterestBuilder { parameters: Some(message), ..InterestBuilder::new(name.view(), 0) };
        context.send_interest(Subprotocol::Flooding, self.face, interest);
        id
    }

    /// Moves entries from the queues to the end of a message, while they fit. One always does.
    fn fill(&mut self, message: &mut Vec<u8>, lsdb: &Lsdb, names: &Names) -> Vec<Queued> {
        let mut taken = Vec::new();
        for urgency in [Urgency::Topology, Urgency::Names, Urgency::Announcement] {
            while let Some(next) = self.queues[urgency as usize].first_entry() {
                let id = next.key().clone();
                let sequence = *next.get();
                let segment = lsdb
                    .get(id.origin.view(), id.kind)
                    .filter(|_| urgency != Urgency::Announcement)
                    .filter(|record| record.lsa.sequence == sequence && !record.is_large())
                    .and_then(|record| record.segments.packets().next());
                let size_before = message.len();
                Entry { id, sequence, segment }.encode(names, message);
                if message.len() > MESSAGE_BYTES && !taken.is_empty() {
                    message.truncate(size_before);
                    return taken;
                }
                let (id, sequence) = next.remove_entry();
                taken.push(Queued { id, sequence, urgency });
            }
        }
        taken
    }

    /// As RFC 6298, section 2, but with a floor that suits one link.
    fn timeout(&self) -> Duration {
        let RttEstimator { smoothed_us, variation_us } = self.round_trip;
        let estimate = Duration::from_micros(u64::from(smoothed_us) + 4 * u64::from(variation_us));
        let first = estimate.max(2 * self.hello_round_trip + MIN_TIMEOUT);
        backoff(first, self.timeouts_in_a_row, first + MAX_BACKOFF)
    }
}
