//! Objects larger than a packet, published as `PREFIX/v=VERSION/seg=N`.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::tlv::kind;
use crate::{Data, DataBuilder, Interest, MAX_PACKET_SIZE, Name, NameRef, Signer};

/// Content bytes in each segment. The other half of a packet is left for the name and signature.
pub const SEGMENT_SIZE: usize = MAX_PACKET_SIZE / 2;

/// Splits a segment's name into the name of its version and its number.
pub fn split_segment(name: NameRef<'_>) -> Option<(NameRef<'_>, u64)> {
    let (versioned, segment) = name.split_last()?;
    versioned.split_last()?.1.number_of(kind::VERSION)?;
    Some((versioned, segment.number_of(kind::SEGMENT)?))
}

/// The name of the object that `name` asks for or is a segment of.
pub fn object_name(name: NameRef<'_>) -> NameRef<'_> {
    let stem = split_segment(name).and_then(|(versioned, _)| versioned.split_last());
    stem.map_or(name, |(object, _)| object)
}

/// All segments of one version, as they were signed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Segments {
    versioned: Name,
    packets: Vec<Vec<u8>>,
}

impl Segments {
    pub fn publish(
        object: NameRef<'_>,
        version: u64,
        content: &[u8],
        freshness: Duration,
        signer: &dyn Signer,
    ) -> Self {
        let versioned = object.to_name().with_number(kind::VERSION, version);
        let count = content.len().div_ceil(SEGMENT_SIZE).max(1) as u64;
        let mut pieces = content.chunks(SEGMENT_SIZE);
        let sign = |number| {
            let name = versioned.clone().with_number(kind::SEGMENT, number);
            let content = pieces.next().unwrap_or_default();
            DataBuilder {
                freshness,
                final_segment: Some(count - 1),
                ..DataBuilder::new(name.view(), content)
            }
            .sign(signer)
        };
        let packets = (0..count).map(sign).collect();
        Self { versioned, packets }
    }

    pub fn first(&self) -> &[u8] {
        &self.packets[0]
    }

    /// The segment that satisfies `interest`: the one it names, or else the first.
    pub fn answer(&self, interest: &Interest<'_>) -> Option<&[u8]> {
        let name = interest.name();
        match split_segment(name) {
            Some((versioned, number)) if versioned == self.versioned.view() => {
                self.packets.get(usize::try_from(number).ok()?).map(Vec::as_slice)
            }
            _ => (interest.can_be_prefix() && self.versioned.view().starts_with(name))
                .then(|| self.first()),
        }
    }

    pub fn packets(&self) -> impl Iterator<Item = Data<'_>> {
        self.packets.iter().filter_map(|wire| Data::decode(wire).ok())
    }

    pub fn content(&self) -> Vec<u8> {
        self.packets().map(|data| data.content()).collect::<Vec<_>>().concat()
    }

    /// The bytes that the segments occupy.
    pub fn size(&self) -> usize {
        self.packets.iter().map(Vec::len).sum()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum SegmentError {
    #[error("the name does not end in a version and a segment number")]
    NotASegment,
    #[error("it belongs to another version")]
    OtherVersion,
    #[error("the object has too many segments")]
    TooLarge,
}

/// Collects the segments of one version, in any order, and says which to ask for next.
#[derive(Debug)]
pub struct Assembly {
    versioned: Name,
    received: BTreeMap<u64, Vec<u8>>,
    last: Option<u64>,
    asked_below: u64,
    max_segments: u64,
}

impl Assembly {
    /// The most segments that are asked for and not yet received.
    const WINDOW: u64 = 16;

    /// Starts on the version of `first`, which may be any of its segments.
    pub fn start(first: &Data<'_>, max_segments: u64) -> Result<Self, SegmentError> {
        let (versioned, _) = split_segment(first.name()).ok_or(SegmentError::NotASegment)?;
        let (versioned, received) = (versioned.to_name(), BTreeMap::new());
        let mut assembly = Self { versioned, received, last: None, asked_below: 0, max_segments };
        assembly.add(first).map(|_| assembly)
    }

    /// Keeps a segment, and says whether it was new.
    pub fn add(&mut self, data: &Data<'_>) -> Result<bool, SegmentError> {
        let (versioned, number) = split_segment(data.name()).ok_or(SegmentError::NotASegment)?;
        if versioned != self.versioned.view() {
            return Err(SegmentError::OtherVersion);
        }
        let last = self.last.or_else(|| data.final_block()?.number_of(kind::SEGMENT));
        if number.max(last.unwrap_or(0)) >= self.max_segments {
            return Err(SegmentError::TooLarge);
        }
        self.last = last;
        let is_new = !self.received.contains_key(&number);
        self.received.entry(number).or_insert_with(|| data.wire().to_vec());
        Ok(is_new)
    }

    /// The names to ask for now, each given once.
    pub fn next_requests(&mut self) -> Vec<Name> {
        let end = self.last.map_or(self.max_segments, |last| last + 1);
        let end = end.min(self.received.len() as u64 + Self::WINDOW);
        let start = std::mem::replace(&mut self.asked_below, end);
        let missing = (start..end).filter(|number| !self.received.contains_key(number));
        missing.map(|number| self.versioned.clone().with_number(kind::SEGMENT, number)).collect()
    }

    /// Has `next_requests` repeat what is still missing.
    pub fn rewind(&mut self) {
        self.asked_below = 0;
    }

    /// Takes the segments out, once they are all there.
    pub fn finish(&mut self) -> Option<Segments> {
        let count = usize::try_from(self.last?).ok()? + 1;
        if self.received.len() < count || self.received.keys().nth(count - 1) != self.last.as_ref()
        {
            return None;
        }
        let packets = std::mem::take(&mut self.received).into_values().take(count).collect();
        Some(Segments { versioned: self.versioned.clone(), packets })
    }
}
