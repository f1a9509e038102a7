//! The simulated network: it holds the routers, carries frames over the links, and moves the clock
//! from one event to the next.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_config::{Config, Credentials, Diagnostic, FullConfig, info};
use ndn_control::ControlPlane;
use ndn_forwarder::strategy::Registry;
use ndn_management::protocol::{ControlParameters, ControlResponse};
use ndn_packet::face::{Interface, NextHop};
use ndn_packet::{DigestSigner, Echo, Instant, InterestBuilder, Name, Now, Packet, Signer};

use crate::addressing::LinkEnd;
use crate::event_queue::{Event, EventQueue};
use crate::node::{Datagram, Node, NodeSetup};
use crate::router_config::router_config;
use crate::script::Change;
use crate::store::MemoryStore;
use crate::topology::{self, LinkState, Topology};

/// The Unix time at which virtual wall clocks start, in January 2027.
const EPOCH_MS: i64 = 1_800_000_000_000;
/// How long a control thread takes to wake. It acts once on all the packets that come meanwhile.
const WAKE_LATENCY: Duration = Duration::from_micros(200);
/// How long [`Network::command`] waits for a response.
const COMMAND_TIME: Duration = Duration::from_millis(1);

/// What applies to a whole network. The default has no loss, no skew and no further settings.
#[derive(Debug, Clone, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Options {
    /// Decides every random choice, so that equal seeds give equal runs.
    pub seed: u64,
    /// The probability, from 0 to 1, that a frame is lost on a link that has no rate of its own.
    pub loss: f64,
    /// The most by which a router's wall clock is ahead or behind. Each draws its own offset.
    pub skew: Duration,
    /// Configuration that is merged into that of every router.
    pub settings: Vec<info::Node>,
}

/// The machine of one router: all that stays while the router is off.
pub struct Site {
    /// The configuration that the router reads when it next starts.
    pub config: Config,
    /// The keys and trust rules that the router reads when it next starts. At first it has no keys.
    pub credentials: Credentials,
    /// Its state directory.
    pub folder: MemoryStore,
    /// How far its wall clock is ahead, in milliseconds. A change has effect at once.
    pub clock_offset_ms: i64,
    /// The settings that [`Config`] has no field for. Its own `core` gives way to `config`.
    rest_of_config: FullConfig,
    node: Option<Box<Node>>,
    /// The time of the one [`Event::Wake`] that counts. Any others in the queue are stale.
    wake_at: Option<Instant>,
    is_shutting_down: bool,
}

impl Site {
    /// [`Self::config`], together with the settings that it has no field for.
    pub fn full_config(&self) -> FullConfig {
        let mut full = self.rest_of_config.clone();
        full.core.clone_from(&self.config);
        full
    }

    /// Changes any setting. It takes effect when the router starts or is [reloaded](Network::reload).
    pub fn change_config(&mut self, change: impl FnOnce(&mut FullConfig)) {
        let mut full = self.full_config();
        change(&mut full);
        self.config.clone_from(&full.core);
        self.rest_of_config = full;
    }
}

/// A hook that sees every frame that is sent and not lost by chance.
///
/// Its arguments are the sending router, the receiving router and the frame, which it may change.
/// It returns `false` to drop the frame. A frame is one whole packet, unless the faces are given a
/// small MTU or reliability.
pub type Tap = Box<dyn FnMut(usize, usize, &mut Vec<u8>) -> bool>;

/// Routers and links on a virtual clock, which moves only in [`run_for`](Self::run_for).
///
/// Routers and links are identified by their indices in the [`Topology`]. A method panics if it is
/// given an index that the topology does not have.
pub struct Network {
    /// What it was built from. Routers and links must not be added or removed.
    pub topology: Topology,
    /// The machine of each router.
    pub sites: Vec<Site>,
    /// The state of each link. Change it with [`Change::Link`], so that the routers are told.
    pub link_states: Vec<LinkState>,
    /// The frames and the bytes that have been sent, not counting those under a router's
    /// [prefix](Topology::prefix). Entry `2n` is for link `n` from its first end, and entry `2n + 1`
    /// for the other direction.
    pub traffic: Vec<(u64, u64)>,
    /// The frames of all kinds that have been sent on all links, lost ones included.
    pub packets: u64,
    /// Set it to record, change or drop frames.
    pub tap: Option<Tap>,
    /// The same for the echoes of liveness checks, which [`Self::tap`], [`Self::traffic`] and
    /// [`Self::packets`] leave out.
    pub echo_tap: Option<Tap>,
    /// The frames that all consumers have received. It grows until the caller empties it.
    pub replies: Vec<Vec<u8>>,
    /// Each router that starts gets a fork of it.
    registry: Registry,
    default_loss: f64,
    /// Whether probes are never lost by chance, so that each lost one is routing's doing.
    pub(crate) spares_probes: bool,
    /// For each link that is silent in one direction only, the router that hears nothing.
    deaf_ends: BTreeMap<usize, usize>,
    now: Instant,
    events: EventQueue,
    random: fastrand::Rng,
}

impl Network {
    /// Builds a network whose links work, and whose routers are off until they are started.
    ///
    /// # Errors
    ///
    /// Fails if the settings of `options` do not give every router a valid configuration.
    pub fn new(topology: Topology, options: &Options) -> Result<Self, Diagnostic> {
        Self::with_strategies(topology, options, Registry::default())
    }

    /// As [`Self::new`], where settings and commands may choose any strategy of `registry`. Each
    /// router has its own instances of them.
    pub fn with_strategies(
        topology: Topology,
        options: &Options,
        registry: Registry,
    ) -> Result<Self, Diagnostic> {
        let mut random = fastrand::Rng::with_seed(options.seed);
        let skew_ms = options.skew.as_millis() as i64;
        let mut sites = Vec::with_capacity(topology.routers.len());
        for router in 0..topology.routers.len() {
            let config = router_config(&topology, router, &options.settings, &registry)?;
            sites.push(Site {
                credentials: config.core.trust.load_without_keys()?,
                // The vectors of freshly compiled trust rules have room to spare, and those of a clone
                // have none. That saves about 50 kB for each router.
                config: config.core.clone(),
                rest_of_config: config.clone(),
                folder: MemoryStore::default(),
                clock_offset_ms: random.i64(-skew_ms..=skew_ms),
                node: None,
                wake_at: None,
                is_shutting_down: false,
            });
        }
        Ok(Self {
            sites,
            link_states: vec![LinkState::Working; topology.links.len()],
            traffic: vec![(0, 0); 2 * topology.links.len()],
            topology,
            packets: 0,
            tap: None,
            echo_tap: None,
            replies: Vec::new(),
            registry,
            default_loss: options.loss,
            spares_probes: false,
            deaf_ends: BTreeMap::new(),
            now: Instant::ORIGIN,
            events: EventQueue::default(),
            random,
        })
    }

    /// Starts every router that is not running, all at the present instant.
    pub fn start_all(&mut self) {
        for router in 0..self.sites.len() {
            self.start(router);
        }
    }

    /// The virtual time since the network was built.
    pub fn elapsed(&self) -> Duration {
        self.now - Instant::ORIGIN
    }

    /// The Unix time in milliseconds, on a clock that is right.
    pub fn true_time(&self) -> u64 {
        EPOCH_MS as u64 + self.elapsed().as_millis() as u64
    }

    /// The time as `router` sees it. All share the monotonic clock, and each has its own wall clock.
    pub fn clock(&self, router: usize) -> Now {
        let offset_ms = self.sites[router].clock_offset_ms;
        let unix_ms = EPOCH_MS + offset_ms + self.elapsed().as_millis() as i64;
        Now { instant: self.now, unix_ms: unix_ms.max(0) as u64 }
    }

    /// Whether `router` is on, and is not shutting down.
    pub fn is_running(&self, router: usize) -> bool {
        let site = &self.sites[router];
        site.node.is_some() && !site.is_shutting_down
    }

    /// The control plane of `router`, unless it is off.
    pub fn plane(&self, router: usize) -> Option<&ControlPlane> {
        self.sites[router].node.as_ref().map(|node| &node.plane)
    }

    /// Lends `work` the control plane of `router` and its time, unless it is off. What follows from
    /// the change is carried out when the router next wakes, a moment later.
    pub fn with_plane(&mut self, router: usize, work: impl FnOnce(&mut ControlPlane, Now)) {
        self.with_node(router, |node, now| {
            work(&mut node.plane, now);
            node.needs_wake = true;
        });
    }

    /// Has `router` take the configuration and the credentials of its site again, unless it is off.
    pub fn reload(&mut self, router: usize) {
        let config = self.sites[router].full_config();
        let credentials = self.sites[router].credentials.clone();
        self.with_plane(router, |plane, now| plane.configure_fully(&config, credentials, now));
    }

    /// The [elapsed](Self::elapsed) time of the latest change to the FIB of any router that is on.
    pub fn last_route_change(&self) -> Duration {
        let nodes = self.sites.iter().filter_map(|site| site.node.as_ref());
        nodes.map(|node| node.last_route_change - Instant::ORIGIN).max().unwrap_or_default()
    }

    /// The neighbours through which the forwarder of `router` reaches `prefix`, each with its cost. It
    /// is empty if the router is off, or its FIB has no entry for exactly this prefix.
    pub fn next_hops(&self, router: usize, prefix: &Name) -> BTreeMap<usize, u64> {
        self.ranked_next_hops(router, prefix).into_iter().collect()
    }

    /// As [`Self::next_hops`], in the order in which the forwarder prefers them.
    pub(crate) fn ranked_next_hops(&self, router: usize, prefix: &Name) -> Vec<(usize, u64)> {
        let Some(node) = &self.sites[router].node else { return Vec::new() };
        let with_neighbor = |hop: &NextHop| {
            let end = LinkEnd::with_address(&self.topology, node.peer_of(hop.face)?)?;
            Some((end.router(&self.topology), hop.cost))
        };
        node.forwarder().next_hops(prefix.view()).iter().filter_map(with_neighbor).collect()
    }

    /// The frames that have been sent on a link, and have yet to reach its other end.
    pub(crate) fn frames_in_flight(&self) -> impl Iterator<Item = &[u8]> {
        self.events.iter().filter_map(|event| match event {
            Event::Delivery(_, frame) => Some(&**frame),
            _ => None,
        })
    }

    /// Makes a change at the present instant. Advertising or withdrawing a prefix runs a
    /// [command](Self::command), and so moves the clock by a millisecond.
    pub fn apply(&mut self, change: &Change) {
        match *change {
            Change::Link(link, state) => self.set_link_state(link, state),
            Change::Start(router) => self.start(router),
            Change::Kill(router) => self.sites[router].node = None,
            Change::Stop(router) => self.shut_down(router),
            Change::Wipe(router) => self.sites[router].folder.0.borrow_mut().clear(),
            Change::Skew(router, seconds) => {
                self.sites[router].clock_offset_ms += i64::from(seconds) * 1000;
            }
            Change::Advertise(router, ref prefix, is_advertised) => {
                let verb = if is_advertised { "advertise" } else { "withdraw" };
                let command = format!("/localhost/nlsr/prefix-update/{verb}");
                self.command(router, &command, &ControlParameters::named(prefix), &DigestSigner);
            }
            Change::Mark => {}
        }
    }

    /// Makes a link [silent](LinkState::Silent) towards `deaf_router` alone, until its state is next
    /// changed.
    pub fn fail_one_way(&mut self, link: usize, deaf_router: usize) {
        self.set_link_state(link, LinkState::Silent);
        self.deaf_ends.insert(link, deaf_router);
    }

    fn set_link_state(&mut self, link: usize, state: LinkState) {
        self.deaf_ends.remove(&link);
        self.link_states[link] = state;
        for router in self.topology.links[link].ends {
            let interfaces = self.interfaces(router);
            self.with_plane(router, |plane, now| plane.set_interfaces(interfaces, now));
        }
    }

    fn start(&mut self, router: usize) {
        if self.is_running(router) {
            return;
        }
        let site = &self.sites[router];
        let setup = NodeSetup {
            config: &site.full_config(),
            credentials: site.credentials.clone(),
            interfaces: self.interfaces(router),
            prefix: self.topology.prefix(router),
            store: site.folder.clone(),
            registry: self.registry.fork(),
            seed: self.random.u64(..),
        };
        let node = Node::start(setup, self.clock(router));
        self.sites[router].node = Some(Box::new(node));
        self.sites[router].is_shutting_down = false;
        self.take_output(router);
    }

    fn shut_down(&mut self, router: usize) {
        self.with_plane(router, ControlPlane::begin_stop);
        self.sites[router].is_shutting_down = true;
        self.events.schedule(self.now, Event::Exit(router));
    }

    /// Ends a router that has been told to stop, or looks again shortly if it is not yet done.
    fn exit_if_stopped(&mut self, router: usize) {
        const CHECK_INTERVAL_MS: u64 = 10;
        let site = &mut self.sites[router];
        // It may have been started again since it was stopped.
        if site.is_shutting_down {
            site.node.take_if(|node| node.plane.has_stopped());
            if site.node.is_some() {
                self.events.schedule(self.now.after_millis(CHECK_INTERVAL_MS), Event::Exit(router));
            }
        }
    }

    /// The network interfaces of `router` as its kernel would list them: one for each link.
    fn interfaces(&self, router: usize) -> Vec<Interface> {
        let interface = |(link, _)| Interface {
            // Interface indices start at one.
            index: link as u32 + 1,
            name: format!("link{link}"),
            networks: vec![LinkEnd::new(&self.topology, link, router).subnet()],
            is_running: self.link_states[link] != LinkState::NoCarrier,
            ..Interface::default()
        };
        self.topology.links_of(router).map(interface).collect()
    }

    /// Has the consumer of `router` send an Interest, with a random nonce in place of the given one.
    /// Any Data or Nack is added to [`replies`](Self::replies). A router that is off sends nothing.
    pub fn express_interest(&mut self, router: usize, interest: InterestBuilder<'_>) {
        let wire = InterestBuilder { nonce: Some(self.random.u32(..)), ..interest }.encode();
        self.with_node(router, |node, now| node.express_interest(&wire, now));
    }

    /// Has the consumer of `router` send a signed command Interest, and runs the network for a
    /// millisecond. `verb` is the name up to the parameters, as in `/localhost/nfd/rib/register`.
    ///
    /// Returns `None` if `verb` is not a name, or if no ControlResponse has come by then.
    pub fn command(
        &mut self,
        router: usize,
        verb: &str,
        parameters: &ControlParameters,
        signer: &dyn Signer,
    ) -> Option<ControlResponse> {
        let name = verb.parse::<Name>().ok()?.with_generic(parameters.encode());
        let interest = InterestBuilder::new(name.view(), self.random.u32(..));
        let wire = interest.sign(signer, self.clock(router).unix_ms, self.random.u64(..));
        self.with_node(router, |node, now| node.express_interest(&wire, now));
        self.run_for(COMMAND_TIME);

        let position = self.replies.iter().position(|frame| {
            Packet::decode(frame).is_ok_and(|reply| reply.name().starts_with(name.view()))
        })?;
        let frame = self.replies.remove(position);
        let reply = Packet::decode(&frame).ok()?;
        ControlResponse::decode(reply.as_data()?.content()).ok()
    }

    /// Puts a frame on the link between two routers, as if `from` had sent it. It arrives with no
    /// delay, is not counted, and bypasses the tap and random loss. With no such link, it is ignored.
    pub fn inject(&mut self, from: usize, to: usize, frame: Vec<u8>) {
        if let Some(link) = self.topology.link_between([from, to]) {
            let end = LinkEnd::new(&self.topology, link, to);
            self.events.schedule(self.now, Event::Delivery(end, frame.into()));
        }
    }

    /// Moves the clock on by `duration`, and handles every event up to and including its end.
    pub fn run_for(&mut self, duration: Duration) {
        let end = self.now + duration;
        while let Some((due, event)) = self.events.pop_due(end) {
            self.now = due;
            match event {
                Event::Delivery(to, frame) => self.deliver(to, &frame),
                Event::Wake(router) => {
                    if self.sites[router].wake_at == Some(due) {
                        self.sites[router].wake_at = None;
                        self.with_node(router, Node::wake);
                    }
                }
                Event::Exit(router) => self.exit_if_stopped(router),
            }
        }
        self.now = end;
    }

    fn deliver(&mut self, to: LinkEnd, frame: &[u8]) {
        let link = to.link();
        let router = to.router(&self.topology);
        let still_hears = self.deaf_ends.get(&link).is_some_and(|&deaf| deaf != router);
        if self.link_states[link] != LinkState::Working && !still_hears {
            tracing::debug!(link, reason = "link_down", "dropped a frame");
            return;
        }
        let from = to.opposite().address();
        self.with_node(router, |node, now| node.receive(from, frame, now));
    }

    /// Runs `work` on a router, unless it is off, and then carries out the result.
    fn with_node(&mut self, router: usize, work: impl FnOnce(&mut Node, Now)) {
        let now = self.clock(router);
        if let Some(node) = &mut self.sites[router].node {
            work(node, now);
            self.take_output(router);
        }
    }

    /// Schedules a router's next wake, and takes what it has sent and its consumer has received.
    fn take_output(&mut self, router: usize) {
        let Site { node: Some(node), wake_at, .. } = &mut self.sites[router] else { return };
        let soonest = self.now + WAKE_LATENCY;
        let due = if node.needs_wake {
            Some(soonest)
        } else {
            node.poll_timeout().map(|due| due.max(soonest))
        };
        if let Some(due) = due
            && wake_at.is_none_or(|scheduled| due < scheduled)
        {
            *wake_at = Some(due);
            self.events.schedule(due, Event::Wake(router));
        }
        self.replies.append(&mut node.replies);
        for datagram in std::mem::take(&mut node.outgoing) {
            self.transmit(router, datagram);
        }
    }

    /// Counts a datagram, and schedules its delivery unless it is lost.
    fn transmit(&mut self, sender: usize, Datagram { to, mut frame }: Datagram) {
        let Some(end) = LinkEnd::with_address(&self.topology, to) else {
            tracing::debug!(%to, reason = "no_such_address", "dropped a frame");
            return;
        };
        let is_echo = Echo::decode(&frame).is_some();
        self.packets += u64::from(!is_echo);
        let is_probe =
            Packet::decode(&frame).is_ok_and(|packet| topology::is_producer_name(packet.name()));
        if !is_echo && !is_probe {
            let (messages, bytes) = &mut self.traffic[end.opposite().index()];
            *messages += 1;
            *bytes += frame.len() as u64;
        }

        let link = &self.topology.links[end.link()];
        let is_spared = is_probe && self.spares_probes;
        if self.random.f64() < link.loss.unwrap_or(self.default_loss) && !is_spared {
            tracing::debug!(link = end.link(), reason = "random_loss", "dropped a frame");
            return;
        }
        if let Some(tap) = if is_echo { &mut self.echo_tap } else { &mut self.tap }
            && !tap(sender, end.router(&self.topology), &mut frame)
        {
            return;
        }
        self.events.schedule(self.now + link.delay, Event::Delivery(end, frame.into()));
    }
}
