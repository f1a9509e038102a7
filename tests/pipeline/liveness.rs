//! The echoes that a worker sends and answers. The test plays the far end of each face.

use std::path::Path;

use ndn_faces::{GroBatch, TrafficClass};
use ndn_forwarder::{Forwarder, Settings, Update};
use ndn_packet::face::{Endpoint, FaceSpec, LinkType};
use ndn_packet::{Echo, EchoKind, FaceId, Instant, LinkHealth, LivenessSettings};
use ndn_router::config::FullConfig;
use ndn_router::dataplane::{Dataplane, Engine};

const NEIGHBOR: u8 = 0;
const ON_DEMAND: u8 = 1;
const GROUP: u8 = 2;
const STRANGER: u8 = 3;

fn face(peer: u8) -> FaceSpec {
    let endpoint = Endpoint::Udp(([192, 0, 2, peer], 6363).into());
    let mut spec = FaceSpec::new(FaceId(256 + u32::from(peer)), endpoint, 8800, 1);
    spec.is_neighbor = peer == NEIGHBOR;
    spec.link_type = if peer == GROUP { LinkType::MultiAccess } else { LinkType::PointToPoint };
    spec
}

fn settings(keys: &str) -> Option<LivenessSettings> {
    let text = format!("face_system {{ general {{ {keys} }} }}");
    let config = FullConfig::parse(&text, Path::new("test.conf"), &Default::default());
    Some(config.ok()?.links.liveness)
}

struct Router {
    dataplane: Dataplane,
    engine: Engine,
}

impl Router {
    /// Its adjacency with [`NEIGHBOR`] has just come up.
    fn new(keys: &str) -> Self {
        let forwarder = Forwarder::shards(&Settings::default(), 1, 1).remove(0);
        let (mut dataplane, engine) = Dataplane::without_threads(forwarder, 1);
        dataplane.publish([NEIGHBOR, ON_DEMAND, GROUP].map(face).map(Update::Face).into());
        dataplane.check_links(settings(keys).unwrap(), [(face(NEIGHBOR).id, Instant::ORIGIN)]);
        Self { dataplane, engine }
    }

    /// Lets a millisecond pass in which an echo may come. Returns those that are sent, with their faces.
    fn turn(&mut self, received: Option<(u8, Echo)>) -> Vec<(FaceId, Echo)> {
        let now = self.engine.now().after_millis(1);
        self.engine.set_time(now);
        self.engine.poll_updates();
        self.engine.poll_queues();
        if let Some((peer, echo)) = received {
            let mut bytes = Vec::new();
            echo.encode_into(if echo.kind == EchoKind::Request { 1000 } else { 0 }, &mut bytes);
            let from = face(peer).endpoint;
            let batch = GroBatch { from, member: 0, bytes: &bytes, frame_size: bytes.len() };
            self.engine.on_burst([batch].into_iter(), |_| {});
        }
        self.engine.finish_turn();
        let mut sent = Vec::new();
        for (class, queues) in self.engine.link_tx().queues_by_class() {
            assert_eq!(class, TrafficClass::Routing);
            for frame in queues[0].frames() {
                assert_eq!(frame.len(), Echo::MIN_FRAME_SIZE);
                sent.push((queues[0].face, Echo::decode(frame).unwrap()));
            }
        }
        self.engine.link_tx().clear(now, |_| 0);
        sent
    }

    fn await_request(&mut self) -> Echo {
        let (sent_on, request) = (0..2000).find_map(|_| self.turn(None).pop()).unwrap();
        assert_eq!((sent_on, request.kind), (face(NEIGHBOR).id, EchoKind::Request));
        request
    }

    fn reports(&self) -> Vec<LinkHealth> {
        std::iter::from_fn(|| self.dataplane.next_link_health()).map(|(_, health)| health).collect()
    }
}

#[test]
fn a_request_gets_one_short_answer_on_its_own_face_if_that_exists_and_has_one_peer() {
    for (keys, kind) in [("packing no", EchoKind::Reply), ("liveness no", EchoKind::Refusal)] {
        let mut router = Router::new(keys);
        assert_eq!(router.turn(None).len(), usize::from(kind == EchoKind::Reply));
        let request = Echo::new(EchoKind::Request, [7; 16]);
        for peer in [NEIGHBOR, ON_DEMAND] {
            let answer = (face(peer).id, Echo::new(kind, request.token));
            assert_eq!(router.turn(Some((peer, request))), [answer]);
            assert_eq!(router.turn(Some((peer, answer.1))), []);
        }
        for peer in [GROUP, STRANGER] {
            assert_eq!(router.turn(Some((peer, request))), []);
        }
    }
}

#[test]
fn a_reply_counts_on_any_face_but_not_if_it_is_forged_or_repeated() {
    let mut router = Router::new("");
    let first_reply = Echo::new(EchoKind::Reply, router.await_request().token);
    router.turn(Some((ON_DEMAND, first_reply)));
    assert!(router.dataplane.has_input());
    assert_eq!(router.reports(), [LinkHealth::Good]);

    for _ in 0..45 {
        // The forger knows all of each token but its last bit.
        let mut token = router.await_request().token;
        token[15] ^= 1;
        for kind in [EchoKind::Reply, EchoKind::Refusal] {
            router.turn(Some((NEIGHBOR, Echo::new(kind, token))));
            router.turn(Some((NEIGHBOR, Echo::new(kind, first_reply.token))));
        }
    }
    assert_eq!(router.reports(), [LinkHealth::Silent]);

    let reply = Echo::new(EchoKind::Reply, router.await_request().token);
    router.turn(Some((NEIGHBOR, reply)));
    router.dataplane.check_links(LivenessSettings::default(), []);
    router.turn(None);
    assert_eq!(router.reports(), [LinkHealth::Good, LinkHealth::Unchecked]);
    assert_eq!(router.engine.poll_timeout(), None);
}

#[test]
fn the_idle_interval_sets_the_time_between_requests_and_a_bad_one_is_refused() {
    let mut router = Router::new("liveness_idle_interval 0.25");
    for count in 0..4 {
        let reply = Echo::new(EchoKind::Reply, router.await_request().token);
        assert_eq!(router.engine.now(), Instant::ORIGIN.after_millis(1 + 250 * count));
        router.turn(Some((NEIGHBOR, reply)));
    }
    assert_eq!(settings("liveness_idle_interval 0").unwrap().idle_interval, None);
    for value in ["-1", "0.001", "3601", "often"] {
        assert_eq!(settings(&format!("liveness_idle_interval {value}")), None);
    }
    assert_eq!(settings("liveness maybe"), None);
}
