//! The wire formats: fixed examples, round trips, and arbitrary input.

use std::time::Duration;

use ndn_packet::face::{FaceUri, FaceUriError};
use ndn_packet::segment::{SegmentError, SegmentFetcher, Segments};
use ndn_packet::tlv::{self, Element, Encode, types};
use ndn_packet::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const LP_PACKET: u32 = 100;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

/// An Interest for `/a`, with these encoded elements after its name.
fn interest_with(fields: &[u8]) -> Vec<u8> {
    tlv::encode(types::INTEREST, |out| {
        out.put_name(name("/a").view());
        out.extend_from_slice(fields);
    })
}

/// Names whose components have types and lengths on both sides of 253, or values of periods alone.
fn names() -> impl Strategy<Value = Name> {
    let kinds = prop_oneof![Just(8), Just(50), 3..0x1_0000u32];
    let values = prop_oneof![vec(any::<u8>(), 0..9), vec(Just(b'.'), 0..4), vec(Just(7), 250..256)];
    vec((kinds, values), 1..5).prop_map(|parts| {
        parts.iter().map(|(kind, value)| Component { kind: *kind, value }).collect()
    })
}

#[test]
fn an_interest_encodes_to_the_bytes_of_the_specification() {
    let name = name("/a/seg=256");
    let interest = InterestBuilder::discovery(name.view(), 0x0102_0304);
    assert_eq!(
        interest.lifetime(Duration::from_secs(1)).encode(),
        b"\x05\x17\x07\x07\x08\x01a\x32\x02\x01\x00\x21\x00\x12\x00\x0a\x04\x01\x02\x03\x04\x0c\x02\x03\xe8"
    );
}

#[test]
fn unknown_elements_invalidate_an_interest_only_if_critical() {
    assert!(Interest::decode(&interest_with(b"\xc8\x00")).is_ok());
    for critical in [4, 201] {
        let result = Interest::decode(&interest_with(&[critical, 0])).map(drop);
        assert_eq!(result, Err(DecodeError::Unexpected(critical.into())));
    }
}

#[test]
fn elements_out_of_order_or_of_the_wrong_size_invalidate_an_interest() {
    for fields in [&b"\x12\x00\x21\x00"[..], b"\x0a\x03abc", b"\x0c\x03abc", b"\x21\x01a"] {
        assert!(Interest::decode(&interest_with(fields)).is_err(), "{fields:?}");
    }
}

#[test]
fn parameters_must_match_the_digest_in_the_name() {
    let name = name("/a");
    let builder =
        InterestBuilder { parameters: Some(b"one"), ..InterestBuilder::new(name.view(), 1) };
    let mut wire = builder.encode();
    assert_eq!(Interest::decode(&wire).unwrap().application_parameters(), Some(&b"one"[..]));
    *wire.last_mut().unwrap() ^= 1;
    assert!(Interest::decode(&wire).is_err());
    assert!(Interest::decode(&interest_with(b"\x24\x00")).is_err());
}

#[test]
fn a_longer_than_minimal_encoding_cannot_disguise_localhost() {
    assert!(NameRef::decode(b"\x08\x09localhost").unwrap().is_localhost());
    assert!(NameRef::decode(b"\x08\xfd\x00\x09localhost").is_err());
}

#[test]
fn data_needs_a_signature() {
    let unsigned = tlv::encode(types::DATA, |out| out.put_name(name("/a").view()));
    assert_eq!(
        Data::decode(&unsigned).map(drop),
        Err(DecodeError::Missing(types::SIGNATURE_VALUE))
    );
}

#[test]
fn only_a_last_component_of_type_one_is_an_implicit_digest() {
    let full = name("/a")
        .with(Component { kind: types::IMPLICIT_SHA256_DIGEST_COMPONENT, value: &[9; 32] });
    assert_eq!(full.view().split_digest(), (name("/a").view(), Some(&[9; 32][..])));
    let disguised = Name::default().with_generic(full.view().as_bytes());
    assert_eq!(disguised.view().split_digest(), (disguised.view(), None));
}

#[test]
fn name_text_is_read_as_ndn_cxx_reads_it() {
    for (text, canonical) in
        [("ndn:/a/", "/a"), ("/%c1.Router", "/%C1.Router"), ("/54=%05", "/v=5"), ("", "/")]
    {
        assert_eq!(name(text).to_string(), canonical);
    }
    for bad in ["/..", "/v=x", "/0=a", "/sha256digest=00", "/nope=a"] {
        assert!(bad.parse::<Name>().is_err(), "{bad}");
    }
}

#[test]
fn an_unknown_link_field_is_skipped_only_if_its_type_allows() {
    for (kind, allowed) in [(99, false), (953, false), (956, true), (960, false)] {
        let frame = tlv::encode(LP_PACKET, |out| out.put(kind, b"new"));
        assert_eq!(LpPacket::decode(&frame).is_ok(), allowed, "{kind}");
    }
}

#[test]
fn face_uris_become_canonical() {
    for (text, canonical) in [
        ("udp://192.0.2.1", "udp4://192.0.2.1:6363"),
        ("udp6://[::1]", "udp6://[::1]:6363"),
        ("udp://router.example:7/", "udp://router.example:7"),
        ("ether://[2:0:0:0:0:AB]", "ether://[02:00:00:00:00:ab]"),
    ] {
        assert_eq!(text.parse::<FaceUri>().unwrap().to_string(), canonical);
    }
    for bad in ["udp4://[::1]:1", "udp://1.2.3", "udp://a:99999", "ether://02:00", "eth0"] {
        assert_eq!(bad.parse::<FaceUri>(), Err(FaceUriError::Malformed), "{bad}");
    }
}

#[test]
fn a_segment_fetcher_never_mixes_versions() {
    let publish = |version| {
        Segments::publish(name("/a").view(), version, &[0; 9000], Duration::ZERO, &DigestSigner)
    };
    let old = publish(1);
    let new = publish(2);
    let first = Data::decode(old.first()).unwrap();
    let mut fetcher = SegmentFetcher::start(&first, 3).unwrap();
    assert_eq!(fetcher.add(&Data::decode(new.first()).unwrap()), Err(SegmentError::OtherVersion));
    assert_eq!(SegmentFetcher::start(&first, 2).map(drop), Err(SegmentError::TooLarge));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn numbers_and_heads_survive_encoding(kind in 1..u32::MAX, number: u64, shift in 0..64) {
        let mut wire = Vec::new();
        wire.put_number(kind, number >> shift);
        let (element, rest) = Element::split(&wire).unwrap();
        prop_assert_eq!(element.kind, kind);
        prop_assert_eq!(element.number(), Ok(number >> shift));
        prop_assert!(rest.is_empty());
    }

    #[test]
    fn names_survive_their_text(name in names()) {
        prop_assert_eq!(name.to_string().parse(), Ok(name));
    }

    #[test]
    fn byte_order_is_canonical_order(one in names(), other in names()) {
        let key = |name: &Name| -> Vec<_> {
            name.view().components().map(|c| (c.kind, c.value.len(), c.value.to_vec())).collect()
        };
        prop_assert_eq!(one.cmp(&other), key(&one).cmp(&key(&other)));
    }

    #[test]
    fn editing_an_interest_equals_building_it_with_the_new_fields(
        name in names(),
        hint in names(),
        old_nonce: Option<u32>,
        old_hop_limit: Option<u8>,
        has_lifetime: bool,
        nonce: Option<u32>,
        hop_limit: Option<u8>,
        remove_hint: bool,
        parameters in option::of(vec(any::<u8>(), 0..9)),
    ) {
        let hints = [hint.view()];
        let original = InterestBuilder {
            name: name.view(),
            nonce: old_nonce,
            hop_limit: old_hop_limit,
            lifetime: has_lifetime.then_some(Duration::from_secs(1)),
            forwarding_hint: &hints,
            parameters: parameters.as_deref(),
            ..InterestBuilder::default()
        };
        let edit = InterestEdit { nonce, hop_limit, remove_hint };
        let expected = InterestBuilder {
            nonce: edit.nonce.or(old_nonce),
            hop_limit: edit.hop_limit.or(old_hop_limit),
            forwarding_hint: if edit.remove_hint { &[] } else { &hints },
            ..original
        };
        let wire = original.encode();
        let mut out = Vec::new();
        let edited = Interest::decode(&wire).unwrap().edit(edit, &mut out).unwrap();
        prop_assert_eq!(edited.wire(), expected.encode());
        prop_assert_eq!(edited.forwarding_hint().collect::<Vec<_>>(), expected.forwarding_hint);
    }

    #[test]
    #[expect(deprecated, reason = "it also checks what earlier releases add to any frame")]
    fn frames_survive_encoding(
        token in vec(any::<u8>(), 0..=32),
        incoming_face: Option<u32>,
        next_hop_face: Option<u32>,
        is_nack: bool,
        no_cache: bool,
        congestion_mark: u8,
        position in option::of((any::<u64>(), 0..400u16)),
        payload in vec(Just(5), 0..300),
    ) {
        let headers = LpHeaders {
            pit_token: &token,
            nack: is_nack.then_some(NackReason::Duplicate),
            incoming_face: incoming_face.map(FaceId),
            next_hop_face: next_hop_face.map(FaceId),
            no_cache,
            congestion_mark,
            non_discovery: is_nack,
            announcement: &token,
        };
        let position =
            position.map(|(sequence, index)| FragmentInfo { sequence, index, count: 400 });
        let frame = LpPacket { headers, position, payload: &payload };
        let wire = frame.encode();
        prop_assert_eq!((LpPacket::decode(&wire), wire.len()), (Ok(frame), frame.size()));

        let mut reliable = Vec::new();
        let added = ReliabilityFields { sequence: Some(1), tx_sequence: Some(2) };
        added.apply(&wire, [3, 4].into_iter(), &mut reliable);
        let mut acks = Vec::new();
        let numbers = ReliabilityFields::read(&reliable, |ack| acks.push(ack));
        prop_assert_eq!(numbers.sequence, Some(position.map_or(1, |fragment| fragment.sequence)));
        prop_assert_eq!(numbers.tx_sequence, Some(2));
        prop_assert_eq!((LpPacket::decode(&reliable), acks), (Ok(frame), vec![3, 4]));
        let most_added = ReliabilityFields::OVERHEAD + 2 * ReliabilityFields::ACK_SIZE;
        prop_assert!(reliable.len() <= wire.len() + most_added);
    }

    #[test]
    fn a_damaged_packet_is_refused_or_stays_usable(
        name in names(),
        is_data: bool,
        damage in vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut wire = if is_data {
            DataBuilder::new(name.view(), b"content").sign(&DigestSigner)
        } else {
            InterestBuilder::discovery(name.view(), 1).encode()
        };
        for (index, byte) in damage {
            *index.get_mut(&mut wire) = byte;
        }
        if let Ok(packet) = Packet::decode(&wire) {
            let name = packet.name();
            prop_assert_eq!(name.components().collect::<Name>(), name.to_name());
        }
    }

    #[test]
    fn segments_fetched_in_any_order_give_the_content_back(size in 0..100_000usize, reverse: bool) {
        let content: Vec<u8> = (0..size).map(|at| (at % 251) as u8).collect();
        let published =
            Segments::publish(name("/a").view(), 7, &content, Duration::ZERO, &DigestSigner);
        let first = Data::decode(published.first()).unwrap();
        let mut fetcher = SegmentFetcher::start(&first, 99).unwrap();
        let fetched = loop {
            if let Some(whole) = fetcher.finish() {
                break whole;
            }
            let mut names = fetcher.next_requests();
            prop_assert!(!names.is_empty());
            if reverse {
                names.reverse();
            }
            for name in names {
                let wire = InterestBuilder::new(name.view(), 1).encode();
                let reply = published.answer(&Interest::decode(&wire).unwrap()).unwrap();
                prop_assert_eq!(fetcher.add(&Data::decode(reply).unwrap()), Ok(true));
            }
        };
        prop_assert_eq!(fetched.content(), content);
    }
}
