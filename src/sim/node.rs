//! One simulated router: a forwarder and a control plane, joined without threads or sockets.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ahash::AHashMap;
use ndn_forwarder::{Egress, Forwarder, Report, Tour, Update};
use ndn_management::rib::{Route, origin};
use ndn_packet::face::{Endpoint, Interface};
use ndn_packet::time::earliest;
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Frame, Instant, Name, Now, Packet};

use crate::config::{Config, Credentials};
use crate::control::{ControlPlane, Effect, Store};

/// A state folder that outlasts its router.
#[derive(Debug, Clone, Default)]
pub struct Folder(pub Rc<RefCell<BTreeMap<PathBuf, String>>>);

impl Store for Folder {
    fn read(&mut self, path: &Path) -> io::Result<Option<String>> {
        Ok(self.0.borrow().get(path).cloned())
    }

    fn write(&mut self, path: &Path, text: &str, _: bool) -> io::Result<()> {
        self.0.borrow_mut().insert(path.to_owned(), text.to_owned());
        Ok(())
    }
}

enum Exit {
    Face(FaceId, Vec<u8>),
    Diverted(FaceId, Vec<u8>),
    Unanswered(FaceId),
}

#[derive(Default)]
struct Exits(VecDeque<Exit>);

impl Egress for Exits {
    fn send(&mut self, face: FaceId, frame: &Frame<'_>) {
        self.0.push_back(Exit::Face(face, frame.encode()));
    }

    fn report(&mut self, report: Report) {
        self.0.extend(if let Report::Unanswered(face) = report {
            Some(Exit::Unanswered(face))
        } else {
            None
        });
    }

    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.0.push_back(Exit::Diverted(from, packet.frame().encode()));
    }

    fn hand_over(&mut self, _: usize, _: FaceId, _: &Packet<'_>, _: &Tour) {
        unreachable!("a simulated router has one shard");
    }
}

pub struct Node {
    pub plane: ControlPlane,
    forwarder: Forwarder,
    exits: Exits,
    peers: AHashMap<FaceId, SocketAddr>,
    /// One application asks, and another answers everything under the router's prefix.
    consumer: FaceId,
    producer: FaceId,
    /// The control plane has had packets since it last advanced.
    pub has_input: bool,
    /// Frames for the links, for the network to take.
    pub outgoing: Vec<(SocketAddr, Vec<u8>)>,
    /// What the consumer has received, for the network to take.
    pub replies: Vec<Vec<u8>>,
    pub last_route_change: Instant,
}

impl Node {
    pub fn start(
        config: &Config,
        credentials: Credentials,
        interfaces: Vec<Interface>,
        prefix: &Name,
        folder: Folder,
        seed: u64,
        now: Now,
    ) -> Self {
        let forwarder = Forwarder::shards(&config.management.forwarder, 1, seed).remove(0);
        let mut plane =
            ControlPlane::new(vec![forwarder.stats().clone()], Box::new(folder), seed, now);
        plane.set_interfaces(interfaces, now);
        plane.configure(config, credentials, now);
        let base = &mut plane.base;
        let [consumer, producer] = ["app://consumer", "app://producer"].map(|uri| {
            base.manager
                .faces
                .accept(None, (uri.into(), uri.into()), true, now.instant, &mut base.output)
                .unwrap_or_default()
        });
        base.manager.rib.add(prefix, Route::new(producer, origin::APP, 0));
        let (exits, peers, outgoing, replies, last_route_change) = Default::default();
        let mut node = Self {
            plane,
            forwarder,
            exits,
            peers,
            consumer,
            producer,
            has_input: true,
            outgoing,
            replies,
            last_route_change,
        };
        node.wake(now);
        node
    }

    pub fn receive(&mut self, from: SocketAddr, frame: &[u8], now: Now) {
        let base = &mut self.plane.base;
        if let Some(face) =
            base.manager.faces.admit(Endpoint::Udp(from), now.instant, &mut base.output)
        {
            if !self.peers.contains_key(&face) {
                self.wake(now);
            }
            self.arrive(face, frame, now);
        }
    }

    /// Has the consumer send an Interest.
    pub fn ask(&mut self, interest: &[u8], now: Now) {
        self.arrive(self.consumer, interest, now);
    }

    fn arrive(&mut self, face: FaceId, frame: &[u8], now: Now) {
        if let Ok(packet) = Packet::decode(frame) {
            self.forwarder.handle_packet(face, &packet, now.instant, &mut self.exits);
        }
        self.take_exits(now);
    }

    fn take_exits(&mut self, now: Now) {
        while let Some(exit) = self.exits.0.pop_front() {
            match exit {
                Exit::Face(FaceId::INTERNAL, frame) => self.tell_control(None, &frame, now),
                Exit::Diverted(face, frame) => self.tell_control(Some(face), &frame, now),
                Exit::Unanswered(face) => self.plane.suspect(face, now),
                Exit::Face(face, frame) if face == self.consumer => self.replies.push(frame),
                Exit::Face(face, frame) if face == self.producer => {
                    let data = Packet::decode(&frame)
                        .map(|interest| DataBuilder::new(interest.name(), b"").sign(&DigestSigner));
                    self.arrive(face, &data.unwrap_or_default(), now);
                }
                Exit::Face(face, frame) => {
                    self.outgoing.extend(self.peers.get(&face).map(|&peer| (peer, frame)))
                }
            }
        }
    }

    fn tell_control(&mut self, diverted_from: Option<FaceId>, frame: &[u8], now: Now) {
        self.has_input = true;
        Packet::decode(frame)
            .iter()
            .for_each(|packet| self.plane.handle_packet(diverted_from, packet, now));
    }

    /// Runs the timers and the control plane, and carries out the result as the daemon would.
    pub fn wake(&mut self, now: Now) {
        self.has_input = false;
        self.forwarder.handle_timeout(now.instant, &mut self.exits);
        self.take_exits(now);
        self.plane.advance(now);
        let updates = std::mem::take(&mut self.plane.base.output.updates);
        for update in &updates {
            match update {
                Update::Face(spec) => {
                    self.peers.extend(if let Endpoint::Udp(peer) = spec.endpoint {
                        Some((spec.id, peer))
                    } else {
                        None
                    })
                }
                Update::RemoveFace(face) => _ = self.peers.remove(face),
                Update::HopSet(..) | Update::Route(..) => self.last_route_change = now.instant,
                _ => {}
            }
        }
        self.forwarder.apply(&updates, now.instant, &mut self.exits);
        for effect in std::mem::take(&mut self.plane.base.effects) {
            self.exits.0.extend(if let Effect::Transmit(face, frame) = effect {
                Some(Exit::Face(face, frame))
            } else {
                None
            });
        }
        std::mem::take(&mut self.plane.base.output.frames)
            .iter()
            .for_each(|frame| self.arrive(FaceId::INTERNAL, frame, now));
        self.take_exits(now);
        self.plane.persist();
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.forwarder.poll_timeout(), self.plane.poll_timeout()])
    }

    pub fn peer_of(&self, face: FaceId) -> Option<SocketAddr> {
        self.peers.get(&face).copied()
    }
}
