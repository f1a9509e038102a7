//! Puts fragments back together, for [NDNLPv2] ("Indexed Fragmentation") and for packed frames
//! (`docs/packing.md`).
//!
//! Fragments belong to one packet if they come from the same sender and have the same Sequence less
//! FragIndex. They may come in any order. Memory is bounded for each face and for the worker, and
//! yet every face can always begin a packet.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

mod partial;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use hashlink::LinkedHashMap;
use hashlink::linked_hash_map::RawEntryMut;
use ndn_packet::counters::DropReason;
use ndn_packet::face::FaceMap;
use ndn_packet::{FaceId, FragmentInfo, Instant};

use self::partial::BYTES_PER_PACKET;
pub(crate) use self::partial::{Fragment, PartialPacket};
use super::drops::log_drop;
use super::limits::MAX_FRAGMENTS;

/// How long an incomplete packet is kept after its latest fragment, as in NFD.
pub(crate) const TIMEOUT: Duration = Duration::from_millis(500);
const SWEEP_GAP_MS: u64 = 125;
/// The most incomplete packets of one face.
const MAX_PER_FACE: usize = (16 << 20) / BYTES_PER_PACKET;
/// A face may always have this many, whatever the others hold.
const GUARANTEED_PER_FACE: usize = 16;
/// Beyond those, it may have no more than the worker's faces together leave free of this many.
const SHARED: usize = (48 << 20) / BYTES_PER_PACKET;
/// The limit for all faces of one worker. At it, the faces that hold most give up their oldest.
const MAX_PER_WORKER: usize = (64 << 20) / BYTES_PER_PACKET;
/// So many are given up at a time, since finding them takes a look at every face.
const EVICTIONS: usize = 64;
/// The most empty buffers that are kept for reuse.
const MAX_SPARE: usize = 256;
/// Buffers are made so many at a time, so that a burst a little larger than any before needs none.
const NEW_SPARES: usize = 16;

/// Who sent a frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sender {
    pub face: FaceId,
    /// Tells the members of a multicast face apart, as an EndpointId does in NFD.
    pub member: u64,
}

/// Identifies a packet among those of one face.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    member: u64,
    first_sequence: u64,
}

/// How to keep a packet that a fragment leaves incomplete.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Retention {
    /// When to give the packet up, unless another fragment comes.
    pub expiry: Instant,
    /// [`Reassembler::has_room_for`] has admitted the fragment, so its face gives up no packet for it.
    pub has_room: bool,
}

/// A packet that is kept outside the table.
#[derive(Debug)]
struct Newest {
    face: FaceId,
    key: Key,
    partial: Box<PartialPacket>,
}

/// One face's incomplete packets, ordered by their latest fragment, oldest first.
type PartialPackets = LinkedHashMap<Key, Box<PartialPacket>, ahash::RandomState>;

fn key_of(member: u64, info: FragmentInfo) -> Key {
    Key { member, first_sequence: info.sequence.wrapping_sub(info.index.into()) }
}

/// The incomplete packets of all of one worker's faces.
#[derive(Debug, Default)]
pub(crate) struct Reassembler {
    by_face: FaceMap<PartialPackets>,
    /// The newest packet, while it is its face's only one. Most are whole before another begins, and
    /// so never enter `by_face`.
    newest: Option<Newest>,
    /// The faces in `by_face`.
    faces: Vec<FaceId>,
    /// The incomplete packets, `newest` included.
    count: usize,
    /// Empty packets, kept for their buffers. They are boxed so that moving one copies a pointer.
    #[expect(clippy::vec_box)]
    spare: Vec<Box<PartialPacket>>,
    next_sweep: Instant,
    /// Packets given up since the owner last took this count.
    pub abandoned: usize,
    /// Working space for putting fragments in order.
    reordered: Vec<u8>,
    /// Working space for ranking the faces by [`eviction_rank`].
    ranking: BinaryHeap<(EvictionRank, FaceId)>,
}

type EvictionRank = (usize, Reverse<Instant>);

/// A face with more packets ranks higher, and then one whose oldest expires sooner. `None` if it has
/// none.
fn eviction_rank(partials: &PartialPackets) -> Option<EvictionRank> {
    partials.front().map(|(_, oldest)| (partials.len(), Reverse(oldest.expiry)))
}

/// Whether a face that has `own` incomplete packets, of `all` in the worker, may not begin another.
#[inline]
fn is_full(own: usize, all: usize) -> bool {
    own >= MAX_PER_FACE.min(SHARED.saturating_sub(all)).max(GUARANTEED_PER_FACE)
}

impl Reassembler {
    /// Whether the fragments of one frame can be taken without evicting a packet of their face. A
    /// reliable link asks before it acknowledges the frame.
    #[inline]
    pub(crate) fn has_room_for(
        &mut self,
        sender: Sender,
        fragments: impl Iterator<Item = FragmentInfo>,
        now: Instant,
    ) -> bool {
        self.sweep(now);
        // No face can be full while all together have less than one may.
        if !is_full(self.count, self.count) {
            return true;
        }
        self.move_newest_to_table();
        let Sender { face, member } = sender;
        let partials = self.by_face.get(face);
        if !is_full(partials.map_or(0, PartialPackets::len), self.count) {
            return true;
        }
        // A full face may still take a frame that finishes as many packets as it begins.
        let growth = |info| match partials.and_then(|all| all.get(&key_of(member, info))) {
            None => 1,
            Some(partial) => -i32::from(partial.lacks_only(info)),
        };
        fragments.map(growth).sum::<i32>() <= 0
    }

    /// Takes a fragment, and returns its packet if that was the last one missing. Give the packet
    /// to [`Self::recycle`] afterwards. It fails for a fragment that is a duplicate, disagrees on
    /// the FragCount, or makes its packet too large.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        face: FaceId,
        fragment: &Fragment<'_>,
        retention: Retention,
        now: Instant,
    ) -> Result<Option<Box<PartialPacket>>, DropReason> {
        let key = key_of(fragment.member, fragment.info);
        let is_newest = |newest: &Newest| {
            newest.face == face && newest.key == key && now < newest.partial.expiry
        };
        if !self.newest.as_ref().is_some_and(is_newest)
            && !self.begin_newest(face, key, fragment.info, now)
        {
            return self.add_among_others(face, key, fragment, retention, now);
        }
        let Some(Newest { partial, .. }) = &mut self.newest else { return Ok(None) };
        partial.store(fragment)?;
        if !partial.is_whole() {
            partial.expiry = retention.expiry;
            return Ok(None);
        }
        Ok(self.newest.take().map(|newest| self.finish(newest.partial)))
    }

    /// Begins a packet outside the table if its face has no other, and returns whether it did.
    #[inline(never)]
    fn begin_newest(&mut self, face: FaceId, key: Key, info: FragmentInfo, now: Instant) -> bool {
        self.move_newest_to_table();
        self.sweep(now);
        let is_alone = self.by_face.get(face).is_none_or(PartialPackets::is_empty)
            && usize::from(info.count) <= MAX_FRAGMENTS;
        if is_alone {
            if self.count >= MAX_PER_WORKER {
                self.evict_from_heaviest();
            }
            let mut partial = take_spare(&mut self.spare);
            partial.begin(info.count, now);
            self.newest = Some(Newest { face, key, partial });
            self.count += 1;
        }
        is_alone
    }

    #[inline]
    fn move_newest_to_table(&mut self) {
        if let Some(Newest { face, key, partial }) = self.newest.take() {
            if self.by_face.get(face).is_none() {
                self.by_face.insert(face, PartialPackets::default());
                self.faces.push(face);
            }
            if let Some(partials) = self.by_face.get_mut(face) {
                partials.insert(key, partial);
            }
        }
    }

    #[inline(always)]
    fn finish(&mut self, mut whole: Box<PartialPacket>) -> Box<PartialPacket> {
        self.count -= 1;
        whole.put_in_order(&mut self.reordered);
        whole
    }

    /// As [`Self::add`], for a packet in the table. At the limit, the face's oldest packet is
    /// evicted.
    #[inline(never)]
    fn add_among_others(
        &mut self,
        face: FaceId,
        key: Key,
        fragment: &Fragment<'_>,
        retention: Retention,
        now: Instant,
    ) -> Result<Option<Box<PartialPacket>>, DropReason> {
        let Retention { expiry, has_room } = retention;
        let info = fragment.info;
        if self.count >= MAX_PER_WORKER {
            self.evict_from_heaviest();
        }
        let partials =
            self.by_face.get_mut(face).filter(|_| usize::from(info.count) <= MAX_FRAGMENTS);
        let partials = partials.ok_or(DropReason::Reassembly)?;
        if !has_room && is_full(partials.len(), self.count) && !partials.contains_key(&key) {
            let (_, oldest) = partials.pop_front().ok_or(DropReason::Reassembly)?;
            self.spare.push(oldest);
            self.count -= 1;
            self.abandoned += 1;
            log_drop(face, DropReason::Reassembly, 1);
        }
        let mut entry = match partials.raw_entry_mut().from_key(&key) {
            RawEntryMut::Occupied(entry) => entry,
            RawEntryMut::Vacant(vacant) => {
                let mut partial = take_spare(&mut self.spare);
                partial.begin(info.count, expiry);
                let stored = partial.store(fragment);
                vacant.insert(key, partial);
                self.count += 1;
                return stored.map(|()| None);
            }
        };
        let partial = entry.get_mut();
        if partial.expiry <= now {
            self.abandoned += 1;
            log_drop(face, DropReason::Reassembly, 1);
            partial.begin(info.count, expiry);
        }
        partial.store(fragment)?;
        if !partial.is_whole() {
            partial.expiry = expiry;
            entry.to_back();
            return Ok(None);
        }
        let whole = entry.remove();
        Ok(Some(self.finish(whole)))
    }

    /// Gives up the oldest packets of the faces that hold most.
    #[cold]
    fn evict_from_heaviest(&mut self) {
        self.ranking.clear();
        self.faces.retain(|&face| {
            let rank = self.by_face.get(face).and_then(eviction_rank);
            match rank {
                Some(rank) => self.ranking.push((rank, face)),
                None => _ = self.by_face.remove(face),
            }
            rank.is_some()
        });
        for _ in 0..EVICTIONS {
            let Some((_, face)) = self.ranking.pop() else { return };
            let Some(partials) = self.by_face.get_mut(face) else { continue };
            let Some((_, oldest)) = partials.pop_front() else { continue };
            self.ranking.extend(eviction_rank(partials).map(|rank| (rank, face)));
            self.recycle(oldest);
            self.count -= 1;
            self.abandoned += 1;
            log_drop(face, DropReason::Reassembly, 1);
        }
    }

    /// Takes back a packet that `add` gave.
    #[inline]
    pub(crate) fn recycle(&mut self, partial: Box<PartialPacket>) {
        if self.spare.len() < MAX_SPARE {
            self.spare.push(partial);
        }
    }

    /// Frees the room of packets that timed out. It needs no timer: only a new fragment wants room.
    #[inline]
    fn sweep(&mut self, now: Instant) {
        if self.next_sweep <= now {
            self.next_sweep = now.after_millis(SWEEP_GAP_MS);
            self.remove_expired(now);
        }
    }

    #[cold]
    fn remove_expired(&mut self, now: Instant) {
        if let Some(expired) = self.newest.take_if(|newest| newest.partial.expiry <= now) {
            log_drop(expired.face, DropReason::Reassembly, 1);
            self.count -= 1;
            self.abandoned += 1;
        }
        for &face in &self.faces {
            let Some(partials) = self.by_face.get_mut(face) else { continue };
            let before = partials.len();
            partials.retain(|_, partial| partial.expiry > now);
            let expired = before - partials.len();
            self.count -= expired;
            self.abandoned += expired;
            log_drop(face, DropReason::Reassembly, expired);
            if partials.is_empty() && partials.capacity() > MAX_SPARE {
                *partials = PartialPackets::default();
            }
        }
    }

    pub(crate) fn remove_face(&mut self, face: FaceId) {
        self.move_newest_to_table();
        if let Some(partials) = self.by_face.remove(face) {
            self.count -= partials.len();
            self.faces.retain(|&other| other != face);
        }
    }
}

#[inline(always)]
#[expect(clippy::vec_box)]
fn take_spare(spare: &mut Vec<Box<PartialPacket>>) -> Box<PartialPacket> {
    spare.pop().unwrap_or_else(|| {
        spare.resize_with(NEW_SPARES - 1, PartialPacket::new);
        PartialPacket::new()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Adds one half of a face's packet, and returns whether that is then whole.
    fn add_half(reassembler: &mut Reassembler, face: u32, packet: u64, index: u16) -> bool {
        let info = FragmentInfo { sequence: 2 * packet + u64::from(index), index, count: 2 };
        let fragment = Fragment { member: 0, info, head: [&[]; 2], payload: b"half" };
        let retention = Retention { expiry: Instant::ORIGIN + TIMEOUT, has_room: false };
        reassembler.add(FaceId(face), &fragment, retention, Instant::ORIGIN).unwrap().is_some()
    }

    #[test]
    fn a_face_reassembles_within_the_workers_bound_whatever_the_others_hold() {
        const HEALTHY: u32 = 256;
        for (others, packets_each) in [(30, 1400), (600, 20), (12_000, 1)] {
            let mut reassembler = Reassembler::default();
            for face in HEALTHY + 1..=HEALTHY + others {
                for packet in 0..packets_each {
                    add_half(&mut reassembler, face, packet, 0);
                    assert!(reassembler.count <= MAX_PER_WORKER);
                }
            }
            // Among thousands of faces with one packet each, one with several would be the heaviest.
            let own = 0..packets_each.min(4);
            for packet in own.clone() {
                let first = FragmentInfo { sequence: 2 * packet, index: 0, count: 2 };
                let sender = Sender { face: FaceId(HEALTHY), member: 0 };
                assert!(reassembler.has_room_for(sender, [first].into_iter(), Instant::ORIGIN));
                add_half(&mut reassembler, HEALTHY, packet, 0);
            }
            for packet in own {
                assert!(add_half(&mut reassembler, HEALTHY, packet, 1), "beside {others}");
            }
        }
    }
}
