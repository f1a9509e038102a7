//! The names of earlier releases, kept so that programs written for them still compile.

#![expect(deprecated, reason = "the old items are defined by one another")]

use crate::tlv::Element;
use crate::{
    Component, Data, DecodeError, IndexedName, Interest, LpPacket, NameRef, Packet, PrefixLengths,
    Requester,
};

pub(crate) mod root {
    pub use crate::lp::compat::*;

    // A type alias cannot stand for a module, a trait, a tuple struct or the variants of an enum.
    #[doc(hidden)]
    #[deprecated = "renamed to `PrefixLengths`"]
    pub use crate::PrefixLengths as Lengths;

    /// Renamed to [`LpPacket`](crate::LpPacket).
    #[doc(hidden)]
    #[deprecated = "renamed to `LpPacket`"]
    pub type Frame<'a> = crate::LpPacket<'a>;

    /// Renamed to [`LpHeaders`](crate::LpHeaders).
    #[doc(hidden)]
    #[deprecated = "renamed to `LpHeaders`"]
    pub type LinkHeaders<'a> = crate::LpHeaders<'a>;

    /// Renamed to [`IndexedName`](crate::IndexedName).
    #[doc(hidden)]
    #[deprecated = "renamed to `IndexedName`"]
    pub type Outline<'a> = crate::IndexedName<'a>;

    /// Renamed to [`FragmentInfo`](crate::FragmentInfo).
    #[doc(hidden)]
    #[deprecated = "renamed to `FragmentInfo`"]
    pub type Position = crate::FragmentInfo;

    /// Replaced by [`LpFields`](crate::LpFields).
    #[doc(hidden)]
    #[deprecated = "use `LpFields`"]
    pub type Stamp = crate::ReliabilityFields;
}

pub(crate) mod counters {
    #[doc(hidden)]
    #[deprecated = "renamed to `PacketType`"]
    pub use crate::counters::PacketType as BareKind;

    /// Renamed to [`BurstCounters`](crate::counters::BurstCounters).
    #[doc(hidden)]
    #[deprecated = "renamed to `BurstCounters`"]
    pub type Tally = crate::counters::BurstCounters;
}

pub(crate) mod face {
    #[doc(hidden)]
    #[deprecated = "renamed to `IpProtocol`"]
    pub use crate::face::IpProtocol as Transport;
}

pub(crate) mod segment {
    /// Renamed to [`SegmentFetcher`](crate::segment::SegmentFetcher).
    #[doc(hidden)]
    #[deprecated = "renamed to `SegmentFetcher`"]
    pub type Assembly = crate::segment::SegmentFetcher;
}

pub(crate) mod time {
    /// Renamed to [`RttEstimator`](crate::time::RttEstimator).
    #[doc(hidden)]
    #[deprecated = "renamed to `RttEstimator`"]
    pub type RoundTrip = crate::time::RttEstimator;
}

pub(crate) mod tlv {
    #[doc(hidden)]
    #[deprecated = "renamed to `types`"]
    pub use crate::tlv::types as kind;
}

pub(crate) mod types {
    use crate::tlv::types;

    /// Renamed to [`types::IMPLICIT_SHA256_DIGEST_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `IMPLICIT_SHA256_DIGEST_COMPONENT`"]
    pub const IMPLICIT_DIGEST: u32 = types::IMPLICIT_SHA256_DIGEST_COMPONENT;

    /// Renamed to [`types::PARAMETERS_SHA256_DIGEST_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `PARAMETERS_SHA256_DIGEST_COMPONENT`"]
    pub const PARAMETERS_DIGEST: u32 = types::PARAMETERS_SHA256_DIGEST_COMPONENT;

    /// Renamed to [`types::GENERIC_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `GENERIC_NAME_COMPONENT`"]
    pub const GENERIC: u32 = types::GENERIC_NAME_COMPONENT;

    /// Renamed to [`types::INTEREST_LIFETIME`].
    #[doc(hidden)]
    #[deprecated = "renamed to `INTEREST_LIFETIME`"]
    pub const LIFETIME: u32 = types::INTEREST_LIFETIME;

    /// Renamed to [`types::FRESHNESS_PERIOD`].
    #[doc(hidden)]
    #[deprecated = "renamed to `FRESHNESS_PERIOD`"]
    pub const FRESHNESS: u32 = types::FRESHNESS_PERIOD;

    /// Renamed to [`types::FINAL_BLOCK_ID`].
    #[doc(hidden)]
    #[deprecated = "renamed to `FINAL_BLOCK_ID`"]
    pub const FINAL_BLOCK: u32 = types::FINAL_BLOCK_ID;

    /// Renamed to [`types::APPLICATION_PARAMETERS`].
    #[doc(hidden)]
    #[deprecated = "renamed to `APPLICATION_PARAMETERS`"]
    pub const PARAMETERS: u32 = types::APPLICATION_PARAMETERS;

    /// Renamed to [`types::SEGMENT_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `SEGMENT_NAME_COMPONENT`"]
    pub const SEGMENT: u32 = types::SEGMENT_NAME_COMPONENT;

    /// Renamed to [`types::BYTE_OFFSET_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `BYTE_OFFSET_NAME_COMPONENT`"]
    pub const BYTE_OFFSET: u32 = types::BYTE_OFFSET_NAME_COMPONENT;

    /// Renamed to [`types::VERSION_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `VERSION_NAME_COMPONENT`"]
    pub const VERSION: u32 = types::VERSION_NAME_COMPONENT;

    /// Renamed to [`types::TIMESTAMP_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `TIMESTAMP_NAME_COMPONENT`"]
    pub const TIMESTAMP: u32 = types::TIMESTAMP_NAME_COMPONENT;

    /// Renamed to [`types::SEQUENCE_NUM_NAME_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `SEQUENCE_NUM_NAME_COMPONENT`"]
    pub const SEQUENCE: u32 = types::SEQUENCE_NUM_NAME_COMPONENT;
}

impl<'a> Interest<'a> {
    /// Renamed to [`Self::indexed_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `indexed_name`"]
    #[inline]
    pub fn outline(&self) -> IndexedName<'a> {
        self.indexed_name()
    }

    /// Renamed to [`Self::application_parameters`].
    #[doc(hidden)]
    #[deprecated = "renamed to `application_parameters`"]
    #[inline]
    pub fn parameters(&self) -> Option<&'a [u8]> {
        self.application_parameters()
    }

    /// [`Self::decode`], without the reason for a failure.
    #[doc(hidden)]
    #[deprecated = "use `decode(wire).ok()`"]
    #[inline]
    pub fn decode_plain(wire: &'a [u8]) -> Option<Self> {
        Self::decode(wire).ok()
    }
}

impl<'a> Data<'a> {
    /// Renamed to [`Self::indexed_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `indexed_name`"]
    #[inline]
    pub fn outline(&self) -> IndexedName<'a> {
        self.indexed_name()
    }

    /// Renamed to [`Self::final_block_id`].
    #[doc(hidden)]
    #[deprecated = "renamed to `final_block_id`"]
    #[inline]
    pub fn final_block(&self) -> Option<Component<'a>> {
        self.final_block_id()
    }

    /// [`Self::decode`], without the reason for a failure.
    #[doc(hidden)]
    #[deprecated = "use `decode(wire).ok()`"]
    #[inline]
    pub fn decode_plain(wire: &'a [u8]) -> Option<Self> {
        Self::decode(wire).ok()
    }
}

impl<'a> Packet<'a> {
    /// Renamed to [`Self::indexed_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `indexed_name`"]
    #[inline]
    pub fn outline(&self) -> IndexedName<'a> {
        self.indexed_name()
    }

    /// Renamed to [`Self::to_lp_packet`].
    #[doc(hidden)]
    #[deprecated = "renamed to `to_lp_packet`"]
    #[inline]
    pub fn frame(&self) -> LpPacket<'a> {
        self.to_lp_packet()
    }
}

impl Requester {
    /// Renamed to [`Self::reply`].
    #[doc(hidden)]
    #[deprecated = "renamed to `reply`"]
    #[inline]
    pub fn frame<'a>(&'a self, data: &'a [u8]) -> LpPacket<'a> {
        self.reply(data)
    }
}

impl Element<'_> {
    /// Renamed to [`Self::skip_unless_critical`].
    #[doc(hidden)]
    #[deprecated = "renamed to `skip_unless_critical`"]
    #[inline]
    pub fn skip(self) -> Result<(), DecodeError> {
        self.skip_unless_critical()
    }
}

impl<'a> IndexedName<'a> {
    /// Renamed to [`Self::may_have_prefix_in`].
    #[doc(hidden)]
    #[deprecated = "renamed to `may_have_prefix_in`"]
    #[inline]
    pub fn has_any(self, lengths: PrefixLengths) -> bool {
        self.may_have_prefix_in(lengths)
    }

    /// Renamed to [`Self::first_candidate`].
    #[doc(hidden)]
    #[deprecated = "renamed to `first_candidate`"]
    #[inline]
    pub fn first_try(self, lengths: PrefixLengths) -> Option<NameRef<'a>> {
        self.first_candidate(lengths)
    }

    /// Renamed to [`Self::has_one_component_after`].
    #[doc(hidden)]
    #[deprecated = "renamed to `has_one_component_after`"]
    #[inline]
    pub fn ends_one_after(self, length: usize) -> bool {
        self.has_one_component_after(length)
    }

    /// Renamed to [`Self::shortest_prefix_longer_than`].
    #[doc(hidden)]
    #[deprecated = "renamed to `shortest_prefix_longer_than`"]
    #[inline]
    pub fn prefix_above(self, length: usize) -> NameRef<'a> {
        self.shortest_prefix_longer_than(length)
    }
}
