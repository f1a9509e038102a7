//! PSync in full mode. Each side keeps an Interest with a summary of its state waiting at the other,
//! which answers when it has something that the summary lacks.

mod iblt;
mod wire;

use std::collections::BTreeMap;
use std::time::Duration;

use ahash::{AHashMap, AHashSet};
use ndn_packet::segment::{self, Assembly, Segments};
use ndn_packet::time::backoff;
use ndn_packet::{Data, DigestSigner, FaceId, Instant, Interest, InterestBuilder, Name, Requester};
use wire::Summary;

use super::{Change, Malformed, Protocol, REPLY_FRESHNESS, Sender, State};
use crate::io::{Io, Part};

/// NLSR drops an Interest that is ahead of it after a few tenths of a second. One older than this
/// may be gone, and a younger one may have its answer on the way.
const TRUSTED_AGE: Duration = Duration::from_millis(100);
/// How soon to ask again a peer whose summary is not ours.
const FIRST_RETRY: Duration = Duration::from_millis(500);
const WHOLE_STATE_FRESHNESS: Duration = Duration::from_millis(10);
const MAX_REPLY_SEGMENTS: u64 = 512;

/// A peer's Interest that we have not answered.
struct Held {
    requester: Requester,
    name: Name,
    expiry: Instant,
    /// Keys that the peer has sent us since, so that its summary is out of date on them.
    told_us: AHashSet<u32>,
}

#[derive(Default)]
struct Peer {
    summary: Option<Summary>,
    held: Option<Held>,
    /// `None` while the adjacency is down.
    ask_at: Option<Instant>,
    /// When our Interest went, unless it has been answered.
    asked: Option<Instant>,
    /// How often we have asked since either summary changed.
    retries: u32,
    /// Our last reply, for the Interests that fetch its other segments.
    reply: Option<Segments>,
    incoming: Option<Assembly>,
}

pub struct PSync {
    prefix: Name,
    lifetime: Duration,
    summary: Summary,
    /// The name of our Interest, until the summary changes.
    interest_name: Option<Name>,
    by_key: AHashMap<u32, Name>,
    peers: BTreeMap<FaceId, Peer>,
}

impl PSync {
    pub fn new(prefix: Name, lifetime: Duration) -> Self {
        let (summary, interest_name, by_key, peers) = Default::default();
        Self { prefix, lifetime, summary, interest_name, by_key, peers }
    }

    /// Answers the peer's Interest if we have anything that it lacks. `is_repeat` means that it
    /// has asked the same before.
    fn compare(&mut self, face: FaceId, is_repeat: bool, state: &State, io: &mut Io) {
        let Some(peer) = self.peers.get_mut(&face) else { return };
        let Some(theirs) = &peer.summary else { return };
        let difference = self.summary.table.difference(&theirs.table);
        let Some(held) = peer.held.take().filter(|held| held.expiry > io.now()) else { return };
        let reply = match difference {
            Some(difference) => {
                let lacking = difference.ours.iter().filter(|key| !held.told_us.contains(key));
                let names: Vec<_> = lacking.filter_map(|key| self.by_key.get(key)).collect();
                let entries = names.iter().map(|name| (name.view(), state.get(name.view())));
                (!names.is_empty()).then(|| (wire::encode_reply(entries), REPLY_FRESHNESS))
            }
            // The sums say who should speak first, but they can wrap, so a repeat is always answered.
            None => (theirs.sum <= self.summary.sum || is_repeat)
                .then(|| (wire::encode_reply(state.entries()), WHOLE_STATE_FRESHNESS)),
        };
        let Some((content, freshness)) = reply else {
            peer.held = Some(held);
            return;
        };
        let version = io.next_version();
        let segments =
            Segments::publish(held.name.view(), version, &content, freshness, &DigestSigner);
        io.reply(Part::Sync, &held.requester, segments.first());
        peer.reply = Some(segments);
    }
}

impl Peer {
    fn ask_by(&mut self, deadline: Instant) {
        self.ask_at = self.ask_at.map(|planned| planned.min(deadline));
    }

    /// Takes a segment of a reply, and returns its content once it is whole.
    fn assemble(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        io: &mut Io,
    ) -> Result<Option<Vec<u8>>, Malformed> {
        let is_continued = self.incoming.as_mut().is_some_and(|known| known.add(data).is_ok());
        let mut assembly = match self.incoming.take() {
            Some(known) if is_continued => known,
            other => {
                let mut started =
                    Assembly::start(data, MAX_REPLY_SEGMENTS).map_err(|_| Malformed)?;
                // A short reply need not interrupt a long one.
                if let Some(whole) = started.finish() {
                    self.incoming = other;
                    return Ok(Some(whole.content()));
                }
                started
            }
        };
        if let Some(whole) = assembly.finish() {
            return Ok(Some(whole.content()));
        }
        for name in assembly.next_requests() {
            io.ask(Part::Sync, face, InterestBuilder::new(name.view(), 0));
        }
        self.incoming = Some(assembly);
        self.ask_by(io.now() + 2 * FIRST_RETRY);
        Ok(None)
    }
}

impl Protocol for PSync {
    fn peer_up(&mut self, peer: FaceId, io: &mut Io) {
        self.peers.entry(peer).or_default().ask_at = Some(io.now());
    }

    fn forget(&mut self, peer: FaceId) {
        self.peers.remove(&peer);
    }

    fn on_interest(
        &mut self,
        sender: Sender,
        interest: &Interest<'_>,
        state: &mut State,
        io: &mut Io,
    ) -> Result<(), Malformed> {
        let (peer, name, now) =
            (self.peers.entry(sender.peer).or_default(), interest.name(), io.now());
        if segment::split_segment(name).is_some() {
            if let Some(segment) = peer.reply.as_ref().and_then(|reply| reply.answer(interest)) {
                io.reply(Part::Sync, &sender.requester, segment);
            }
            return Ok(());
        }
        let summary = Summary::from_name(name.strip_prefix(self.prefix.view()).ok_or(Malformed)?)?;
        let is_repeat = peer.summary.as_ref() == Some(&summary);
        if !is_repeat {
            // Its state has moved, so make sure that it holds an Interest of ours.
            match peer.asked {
                Some(asked)
                    if summary == self.summary
                        && now < asked + TRUSTED_AGE
                        && self.interest_name.is_some() =>
                {
                    peer.ask_at = Some(asked + self.lifetime / 2);
                }
                asked => peer.ask_by(asked.map_or(now, |asked| asked + TRUSTED_AGE)),
            }
            (peer.summary, peer.retries) = (Some(summary), 0);
        }
        let (requester, expiry) = (sender.requester, now + interest.lifetime());
        peer.held =
            Some(Held { requester, name: name.to_name(), expiry, told_us: AHashSet::new() });
        self.compare(sender.peer, is_repeat, state, io);
        Ok(())
    }

    fn on_data(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        state: &mut State,
        io: &mut Io,
    ) -> Result<(), Malformed> {
        let Some(peer) = self.peers.get_mut(&face) else { return Ok(()) };
        let Some(content) = peer.assemble(face, data, io)? else { return Ok(()) };
        if self.interest_name.as_ref().is_some_and(|asked| data.name().starts_with(asked.view())) {
            // If this holds no news, asking again at once would fetch it from a cache.
            peer.asked = None;
            peer.ask_by(io.now() + REPLY_FRESHNESS + TRUSTED_AGE);
        }
        wire::decode_reply(&content, |name, sequence| {
            state.learn(name, sequence, io);
            if let Some(held) = peer.held.as_mut().filter(|_| state.get(name) == sequence) {
                held.told_us.insert(iblt::key_of(wire::numbered(name, sequence).view()));
            }
        })
    }

    fn on_change(&mut self, change: &Change, _: Option<FaceId>) {
        let key_at = |sequence| iblt::key_of(wire::numbered(change.name.view(), sequence).view());
        if change.previous > 0 {
            let old = key_at(change.previous);
            self.summary.table.add(old, -1);
            self.by_key.remove(&old);
        }
        let new = key_at(change.sequence);
        self.summary.table.add(new, 1);
        self.by_key.insert(new, change.name.clone());
        self.summary.sum = self.summary.sum.wrapping_add(change.sequence - change.previous);
        self.interest_name = None;
    }

    fn spread(&mut self, state: &State, io: &mut Io) {
        for face in self.peers.keys().copied().collect::<Vec<_>>() {
            self.compare(face, false, state, io);
        }
        for peer in self.peers.values_mut() {
            peer.retries = 0;
            peer.ask_by(io.now());
        }
    }

    fn handle_timeout(&mut self, _: &State, io: &mut Io) {
        let now = io.now();
        let is_due = |peer: &Peer| peer.ask_at.is_some_and(|due| due <= now);
        for (&face, peer) in self.peers.iter_mut().filter(|(_, peer)| is_due(peer)) {
            let name = self.interest_name.get_or_insert_with(|| self.summary.to_name(&self.prefix));
            io.discover(Part::Sync, face, name.view(), self.lifetime);
            // Until the two agree, a lost packet must not cost half a lifetime.
            let agrees = peer.summary.as_ref() == Some(&self.summary);
            let wait = if agrees {
                self.lifetime / 2
            } else {
                backoff(FIRST_RETRY, peer.retries, self.lifetime / 2)
            };
            peer.retries = peer.retries.saturating_add(1);
            (peer.asked, peer.ask_at) = (Some(now), Some(now + wait));
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.peers.values().filter_map(|peer| peer.ask_at).min()
    }
}
