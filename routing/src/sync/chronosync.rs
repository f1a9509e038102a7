//! ChronoSync. An Interest names a digest of its sender's state. A digest that we once had tells us
//! what the sender lacks; for any other, we ask for its whole state.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ahash::AHashMap;
use bzip2::Compression;
use bzip2::bufread::{BzDecoder, BzEncoder};
use ndn_packet::time::backoff;
use ndn_packet::tlv::{self, Encode, Fields, kind};
use ndn_packet::{
    Data, DataBuilder, DigestSigner, FaceId, Instant, Interest, MAX_PACKET_SIZE, Name, NameRef,
    Requester, sha256,
};

use super::{Change, MAX_STATE_BYTES, Malformed, Protocol, REPLY_FRESHNESS, Sender, State};
use super::{read_all, read_bounded};
use crate::io::{Io, Part};

const REPLY: u32 = 128;
const LEAF: u32 = 129;
const SEQUENCE: u32 = 130;
const REMEMBERED_DIGESTS: usize = 256;
const FIRST_RETRY: Duration = Duration::from_millis(500);

type Digest = [u8; 32];

struct Held {
    requester: Requester,
    expiry: Instant,
}

#[derive(Default)]
struct Peer {
    digest: Option<Digest>,
    held: Option<Held>,
    /// `None` while the adjacency is down.
    ask_at: Option<Instant>,
    retries: u32,
}

/// When an entry last changed, and who told us.
struct Leaf {
    digest: Digest,
    version: u64,
    source: Option<FaceId>,
}

pub struct ChronoSync {
    prefix: Name,
    lifetime: Duration,
    /// By session name, whose order the digest follows.
    leaves: BTreeMap<Name, Leaf>,
    /// Counts changes.
    version: u64,
    /// The digests that we have had, with their versions, oldest first.
    history: VecDeque<(Digest, u64)>,
    peers: BTreeMap<FaceId, Peer>,
}

/// NLSR gives every entry the session number 0.
fn session(name: NameRef<'_>) -> Name {
    name.to_name().with_number(kind::GENERIC, 0)
}

impl ChronoSync {
    pub fn new(prefix: Name, lifetime: Duration) -> Self {
        let (leaves, history, peers) = Default::default();
        Self { prefix, lifetime, leaves, version: 0, history, peers }
    }

    fn digest(&mut self) -> Digest {
        if let Some(&(digest, _)) = self.history.back().filter(|(_, at)| *at == self.version) {
            return digest;
        }
        let digest = sha256(&self.leaves.values().flat_map(|leaf| leaf.digest).collect::<Vec<_>>());
        if self.history.len() == REMEMBERED_DIGESTS {
            self.history.pop_front();
        }
        self.history.push_back((digest, self.version));
        digest
    }

    fn version_of(&self, digest: &Digest) -> Option<u64> {
        let remembered =
            self.history.iter().find(|(known, _)| known == digest).map(|known| known.1);
        remembered.or((*digest == sha256(&[])).then_some(0))
    }

    fn recovery_name(&self, digest: &Digest) -> Name {
        self.prefix.clone().with_generic("recovery").with_generic(digest)
    }

    /// Answers the peer's Interest with the entries that it `lacks`, if there are any.
    fn answer(
        &mut self,
        face: FaceId,
        state: &State,
        lacks: impl Fn(NameRef<'_>, u64, &Leaf) -> bool,
        io: &mut Io,
    ) {
        let Some(Peer { digest: Some(digest), held, .. }) = self.peers.get_mut(&face) else {
            return;
        };
        let is_lacking = |&(name, sequence): &(NameRef<'_>, u64)| {
            self.leaves.get(&session(name)).is_some_and(|leaf| lacks(name, sequence, leaf))
        };
        let entries: Vec<_> = state.entries().filter(is_lacking).collect();
        if let Some(held) =
            held.take_if(|_| !entries.is_empty()).filter(|held| held.expiry > io.now())
        {
            let name = self.prefix.clone().with_generic(digest);
            send_entries(&held.requester, name.view(), entries, io);
        }
    }
}

/// A reply is one packet. If the entries do not fit, a random part goes, and the rest another time.
fn send_entries(
    to: &Requester,
    name: NameRef<'_>,
    mut entries: Vec<(NameRef<'_>, u64)>,
    io: &mut Io,
) {
    loop {
        let wire = tlv::encode(REPLY, |out| {
            for &(name, sequence) in &entries {
                out.put_nested(LEAF, |out| {
                    out.put_name(session(name).view());
                    out.put_number(SEQUENCE, sequence);
                });
            }
        });
        let content = read_all(BzEncoder::new(&wire[..], Compression::fast()));
        let reply = DataBuilder::new(name, &content).freshness(REPLY_FRESHNESS).sign(&DigestSigner);
        if reply.len() <= MAX_PACKET_SIZE || entries.is_empty() {
            return io.reply(Part::Sync, to, &reply);
        }
        io.random.shuffle(&mut entries);
        entries.truncate(entries.len() / 2);
    }
}

fn decode_entries(content: &[u8]) -> Result<AHashMap<Name, u64>, Malformed> {
    let wire = read_bounded(BzDecoder::new(content), MAX_STATE_BYTES)?;
    let entry = |leaf: tlv::Element<'_>| {
        let fields = Fields::decode(leaf.value)?;
        let (name, _session) = fields.name()?.split_last().ok_or(Malformed)?;
        Ok((name.to_name(), fields.require(SEQUENCE)?.number()?))
    };
    Fields::inside(REPLY, &wire)?.all(LEAF).map(entry).collect()
}

impl Protocol for ChronoSync {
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
        let rest = interest.name().strip_prefix(self.prefix.view()).ok_or(Malformed)?;
        let digest: Digest = match rest.components().collect::<Vec<_>>()[..] {
            // A peer that starts asks everyone to forget. Nothing of ours is stale, so we do not.
            [only] if only.value == b"reset" => return Ok(()),
            [only] => only.array()?,
            [first, _] if first.value == b"recovery" => {
                send_entries(&sender.requester, interest.name(), state.entries().collect(), io);
                return Ok(());
            }
            _ => return Err(Malformed),
        };
        let (ours, now) = (self.digest(), io.now());
        let (version, recovery) = (self.version_of(&digest), self.recovery_name(&digest));
        let peer = self.peers.entry(sender.peer).or_default();
        peer.held = Some(Held { requester: sender.requester, expiry: now + interest.lifetime() });
        if peer.digest.replace(digest) != Some(digest) && digest != ours {
            peer.retries = 0;
            peer.ask_at = peer.ask_at.map(|planned| planned.min(now + FIRST_RETRY));
        }
        match version {
            Some(version) => {
                self.answer(sender.peer, state, |_, _, leaf| leaf.version > version, io)
            }
            None if sender.is_up => {
                io.discover(Part::Sync, sender.peer, recovery.view(), self.lifetime)
            }
            None => {}
        }
        Ok(())
    }

    fn on_data(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        state: &mut State,
        io: &mut Io,
    ) -> Result<(), Malformed> {
        let theirs = decode_entries(data.content())?;
        let mut sorted: Vec<_> = theirs.iter().collect();
        sorted.sort();
        for (name, &sequence) in sorted {
            state.learn(name.view(), sequence, io);
        }
        let Some(peer) = self.peers.get_mut(&face) else { return Ok(()) };
        peer.ask_at =
            peer.ask_at.map(|planned| planned.min(io.now() + REPLY_FRESHNESS + FIRST_RETRY));
        if peer.digest.is_some_and(|digest| data.name() == self.recovery_name(&digest).view()) {
            let lacks = |name: NameRef<'_>, sequence, _: &Leaf| {
                theirs.get(name.as_bytes()).is_none_or(|&known| known < sequence)
            };
            self.answer(face, state, lacks, io);
        }
        Ok(())
    }

    fn on_change(&mut self, change: &Change, source: Option<FaceId>) {
        let session = session(change.name.view());
        let mut hashed = session.view().encode();
        hashed.extend(change.sequence.to_le_bytes());
        self.version += 1;
        self.leaves
            .insert(session, Leaf { digest: sha256(&hashed), version: self.version, source });
    }

    fn spread(&mut self, state: &State, io: &mut Io) {
        for face in self.peers.keys().copied().collect::<Vec<_>>() {
            if let Some(version) =
                self.peers[&face].digest.and_then(|digest| self.version_of(&digest))
            {
                self.answer(
                    face,
                    state,
                    |_, _, leaf| leaf.version > version && leaf.source != Some(face),
                    io,
                );
            }
        }
        for peer in self.peers.values_mut() {
            (peer.retries, peer.ask_at) = (0, peer.ask_at.map(|_| io.now()));
        }
    }

    fn handle_timeout(&mut self, _: &State, io: &mut Io) {
        let now = io.now();
        let is_due = |peer: &Peer| peer.ask_at.is_some_and(|due| due <= now);
        let due: Vec<_> =
            self.peers.iter().filter(|(_, peer)| is_due(peer)).map(|(face, _)| *face).collect();
        for face in due {
            let (ours, theirs) = (self.digest(), self.peers[&face].digest);
            io.discover(
                Part::Sync,
                face,
                self.prefix.clone().with_generic(ours).view(),
                self.lifetime,
            );
            let unknown = theirs.filter(|digest| self.version_of(digest).is_none());
            let recovery = unknown.map(|digest| self.recovery_name(&digest));
            let Some(peer) = self.peers.get_mut(&face) else { continue };
            if let Some(name) = recovery.filter(|_| peer.held.is_some()) {
                io.discover(Part::Sync, face, name.view(), self.lifetime);
            }
            let longest = self.lifetime / 2;
            let wait = if theirs == Some(ours) {
                longest
            } else {
                backoff(FIRST_RETRY, peer.retries, longest)
            };
            (peer.retries, peer.ask_at) = (peer.retries.saturating_add(1), Some(now + wait));
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.peers.values().filter_map(|peer| peer.ask_at).min()
    }
}
