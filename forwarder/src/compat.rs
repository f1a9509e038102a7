//! The interface of earlier releases, kept so that programs written for them still compile.

#![expect(deprecated, reason = "the old items are defined by one another")]

use ndn_packet::counters::PacketType;
use ndn_packet::{Body, EncodedHeaders, FaceId, Instant, Packet, RawPacket};

pub use self::strategy::*;
pub use crate::egress::ShardHandoff;
use crate::{Egress, Forwarder};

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

impl ShardHandoff {
    /// Always true.
    pub fn is_direct(&self) -> bool {
        true
    }
}

/// These take one packet at a time, where a worker takes a burst, or expect each worker to own a shard.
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

    /// As [`Self::handle_handoff`], for one packet.
    #[doc(hidden)]
    #[deprecated = "use `handle_burst`"]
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

    /// Forwards packets without counting them as received.
    #[doc(hidden)]
    #[deprecated = "use `handle_burst`"]
    pub fn handle_handoff(
        &mut self,
        from: FaceId,
        packets: &[RawPacket<'_>],
        _handoff: &ShardHandoff,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        self.dispatch(from, packets, now, egress);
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
        self.dispatch(from, &[packet], now, egress);
        Some(kind)
    }

    fn with_raw(&mut self, packet: &Packet<'_>, handle: impl FnOnce(&mut Self, RawPacket<'_>)) {
        let mut headers = std::mem::take(&mut self.encoded_headers);
        headers.clear();
        packet.headers.encode_into(&mut headers);
        handle(self, RawPacket { headers: EncodedHeaders(&headers), wire: packet.wire() });
        self.encoded_headers = headers;
    }

    /// The worker that should take a frame, which is always this one.
    #[doc(hidden)]
    #[deprecated = "any worker can take any packet"]
    pub fn shard_for(&self, _frame: &[u8]) -> usize {
        self.access.worker
    }

    /// Always false, since `handle_burst` prefetches once it has a shard in hand.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` prefetches"]
    pub fn gains_by_looking_ahead(&mut self) -> bool {
        false
    }

    /// It was only ever a hint, and does nothing.
    #[doc(hidden)]
    #[deprecated = "`handle_burst` prefetches"]
    pub fn look_ahead<'a>(&self, _frames: impl Iterator<Item = &'a [u8]>) {}
}
