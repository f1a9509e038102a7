//! Packing, as `docs/packing.md` specifies it: the agreement, the frame size, and the frames.

use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::face::{Endpoint, FaceSpec, MacAddress, PackingStatus};
use ndn_packet::packed::{Offer, Record};
use ndn_packet::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::path::*;

fn agreed(mtu: usize, is_reliable: bool) -> Path {
    let mut path = Path::new(&spec(mtu, is_reliable), true, CLEAN);
    path.agree();
    path
}

/// The frames in which the first end sends a burst, with no offer among them.
fn frames_of(path: &mut Path, packets: &[Vec<u8>]) -> Vec<Vec<u8>> {
    path.ends[0].packing.next_offer.set(path.now.after_millis(1));
    path.send(packets);
    path.ends[0].flush(0, path.now)
}

/// The times at which the first end sends packed frames, while it sends a burst each 10 ms.
fn packed_within(path: &mut Path, millis: u64) -> Vec<u64> {
    let mut times = Vec::new();
    for at in (0..millis).step_by(10) {
        path.sent[0].clear();
        path.send(&[packet(at as usize, 900), packet(at as usize + 1, 900)]);
        path.run(10);
        if path.sent[0].iter().any(|frame| is_packed(frame)) {
            times.push(at);
        }
    }
    times
}

#[test]
fn a_peer_that_does_not_answer_gets_standard_frames_and_an_ignorable_offer_each_second() {
    let mut path = Path::new(&spec(1450, true), true, CLEAN);
    path.ends[1].packing.is_enabled.store(false, Relaxed);
    let sent = path.stream(300, 10);
    assert_eq!(path.ends[1].delivered, sent);
    assert!(path.sent[0].iter().all(|frame| LpPacket::decode(frame).is_ok()));
    let offers = path.sent[0].iter().filter(|frame| frame.len() == Offer::MIN_FRAME_SIZE);
    assert_eq!(offers.collect::<Vec<_>>(), [b"\x64\x08\xfd\x03\xa4\x04\x01\0\0\0"; 3]);
    let statuses = path.ends.each_ref().map(|end| end.packing.status(path.now));
    assert_eq!(statuses, [PackingStatus::Offered, PackingStatus::Off]);
}

#[test]
fn an_on_demand_face_makes_no_offer_until_it_has_had_one() {
    let mut path = Path::new(&spec(1450, false), true, CLEAN);
    path.ends[0].packing.offers_first.store(false, Relaxed);
    assert_eq!(packed_within(&mut path, 2000), []);
    assert!(path.sent[1].is_empty());
    path.ends[1].send(&packet(0, 0), path.now);
    assert!(packed_within(&mut path, 100).len() > 5);
}

#[test]
fn lone_packets_draw_one_offer_and_then_leave_the_link_quiet() {
    let mut path = Path::new(&spec(1450, false), true, CLEAN);
    for number in 0..20 {
        path.send(&[packet(number, 10)]);
        path.run(2000);
    }
    assert_eq!(path.sent.each_ref().map(Vec::len), [21, 1]);
    assert_eq!(path.ends[0].packing.status(path.now), PackingStatus::Standby);
}

#[test]
fn the_agreement_lasts_under_traffic_and_lapses_within_a_second_when_the_peer_is_replaced() {
    for is_reliable in [false, true] {
        let mut path = agreed(1450, is_reliable);
        assert_eq!(packed_within(&mut path, 12_000).len(), 1200);
        path.ends[1] = End::new(&spec(1450, false), false);
        assert!(packed_within(&mut path, 6000).iter().all(|&at| at <= 1000));
        path.ends[1] = End::new(&spec(1450, is_reliable), true);
        assert!(packed_within(&mut path, 1200).contains(&1100));
    }
}

#[test]
fn switching_it_off_stops_it_at_once() {
    let mut path = agreed(1450, true);
    path.ends[0].packing.is_enabled.store(false, Relaxed);
    assert_eq!(packed_within(&mut path, 500), []);
    assert_eq!(path.ends[1].delivered.len(), 100);
}

#[test]
fn no_packed_frame_is_larger_than_the_path_takes_whole_and_the_size_follows_the_path() {
    let mut path = Path::new(&spec(MAX_PACKET_SIZE, false), true, CLEAN);
    for (path_mtu, expected) in [(1472, 1472), (1300, 1232), (600, 548), (8972, 8800), (1400, 1392)]
    {
        path.conditions.mtu = path_mtu;
        packed_within(&mut path, 5500);
        let frames = frames_of(&mut path, &[packet(0, 8000), packet(1, 8000)]);
        assert_eq!(frames[0].len(), expected);
    }
    path.conditions.mtu = 500;
    assert!(packed_within(&mut path, 8000).iter().all(|&at| at < 4000));
}

fn on_ethernet(mtu: usize, path_mtu: usize) -> Path {
    let endpoint = Endpoint::Ethernet { port: 1, remote: MacAddress([2; 6]) };
    let conditions = Conditions { mtu: path_mtu, ..CLEAN };
    Path::new(&FaceSpec { endpoint, ..spec(mtu, true) }, true, conditions)
}

#[test]
fn ethernet_packs_at_a_size_that_has_crossed_the_path_and_its_padding_does_no_harm() {
    for (mtu, path_mtu) in [(1500, 1500), (1500, 1450), (8800, 1500), (8800, 8800)] {
        let mut path = on_ethernet(mtu, path_mtu);
        path.agree();
        let packets = [packet(0, 5000), packet(1, 5000)];
        let mut frames = frames_of(&mut path, &packets);
        assert_eq!(frames[0].len(), path_mtu);
        frames.last_mut().unwrap().extend([0; 20]);
        path.ends[1].receive(&frames, path.now);
        assert_eq!(path.ends[1].delivered, packets);
    }
}

/// Such a peer would answer any offer by packing at its own MTU.
#[test]
fn on_a_jumbo_port_a_peer_of_version_1_hears_offers_only_in_frames_of_the_full_size() {
    let mut request = Vec::new();
    Offer::Request.encode_into(0, &mut request);
    let Path { ends: [mut end, _], now, .. } = on_ethernet(8800, 8800);
    for millis in (0..3000).step_by(100) {
        let now = now.after_millis(millis);
        end.receive(std::slice::from_ref(&request), now);
        end.send(&packet(0, 10), now);
        end.send(&packet(1, 10), now);
        let frames = end.flush(8800, now);
        let offers = frames.iter().filter(|frame| {
            Offer::decode(LpFields::decode(frame, |_| {}).unwrap().offer).is_some()
        });
        let sizes: Vec<_> = offers.map(Vec::len).collect();
        assert!(!sizes.is_empty() && sizes.iter().all(|&size| size == 8800), "{sizes:?}");
    }
}

#[test]
fn a_lone_packet_leaves_at_once_and_unpadded() {
    let mut path = agreed(1450, false);
    let frames = frames_of(&mut path, &[packet(0, 10)]);
    assert_eq!(frames.iter().map(Vec::len).collect::<Vec<_>>(), [packet(0, 10).len() + 17]);
}

#[test]
fn a_burst_is_acknowledged_in_one_small_frame() {
    let mut path = agreed(1450, true);
    path.ends.swap(0, 1);
    path.agree();
    path.send(&(0..60).map(|number| packet(number, 1300)).collect::<Vec<_>>());
    path.run(20);
    let acks = path.sent[1].iter().filter(|frame| is_packed(frame));
    assert_eq!(acks.map(Vec::len).collect::<Vec<_>>(), [27]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 96, ..ProptestConfig::default() })]

    #[test]
    fn frames_are_equal_and_give_each_packet_once_in_any_order_and_however_repeated(
        sizes in vec(prop_oneof![0..100usize, 0..1500usize, 8600..8700usize], 1..20),
        mtu in prop_oneof![64..300usize, 300..=8800usize],
        is_reliable: bool,
        seed: u64,
    ) {
        let mut path = agreed(mtu, is_reliable);
        let mut packets: Vec<_> = sizes.iter().enumerate().map(|(n, &size)| packet(n, size)).collect();
        let frames = frames_of(&mut path, &packets);
        let (last, full) = frames.split_last().unwrap();
        prop_assert!(last.len() <= mtu && full.iter().all(|frame| frame.len() == mtu));
        let mut arriving = [&frames[..], &frames[frames.len() / 2..]].concat();
        fastrand::Rng::with_seed(seed).shuffle(&mut arriving);
        path.ends[1].receive(&arriving, path.now);
        packets.sort();
        path.ends[1].delivered.sort();
        prop_assert!(path.ends[1].delivered == packets);
    }

    #[test]
    fn a_lost_frame_costs_only_the_packets_that_were_in_it(
        sizes in vec(0..3000usize, 1..30),
        lost: prop::sample::Index,
    ) {
        let mut path = agreed(1450, false);
        let packets: Vec<_> = sizes.iter().enumerate().map(|(n, &size)| packet(n, size)).collect();
        let mut frames = frames_of(&mut path, &packets);
        let lost = frames.remove(lost.index(frames.len()));
        let records = packed::decode(&lost).unwrap().1;
        let in_it = records.filter(|record| !matches!(record, Ok(Record::Acks(_)))).count();
        path.ends[1].receive(&frames, path.now);
        prop_assert_eq!(path.ends[1].delivered.len(), packets.len() - in_it);
        prop_assert!(path.ends[1].delivered.iter().all(|packet| packets.contains(packet)));
    }
}
