//! The interface of earlier releases, kept so that programs written for them still compile.

#![expect(deprecated, reason = "the old items are defined by one another")]

use ndn_packet::counters::PacketType;
use ndn_packet::{Body, EncodedHeaders, FaceId, IndexedName, Instant, LpPacket, Packet, RawPacket};

pub use self::strategy::*;
use crate::{Egress, Forwarder, ShardHandoff};

#[doc(hidden)]
#[deprecated = "renamed to `NextHopGroupId`"]
pub use crate::NextHopGroupId as HopSetId;

/// Renamed to [`ShardHandoff`](crate::ShardHandoff).
#[doc(hidden)]
#[deprecated = "renamed to `ShardHandoff`"]
pub type Tour = crate::ShardHandoff;

/// Renamed to [`CsErase`](crate::CsErase).
#[doc(hidden)]
#[deprecated = "renamed to `CsErase`"]
pub type Erasure = crate::CsErase;

pub(crate) mod strategy {
    use ndn_packet::{Name, NameRef};

    use crate::strategy::{ChoiceError, Registry, StrategyChoice};

    /// Why a name stands for no built-in strategy.
    #[doc(hidden)]
    #[deprecated = "use `ChoiceError`"]
    #[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
    #[expect(clippy::exhaustive_enums, reason = "released")]
    pub enum StrategyError {
        /// No strategy has that name and version.
        #[error("{}", Registry::default().unknown())]
        Unknown,
        /// The strategy does not take these parameters.
        #[error("{}", ChoiceError::Parameter(.0.clone()))]
        Parameter(Name),
    }

    impl StrategyChoice {
        /// The built-in strategy that `name` asks for, and its full name with the version.
        #[doc(hidden)]
        #[deprecated = "use `Registry::choose`"]
        pub fn from_name(name: NameRef<'_>) -> Result<(Self, Name), StrategyError> {
            Registry::default().choose(name).map_err(|error| match error {
                ChoiceError::Parameter(parameters) => StrategyError::Parameter(parameters),
                _ => StrategyError::Unknown,
            })
        }
    }
}

/// These take one packet at a time, where a worker takes a burst.
impl Forwarder {
    /// The most frames that one `look_ahead` takes.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` prefetches"]
    pub const LOOK_AHEAD: usize = 128;

    /// Takes a packet that has just arrived on a face.
    #[doc(hidden)]
    #[deprecated = "use `handle_burst`"]
    pub fn handle_packet(
        &mut self,
        from: FaceId,
        packet: &Packet<'_>,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        self.with_raw(packet, |this, raw| _ = this.handle_burst(from, &[raw], now, egress));
    }

    /// Takes a packet that another shard handed over.
    #[doc(hidden)]
    #[deprecated = "use `handle_handoff`"]
    pub fn handle_visit(
        &mut self,
        from: FaceId,
        packet: &Packet<'_>,
        handoff: &ShardHandoff,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        self.with_raw(packet, |this, raw| this.handle_handoff(from, &[raw], handoff, now, egress));
    }

    /// Takes a frame if it is a bare Interest or Data, and says which, for the caller to count as
    /// received. Any other frame is for [`Self::handle_packet`].
    #[doc(hidden)]
    #[deprecated = "use `handle_burst`"]
    pub fn handle_bare(
        &mut self,
        from: FaceId,
        wire: &[u8],
        now: Instant,
        egress: &mut impl Egress,
    ) -> Option<PacketType> {
        let packet = RawPacket::bare(wire);
        let kind = match packet.decode().ok()?.body {
            Body::Interest(_) => PacketType::Interest,
            Body::Data(_) => PacketType::Data,
        };
        self.run_pipelines(from, &[packet], None, now, egress);
        Some(kind)
    }

    fn with_raw(&mut self, packet: &Packet<'_>, handle: impl FnOnce(&mut Self, RawPacket<'_>)) {
        let mut headers = std::mem::take(&mut self.encoded_headers);
        headers.clear();
        packet.headers.encode_into(&mut headers);
        handle(self, RawPacket { headers: EncodedHeaders(&headers), wire: packet.wire() });
        self.encoded_headers = headers;
    }

    /// The shard that should take a frame, from its name alone. It is this one for all but
    /// ordinary bare packets: routing's must not wait in another shard's queue.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` hands packets over itself"]
    pub fn shard_for(&self, frame: &[u8]) -> usize {
        match IndexedName::peek(frame) {
            Some((PacketType::Interest, _)) if self.is_overloaded => self.shards.own,
            Some((_, name)) if self.diverted.longest_match_sparse(name).is_none() => {
                self.shards.home(self.context.hasher.hash(name.name))
            }
            _ => self.shards.own,
        }
    }

    /// Whether a table is too large for the CPU's cache, or the Content Store is answering much.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` prefetches"]
    pub fn gains_by_looking_ahead(&mut self) -> bool {
        self.has_many_hits || self.has_large_table()
    }

    /// Starts to fetch the indexes that these frames will be looked up in.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` prefetches"]
    pub fn look_ahead<'a>(&self, frames: impl Iterator<Item = &'a [u8]>) {
        for frame in frames.take(Self::LOOK_AHEAD).filter_map(|frame| LpPacket::decode(frame).ok())
        {
            if let Some((_, name)) = IndexedName::peek(frame.payload) {
                let hash = self.context.hasher.hash(name.name);
                self.cs.prefetch(hash);
                self.pit.prefetch(hash);
            }
        }
    }
}
