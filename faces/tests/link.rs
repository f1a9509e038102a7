//! The link service, from an outbox to an inbox.

use std::sync::Arc;

use ndn_faces::{Inbox, Outbox};
use ndn_packet::face::{Endpoint, FaceSpec};
use ndn_packet::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FACE: FaceId = FaceId(300);

fn spec(id: FaceId, mtu: usize) -> FaceSpec {
    FaceSpec::new(id, Endpoint::Udp(([192, 0, 2, 1], id.0 as u16).into()), mtu, 1)
}

fn data(content: &[u8]) -> Vec<u8> {
    DataBuilder::new(Name::from_words(["a"]).view(), content).sign(&DigestSigner)
}

fn frames(spec: &FaceSpec, first_sequence: u64, frame: &Frame<'_>) -> Vec<Vec<u8>> {
    let mut outbox = Outbox::new(0, first_sequence, Arc::default());
    outbox.set_face(spec);
    outbox.send(spec.id, frame);
    outbox.queues()[0].frames().map(<[u8]>::to_vec).collect()
}

fn halves(first_sequence: u64, fill: u8) -> (Vec<u8>, Vec<Vec<u8>>) {
    let wire = data(&[fill; 2000]);
    let frames =
        frames(&spec(FACE, 1500), first_sequence, &Frame::whole(LinkHeaders::default(), &wire));
    (wire, frames)
}

fn inbox(faces: u32) -> Inbox {
    let mut inbox = Inbox::new(0, Arc::default());
    (0..faces).for_each(|n| inbox.set_face(&spec(FaceId(FACE.0 + n), 1500)));
    inbox
}

fn deliver(inbox: &mut Inbox, face: u32, wire: &[u8], millis: u64) -> Option<Vec<u8>> {
    let (now, mut delivered) = (Instant::ORIGIN.after_millis(millis), None);
    inbox.receive(FaceId(FACE.0 + face), wire, now, |packet| {
        delivered = Some(packet.frame().encode())
    });
    delivered
}

#[test]
fn two_senders_may_use_the_same_sequence_numbers() {
    let (mut inbox, (one, ones), (two, twos)) = (inbox(2), halves(5, 1), halves(5, 2));
    assert_eq!(deliver(&mut inbox, 0, &ones[0], 0), None);
    assert_eq!(deliver(&mut inbox, 1, &twos[1], 0), None);
    assert_eq!(deliver(&mut inbox, 0, &ones[1], 0), Some(one));
    assert_eq!(deliver(&mut inbox, 1, &twos[0], 0), Some(two));
}

#[test]
fn a_fragment_that_comes_too_late_completes_nothing() {
    let (mut inbox, (_, frames)) = (inbox(1), halves(5, 1));
    deliver(&mut inbox, 0, &frames[0], 0);
    assert_eq!(deliver(&mut inbox, 0, &frames[1], 500), None);
}

#[test]
fn a_flood_of_first_fragments_displaces_only_its_own() {
    let (mut inbox, (wire, frames)) = (inbox(2), halves(0, 1));
    (0..2).for_each(|face| _ = deliver(&mut inbox, face, &frames[0], 0));
    (1..2000).for_each(|n| _ = deliver(&mut inbox, 1, &halves(2 * n, 1).1[0], 0));
    assert_eq!(deliver(&mut inbox, 0, &frames[1], 0), Some(wire));
    assert_eq!(deliver(&mut inbox, 1, &frames[1], 0), None);
}

#[test]
fn the_largest_packet_reaches_an_application_bare() {
    let wire = data(&[0; 8746]);
    assert_eq!(wire.len(), MAX_PACKET_SIZE);
    let app = FaceSpec::new(FACE, Endpoint::Stream, MAX_PACKET_SIZE, 1);
    assert_eq!(frames(&app, 0, &Frame::whole(LinkHeaders::with_token(b"t"), &wire)), [wire]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn fragments_fit_the_mtu_and_reassemble_in_any_order_though_sequences_wrap(
        size in 0..8700usize,
        mtu in prop_oneof![64..400usize, 400..9000usize],
        before_wrap in 0..5u64,
        rotation: usize,
    ) {
        let wire = data(&(0..size).map(|at| at as u8).collect::<Vec<_>>());
        let whole = Frame::whole(LinkHeaders::with_token(b"token"), &wire);
        let mut frames = frames(&spec(FACE, mtu), u64::MAX - before_wrap, &whole);
        prop_assert!(frames.iter().all(|frame| frame.len() <= mtu));
        let shift = rotation % frames.len();
        frames.rotate_left(shift);
        let mut inbox = inbox(1);
        let delivered: Vec<_> = frames.iter().filter_map(|f| deliver(&mut inbox, 0, f, 0)).collect();
        prop_assert_eq!(delivered, [whole.encode()]);
    }
}
