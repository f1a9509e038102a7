//! Objects that are larger than a packet, published as `PREFIX/v=VERSION/seg=N`.
//!
//! The version and segment components are those of the [NDN naming conventions] (NDN-0022, revision
//! 3). A consumer discovers the version with a CanBePrefix Interest for the prefix, and learns the
//! number of segments from a FinalBlockId.
//!
//! ```
//! use std::time::Duration;
//!
//! use ndn_packet::segment::{SegmentFetcher, Segments};
//! use ndn_packet::{Data, DigestSigner, Interest, InterestBuilder, Name};
//!
//! let prefix: Name = "/report".parse()?;
//! let content = [7; 10_000];
//! let published = Segments::publish(prefix.view(), 1, &content, Duration::ZERO, &DigestSigner);
//!
//! let mut fetcher = SegmentFetcher::start(&Data::decode(published.first())?, 100)?;
//! for name in fetcher.next_requests() {
//!     let interest = InterestBuilder::new(name.view(), 1).encode();
//!     let reply = published.answer(&Interest::decode(&interest)?).expect("it has this segment");
//!     fetcher.add(&Data::decode(reply)?)?;
//! }
//! assert_eq!(fetcher.finish().expect("all segments are there").content(), content);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [NDN naming conventions]: https://named-data.net/publications/techreports/ndn-tr-22-3-ndn-memo-naming-conventions/

use std::collections::BTreeMap;
use std::time::Duration;

pub use crate::compat::segment::*;
use crate::tlv::types;
use crate::{Data, DataBuilder, Interest, MAX_PACKET_SIZE, Name, NameRef, Signer};

/// The bytes of content in each segment but the last. The other half of a packet is left for the
/// name and signature.
pub const SEGMENT_SIZE: usize = MAX_PACKET_SIZE / 2;

/// Splits `PREFIX/v=VERSION/seg=N` into `PREFIX/v=VERSION` and `N`. Any other name gives `None`.
pub fn split_segment(name: NameRef<'_>) -> Option<(NameRef<'_>, u64)> {
    let (versioned, segment) = name.split_last()?;
    let (_, version) = versioned.split_last()?;
    version.number_of(types::VERSION_NAME_COMPONENT)?;
    Some((versioned, segment.number_of(types::SEGMENT_NAME_COMPONENT)?))
}

/// The `PREFIX` of `PREFIX/v=VERSION/seg=N`. Any other name is returned whole.
pub fn object_name(name: NameRef<'_>) -> NameRef<'_> {
    let stem = split_segment(name).and_then(|(versioned, _)| versioned.split_last());
    stem.map_or(name, |(object, _)| object)
}

/// All the signed segments of one version of an object, in order. There is at least one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Segments {
    packets: Vec<Vec<u8>>,
}

impl Segments {
    /// Cuts `content` into segments under `object`, and signs each. Every segment has the
    /// FinalBlockId. Empty content gives one empty segment.
    pub fn publish(
        object: NameRef<'_>,
        version: u64,
        content: &[u8],
        freshness: Duration,
        signer: &dyn Signer,
    ) -> Self {
        let versioned = object.to_name().with_number(types::VERSION_NAME_COMPONENT, version);
        let count = content.len().div_ceil(SEGMENT_SIZE).max(1) as u64;
        let mut chunks = content.chunks(SEGMENT_SIZE);
        let mut packets = Vec::with_capacity(count as usize);
        for number in 0..count {
            let name = versioned.clone().with_number(types::SEGMENT_NAME_COMPONENT, number);
            let builder = DataBuilder {
                freshness,
                final_segment: Some(count - 1),
                ..DataBuilder::new(name.view(), chunks.next().unwrap_or_default())
            };
            packets.push(builder.sign(signer));
        }
        Self { packets }
    }

    /// The Data packet of segment 0.
    pub fn first(&self) -> &[u8] {
        &self.packets[0]
    }

    /// The Data packet that satisfies `interest`: the segment that it names, or segment 0 if it has
    /// CanBePrefix and names a prefix of this version.
    pub fn answer(&self, interest: &Interest<'_>) -> Option<&[u8]> {
        let name = interest.name();
        let (own_versioned, _) = split_segment(self.packets().next()?.name())?;
        match split_segment(name) {
            Some((versioned, number)) if versioned == own_versioned => {
                self.packets.get(usize::try_from(number).ok()?).map(Vec::as_slice)
            }
            _ if interest.can_be_prefix() && own_versioned.starts_with(name) => Some(self.first()),
            _ => None,
        }
    }

    /// The segments, decoded, in order.
    pub fn packets(&self) -> impl Iterator<Item = Data<'_>> {
        self.packets.iter().filter_map(|wire| Data::decode(wire).ok())
    }

    /// Joins the contents of the segments into the whole object.
    pub fn content(&self) -> Vec<u8> {
        self.packets().map(|data| data.content()).collect::<Vec<_>>().concat()
    }

    /// The total size of the segments' Data packets, in bytes.
    pub fn size(&self) -> usize {
        self.packets.iter().map(Vec::len).sum()
    }
}

/// Why a [`SegmentFetcher`] does not take a Data packet. The fetcher is left as it was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum SegmentError {
    /// The name is not of the form `PREFIX/v=VERSION/seg=N`.
    #[error("the name does not end in a version and a segment number")]
    NotASegment,
    /// The prefix or version differs from that of the first segment.
    #[error("it belongs to another version")]
    OtherVersion,
    /// The segment's number or its FinalBlockId is beyond the fetcher's limit.
    #[error("the object has too many segments")]
    TooLarge,
}

/// Collects the segments of one version, in any order, and says which to request next.
///
/// It does no I/O. The caller sends the Interests, validates the Data, and keeps the timers.
#[derive(Debug)]
pub struct SegmentFetcher {
    versioned: Name,
    received: BTreeMap<u64, Vec<u8>>,
    /// The number of the last segment, from the first FinalBlockId that was seen.
    last: Option<u64>,
    next_to_request: u64,
    max_segments: u64,
}

impl SegmentFetcher {
    /// The most segments that may be requested and not yet received.
    const WINDOW: u64 = 16;

    /// Starts on the version of `first`, which may be any of its segments, and stores that segment.
    /// An object of more than `max_segments` is refused.
    pub fn start(first: &Data<'_>, max_segments: u64) -> Result<Self, SegmentError> {
        let (versioned, _) = split_segment(first.name()).ok_or(SegmentError::NotASegment)?;
        let mut fetcher = Self {
            versioned: versioned.to_name(),
            received: BTreeMap::new(),
            last: None,
            next_to_request: 0,
            max_segments,
        };
        fetcher.add(first)?;
        Ok(fetcher)
    }

    /// Stores a segment, and returns whether it was new.
    pub fn add(&mut self, data: &Data<'_>) -> Result<bool, SegmentError> {
        let (versioned, number) = split_segment(data.name()).ok_or(SegmentError::NotASegment)?;
        if versioned != self.versioned.view() {
            return Err(SegmentError::OtherVersion);
        }
        let last =
            self.last.or_else(|| data.final_block_id()?.number_of(types::SEGMENT_NAME_COMPONENT));
        if number.max(last.unwrap_or(0)) >= self.max_segments {
            return Err(SegmentError::TooLarge);
        }
        self.last = last;
        let is_new = !self.received.contains_key(&number);
        if is_new {
            self.received.insert(number, data.wire().to_vec());
        }
        Ok(is_new)
    }

    /// The names to send Interests for now, which keep at most 16 outstanding. No name is returned
    /// twice unless [`Self::rewind`] is called.
    pub fn next_requests(&mut self) -> Vec<Name> {
        let end = self.last.map_or(self.max_segments, |last| last + 1);
        let end = end.min(self.received.len() as u64 + Self::WINDOW);
        let start = std::mem::replace(&mut self.next_to_request, end);
        let missing = (start..end).filter(|number| !self.received.contains_key(number));
        missing
            .map(|number| self.versioned.clone().with_number(types::SEGMENT_NAME_COMPONENT, number))
            .collect()
    }

    /// Makes [`Self::next_requests`] start again with the segments that are still missing. Call it
    /// after a timeout.
    pub fn rewind(&mut self) {
        self.next_to_request = 0;
    }

    /// Takes the segments out if they have all arrived, and otherwise returns `None`.
    pub fn finish(&mut self) -> Option<Segments> {
        let count = usize::try_from(self.last?).ok()? + 1;
        // Segments past the last may have been stored, so the count alone does not prove it.
        if self.received.len() < count || self.received.keys().nth(count - 1) != self.last.as_ref()
        {
            return None;
        }
        // Most objects have one segment and are kept long, and `collect` would make room for four.
        let mut packets = Vec::with_capacity(count);
        packets.extend(std::mem::take(&mut self.received).into_values().take(count));
        Some(Segments { packets })
    }
}
