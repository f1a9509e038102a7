//! Fragmentation and reassembly in bursts: timeouts, limits, and the faces that never fragment.

use ndn_packet::face::{Endpoint, FaceSpec, LinkType};
use ndn_packet::*;

use crate::path::*;

const NOW: Instant = Instant::ORIGIN;

/// The two fragments of each of so many packets.
fn two_fragments(count: usize, is_reliable: bool) -> Vec<[Vec<u8>; 2]> {
    let mut sender = End::new(&spec(200, is_reliable), false);
    for number in 0..count {
        sender.send(&packet(number, 200), NOW);
    }
    sender.flush(0, NOW).as_chunks().0.to_vec()
}

#[test]
fn the_timeout_runs_from_the_latest_fragment() {
    for (gap_ms, delivered) in [(450, 1), (550, 0)] {
        let [mut sender, mut receiver] = [(); 2].map(|()| End::new(&spec(100, false), false));
        sender.send(&packet(1, 600), NOW);
        for (place, frame) in (0..).zip(sender.flush(0, NOW)) {
            receiver.receive(&[frame], NOW.after_millis(place * gap_ms));
        }
        assert_eq!(receiver.delivered.len(), delivered);
    }
}

#[test]
fn a_thousand_packets_can_wait_together() {
    let mut receiver = End::new(&spec(200, false), false);
    let (heads, tails): (Vec<_>, Vec<_>) =
        two_fragments(1000, false).into_iter().map(Into::into).unzip();
    receiver.receive(&[heads, tails].concat(), NOW);
    assert_eq!(receiver.delivered.len(), 1000);
}

#[test]
fn at_its_bound_a_reliable_link_acknowledges_only_what_it_will_deliver() {
    let mut receiver = End::new(&spec(200, true), false);
    let (heads, tails): (Vec<_>, Vec<_>) =
        two_fragments(3000, true).into_iter().map(Into::into).unzip();
    receiver.receive(&heads, NOW);
    let mut acknowledged = 0;
    for frame in receiver.flush(0, NOW.after_millis(5)) {
        LpFields::decode(&frame, |_| acknowledged += 1).unwrap();
    }
    assert!((1000..3000).contains(&acknowledged));
    // NFD's third copy comes after three seconds.
    receiver.receive(&tails[..acknowledged], NOW.after_millis(3100));
    assert_eq!(receiver.delivered.len(), acknowledged);
}

#[test]
fn udp_multicast_is_never_cut_into_fragments() {
    let endpoint = Endpoint::Socket;
    let group = FaceSpec { endpoint, link_type: LinkType::MultiAccess, ..spec(1400, false) };
    let mut end = End::new(&group, false);
    let packets = [packet(0, 4000), packet(1, 4000)];
    for packet in &packets {
        end.send(packet, NOW);
    }
    assert_eq!(end.flush(0, NOW), packets);
}

#[test]
fn all_fragments_but_the_last_are_full_so_that_gso_takes_them_together() {
    let mut end = End::new(&spec(1450, true), false);
    end.send(&packet(1, 8000), NOW);
    let sizes: Vec<_> = end.flush(0, NOW).iter().map(Vec::len).collect();
    assert_eq!((sizes.len(), &sizes[..5]), (6, &[1450; 5][..]));
}
