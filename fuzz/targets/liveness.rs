//! Liveness checks. A step says what becomes of the router's requests, whether it forwards traffic, and
//! how much time passes. Its bytes come from the far end as a frame, and change the answers.

#![no_main]

use ndn_faces::GroBatch;
use ndn_forwarder::{Forwarder, NextHopGroupId, Settings, Update};
use ndn_packet::face::{Endpoint, FaceSpec, NextHop};
use ndn_packet::{
    Echo, EchoKind, FaceId, Instant, InterestBuilder, LinkHealth, LivenessSettings, Name,
};
use ndn_router::dataplane::{Dataplane, Engine};

const LINK: FaceId = FaceId(256);
const APPLICATION: FaceId = FaceId(257);

fn far_end() -> Endpoint {
    Endpoint::Udp(([192, 0, 2, 1], 6363).into())
}

struct Router {
    dataplane: Dataplane,
    engine: Engine,
    health: LinkHealth,
}

impl Router {
    fn new() -> Self {
        let forwarder = Forwarder::shards(&Settings::default(), 1, 1).remove(0);
        let (mut dataplane, engine) = Dataplane::without_threads(forwarder, 1);
        let link = FaceSpec { is_neighbor: true, ..FaceSpec::new(LINK, far_end(), 8800, 1) };
        dataplane.publish(vec![
            Update::Face(link),
            Update::Face(FaceSpec::new(APPLICATION, Endpoint::Stream, 8800, 1)),
            Update::HopSet(NextHopGroupId(0), vec![NextHop { cost: 0, face: LINK }]),
            Update::Route(Name::default(), Some(NextHopGroupId(0))),
        ]);
        dataplane.check_links(LivenessSettings::default(), [(LINK, Instant::ORIGIN)]);
        Self { dataplane, engine, health: LinkHealth::Unchecked }
    }

    /// Takes a turn after `millis`, and returns the requests that it sends, each with its size.
    fn turn(
        &mut self,
        millis: u64,
        frames: &[Vec<u8>],
        interest: Option<&[u8]>,
    ) -> Vec<(Echo, usize)> {
        let now = self.engine.now().after_millis(millis);
        self.engine.set_time(now);
        self.engine.poll_updates();
        self.engine.poll_queues();
        let batches = frames.iter().map(|bytes| GroBatch {
            from: far_end(),
            member: 0,
            bytes,
            frame_size: bytes.len(),
        });
        self.engine.on_burst(batches, |_| {});
        self.engine.on_connection_frames(APPLICATION, interest.map(|wire| (0, wire)).into_iter());
        self.engine.finish_turn();

        let sent = self.engine.link_tx().queues().iter().flat_map(|queue| queue.frames());
        let (requests, answers): (Vec<_>, Vec<_>) = sent
            .filter_map(|frame| Some((Echo::decode(frame)?, frame.len())))
            .partition(|(echo, _)| echo.kind == EchoKind::Request);
        let answered: usize = answers.iter().map(|(_, size)| size).sum();
        assert!(answered <= frames.iter().map(Vec::len).sum(), "answers are amplified");
        assert!(requests.len() <= 2);
        self.engine.link_tx().clear(now, |_| 0);
        while let Some((_, health)) = self.dataplane.next_link_health() {
            assert_ne!(std::mem::replace(&mut self.health, health), health);
        }
        while self.dataplane.next_event().is_some() {}
        requests
    }
}

/// The reply to `request`, with `changes` laid over its first bytes.
fn reply(request: Echo, changes: &[u8]) -> Vec<u8> {
    let mut frame = Vec::new();
    Echo::new(EchoKind::Reply, request.token).encode_into(0, &mut frame);
    for (byte, change) in frame.iter_mut().zip(changes) {
        *byte ^= change;
    }
    frame
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut router = Router::new();
    let mut held = Vec::new();
    for (count, (control, bytes)) in ndn_router_fuzz::steps(bytes).take(256).enumerate() {
        let mut frames = vec![bytes.to_vec()];
        match control % 4 {
            0 => frames.extend(held.drain(..).rev().map(|(request, _)| reply(request, bytes))),
            1 => held.retain(|&(_, size)| size == Echo::MIN_FRAME_SIZE),
            2 => held.clear(),
            _ => {
                let hello = (LINK, router.engine.now());
                router.dataplane.check_links(LivenessSettings::default(), [hello]);
            }
        }
        let name = Name::from_words([count.to_string().repeat(300).as_str()]);
        let interest = InterestBuilder::new(name.view(), 1).encode();
        let interest = (control & 4 != 0).then_some(&interest[..]);
        held.extend(router.turn(u64::from(control >> 3).pow(2), &frames, interest));
    }
    // Whatever has happened, a link on which all requests are answered is trusted again.
    let mut replies = Vec::new();
    for _ in 0..600 {
        let requests = router.turn(50, &replies, None);
        replies = requests.into_iter().map(|(request, _)| reply(request, &[])).collect();
    }
    assert!(matches!(router.health, LinkHealth::Good | LinkHealth::Unchecked));
});
