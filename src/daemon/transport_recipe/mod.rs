//! Follows "Adding a transport" in `CONTRIBUTING.md`, for each of the two kinds.
//!
//! Both are written against the public interface of `ndn_faces`. They are given to real workers by
//! the daemon's own steps, and exchange packets with a peer on the built-in UDP channel.

mod channel;
mod transport;

use std::net::UdpSocket;
use std::os::unix::net::UnixDatagram;
use std::sync::Arc;
use std::time::Duration;

use ndn_config::FullConfig;
use ndn_dataplane::{Channels, Dataplane, Notifier, WorkerConfig, WorkerEvent};
use ndn_faces::clock::Clock;
use ndn_forwarder::Forwarder;
use ndn_forwarder::strategy::Registry;
use ndn_management::rib::{Route, origin};
use ndn_management::{Manager, Output};
use ndn_packet::face::{Interface, MacAddress};
use ndn_packet::{DataBuilder, DigestSigner, FaceId, InterestBuilder, MAX_PACKET_SIZE, Name};
use ndn_router_tools::launch::wait_for;
use nix::unistd::geteuid;
use parking_lot::Mutex;

use self::channel::SwitchChannel;
use self::transport::UnixDatagramTransport;
use super::sockets;

const WORKERS: usize = 2;
const EXCHANGES: u32 = 32;
const PATIENCE: Option<Duration> = Some(Duration::from_secs(30));

/// The workers and the face table, with the test in the place of the control thread.
struct Router {
    dataplane: Dataplane,
    manager: Manager,
    output: Output,
    clock: Clock,
    /// A peer of the built-in UDP channel.
    consumer: UdpSocket,
}

fn config(text: &str) -> FullConfig {
    FullConfig::parse(text, "test".as_ref(), &Registry::default()).unwrap()
}

impl Router {
    /// `add_channels` stands for the lines that a contributor adds to [`sockets::open`].
    fn start(add_channels: impl FnOnce(&mut [Channels])) -> Self {
        let FullConfig { mut core, links, .. } =
            config("face_system { udp { address 127.0.0.1  port 0  mcast no } }");
        let mut channels = sockets::open(&mut core, &links, WORKERS).unwrap().channels;
        add_channels(&mut channels);
        sockets::prepare_for_user(&mut channels, geteuid());

        let clock = Clock::start();
        let shards = Forwarder::shards(&core.management.forwarder, WORKERS, 1);
        let mut workers = Vec::new();
        for (forwarder, transports) in shards.into_iter().zip(channels) {
            let busy_poll = Duration::ZERO;
            workers.push(WorkerConfig { forwarder, transports, cpu: None, busy_poll });
        }
        let dataplane =
            Dataplane::start_with_channels(workers, Notifier::without_waker(), clock, 1).unwrap();

        let consumer = UdpSocket::bind("127.0.0.1:0").unwrap();
        let port = core.management.faces.udp.as_ref().unwrap().listening.port;
        consumer.connect(("127.0.0.1", port)).unwrap();
        consumer.set_read_timeout(PATIENCE).unwrap();

        // The face table admits Ethernet peers, though no packet ring has been opened.
        let with_ethernet = config("face_system { ether { mcast no } }").core;
        core.management.faces.ethernet = with_ethernet.management.faces.ethernet;
        let mut output = Output::default();
        let mut manager = Manager::new(dataplane.stats.clone(), 1, clock.now(), &mut output);
        manager.configure(core.management, clock.now(), &mut output);
        Self { dataplane, manager, output, clock, consumer }
    }

    fn publish(&mut self) {
        self.manager.advance(self.clock.now(), &mut self.output);
        self.dataplane.publish(std::mem::take(&mut self.output.updates));
    }

    fn route_everything_to(&mut self, face: FaceId) {
        self.manager.rib.add(&Name::default(), Route::new(face, origin::STATIC, 0));
        self.publish();
    }

    /// Waits for a worker to report a new peer, and makes its face.
    fn admit_stranger(&mut self) -> FaceId {
        let event = wait_for("a new peer", || Ok(self.dataplane.next_event())).unwrap();
        let WorkerEvent::Stranger(peer) = event else { panic!("{event:?}") };
        let face = self.manager.faces.admit(peer, self.clock.instant(), &mut self.output).unwrap();
        self.publish();
        face
    }

    /// Checks that Interests reach `producer` and its Data comes back, all unchanged. Each of its
    /// datagrams starts with `head`.
    fn check_exchanges(&mut self, producer: &UnixDatagram, head: &[u8]) {
        producer.set_read_timeout(PATIENCE).unwrap();
        let mut buffer = [0; MAX_PACKET_SIZE];
        for number in 0..EXCHANGES {
            let name = Name::default().with_generic(number.to_string());
            let interest = InterestBuilder::new(name.view(), number).encode();
            self.consumer.send(&interest).unwrap();
            if number == 0 {
                self.admit_stranger();
            }
            let size = producer.recv(&mut buffer).unwrap();
            assert_eq!(buffer[..size], [head, &interest].concat());

            let data = DataBuilder::new(name.view(), b"content").sign(&DigestSigner);
            producer.send(&[head, &data].concat()).unwrap();
            let size = self.consumer.recv(&mut buffer).unwrap();
            assert_eq!(buffer[..size], data);
        }
    }
}

#[test]
fn a_new_channel_is_prepared_and_carries_the_faces_of_its_peers() {
    let (own_end, switch) = UnixDatagram::pair().unwrap();
    let steps = Arc::new(Mutex::new(Vec::new()));
    let mut router = Router::start(|all| {
        for channels in all {
            channels.push(SwitchChannel::new(&own_end, steps.clone()));
        }
    });
    assert_eq!(*steps.lock(), [["reserve"; WORKERS], ["change owner"; WORKERS]].concat());

    let port = Interface {
        index: channel::PORT,
        name: "switch0".into(),
        address: Some(MacAddress([2, 0, 0, 0, 0, 1])),
        mtu: channel::MTU,
        is_running: true,
        ..Interface::default()
    };
    router.manager.faces.set_interfaces(vec![port], router.clock.instant(), &mut router.output);
    let producer = [2, 0, 0, 0, 0, 2];
    let unsolicited = DataBuilder::new(Name::from_words(["hello"]).view(), b"").sign(&DigestSigner);
    switch.send(&[&producer[..], &unsolicited].concat()).unwrap();
    let face = router.admit_stranger();
    assert_eq!(router.manager.faces.get(face).unwrap().remote_uri, "ether://[02:00:00:00:00:02]");

    router.route_everything_to(face);
    router.check_exchanges(&switch, &producer);
}

#[test]
fn a_new_transport_carries_a_face_with_a_scheme_of_its_own() {
    let (own_end, producer) = UnixDatagram::pair().unwrap();
    let mut router = Router::start(|_| {});
    let uris = ("unixgram://producer".to_owned(), "unixgram://router".to_owned());
    let now = router.clock.instant();
    let face = router.manager.faces.accept(None, uris, true, now, &mut router.output).unwrap();
    assert_eq!(router.manager.faces.get(face).unwrap().remote_uri, "unixgram://producer");

    router.route_everything_to(face);
    router.dataplane.attach(face, Box::new(UnixDatagramTransport::new(own_end)));
    router.check_exchanges(&producer, &[]);
}
