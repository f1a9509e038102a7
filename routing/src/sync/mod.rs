//! Sync: how routers learn the latest sequence number of every LSA.
//!
//! The three protocols keep the same [`State`] and differ in how they compare it with a peer's.
//! Each deals with every neighbour separately, and passes news on as soon as it has it.

mod chronosync;
mod psync;
mod state;
mod svs;

use std::io::Read;
use std::time::Duration;

use ndn_packet::{Body, Data, FaceId, Instant, Interest, Packet, Requester};
pub use state::highest_plausible;
use state::{Change, State};

use crate::io::Io;
use crate::lsa::LsaId;
use crate::{Names, Settings, SyncProtocol};

/// The most that a sync reply may decompress to.
const MAX_STATE_BYTES: usize = 8 << 20;
const REPLY_FRESHNESS: Duration = Duration::from_secs(1);
/// The least time between two rounds of passing news on, so that a storm travels in batches.
const NEWS_GAP: Duration = Duration::from_millis(5);

/// The neighbour that a sync packet came from.
pub struct Sender {
    /// The face that we know it by.
    pub peer: FaceId,
    pub requester: Requester,
    /// Until its Hello has validated it may ask, but is not believed.
    pub is_up: bool,
}

/// A packet that a protocol cannot read.
struct Malformed;

impl From<ndn_packet::DecodeError> for Malformed {
    fn from(_: ndn_packet::DecodeError) -> Self {
        Self
    }
}

trait Protocol {
    fn peer_up(&mut self, peer: FaceId, io: &mut Io);
    fn forget(&mut self, peer: FaceId);
    fn on_interest(
        &mut self,
        sender: Sender,
        interest: &Interest<'_>,
        state: &mut State,
        io: &mut Io,
    ) -> Result<(), Malformed>;
    fn on_data(
        &mut self,
        peer: FaceId,
        data: &Data<'_>,
        state: &mut State,
        io: &mut Io,
    ) -> Result<(), Malformed>;
    /// An entry has changed, because of `source` or else because we published.
    fn on_change(&mut self, _change: &Change, _source: Option<FaceId>) {}
    /// Tells the peers of the changes since the last call.
    fn spread(&mut self, state: &State, io: &mut Io);
    fn handle_timeout(&mut self, state: &State, io: &mut Io);
    fn poll_timeout(&self) -> Option<Instant>;
}

pub struct Sync {
    state: State,
    protocol: Box<dyn Protocol>,
    has_news: bool,
    next_spread: Instant,
}

impl Sync {
    pub fn new(settings: &Settings) -> Self {
        let names = Names::new(settings);
        let (prefix, lifetime) = (names.sync.clone(), settings.sync_interest_lifetime);
        let protocol: Box<dyn Protocol> = match settings.sync_protocol {
            SyncProtocol::PSync => Box::new(psync::PSync::new(prefix, lifetime)),
            SyncProtocol::ChronoSync => Box::new(chronosync::ChronoSync::new(prefix, lifetime)),
            SyncProtocol::Svs => Box::new(svs::Svs::new(prefix)),
        };
        Self { state: State::new(names), protocol, has_news: false, next_spread: Instant::ORIGIN }
    }

    pub fn peer_up(&mut self, peer: FaceId, io: &mut Io) {
        self.protocol.peer_up(peer, io);
    }

    pub fn forget(&mut self, peer: FaceId) {
        self.protocol.forget(peer);
    }

    pub fn publish(&mut self, id: &LsaId, sequence: u64, io: &mut Io) {
        self.state.learn(self.state.names.of_lsa(id).view(), sequence, io);
        self.take_changes(None);
    }

    /// Returns the LSAs that have a higher number than we knew.
    pub fn handle_packet(
        &mut self,
        sender: Sender,
        packet: &Packet<'_>,
        io: &mut Io,
    ) -> Vec<(LsaId, u64)> {
        let (peer, state) = (sender.peer, &mut self.state);
        let result = match &packet.body {
            Body::Interest(interest) => self.protocol.on_interest(sender, interest, state, io),
            Body::Data(data) if sender.is_up => self.protocol.on_data(peer, data, state, io),
            Body::Data(_) => Ok(()),
        };
        io.statistics.sync_malformed += u64::from(result.is_err());
        self.take_changes(Some(peer))
    }

    fn take_changes(&mut self, source: Option<FaceId>) -> Vec<(LsaId, u64)> {
        let changes = std::mem::take(&mut self.state.changes);
        self.has_news |= !changes.is_empty();
        changes.iter().for_each(|change| self.protocol.on_change(change, source));
        changes.into_iter().map(|change| (change.id, change.sequence)).collect()
    }

    pub fn handle_timeout(&mut self, io: &mut Io) {
        if self.has_news && self.next_spread <= io.now() {
            (self.has_news, self.next_spread) = (false, io.now() + NEWS_GAP);
            self.protocol.spread(&self.state, io);
        }
        self.protocol.handle_timeout(&self.state, io);
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        ndn_packet::time::earliest([
            self.has_news.then_some(self.next_spread),
            self.protocol.poll_timeout(),
        ])
    }
}

/// All that a decompressor gives, unless that is more than `limit`.
fn read_bounded(decompressor: impl Read, limit: usize) -> Result<Vec<u8>, Malformed> {
    let mut bytes = Vec::new();
    decompressor.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(|_| Malformed)?;
    if bytes.len() > limit { Err(Malformed) } else { Ok(bytes) }
}

/// All that a compressor gives. Reading from memory cannot fail.
fn read_all(mut compressor: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    _ = compressor.read_to_end(&mut bytes);
    bytes
}
