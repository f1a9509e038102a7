//! The work that waits for a shard while another worker has it.

use std::sync::Arc;

use ndn_packet::{EncodedHeaders, FaceId, RawPacket};

use super::layout::{Layout, Path};
use crate::table::cs::{CachedPacket, CsErase};
use crate::table::pit::{Matches, PitEntry};
use crate::update::Update;

/// About the memory that a task takes beside its packets.
const TASK_OVERHEAD: usize = 256;

#[derive(Debug)]
pub(crate) struct Task {
    /// How many updates its sender had applied. It may name a face or need a route from the last of them.
    pub updates_seen: u64,
    pub layout: Arc<Layout>,
    pub work: Work,
}

#[derive(Debug)]
pub(crate) enum Work {
    Forward(QueuedPackets),
    /// Entries whose home this shard has become.
    Restore(MovedEntries),
    Erase(Arc<CsErase>),
    /// These updates have changed the FIB.
    NewNextHops(Vec<Update>),
    /// Remove the in-records of faces that have closed.
    SweepClosedFaces,
    /// Look for entries whose upstreams have failed.
    Repair,
}

/// Packets that have been counted and admitted by the worker that received them.
#[derive(Debug)]
pub(crate) struct QueuedPackets {
    pub from: FaceId,
    /// That of the layout which sent them to this shard.
    pub generation: u64,
    pub packets: PacketBuffer,
    /// It is set for a single packet that must visit several shards.
    pub progress: Option<Progress>,
}

#[derive(Debug)]
pub(crate) struct Progress {
    /// Where it goes after this shard. It is `None` at its home.
    pub rest: Option<Path>,
    pub matches: Matches,
}

#[derive(Debug, Default)]
pub(crate) struct MovedEntries {
    pub pending: Vec<PitEntry>,
    pub cached: Vec<CachedPacket>,
    /// How many `cs/erase` commands the shard that they left had carried out.
    pub erasures: u64,
}

/// Copies of packets, with their link fields.
#[derive(Debug, Default)]
pub(crate) struct PacketBuffer {
    bytes: Vec<u8>,
    /// Of each packet's link fields, and of the packet.
    lengths: Vec<(u32, u32)>,
}

impl PacketBuffer {
    pub(crate) fn push(&mut self, packet: RawPacket<'_>) {
        self.bytes.extend_from_slice(packet.headers.0);
        self.bytes.extend_from_slice(packet.wire);
        self.lengths.push((packet.headers.0.len() as u32, packet.wire.len() as u32));
    }

    pub(crate) fn len(&self) -> usize {
        self.lengths.len()
    }

    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + size_of_val(&self.lengths[..])
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = RawPacket<'_>> {
        let mut rest = &self.bytes[..];
        self.lengths.iter().map_while(move |&(headers, wire)| {
            let headers = EncodedHeaders(rest.split_off(..headers as usize)?);
            Some(RawPacket { headers, wire: rest.split_off(..wire as usize)? })
        })
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.lengths.clear();
    }
}

impl Work {
    /// The bytes that it counts for in a shard's queue.
    pub(crate) fn size(&self) -> usize {
        TASK_OVERHEAD
            + match self {
                Self::Forward(queued) => queued.packets.size(),
                Self::Restore(moved) => {
                    let pending = moved.pending.iter().map(|entry| entry.packet.length());
                    pending.chain(moved.cached.iter().map(|packet| packet.wire.len())).sum()
                }
                _ => 0,
            }
    }

    /// The packets that it counts for against a worker's turn.
    pub(crate) fn packet_count(&self) -> usize {
        match self {
            Self::Forward(queued) => queued.packets.len(),
            _ => 1,
        }
    }
}
