//! One packet whose fragments are arriving.

use std::ops::Range;

use ndn_packet::counters::DropReason;
use ndn_packet::{FragmentInfo, Instant, LpFields};

use crate::link::limits::{MAX_CONTENT_SIZE, MAX_FRAGMENTS};

/// A packet counts against the limits at its largest possible size from its first fragment on. So a
/// packet with an acknowledged fragment always has room to be finished.
pub(super) const BYTES_PER_PACKET: usize =
    MAX_CONTENT_SIZE + MAX_FRAGMENTS * size_of::<Range<u16>>();

/// A packet of which some or all fragments have come.
#[derive(Debug, Default)]
pub(crate) struct PartialPacket {
    pub(super) expiry: Instant,
    /// The fragments in the order of their arrival, and once the packet is whole, of their index.
    bytes: Vec<u8>,
    /// The packet's FragCount.
    count: u16,
    received: u16,
    /// Where each fragment is in `bytes`, or `0..0` until it comes. It stays empty for as long as
    /// fragments come in order.
    pieces: Vec<Range<u16>>,
}

/// A fragment, and who sent it.
#[derive(Clone, Copy)]
pub(crate) struct Fragment<'a> {
    pub member: u64,
    pub info: FragmentInfo,
    /// What goes before `payload`: the length of the packet's header fields, and those fields. So a
    /// reassembled packet has the layout of a packed frame's "content", whichever way it came.
    pub head: [&'a [u8]; 2],
    pub payload: &'a [u8],
}

impl<'a> Fragment<'a> {
    /// The fragment that an LpPacket holds. `length` is the encoded length of its header fields,
    /// which only the first fragment has.
    #[inline]
    pub(crate) fn of_lp_packet(
        member: u64,
        info: FragmentInfo,
        fields: &LpFields<'a>,
        length: &'a [u8],
    ) -> Self {
        let head = if info.index == 0 { [length, fields.headers.0] } else { [&[][..]; 2] };
        Self { member, info, head, payload: fields.payload }
    }
}

impl PartialPacket {
    pub(super) fn new() -> Box<Self> {
        Box::new(Self { bytes: Vec::with_capacity(MAX_CONTENT_SIZE), ..Self::default() })
    }

    /// The whole packet, for [`split_content`](ndn_packet::packed::split_content).
    #[inline]
    pub(crate) fn content(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub(super) fn begin(&mut self, count: u16, expiry: Instant) {
        self.expiry = expiry;
        self.count = count;
        self.received = 0;
        self.bytes.clear();
        self.pieces.clear();
    }

    #[inline]
    pub(super) fn is_whole(&self) -> bool {
        self.received >= self.count
    }

    /// Whether this fragment would make it whole.
    #[inline]
    pub(super) fn lacks_only(&self, info: FragmentInfo) -> bool {
        self.received + 1 == self.count && self.lacks(info)
    }

    /// Whether the fragment belongs to a packet of this FragCount, and has not come yet.
    #[inline]
    fn lacks(&self, info: FragmentInfo) -> bool {
        let FragmentInfo { index, count, .. } = info;
        let is_missing = match self.pieces.get(usize::from(index)) {
            Some(piece) => piece.end == 0,
            None => index >= self.received,
        };
        count == self.count && is_missing
    }

    #[inline(always)]
    pub(super) fn store(&mut self, fragment: &Fragment<'_>) -> Result<(), DropReason> {
        let &Fragment { info, head, payload, .. } = fragment;
        let start = self.bytes.len();
        let end = start + head[0].len() + head[1].len() + payload.len();
        if end > MAX_CONTENT_SIZE || !self.lacks(info) {
            return Err(DropReason::Reassembly);
        }
        if info.index != self.received || !self.pieces.is_empty() {
            self.note_piece(info.index, start as u16..end as u16);
        }
        if !head[0].is_empty() {
            self.bytes.extend_from_slice(head[0]);
            self.bytes.extend_from_slice(head[1]);
        }
        self.bytes.extend_from_slice(payload);
        self.received += 1;
        Ok(())
    }

    /// Records where a fragment is, once any has come out of order.
    #[cold]
    fn note_piece(&mut self, index: u16, piece: Range<u16>) {
        if self.pieces.is_empty() {
            // The fragments so far are in order, so the first piece can stand for them all.
            let run_end = piece.start;
            let run = (0..self.received)
                .map(|index| if index == 0 { 0..run_end } else { run_end..run_end });
            self.pieces.extend(run);
            self.pieces.resize(self.count.into(), 0..0);
        }
        self.pieces[usize::from(index)] = piece;
    }

    /// Call it once the packet is whole.
    #[inline]
    pub(super) fn put_in_order(&mut self, scratch: &mut Vec<u8>) {
        if !self.pieces.is_empty() {
            self.copy_pieces_in_order(scratch);
        }
    }

    #[cold]
    fn copy_pieces_in_order(&mut self, scratch: &mut Vec<u8>) {
        scratch.clone_from(&self.bytes);
        self.bytes.clear();
        for piece in &self.pieces {
            self.bytes.extend_from_slice(&scratch[piece.start.into()..piece.end.into()]);
        }
    }
}
