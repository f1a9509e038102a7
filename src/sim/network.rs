//! Routers, the links between them, and the queue of what happens next.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use std::net::SocketAddr;
use std::time::Duration;

use ndn_management::protocol::{Parameters, Response};
use ndn_packet::face::Interface;
use ndn_packet::{DigestSigner, Instant, InterestBuilder, Name, Now, Packet, Signer};

use super::node::{Folder, Node};
use super::wiring::{address, config_of, end_of, number_of};
use super::{Change, Topology};
use crate::config::{Config, Credentials, Remark, info};
use crate::control::ControlPlane;

/// Virtual wall clocks start here, in January 2027.
const EPOCH_MS: i64 = 1_800_000_000_000;
/// How long a control thread takes to wake. Packets that come meanwhile are handled together.
const REACTION: Duration = Duration::from_micros(200);
/// How long a router that stops cleanly goes on answering.
const FAREWELL: Duration = Duration::from_millis(700);

#[derive(Debug, Clone, Default)]
pub struct Options {
    pub seed: u64,
    /// For links that do not give their own, from 0 to 1.
    pub loss: f64,
    /// Each wall clock is off by up to this.
    pub skew: Duration,
    /// Configuration for every router.
    pub settings: Vec<info::Node>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LinkState {
    Working,
    NoCarrier,
    /// It drops everything, and neither end is told.
    Silent,
}

/// What a router keeps while it is off.
pub struct Site {
    pub config: Config,
    pub credentials: Credentials,
    pub folder: Folder,
    pub clock_offset_ms: i64,
    node: Option<Node>,
    wake_at: Option<Instant>,
    is_leaving: bool,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    /// A frame reaches the end of a link that has this address.
    Frame(u32, Vec<u8>),
    Wake(usize),
    Exit(usize),
}

/// Sees each frame with the routers that it goes from and to, may change it, and says whether it passes.
pub type Tap = Box<dyn FnMut(usize, usize, &mut Vec<u8>) -> bool>;

pub struct Network {
    pub topology: Topology,
    pub sites: Vec<Site>,
    pub link_states: Vec<LinkState>,
    /// Routing's messages and bytes, by the address that sent them less the first.
    pub traffic: Vec<(u64, u64)>,
    pub packets: u64,
    pub tap: Option<Tap>,
    /// What consumers have received, for the owner to take.
    pub replies: Vec<Vec<u8>>,
    loss: f64,
    now: Instant,
    /// With a serial number, so that what is due together happens in the order that it was planned.
    queue: BinaryHeap<Reverse<(Instant, u64, Event)>>,
    serial: u64,
    random: fastrand::Rng,
}

impl Network {
    /// Its routers are off until they are started.
    pub fn new(topology: Topology, options: &Options) -> Result<Self, Remark> {
        let (mut random, skew) =
            (fastrand::Rng::with_seed(options.seed), options.skew.as_millis() as i64);
        let site = |router| {
            let config = config_of(&topology, router, &options.settings)?;
            let (credentials, clock_offset_ms) =
                (config.trust.load_without_keys()?, random.i64(-skew..=skew));
            Ok(Site {
                config,
                credentials,
                folder: Folder::default(),
                clock_offset_ms,
                node: None,
                wake_at: None,
                is_leaving: false,
            })
        };
        let (sites, links) = (
            (0..topology.routers.len()).map(site).collect::<Result<_, _>>()?,
            topology.links.len(),
        );
        let (packets, tap, replies, now, queue, serial) = Default::default();
        let (link_states, traffic) = (vec![LinkState::Working; links], vec![(0, 0); 2 * links]);
        Ok(Self {
            topology,
            sites,
            link_states,
            traffic,
            packets,
            tap,
            replies,
            loss: options.loss,
            now,
            queue,
            serial,
            random,
        })
    }

    pub fn start_all(&mut self) {
        (0..self.sites.len()).for_each(|router| self.apply(&Change::Start(router)));
    }

    pub fn elapsed(&self) -> Duration {
        self.now - Instant::ORIGIN
    }

    pub fn clock(&self, router: usize) -> Now {
        let unix_ms =
            EPOCH_MS + self.sites[router].clock_offset_ms + self.elapsed().as_millis() as i64;
        Now { instant: self.now, unix_ms: unix_ms.max(0) as u64 }
    }

    /// Whether it is on, and not on its way out.
    pub fn is_running(&self, router: usize) -> bool {
        self.sites[router].node.is_some() && !self.sites[router].is_leaving
    }

    pub fn plane(&self, router: usize) -> Option<&ControlPlane> {
        self.sites[router].node.as_ref().map(|node| &node.plane)
    }

    /// Works on a router's control plane, if it is on, as an event of the daemon's would.
    pub fn with_plane(&mut self, router: usize, work: impl FnOnce(&mut ControlPlane, Now)) {
        self.with_node(router, |node, now| {
            work(&mut node.plane, now);
            node.has_input = true;
        });
    }

    /// When any running router's FIB last changed.
    pub fn last_route_change(&self) -> Duration {
        self.sites
            .iter()
            .filter_map(|site| site.node.as_ref())
            .map(|node| node.last_route_change - Instant::ORIGIN)
            .max()
            .unwrap_or_default()
    }

    /// The neighbours through which a router reaches exactly this prefix, with their costs.
    pub fn next_hops(&self, router: usize, prefix: &Name) -> BTreeMap<usize, u64> {
        let Some(node) = &self.sites[router].node else { return BTreeMap::new() };
        let hops = node
            .plane
            .base
            .manager
            .rib
            .longest_match(prefix.view())
            .filter(|(entry, _)| *entry == prefix);
        let neighbor = |face| Some(self.router_at(number_of(node.peer_of(face)?)?));
        hops.into_iter()
            .flat_map(|(_, hops)| hops)
            .filter_map(|hop| Some((neighbor(hop.face)?, hop.cost)))
            .collect()
    }

    fn router_at(&self, end: u32) -> usize {
        self.topology.links[end as usize / 2].ends[end as usize % 2]
    }

    fn interfaces(&self, router: usize) -> Vec<Interface> {
        let interface = |(link, _)| Interface {
            index: link as u32 + 1,
            name: format!("link{link}"),
            networks: vec![ipnet::IpNet::new_assert(
                address(end_of(&self.topology, link, router)).ip(),
                31,
            )],
            is_running: self.link_states[link] != LinkState::NoCarrier,
            ..Interface::default()
        };
        self.topology.links_of(router).map(interface).collect()
    }

    pub fn apply(&mut self, change: &Change) {
        match *change {
            Change::Link(link, state) => {
                self.link_states[link] = state;
                for router in self.topology.links[link].ends {
                    let interfaces = self.interfaces(router);
                    self.with_plane(router, |plane, now| plane.set_interfaces(interfaces, now));
                }
            }
            Change::Start(router) if self.is_running(router) => {}
            Change::Start(router) => {
                let (Site { config, credentials, folder, .. }, seed) =
                    (&self.sites[router], self.random.u64(..));
                let node = Node::start(
                    config,
                    credentials.clone(),
                    self.interfaces(router),
                    &self.topology.prefix(router),
                    folder.clone(),
                    seed,
                    self.clock(router),
                );
                (self.sites[router].node, self.sites[router].is_leaving) = (Some(node), false);
                self.with_node(router, |_, _| {});
            }
            Change::Kill(router) => self.sites[router].node = None,
            Change::Stop(router) => {
                self.with_plane(router, |plane, now| _ = plane.leave(now));
                self.sites[router].is_leaving = true;
                self.schedule(self.now + FAREWELL, Event::Exit(router));
            }
            Change::Wipe(router) => self.sites[router].folder.0.borrow_mut().clear(),
            Change::Skew(router, seconds) => {
                self.sites[router].clock_offset_ms += i64::from(seconds) * 1000
            }
            Change::Advertise(router, ref prefix, is_on) => {
                let verb = if is_on { "advertise" } else { "withdraw" };
                self.command(
                    router,
                    &format!("/localhost/nlsr/prefix-update/{verb}"),
                    &Parameters::named(prefix),
                    &DigestSigner,
                );
            }
            Change::Mark => {}
        }
    }

    /// Has a router's consumer send an Interest.
    pub fn ask(&mut self, router: usize, interest: InterestBuilder<'_>) {
        let wire = InterestBuilder { nonce: Some(self.random.u32(..)), ..interest }.encode();
        self.with_node(router, |node, now| node.ask(&wire, now));
    }

    /// Runs a command that the router can answer by itself. It takes a millisecond.
    pub fn command(
        &mut self,
        router: usize,
        verb: &str,
        parameters: &Parameters,
        signer: &dyn Signer,
    ) -> Option<Response> {
        let name = verb.parse::<Name>().ok()?.with_generic(parameters.encode());
        let wire = InterestBuilder::new(name.view(), self.random.u32(..)).sign(
            signer,
            self.clock(router).unix_ms,
            self.random.u64(..),
        );
        self.with_node(router, |node, now| node.ask(&wire, now));
        self.run_for(Duration::from_millis(1));
        let at = self.replies.iter().position(|frame| {
            Packet::decode(frame).is_ok_and(|reply| reply.name().starts_with(name.view()))
        })?;
        Response::decode(Packet::decode(&self.replies.remove(at)).ok()?.as_data()?.content()).ok()
    }

    /// Puts a frame on the link between two routers, as if the first had sent it.
    pub fn inject(&mut self, from: usize, to: usize, frame: Vec<u8>) {
        if let Some(link) = self.topology.link_between([from, to]) {
            self.schedule(self.now, Event::Frame(end_of(&self.topology, link, to), frame));
        }
    }

    pub fn run_for(&mut self, duration: Duration) {
        let end = self.now + duration;
        while self.queue.peek().is_some_and(|Reverse((due, ..))| *due <= end)
            && let Some(Reverse((due, _, event))) = self.queue.pop()
        {
            self.now = due;
            match event {
                Event::Frame(end, _)
                    if self.link_states[end as usize / 2] != LinkState::Working => {}
                Event::Frame(end, frame) => self.with_node(self.router_at(end), |node, now| {
                    node.receive(address(end ^ 1), &frame, now)
                }),
                Event::Wake(router)
                    if self.sites[router].wake_at.take_if(|planned| *planned == due).is_some() =>
                {
                    self.with_node(router, Node::wake)
                }
                Event::Exit(router) if self.sites[router].is_leaving => {
                    self.sites[router].node = None
                }
                Event::Wake(_) | Event::Exit(_) => {}
            }
        }
        self.now = end;
    }

    fn schedule(&mut self, due: Instant, event: Event) {
        self.serial += 1;
        self.queue.push(Reverse((due, self.serial, event)));
    }

    fn with_node(&mut self, router: usize, work: impl FnOnce(&mut Node, Now)) {
        let (now, soon) = (self.clock(router), self.now + REACTION);
        let Site { node: Some(node), wake_at, .. } = &mut self.sites[router] else { return };
        work(node, now);
        self.replies.append(&mut node.replies);
        let (outgoing, due) = (
            std::mem::take(&mut node.outgoing),
            if node.has_input { Some(soon) } else { node.poll_timeout() },
        );
        if let Some(due) =
            due.map(|due| due.max(soon)).filter(|&due| wake_at.is_none_or(|planned| due < planned))
        {
            *wake_at = Some(due);
            self.schedule(due, Event::Wake(router));
        }
        outgoing.into_iter().for_each(|(peer, frame)| _ = self.transmit(router, peer, frame));
    }

    fn transmit(&mut self, from: usize, peer: SocketAddr, mut frame: Vec<u8>) -> Option<()> {
        let end = number_of(peer)?;
        let link = self.topology.links.get(end as usize / 2)?;
        let is_probe = Packet::decode(&frame)
            .is_ok_and(|packet| packet.name().get(2).is_some_and(|part| part.value == b"data"));
        let (messages, bytes) = &mut self.traffic[end as usize ^ 1];
        if !is_probe {
            (*messages, *bytes) = (*messages + 1, *bytes + frame.len() as u64);
        }
        self.packets += 1;
        let (due, is_lost, to) = (
            self.now + link.delay,
            self.random.f64() < link.loss.unwrap_or(self.loss),
            self.router_at(end),
        );
        let passes = !is_lost && self.tap.as_mut().is_none_or(|tap| tap(from, to, &mut frame));
        passes.then(|| self.schedule(due, Event::Frame(end, frame)))
    }
}
