//! The wire format of version 2 of packing: extended offers and lane frames.

use ndn_packet::packed::{self, ExtendedOffer, Header, Lane, LaneBody, LaneSecret, Offer, Record};
use ndn_packet::{LpFields, RawPacket};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn secrets() -> impl Strategy<Value = LaneSecret> {
    any::<u64>().prop_filter_map("zero is no secret", LaneSecret::new)
}

fn lanes() -> impl Strategy<Value = Lane> {
    (any::<u8>(), secrets(), any::<bool>()).prop_map(|(number, secret, takes_own_flow)| {
        let mut lane = Lane::new(number, secret);
        lane.takes_own_flow = takes_own_flow;
        lane
    })
}

fn offer_in(frame: &[u8]) -> &[u8] {
    LpFields::decode(frame, |_| {}).unwrap().offer
}

#[test]
fn an_extended_offer_and_a_lane_frame_encode_to_the_bytes_of_the_specification() {
    let secret = LaneSecret::new(0x0102_0304_0506_0708).unwrap();
    let mut frame = Vec::new();
    ExtendedOffer::new(Offer::Reply(0x05c0), Some(secret)).encode_into(0, &mut frame);
    assert_eq!(
        frame,
        b"\x64\x11\xfd\x03\xa4\x0d\x01\x01\x05\xc0\x02\x01\x02\x03\x04\x05\x06\x07\x08"
    );
    frame.clear();
    Lane::new(3, secret)
        .encode_header_into(Header { sequence: Some(9), tx_sequence: None }, &mut frame);
    packed::set_length(&mut frame);
    assert_eq!(frame, b"\xe4\xfd\0\x12\x05\x03\x01\x02\x03\x04\x05\x06\x07\x08\0\0\0\0\0\0\0\x09");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn version_1_reads_an_extended_offer_as_a_plain_one_unless_it_is_excluded(
        offer in prop_oneof![Just(Offer::Request), any::<u16>().prop_map(Offer::Reply)],
        secret in option::of(secrets()),
        excludes_version_1: bool,
        size in prop_oneof![Just(0), Offer::MIN_PADDED_SIZE..9000],
    ) {
        let mut extended = ExtendedOffer::new(offer, secret);
        extended.excludes_version_1 = excludes_version_1;
        let [mut frame, mut plain] = [Vec::new(), Vec::new()];
        extended.encode_into(size, &mut frame);
        offer.encode_into(size, &mut plain);
        prop_assert!(size == 0 || frame.len() == size);
        prop_assert_eq!(ExtendedOffer::decode(offer_in(&frame)), Some(extended));
        prop_assert_eq!(Offer::decode(offer_in(&frame)), (!excludes_version_1).then_some(offer));
        prop_assert_eq!(ExtendedOffer::decode(offer_in(&plain)), None);
    }

    #[test]
    fn a_lane_frame_round_trips_and_version_1_refuses_it(
        lane in lanes(),
        sequence: u64,
        tx_sequence: Option<u64>,
        wire in vec(any::<u8>(), 0..300),
    ) {
        let header = Header { sequence: Some(sequence), tx_sequence };
        let mut frame = Vec::new();
        lane.encode_header_into(header, &mut frame);
        prop_assert_eq!(frame.len(), header.size() + Lane::SIZE);
        packed::put_packet(RawPacket::bare(&wire), &mut frame);
        packed::set_length(&mut frame);
        let Ok((read_lane, LaneBody::Packed(read_header, records))) = Lane::decode(&frame) else {
            return Err(TestCaseError::fail("it is not read as a packed frame"));
        };
        prop_assert_eq!((read_lane, read_header), (lane, header));
        prop_assert_eq!(records.collect::<Vec<_>>(), [Ok(Record::Packet(RawPacket::bare(&wire)))]);
        prop_assert!(packed::decode(&frame).is_err());
        prop_assert!((0..frame.len()).all(|end| Lane::decode(&frame[..end]).is_err()));
    }

    #[test]
    fn a_probe_has_the_size_that_its_reply_gives(lane in lanes(), size in 14..=u16::MAX) {
        let [mut probe, mut reply] = [Vec::new(), Vec::new()];
        lane.encode_probe_into(size, &mut probe);
        lane.encode_probe_reply_into(size, &mut reply);
        prop_assert_eq!(probe.len(), usize::from(size));
        prop_assert!(matches!(Lane::decode(&probe), Ok((read, LaneBody::Probe)) if read == lane));
        prop_assert!(matches!(Lane::decode(&reply), Ok((_, LaneBody::ProbeReply(read))) if read == size));
    }

    #[test]
    fn a_worker_reads_the_lane_that_it_sends_on(secret in secrets(), workers in 1..=256usize) {
        for worker in 0..workers {
            prop_assert_eq!(secret.worker_of(secret.lane_of(worker, workers), workers), worker);
        }
    }

    #[test]
    fn no_frame_is_both_a_lane_frame_and_a_packed_frame_of_version_1(
        flags in 0..64u8,
        rest in vec(any::<u8>(), 0..40),
    ) {
        let frame = [&[packed::FRAME_TYPE, 253, 0, 1 + rest.len() as u8, flags], &rest[..]].concat();
        prop_assert!(Lane::decode(&frame).is_err() || packed::decode(&frame).is_err());
    }
}
