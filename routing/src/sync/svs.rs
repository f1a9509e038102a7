//! State Vector Sync, version 2. An Interest carries its sender's whole state and gets no reply.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::time::backoff;
use ndn_packet::tlv::{self, Encode, Fields, kind};
use ndn_packet::{Data, FaceId, Instant, Interest, InterestBuilder, Name, NameRef};

use super::{Malformed, Protocol, Sender, State};
use crate::io::{Io, Part};

const STATE_VECTOR: u32 = 201;
const ENTRY: u32 = 202;
const SEQUENCE: u32 = 204;
const PERIOD: Duration = Duration::from_secs(30);
/// A peer that looks behind may have our vector on the way.
const CORRECTION_GAP: Duration = Duration::from_millis(200);
/// A longer vector goes in parts, each a run of consecutive names.
const MAX_VECTOR_BYTES: usize = 7500;

struct Peer {
    send_at: Instant,
    sent: Instant,
    /// Vectors sent in a row to a peer that stays behind.
    corrections: u32,
}

pub struct Svs {
    name: Name,
    /// Those that are up.
    peers: BTreeMap<FaceId, Peer>,
    is_split: bool,
}

impl Svs {
    pub fn new(prefix: Name) -> Self {
        Self { name: prefix.with_number(kind::VERSION, 2), peers: BTreeMap::new(), is_split: false }
    }
}

fn encode_parts(state: &State) -> Vec<Vec<u8>> {
    let (mut parts, mut entries) = (Vec::new(), Vec::new());
    for (name, sequence) in state.entries() {
        if entries.len() > MAX_VECTOR_BYTES {
            parts.push(std::mem::take(&mut entries));
        }
        entries.put_nested(ENTRY, |out| {
            out.put_name(name);
            out.put_number(SEQUENCE, sequence);
        });
    }
    parts.push(entries);
    parts.into_iter().map(|entries| tlv::encode(STATE_VECTOR, |out| out.extend(entries))).collect()
}

fn decode_vector(parameters: &[u8]) -> Result<BTreeMap<NameRef<'_>, u64>, Malformed> {
    let entries = Fields::decode(parameters)?.nested(STATE_VECTOR)?.all(ENTRY).map(|entry| {
        let fields = Fields::decode(entry.value)?;
        Ok((fields.name()?, fields.require(SEQUENCE)?.number()?))
    });
    entries.collect()
}

impl Protocol for Svs {
    fn peer_up(&mut self, peer: FaceId, io: &mut Io) {
        self.peers.insert(peer, Peer { send_at: io.now(), sent: Instant::ORIGIN, corrections: 0 });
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
        let Some(peer) = self.peers.get_mut(&sender.peer).filter(|_| sender.is_up) else {
            return Ok(());
        };
        let theirs = decode_vector(interest.parameters().ok_or(Malformed)?)?;
        for (&name, &sequence) in &theirs {
            state.learn(name, sequence, io);
        }
        // One part of a long vector says nothing of the names outside its run.
        let run = theirs.keys().next().zip(theirs.keys().last()).filter(|_| self.is_split);
        let mut covered =
            state.entries().filter(|(name, _)| run.is_none_or(|(a, z)| (a..=z).contains(&name)));
        if covered.any(|(name, sequence)| theirs.get(&name).is_none_or(|&known| known < sequence)) {
            peer.send_at =
                peer.send_at.min(peer.sent + backoff(CORRECTION_GAP, peer.corrections, PERIOD));
        } else {
            peer.corrections = 0;
        }
        Ok(())
    }

    fn on_data(
        &mut self,
        _: FaceId,
        _: &Data<'_>,
        _: &mut State,
        _: &mut Io,
    ) -> Result<(), Malformed> {
        Err(Malformed)
    }

    fn spread(&mut self, _: &State, io: &mut Io) {
        for peer in self.peers.values_mut() {
            (peer.send_at, peer.corrections) = (io.now(), 0);
        }
    }

    fn handle_timeout(&mut self, state: &State, io: &mut Io) {
        let (now, mut parts) = (io.now(), None);
        for (&face, peer) in self.peers.iter_mut().filter(|(_, peer)| peer.send_at <= now) {
            let parts = parts.get_or_insert_with(|| encode_parts(state));
            self.is_split = parts.len() > 1;
            for part in parts {
                let interest = InterestBuilder {
                    parameters: Some(part),
                    ..InterestBuilder::new(self.name.view(), 0)
                };
                io.ask(Part::Sync, face, interest.lifetime(Duration::from_millis(1)));
            }
            (peer.sent, peer.send_at) = (now, now + PERIOD);
            peer.corrections = peer.corrections.saturating_add(1);
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.peers.values().map(|peer| peer.send_at).min()
    }
}
