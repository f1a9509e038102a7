//! Classic BPF programs by which the kernel picks the worker for a frame.
//!
//! A lane frame goes to its lane's worker (`docs/packing.md`, "Lanes"). Any other goes by its sender,
//! so that the fragments of a packet meet at one worker. The programs see a frame without the
//! transport's headers, and return the worker's index.

use libc::{
    BPF_A, BPF_ABS, BPF_ADD, BPF_ALU, BPF_B, BPF_H, BPF_JEQ, BPF_JGE, BPF_JSET, BPF_LD, BPF_LEN,
    BPF_MISC, BPF_MOD, BPF_MUL, BPF_RET, BPF_RSH, BPF_TAX, BPF_W, BPF_X, sock_filter,
};
use ndn_packet::packed::{FRAME_TYPE, Lane};

use super::bpf::Step::{self, Do, Require};
use super::bpf::assemble;

/// An index that no socket has, for which `SO_REUSEPORT` falls back on its hash of the flow.
const BY_FLOW_HASH: u32 = u32::MAX;
/// 2^32 divided by the golden ratio. The top bits of its multiples spread evenly (Knuth, "The Art of
/// Computer Programming", section 6.4), as addresses that are given out in order need.
const HASH_MULTIPLIER: u32 = 0x9e37_79b9;
/// The top bits of the hash that are scaled to the number of workers.
const HASH_BITS: u32 = 16;

/// The program for `SO_ATTACH_REUSEPORT_CBPF`.
pub(super) fn udp_program(workers: usize) -> Vec<sock_filter> {
    assemble([by_lane(workers), vec![Do(BPF_RET, BY_FLOW_HASH)]])
}

/// The program for `PACKET_FANOUT_CBPF`. `source` is where the source address is in the link header.
pub(super) fn ethernet_program(workers: usize, source: usize) -> Vec<sock_filter> {
    let source = (libc::SKF_LL_OFF + source as i32) as u32;
    let by_sender = vec![
        Do(BPF_LD | BPF_ABS | BPF_H, source),
        Do(BPF_ALU | BPF_MUL, HASH_MULTIPLIER),
        Do(BPF_MISC | BPF_TAX, 0),
        Do(BPF_LD | BPF_ABS | BPF_W, source + size_of::<u16>() as u32),
        Do(BPF_ALU | BPF_ADD | BPF_X, 0),
        Do(BPF_ALU | BPF_MUL, HASH_MULTIPLIER),
        Do(BPF_ALU | BPF_RSH, u32::BITS - HASH_BITS),
        Do(BPF_ALU | BPF_MUL, workers as u32),
        Do(BPF_ALU | BPF_RSH, HASH_BITS),
        Do(BPF_RET | BPF_A, 0),
    ];
    assemble([by_lane(workers), by_sender])
}

/// Returns what [`LaneSecret::worker_of`](ndn_packet::packed::LaneSecret::worker_of) does, or leaves
/// the block if the frame has no lane.
fn by_lane(workers: usize) -> Vec<Step> {
    let load_byte = |offset: usize| Do(BPF_LD | BPF_ABS | BPF_B, offset as u32);
    vec![
        // A load beyond the frame's end would return worker 0.
        Do(BPF_LD | BPF_LEN, 0),
        Require(BPF_JGE, Lane::BODY_OFFSET as u32),
        load_byte(0),
        Require(BPF_JEQ, FRAME_TYPE.into()),
        load_byte(Lane::FLAGS_OFFSET),
        Require(BPF_JSET, Lane::FLAG.into()),
        load_byte(Lane::NUMBER_OFFSET),
        Do(BPF_MISC | BPF_TAX, 0),
        load_byte(Lane::BODY_OFFSET - 1),
        Do(BPF_ALU | BPF_ADD | BPF_X, 0),
        Do(BPF_ALU | BPF_MOD, workers as u32),
        Do(BPF_RET | BPF_A, 0),
    ]
}
