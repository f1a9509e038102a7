//! Cuts a packet into fragments ([NDNLPv2], "Indexed Fragmentation").
//!
//! Each fragment has a FragIndex, the FragCount, and a Sequence that is one more than the last
//! one's. The header fields that belong to the packet, such as PitToken and Nack, go in the first
//! alone.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use ndn_packet::counters::DropReason;
use ndn_packet::{EncodedHeaders, LpFields};

use super::limits::MAX_FRAGMENTS;

/// Cuts an LpPacket into fragments of at most `mtu` bytes, whose Sequence the caller must set. All
/// but the last are full, so that GSO can send them together. It fails if that would take more than
/// [`MAX_FRAGMENTS`].
#[inline(always)]
pub(crate) fn fragments(
    whole: LpFields<'_>,
    mtu: usize,
) -> Result<impl Iterator<Item = LpFields<'_>>, DropReason> {
    let mut fragment = whole;
    fragment.sequence = Some(0);
    // Any count above one makes the size include FragIndex and FragCount.
    fragment.fragment_count = 2;
    let mut layout = Layout::new(&fragment, mtu)?;
    if layout.count > u8::MAX.into() {
        // The index and the count take two bytes each.
        fragment.fragment_index = u16::MAX;
        fragment.fragment_count = u16::MAX;
        layout = Layout::new(&fragment, mtu)?;
    }
    fragment.fragment_count = layout.count as u16;
    let mut rest = whole.payload;
    Ok((0..fragment.fragment_count).map(move |index| {
        let room = if index == 0 { layout.first_room } else { layout.later_room };
        if index > 0 {
            fragment.headers = EncodedHeaders::default();
        }
        fragment.fragment_index = index;
        let (payload, later) = rest.split_at(room.min(rest.len()));
        fragment.payload = payload;
        rest = later;
        fragment
    }))
}

/// How many payload bytes fit in the first fragment and in each later one, and how many fragments
/// that makes.
struct Layout {
    first_room: usize,
    later_room: usize,
    count: usize,
}

impl Layout {
    /// `model` has a fragment's fields and the whole payload, so no fragment has a longer
    /// TLV-LENGTH.
    #[inline(always)]
    fn new(model: &LpFields<'_>, mtu: usize) -> Result<Self, DropReason> {
        let overhead = model.size(0) - model.payload.len();
        let first_room = mtu.checked_sub(overhead).filter(|&room| room > 0);
        let first_room = first_room.ok_or(DropReason::TooLarge)?;
        let later_room = first_room + model.headers.0.len();
        let count = 1 + model.payload.len().saturating_sub(first_room).div_ceil(later_room);
        let layout = Self { first_room, later_room, count };
        if count <= MAX_FRAGMENTS { Ok(layout) } else { Err(DropReason::TooLarge) }
    }
}
