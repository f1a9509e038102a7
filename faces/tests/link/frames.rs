//! The link service, followed one frame at a time.

use std::iter::once;
use std::sync::Arc;

use ndn_faces::{LinkRx, LinkTx};
use ndn_packet::face::{Endpoint, FaceSpec, LinkOptions};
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

fn frames(spec: &FaceSpec, first_sequence: u64, frame: &LpPacket<'_>) -> Vec<Vec<u8>> {
    let mut link_tx = LinkTx::new(0, first_sequence, Arc::default());
    link_tx.set_face(spec);
    assert_eq!(link_tx.push_frame(spec.id, frame, Instant::ORIGIN), None);
    link_tx.queues()[0].frames().map(<[u8]>::to_vec).collect()
}

/// A Data packet, and its two fragments.
fn two_fragments(first_sequence: u64, fill: u8) -> (Vec<u8>, Vec<Vec<u8>>) {
    let wire = data(&[fill; 2000]);
    let frames =
        frames(&spec(FACE, 1500), first_sequence, &LpPacket::whole(LpHeaders::default(), &wire));
    (wire, frames)
}

/// One end of the links `FACE` and `FACE + 1`, which have the given options.
struct End {
    link_tx: LinkTx,
    link_rx: LinkRx,
    now: Instant,
}

impl End {
    fn new(options: LinkOptions) -> Self {
        let mut link_tx = LinkTx::new(0, u64::MAX - 1, Arc::default());
        let mut link_rx = LinkRx::new(0, Arc::default());
        for face in [FACE, FaceId(FACE.0 + 1)] {
            let spec = FaceSpec { options, ..spec(face, 1450) };
            link_tx.set_face(&spec);
            link_rx.set_face(&spec);
        }
        Self { link_tx, link_rx, now: Instant::ORIGIN }
    }

    fn plain() -> Self {
        Self::new(LinkOptions::default())
    }

    fn reliable() -> Self {
        Self::new(LinkOptions { reliability: true, ..LinkOptions::default() })
    }

    fn send(&mut self, wire: &[u8]) {
        assert_eq!(
            self.link_tx.push_frame(FACE, &LpPacket::whole(LpHeaders::default(), wire), self.now),
            None
        );
    }

    /// The frames that leave after some time, with so many bytes waiting in the kernel.
    fn flush(&mut self, millis: u64, backlog: usize) -> Vec<Vec<u8>> {
        self.now = self.now.after_millis(millis);
        self.link_tx.handle_timeout(self.now);
        let frames = self
            .link_tx
            .queues()
            .iter()
            .flat_map(|queue| queue.frames())
            .map(<[u8]>::to_vec)
            .collect();
        self.link_tx.clear(self.now, |_| backlog);
        frames
    }

    fn receive(&mut self, frames: &[Vec<u8>]) -> Vec<Vec<u8>> {
        frames.iter().filter_map(|frame| self.deliver(0, frame)).collect()
    }

    /// Receives a frame on the face `FACE + face`, and returns the packet that it completes.
    fn deliver(&mut self, face: u32, frame: &[u8]) -> Option<Vec<u8>> {
        self.deliver_from_member(face, 0, frame)
    }

    fn deliver_from_member(&mut self, face: u32, member: u64, frame: &[u8]) -> Option<Vec<u8>> {
        let mut burst = self.link_rx.start_burst(FaceId(FACE.0 + face));
        let runs = once(once(frame));
        self.link_rx.read_frames(&mut burst, member, runs, &mut self.link_tx, self.now);
        self.link_rx.finish_burst(burst, |packets| {
            packets.first().map(|packet| packet.decode().unwrap().to_lp_packet().encode())
        })
    }
}

#[test]
fn two_senders_may_use_the_same_sequence_numbers() {
    let mut end = End::plain();
    let (one, ones) = two_fragments(5, 1);
    let (two, twos) = two_fragments(5, 2);
    assert_eq!(end.deliver(0, &ones[0]), None);
    assert_eq!(end.deliver(1, &twos[1]), None);
    assert_eq!(end.deliver(0, &ones[1]), Some(one));
    assert_eq!(end.deliver(1, &twos[0]), Some(two));
}

#[test]
fn a_fragment_that_comes_too_late_completes_nothing() {
    let mut end = End::plain();
    let (_, frames) = two_fragments(5, 1);
    end.deliver(0, &frames[0]);
    end.now = end.now.after_millis(500);
    assert_eq!(end.deliver(0, &frames[1]), None);
}

#[test]
fn a_flood_of_first_fragments_displaces_only_its_own() {
    let mut end = End::plain();
    let (wire, frames) = two_fragments(0, 1);
    for face in 0..2 {
        end.deliver(face, &frames[0]);
    }
    for number in 1..2000 {
        let (_, flood) = two_fragments(2 * number, 1);
        end.deliver(1, &flood[0]);
    }
    assert_eq!(end.deliver(0, &frames[1]), Some(wire));
    assert_eq!(end.deliver(1, &frames[1]), None);
}

#[test]
fn the_largest_packet_reaches_an_application_bare() {
    let wire = data(&[0; 8746]);
    assert_eq!(wire.len(), MAX_PACKET_SIZE);
    let app = FaceSpec::new(FACE, Endpoint::Stream, MAX_PACKET_SIZE, 1);
    assert_eq!(frames(&app, 0, &LpPacket::whole(LpHeaders::with_token(b"t"), &wire)), [wire]);
}

#[test]
fn when_only_acks_are_lost_every_copy_is_acknowledged_and_one_is_delivered() {
    let mut near = End::reliable();
    let mut far = End::reliable();
    let wire = data(&[1; 4000]);
    near.send(&wire);
    let mut delivered = Vec::new();
    for wait in [0, 1000, 1000, 1000] {
        let frames = near.flush(wait, 0);
        assert!(frames.len() == 3 && frames.iter().all(|frame| frame.len() <= 1450));
        delivered.extend(far.receive(&frames));
        let mut acks = 0;
        for frame in far.flush(5, 0) {
            LpFields::decode(&frame, |_| acks += 1).unwrap();
        }
        assert_eq!(acks, 3);
    }
    assert_eq!(delivered, [wire]);
    assert!(near.flush(1000, 0).is_empty());
    assert_eq!(near.link_tx.handle_timeout(near.now), None);
}

#[test]
fn a_lost_frame_is_sent_again_as_soon_as_later_ones_are_acknowledged() {
    let mut near = End::reliable();
    let mut far = End::reliable();
    for number in 0..5 {
        near.send(&data(&[number]));
    }
    assert_eq!(far.receive(&near.flush(0, 0)[1..]).len(), 4);
    near.receive(&far.flush(5, 0));
    assert_eq!(far.receive(&near.flush(0, 0)), [data(&[0])]);
    near.receive(&far.flush(5, 0));
    assert_eq!(near.link_tx.handle_timeout(near.now), None);
}

#[test]
fn a_standing_queue_draws_marks_and_a_short_burst_none() {
    let mut end = End::new(LinkOptions { congestion_marking: true, ..LinkOptions::default() });
    let mut marks = |millis: u64, backlog| {
        let mut marks = 0;
        for _ in 0..millis / 10 {
            end.send(&data(b""));
            let frames = end.flush(10, backlog);
            if LpPacket::decode(&frames[0]).unwrap().headers.congestion_mark > 0 {
                marks += 1;
            }
        }
        marks
    };
    assert_eq!([marks(90, 1 << 20), marks(500, 0), marks(300, 1 << 20)], [0, 0, 4]);
}

#[test]
fn members_of_a_group_may_use_the_same_sequence_numbers() {
    let mut end = End::plain();
    let packets = [two_fragments(5, 1), two_fragments(5, 2)];
    let mut delivered = Vec::new();
    for (member, half) in [(0, 0), (1, 1), (0, 1), (1, 0)] {
        let frame = &packets[member].1[half];
        delivered.extend(end.deliver_from_member(0, member as u64, frame));
    }
    assert_eq!(delivered, packets.map(|(wire, _)| wire));
}

#[test]
#[expect(deprecated)]
fn the_methods_of_earlier_releases_reassemble_acknowledge_and_deliver_once() {
    let mut near = End::reliable();
    let End { link_tx, link_rx, now } = &mut End::reliable();
    let wires = [data(&[1; 4000]), data(b"small")];
    for wire in &wires {
        let packet = LpPacket::whole(LpHeaders::default(), wire);
        assert_eq!(near.link_tx.send(FACE, &packet, near.now), None);
    }
    let mut frames = near.flush(0, 0);
    frames.extend_from_within(..);
    frames.extend([data(b"bare"), vec![6, 1, 0]]);
    let mut delivered = Vec::new();
    for frame in &frames {
        if link_tx.acknowledge(FACE, frame, *now) {
            link_rx
                .receive((FACE, 0), frame, *now, |packet| delivered.push(packet.wire().to_vec()));
        }
    }
    assert_eq!(delivered, [&wires[..], &[data(b"bare")]].concat());
    assert_eq!(link_tx.face(FACE).unwrap().counters[0].received.data.get(), 3);

    link_tx.handle_timeout(now.after_millis(5));
    near.receive(&link_tx.queues()[0].frames().map(<[u8]>::to_vec).collect::<Vec<_>>());
    assert_eq!(near.link_tx.handle_timeout(near.now), None);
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
        let whole = LpPacket::whole(LpHeaders::with_token(b"token"), &wire);
        let mut frames = frames(&spec(FACE, mtu), u64::MAX - before_wrap, &whole);
        prop_assert!(frames.iter().all(|frame| frame.len() <= mtu));
        let shift = rotation % frames.len();
        frames.rotate_left(shift);
        let mut end = End::plain();
        let delivered: Vec<_> = frames.iter().filter_map(|f| end.deliver(0, f)).collect();
        prop_assert_eq!(delivered, [whole.encode()]);
    }
}
