//! One running router: the daemon's two planes, driven by one thread with no sockets.
//!
//! [`Node::run_worker`] stands for the loop of a worker thread, and [`Node::wake`] for a turn of the
//! control thread. The two speak only through the [`Dataplane`], as they do in the daemon.

use std::collections::VecDeque;
use std::net::SocketAddr;

use ndn_config::{Credentials, FullConfig};
use ndn_control::{ControlPlane, Effect};
use ndn_dataplane::{Dataplane, Engine, WorkerEvent};
use ndn_faces::GroBatch;
use ndn_forwarder::strategy::Registry;
use ndn_forwarder::{Forwarder, Update};
use ndn_management::rib::{Route, origin};
use ndn_packet::face::{Endpoint, Interface};
use ndn_packet::time::earliest;
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Instant, Name, Now, Packet};

use crate::store::MemoryStore;

/// What a router starts with.
pub(crate) struct NodeSetup<'a> {
    pub(crate) config: &'a FullConfig,
    pub(crate) credentials: Credentials,
    pub(crate) interfaces: Vec<Interface>,
    /// The prefix that its producer serves.
    pub(crate) prefix: Name,
    pub(crate) store: MemoryStore,
    /// Its strategies. Clones of a registry share state, so no other router may have a clone of it.
    pub(crate) registry: Registry,
    pub(crate) seed: u64,
}

/// A frame that a router has sent on a UDP face.
pub(crate) struct Datagram {
    pub(crate) to: SocketAddr,
    pub(crate) frame: Vec<u8>,
}

/// A router, with two local applications: a consumer, and a producer that answers every Interest
/// under the router's prefix.
pub(crate) struct Node {
    pub(crate) plane: ControlPlane,
    dataplane: Dataplane,
    engine: Engine,
    consumer: FaceId,
    producer: FaceId,
    /// Data that the producer has made, and the engine has yet to read.
    produced: VecDeque<Vec<u8>>,
    /// Whether the control plane has had input since it last advanced, and so must wake soon.
    pub(crate) needs_wake: bool,
    /// What the router has sent. The network takes it after each call.
    pub(crate) outgoing: Vec<Datagram>,
    /// What the consumer has received. The network takes it after each call.
    pub(crate) replies: Vec<Vec<u8>>,
    pub(crate) last_route_change: Instant,
}

impl Node {
    pub(crate) fn start(setup: NodeSetup<'_>, now: Now) -> Self {
        let NodeSetup { config, credentials, interfaces, prefix, store, registry, seed } = setup;
        let settings = &config.core.management.forwarder;
        let forwarder = Forwarder::shards_with(settings, 1, seed, &registry).remove(0);
        let (dataplane, engine) = Dataplane::without_threads(forwarder, seed);

        let stats = dataplane.stats.clone();
        let mut plane = ControlPlane::with_strategies(stats, registry, Box::new(store), seed, now);
        plane.set_interfaces(interfaces, now);
        plane.configure_fully(config, credentials, now);
        let consumer = connect_application(&mut plane, "app://consumer", now);
        let producer = connect_application(&mut plane, "app://producer", now);
        plane.base.manager.rib.add(&prefix, Route::new(producer, origin::APP, 0));

        let mut node = Self {
            plane,
            dataplane,
            engine,
            consumer,
            producer,
            produced: VecDeque::new(),
            needs_wake: true,
            outgoing: Vec::new(),
            replies: Vec::new(),
            last_route_change: Instant::ORIGIN,
        };
        node.wake(now);
        node
    }

    /// Handles a datagram that has reached the router's UDP port.
    pub(crate) fn receive(&mut self, from: SocketAddr, frame: &[u8], now: Now) {
        let from = Endpoint::Udp(from);
        let datagram = GroBatch { from, member: 0, bytes: frame, frame_size: frame.len() };
        self.run_worker(now, |engine| engine.on_burst([datagram].into_iter(), |_| {}));
    }

    /// Has the consumer send an encoded Interest.
    pub(crate) fn express_interest(&mut self, interest: &[u8], now: Now) {
        let consumer = self.consumer;
        self.run_worker(now, |engine| read_from_application(engine, consumer, interest));
    }

    /// Runs the timers of both planes, and carries out what the control plane decides.
    pub(crate) fn wake(&mut self, now: Now) {
        self.needs_wake = false;
        self.run_worker(now, |_| {});
        self.plane.advance(now);

        let updates = std::mem::take(&mut self.plane.base.output.updates);
        let frames = std::mem::take(&mut self.plane.base.output.frames);
        let effects = std::mem::take(&mut self.plane.base.effects);
        if updates.iter().any(|update| matches!(update, Update::HopSet(..) | Update::Route(..))) {
            self.last_route_change = now.instant;
        }
        // Updates go first, because a packet may need the face or the route that they bring.
        self.dataplane.publish(updates);
        self.dataplane.check_links(self.plane.liveness_settings(), self.plane.links_to_check());
        self.dataplane.watch_peers(self.plane.base.manager.rib.take_peer_changes());
        self.run_worker(now, |_| {});
        for frame in frames {
            self.dataplane.inject(&frame);
            self.flush_to_worker(now);
        }
        for effect in effects {
            // The other effects need sockets of their own, DNS or files, which are not simulated.
            if let Effect::Transmit(face, frame) = effect {
                self.dataplane.transmit(face, &frame);
                self.flush_to_worker(now);
            }
        }
        self.plane.persist();
    }

    /// Has the worker take a packet from the control plane. It takes each as soon as it is queued,
    /// so that no router is left holding buffers that have grown to the size of its LSDB.
    fn flush_to_worker(&mut self, now: Now) {
        let dropped = self.dataplane.flush();
        debug_assert_eq!(dropped, 0, "the worker's queue was empty");
        self.run_worker(now, |_| {});
    }

    /// Gives the worker a turn in which `receive` stands for its sockets, and then one for each Data
    /// packet that the producer sends as a result.
    fn run_worker(&mut self, now: Now, receive: impl FnOnce(&mut Engine)) {
        self.worker_turn(now, receive);
        let producer = self.producer;
        while let Some(data) = self.produced.pop_front() {
            self.worker_turn(now, |engine| read_from_application(engine, producer, &data));
        }
    }

    fn worker_turn(&mut self, now: Now, receive: impl FnOnce(&mut Engine)) {
        self.engine.set_time(now.instant);
        self.engine.poll_updates();
        self.engine.poll_queues();
        receive(&mut self.engine);
        self.engine.finish_turn();
        self.send_frames(now);
        self.poll_dataplane(now);
    }

    /// Takes the frames that the link service has queued, as the transports would.
    fn send_frames(&mut self, now: Now) {
        let link_tx = self.engine.link_tx();
        for queue in link_tx.queues() {
            for frame in queue.frames() {
                if let Endpoint::Udp(to) = queue.endpoint {
                    self.outgoing.push(Datagram { to, frame: frame.to_vec() });
                } else if queue.face == self.consumer {
                    self.replies.push(frame.to_vec());
                } else if queue.face == self.producer
                    && let Ok(interest) = Packet::decode(frame)
                {
                    let data = DataBuilder::new(interest.name(), b"").sign(&DigestSigner);
                    self.produced.push_back(data);
                }
            }
        }
        // A link has no limit on bandwidth, so no bytes are ever left waiting.
        link_tx.clear(now.instant, |_| 0);
    }

    /// Gives the control plane the packets and events that the worker has queued for it.
    fn poll_dataplane(&mut self, now: Now) {
        let Self { plane, dataplane, needs_wake, .. } = self;
        while dataplane.has_input() {
            *needs_wake = true;
            dataplane.poll_packets(|from, packet| plane.handle_packet(from, packet, now));
            while let Some((face, health)) = dataplane.next_link_health() {
                plane.handle_link_health(face, health, now);
            }
            while let Some((face, is_silent)) = dataplane.next_silence() {
                plane.base.manager.rib.set_silent(face, is_silent);
            }
            while let Some(event) = dataplane.next_event() {
                match event {
                    WorkerEvent::Stranger(peer) => {
                        plane.base.manager.faces.admit(peer, now.instant, &mut plane.base.output);
                    }
                    WorkerEvent::Suspect(face) => plane.handle_suspect_face(face, now),
                    // The command is answered when the control plane next advances.
                    WorkerEvent::Erased => {}
                }
            }
        }
    }

    /// When a timer of either plane next needs [`Self::wake`].
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.engine.poll_timeout(), self.plane.poll_timeout()])
    }

    pub(crate) fn forwarder(&self) -> &Forwarder {
        self.engine.forwarder()
    }

    /// The remote address of a UDP face.
    pub(crate) fn peer_of(&self, face: FaceId) -> Option<SocketAddr> {
        match self.plane.base.manager.faces.get(face)?.spec.endpoint {
            Endpoint::Udp(peer) => Some(peer),
            _ => None,
        }
    }
}

/// Makes the face that an application gets when it connects to the Unix socket.
fn connect_application(plane: &mut ControlPlane, uri: &str, now: Now) -> FaceId {
    let context = &mut plane.base;
    let uris = (uri.to_owned(), uri.to_owned());
    let is_local = true;
    let face = context.manager.faces.accept(None, uris, is_local, now.instant, &mut context.output);
    face.unwrap_or_default()
}

fn read_from_application(engine: &mut Engine, face: FaceId, frame: &[u8]) {
    engine.on_connection_frames(face, std::iter::once((0, frame)));
}
