//! A classic BPF socket filter that drops part of some peers' Interests before they are queued.
//!
//! It drops only a datagram, or a small GRO batch, that holds nothing but bare Interests. It spares
//! whatever routing may send: Interests with CanBePrefix, and names that start like `/localhop`.

use std::io;
use std::net::{IpAddr, SocketAddr};

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JEQ, BPF_JGE, BPF_JGT, BPF_LD,
    BPF_LDX, BPF_LEN, BPF_MEM, BPF_MISC, BPF_RET, BPF_ST, BPF_TAX, BPF_W, BPF_X,
};
use ndn_packet::tlv::types::{CAN_BE_PREFIX, INTEREST};
use socket2::{SockFilter, Socket};

use crate::transport::bpf::Step::{self, Do, If, Refuse, Require};
use crate::transport::bpf::assemble;

/// A larger GRO batch passes. It costs little for each frame, and the forwarder sheds from it.
const MAX_FILTERED_FRAMES: usize = 12;

// The program sees a datagram from its UDP header on.
const SOURCE_PORT: u32 = 0;
const FIRST_FRAME: u32 = 8;
const IPV4_SOURCE: i32 = libc::SKF_NET_OFF + 12;
const IPV6_SOURCE: i32 = libc::SKF_NET_OFF + 8;
const RANDOM: i32 = libc::SKF_AD_OFF + libc::SKF_AD_RANDOM;

// Offsets in an Interest whose lengths take one byte each.
const PACKET_TYPE: u32 = 0;
const PACKET_LENGTH: u32 = 1;
const NAME_LENGTH: u32 = 3;
const FIRST_COMPONENT_VALUE: u32 = 6;
const LONGER_LENGTH_FOLLOWS: u32 = 253;

// The program returns how many bytes of the datagram to keep.
const ACCEPT: u32 = u32::MAX;
const DROP: u32 = 0;

// The program's variables, as indexes into its scratch memory.
const SHARE: u32 = 0;
const NEXT_FRAME: u32 = 1;

/// Gives `socket` the filter for `shares`. If there are none, or if it fails, the socket has no filter.
pub(super) fn replace(socket: &Socket, shares: &[(SocketAddr, f32)]) -> io::Result<()> {
    if shares.is_empty() {
        return socket.detach_filter();
    }
    let program = program(shares);
    // The old and the new filter are both charged to `optmem_max` while one replaces the other. Its
    // former default of 20,480 bytes has room for only one of the largest.
    socket.attach_filter(&program).or_else(|_| {
        _ = socket.detach_filter();
        socket.attach_filter(&program)
    })
}

/// A filter that passes each listed peer's share of Interests, from 0 to 1, chosen at random.
fn program(shares: &[(SocketAddr, f32)]) -> Vec<SockFilter> {
    let mut blocks = vec![set_share(u32::MAX)];
    for &(peer, share) in shares {
        let threshold = (share * u32::MAX as f32) as u32;
        blocks.push([require_peer(peer), set_share(threshold)].concat());
    }
    blocks.push(drop_at_random());
    blocks.push(vec![Do(BPF_RET, ACCEPT)]);
    assemble(blocks).into_iter().map(|it| SockFilter::new(it.code, it.jt, it.jf, it.k)).collect()
}

fn set_share(share: u32) -> Vec<Step> {
    vec![Do(BPF_LD | BPF_IMM, share), Do(BPF_ST, SHARE)]
}

/// Leaves the block unless the datagram is from `peer`.
fn require_peer(peer: SocketAddr) -> Vec<Step> {
    let (source, octets) = match peer.ip() {
        IpAddr::V4(address) => (IPV4_SOURCE, address.octets().to_vec()),
        IpAddr::V6(address) => (IPV6_SOURCE, address.octets().to_vec()),
    };
    let mut steps =
        vec![Do(BPF_LD | BPF_ABS | BPF_H, SOURCE_PORT), Require(BPF_JEQ, peer.port().into())];
    for (offset, &word) in (source..).step_by(size_of::<u32>()).zip(octets.as_chunks().0) {
        steps.push(Do(BPF_LD | BPF_ABS | BPF_W, offset as u32));
        steps.push(Require(BPF_JEQ, u32::from_be_bytes(word)));
    }
    steps
}

/// Drops the datagram if a random number exceeds the share, and every frame in it is an Interest
/// that may be dropped. Classic BPF has no loops, so the check is repeated for each frame.
fn drop_at_random() -> Vec<Step> {
    let draw = [
        Do(BPF_LDX | BPF_MEM, SHARE),
        Do(BPF_LD | BPF_ABS | BPF_W, RANDOM as u32),
        Require(BPF_JGT | BPF_X, 0),
        Do(BPF_LDX | BPF_IMM, FIRST_FRAME),
    ];
    // The X register is where the frame starts.
    let load = |size, offset| Do(BPF_LD | BPF_IND | size, offset);
    let frame = [
        load(BPF_B, PACKET_TYPE),
        Require(BPF_JEQ, INTEREST),
        load(BPF_W, FIRST_COMPONENT_VALUE),
        Refuse(BPF_JEQ, u32::from_be_bytes(*b"loca")),
        load(BPF_B, PACKET_LENGTH),
        Refuse(BPF_JGE, LONGER_LENGTH_FOLLOWS),
        Do(BPF_ALU | BPF_ADD | BPF_X, 0),
        Do(BPF_ALU | BPF_ADD, PACKET_LENGTH + 1),
        Do(BPF_ST, NEXT_FRAME),
        // The type of the field after the name.
        load(BPF_B, NAME_LENGTH),
        Do(BPF_ALU | BPF_ADD | BPF_X, 0),
        Do(BPF_MISC | BPF_TAX, 0),
        load(BPF_B, NAME_LENGTH + 1),
        Refuse(BPF_JEQ, CAN_BE_PREFIX),
        Do(BPF_LDX | BPF_MEM, NEXT_FRAME),
        Do(BPF_LD | BPF_LEN, 0),
        If(BPF_JEQ | BPF_X, 0),
        Do(BPF_RET, DROP),
    ];
    [&draw[..], &frame.repeat(MAX_FILTERED_FRAMES)].concat()
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::net::UdpSocket;
    use std::time::Duration;

    use ndn_packet::{DataBuilder, DigestSigner, InterestBuilder, Name};

    use super::*;

    #[test]
    fn any_filter_that_fits_in_the_sockets_memory_can_replace_another() {
        let new_socket = || Socket::new(socket2::Domain::IPV4, socket2::Type::DGRAM, None).unwrap();
        let socket = new_socket();
        let mut shares = vec![("[2001:db8::1]:6363".parse().unwrap(), 0.5); 16];
        new_socket().attach_filter(&program(&shares)).unwrap();
        while new_socket().attach_filter(&program(&shares)).is_ok() {
            replace(&socket, &shares).unwrap();
            shares.extend_from_within(..16);
        }
    }

    #[test]
    fn only_a_throttled_peers_plain_interests_are_dropped() {
        let [video, lsa] = ["/video/1", "/localhop/lsa"].map(|uri| uri.parse::<Name>().unwrap());
        let plain = InterestBuilder::new(video.view(), 1).encode();
        let spared = [
            DataBuilder::new(video.view(), b"").sign(&DigestSigner),
            InterestBuilder::discovery(video.view(), 1).encode(),
            InterestBuilder::new(lsa.view(), 1).encode(),
            plain.repeat(MAX_FILTERED_FRAMES + 1),
        ];
        let coalesced = spared.clone().map(|frame| [&plain[..], &frame].concat());
        for any_port in ["127.0.0.1:0", "[::1]:0"] {
            let Ok(own) = UdpSocket::bind(any_port) else {
                // Past the test harness, which hides what a passing test prints.
                _ = writeln!(std::io::stderr(), "skipped {any_port}: there is no such address");
                continue;
            };
            let [flooder, eased, other] = [(); 3].map(|()| UdpSocket::bind(any_port).unwrap());
            let address = |socket: &UdpSocket| socket.local_addr().unwrap();
            let filter = program(&[(address(&eased), 1.0), (address(&flooder), 0.0)]);
            socket2::SockRef::from(&own).attach_filter(&filter).unwrap();
            own.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
            let passing = spared.iter().chain(&coalesced).map(|frame| (&flooder, frame));
            for (from, frame) in passing.chain([(&eased, &plain), (&other, &plain)]) {
                for count in [1, MAX_FILTERED_FRAMES] {
                    flooder.send_to(&plain.repeat(count), address(&own)).unwrap();
                }
                from.send_to(frame, address(&own)).unwrap();
                let mut buffer = [0; 1000];
                let (size, sender) = own.recv_from(&mut buffer).unwrap();
                assert_eq!((&buffer[..size], sender), (&frame[..], address(from)));
            }
        }
    }
}
