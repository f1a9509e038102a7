//! Puts fragments back together.

use std::ops::Range;

use ahash::AHashMap;
use ndn_packet::counters::DropReason;
use ndn_packet::{FaceId, Frame, Instant, MAX_PACKET_SIZE, Position};

use super::MAX_FRAGMENTS;

const TIMEOUT_MS: u64 = 500;
/// Partial packets in all, and so at most 9 MB of fragments.
const MAX_PARTIALS: usize = 1024;
/// When a face has this many, its oldest makes way.
const MAX_PARTIALS_PER_FACE: usize = 32;

#[derive(Debug, Default)]
struct Partial {
    /// Its sender among the face's members, and its first fragment's sequence number.
    key: (u64, u64),
    expiry: Instant,
    /// The fragments in the order that they came.
    bytes: Vec<u8>,
    /// Where each is in `bytes`; empty until it comes.
    pieces: Vec<Range<u16>>,
    missing: usize,
    /// The first fragment's headers, as an idle frame.
    headers: Vec<u8>,
}

#[derive(Debug, Default)]
pub struct Reassembler {
    /// Oldest first.
    by_face: AHashMap<FaceId, Vec<Partial>>,
    count: usize,
    /// Finished partials, kept for their buffers.
    spare: Vec<Partial>,
    next_sweep: Instant,
    /// Packets given up since the owner last took this count.
    pub abandoned: usize,
    whole: Vec<u8>,
    whole_headers: Vec<u8>,
}

impl Reassembler {
    /// Takes a fragment, and returns the whole packet if that was the last one missing.
    pub fn add(
        &mut self,
        (face, member): (FaceId, u64),
        frame: &Frame<'_>,
        position: Position,
        now: Instant,
    ) -> Result<Option<Frame<'_>>, DropReason> {
        let count = usize::from(position.count);
        if count > MAX_FRAGMENTS {
            return Err(DropReason::Reassembly);
        }
        self.sweep(now);
        let partials = self.by_face.entry(face).or_default();
        let key = (member, position.sequence.wrapping_sub(position.index.into()));
        let belongs = |p: &Partial| p.key == key && p.expiry > now;
        let at = match partials.iter().rposition(belongs) {
            Some(at) => at,
            None => {
                let is_full = self.count >= MAX_PARTIALS || partials.len() >= MAX_PARTIALS_PER_FACE;
                let mut partial = if is_full && !partials.is_empty() {
                    self.abandoned += 1;
                    partials.remove(0)
                } else if is_full {
                    return Err(DropReason::Reassembly);
                } else {
                    self.count += 1;
                    self.spare.pop().unwrap_or_default()
                };
                partial.begin(key, count, now);
                partials.push(partial);
                partials.len() - 1
            }
        };
        partials[at].store(frame, position)?;
        if partials[at].missing > 0 {
            return Ok(None);
        }

        let done = partials.remove(at);
        self.whole.clear();
        for piece in &done.pieces {
            self.whole.extend_from_slice(&done.bytes[piece.start.into()..piece.end.into()]);
        }
        self.whole_headers.clone_from(&done.headers);
        let headers = Frame::decode(&self.whole_headers).unwrap_or_default().headers;
        self.count -= 1;
        self.spare.push(done);
        Ok(Some(Frame::whole(headers, &self.whole)))
    }

    /// Frees the room of packets that timed out. It needs no timer: only a new fragment wants room.
    fn sweep(&mut self, now: Instant) {
        if now < self.next_sweep {
            return;
        }
        self.next_sweep = now.after_millis(TIMEOUT_MS / 4);
        for partials in self.by_face.values_mut() {
            let expired = partials.partition_point(|partial| partial.expiry <= now);
            self.spare.extend(partials.drain(..expired));
            self.count -= expired;
            self.abandoned += expired;
        }
    }

    pub fn remove_face(&mut self, face: FaceId) {
        self.count -= self.by_face.remove(&face).map_or(0, |partials| partials.len());
    }
}

impl Partial {
    fn begin(&mut self, key: (u64, u64), count: usize, now: Instant) {
        self.key = key;
        self.expiry = now.after_millis(TIMEOUT_MS);
        self.missing = count;
        self.bytes.clear();
        self.pieces.clear();
        self.pieces.resize(count, 0..0);
    }

    fn store(&mut self, frame: &Frame<'_>, position: Position) -> Result<(), DropReason> {
        let (start, end) = (self.bytes.len(), self.bytes.len() + frame.payload.len());
        let fits = self.pieces.len() == usize::from(position.count) && end <= MAX_PACKET_SIZE;
        let piece = self.pieces.get_mut(usize::from(position.index));
        let piece = piece.filter(|piece| fits && piece.end == 0).ok_or(DropReason::Reassembly)?;
        *piece = start as u16..end as u16;
        self.bytes.extend_from_slice(frame.payload);
        self.missing -= 1;
        if position.index == 0 {
            self.headers.clear();
            Frame::whole(frame.headers, &[]).encode_into(&mut self.headers);
        }
        Ok(())
    }
}
