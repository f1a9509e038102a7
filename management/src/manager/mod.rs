//! The application behind the internal face.
//!
//! Each module of the management protocol has a file, which owns that module's state and is lent
//! whatever else it works on. This file holds the parts and calls them in order, and `dispatch.rs`
//! hands each request to its part.

mod announcements;
mod certificates;
mod changes;
mod cs_mgmt;
mod dispatch;
mod face_mgmt;
mod face_status;
mod fib_mgmt;
mod forwarder_status;
mod hosts;
mod hub_discovery;
mod readvertise;
mod remote_rib_list;
mod requested_routes;
mod rib_mgmt;
mod route_listings;
mod route_replies;
mod strategy_choice;

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;

use announcements::Announcements;
use certificates::ServedCertificates;
pub use changes::TableChange;
use changes::TableChanges;
use cs_mgmt::CsManager;
use face_mgmt::FaceManager;
use face_status::FaceStatus;
use forwarder_status::ForwarderStatus;
use ndn_forwarder::Stats;
use ndn_forwarder::strategy::Registry;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, NameRef, Now, Packet};
use ndn_security::Certificate;
pub use readvertise::LocalPrefixStatus;
use readvertise::{Readvertise, ReadvertiseContext, ReadvertiseSettings};
use remote_rib_list::RemoteRibList;
use requested_routes::RouteTables;
use route_listings::RouteListings;
use route_replies::RouteReplies;
use strategy_choice::StrategyChoiceManager;

use crate::dispatcher::Dispatcher;
use crate::faces::{FaceEventKind, FaceNotification, FaceTable};
use crate::gateway::{Gateway, NameLsa};
use crate::output::Output;
use crate::propagation::{PropagationChange, PropagationStatus};
use crate::rib::{CAPTURE, CHILD_INHERIT, Rib, Slice};
use crate::settings::{Module, Settings, Trust};

/// The face table and the RIB, with the management protocol that reads and changes them.
///
/// Its driver calls [`advance`](Self::advance) after any other call that takes `&mut self`, and at
/// the time that [`poll_timeout`](Self::poll_timeout) gives. See the [crate's example](crate).
pub struct Manager {
    /// The driver reports new peers, sockets and network interfaces directly to this table.
    pub faces: FaceTable,
    /// Routing and the configuration write their routes directly into this table.
    pub rib: Rib,
    trust: Trust,
    dispatcher: Dispatcher,
    forwarder_status: ForwarderStatus,
    face_manager: FaceManager,
    face_status: FaceStatus,
    cs_manager: CsManager,
    strategy_choice: StrategyChoiceManager,
    announcements: Announcements,
    readvertise: Readvertise,
    certificates: ServedCertificates,
    gateway: Gateway,
    route_replies: RouteReplies,
    route_listings: RouteListings,
    remote_rib_list: RemoteRibList,
    table_changes: TableChanges,
}

impl Manager {
    /// A manager with only the internal face, and best-route as the strategy of the root. It refuses
    /// all commands until [`set_trust`](Self::set_trust) gives it policies.
    ///
    /// `workers` has the statistics of each worker's forwarder, and `seed` decides all nonces.
    pub fn new(workers: Vec<Arc<Stats>>, seed: u64, now: Now, out: &mut Output) -> Self {
        Self::with_strategies(workers, Registry::default(), seed, now, out)
    }

    /// As [`Self::new`], for forwarders that were given a clone of `registry`.
    pub fn with_strategies(
        workers: Vec<Arc<Stats>>,
        registry: Registry,
        seed: u64,
        now: Now,
        out: &mut Output,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut manager = Self {
            faces: FaceTable::new(workers.len(), out),
            rib: Rib::default(),
            trust: Trust::default(),
            dispatcher: Dispatcher::new(random.u64(..)),
            forwarder_status: ForwarderStatus::new(workers, now),
            face_manager: FaceManager::default(),
            face_status: FaceStatus::new(),
            cs_manager: CsManager::default(),
            strategy_choice: StrategyChoiceManager::new(registry, out),
            announcements: Announcements::new(random.u64(..)),
            readvertise: Readvertise::new(&mut random),
            certificates: ServedCertificates::new(random),
            gateway: Gateway::default(),
            route_replies: RouteReplies::default(),
            route_listings: RouteListings::default(),
            remote_rib_list: RemoteRibList::default(),
            table_changes: TableChanges::default(),
        };
        // Longer prefixes inherit this route, so that no application can take commands away.
        let management_prefix = Name::from_words(["localhost", "nfd"]);
        manager.set_internal_route(&management_prefix, Some(CHILD_INHERIT | CAPTURE));
        manager
    }

    /// Routes `prefix` to the internal face with these route flags, so that the control plane gets
    /// its Interests. `None` removes the route. No command can add or remove such a route.
    pub fn set_internal_route(&mut self, prefix: &Name, flags: Option<u64>) {
        self.rib.set_internal_route(prefix, flags);
    }

    /// Puts settings in force. What commands have changed stays, unless the settings change it too.
    pub fn configure(&mut self, settings: Settings, now: Now, out: &mut Output) {
        let Settings {
            forwarder,
            faces,
            strategies,
            gateway,
            propagation,
            readvertises,
            has_routing,
        } = settings;
        self.cs_manager.configure(forwarder, out);
        self.strategy_choice.configure(strategies, out);
        self.faces.configure(faces, now.instant, out);
        self.gateway.configure(gateway, readvertises);
        self.rib.set_propagating(propagation.is_some());
        let settings = ReadvertiseSettings { propagation, readvertises, has_routing };
        let (readvertise, mut context) = self.readvertise_with_context();
        readvertise.configure(settings, &mut context, now, out);
    }

    /// Puts policies and keys in force. If [`Module::RemoteRib`] has a policy, the router is a
    /// gateway: it takes commands from hosts, and answers hub discovery.
    pub fn set_trust(&mut self, trust: Trust, now: Now, out: &mut Output) {
        if trust == self.trust {
            return;
        }
        for module in Module::ALL {
            let policy = trust.modules.get(&module).cloned().unwrap_or_default();
            self.dispatcher.set_policy(module.prefix(), policy);
        }
        self.announcements.set_policy(trust.announcements.clone());
        self.gateway.set_policy(trust.modules.get(&Module::RemoteRib));
        let gateway_flags = trust.is_gateway().then_some(CAPTURE);
        self.set_internal_route(&Module::RemoteRib.prefix(), gateway_flags);
        self.set_internal_route(&hub_discovery::prefix(), gateway_flags);
        let has_new_identities = trust.identities != self.trust.identities;
        self.trust = trust;
        if has_new_identities {
            self.announcements.renew();
            let (readvertise, mut context) = self.readvertise_with_context();
            readvertise.update_all(&mut context, now, out);
        }
    }

    /// Runs the timers and the validated commands, and appends the changes in the FIB and the face
    /// events to `out`. Call it too when the workers have finished a `cs/erase`.
    ///
    /// Work on thousands of routes is done a slice in each call, and
    /// [`poll_timeout`](Self::poll_timeout) is in the past until it ends.
    pub fn advance(&mut self, now: Now, out: &mut Output) {
        self.advance_with_routing(None, now, out);
    }

    /// As [`Self::advance`], for a driver that runs routing. A host is refused if `lsa` would not take
    /// its prefix. The driver must carry out the actions of one call before the next.
    pub fn advance_with_routing(&mut self, lsa: Option<&dyn NameLsa>, now: Now, out: &mut Output) {
        self.faces.handle_timeout(now.instant, out);
        self.rib.remove_expired(now.instant, &mut { Slice::TURN });
        self.gateway.advance(&mut self.rib, now.instant);
        self.announcements.review_routes(&mut self.rib, now);
        self.execute_commands(lsa, now, out);
        let Self { faces, rib, gateway, .. } = self;
        let tables = &mut RouteTables { faces, rib, gateway, lsa };
        self.announcements.finish_validations(tables, &mut self.route_replies, now, out);
        self.cs_manager.finish_erases(out);
        for notification in self.faces.take_notifications() {
            self.handle_face_notification(&notification, now, out);
        }
        self.rib.remove_orphaned(&mut { Slice::TURN });
        if let Some(prefixes) = self.strategy_choice.take_self_learning_prefixes() {
            self.announcements.set_self_learning_prefixes(prefixes);
        }
        let (readvertise, mut context) = self.readvertise_with_context();
        readvertise.update_outdated(&mut context, now, out);
        self.commit_routes(now, out);
        self.announcements.update_outdated(&self.rib, &self.trust, now, out);
        self.certificates.erase_cached(self.shards().len(), out);
        self.route_replies.release(&self.rib, out);
        self.route_listings.advance(&self.rib, &mut self.dispatcher, now, out);
        self.remote_rib_list.advance(&self.rib, now, out);
    }

    /// Appends the changes in the FIB to `out`, and tells all that follow the routes.
    fn commit_routes(&mut self, now: Now, out: &mut Output) {
        let mut slice = Slice::TURN;
        // Propagating a prefix adds a route for its certificate. That must be in the FIB before the
        // command is sent, so this goes on until the RIB has no more changes.
        loop {
            let changed = self.rib.commit_slice(&mut slice, &mut out.updates);
            self.table_changes.record_routes(&changed);
            self.announcements.update_workers(&changed, &self.rib, &self.trust, now, out);
            let (readvertise, mut context) = self.readvertise_with_context();
            readvertise.update(&changed, &mut context, now, out);
            self.gateway.forget_ended(&changed, &self.faces, &self.rib, now.instant);
            if changed.is_empty() {
                return;
            }
        }
    }

    /// When [`advance`](Self::advance) must next be called, if nothing else happens first.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let has_work = self.rib.has_work()
            || self.route_listings.has_work()
            || self.remote_rib_list.has_work()
            || self.announcements.has_work()
            || self.readvertise.has_work();
        earliest([
            has_work.then_some(Instant::ORIGIN),
            self.faces.poll_timeout(),
            self.rib.poll_timeout(),
            self.dispatcher.poll_timeout(),
            self.gateway.poll_timeout(),
            self.announcements.poll_timeout(),
            self.readvertise.poll_timeout(),
        ])
    }

    /// Whether a persistent or permanent face has been created or destroyed, or gone up or down,
    /// or any face has changed its persistency, since the last call.
    pub fn take_faces_changed(&mut self) -> bool {
        let has_persistency_changed = self.faces.take_persistency_changed();
        self.table_changes.take_faces_changed() || has_persistency_changed
    }

    /// Takes the changes since the last call, oldest first. None are kept until the first call.
    pub fn take_table_changes(&mut self) -> Vec<TableChange> {
        self.table_changes.take()
    }

    /// The statistics of each worker's forwarder, as given to [`Self::new`].
    pub fn shards(&self) -> &[Arc<Stats>] {
        self.forwarder_status.shards()
    }

    /// The forwarder's counter that `read` picks, summed over the workers.
    pub fn total(&self, read: impl Fn(&Stats) -> u64) -> u64 {
        self.forwarder_status.total(read)
    }

    /// The settings that the workers have: the configured ones, with any changes by `cs/config`.
    pub fn forwarder_settings(&self) -> &ndn_forwarder::Settings {
        self.cs_manager.running_settings()
    }

    /// How many commands were refused by validation or by the gateway's rules, as (module prefix,
    /// reason, count).
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        let by_gateway = self
            .gateway
            .refusals()
            .map(|(reason, count)| (Module::RemoteRib.prefix(), reason, count));
        self.dispatcher.refusals().chain(by_gateway)
    }

    /// Says where the driver listens for WebSocket over TLS, for [`channels`](Self::channels).
    pub fn set_wss_addresses(&mut self, addresses: Vec<SocketAddr>) {
        self.face_status.set_wss_addresses(addresses);
    }

    /// The local FaceUri of each channel: the Unix socket, then UDP, TCP, WebSocket and Ethernet.
    pub fn channels(&self) -> Vec<String> {
        self.face_status.channels(&self.faces)
    }

    /// The strategies that commands and settings can choose.
    pub fn registry(&self) -> &Registry {
        self.strategy_choice.registry()
    }

    /// The Strategy Choice table, as (prefix, the strategy's full name) in the order of prefixes.
    /// The root is always first.
    pub fn strategies(&self) -> impl DoubleEndedIterator<Item = (&Name, &Name)> {
        self.strategy_choice.entries()
    }

    /// The entry of the Strategy Choice table that decides on `name`.
    pub fn strategy_for(&self, name: NameRef<'_>) -> Option<(&Name, &Name)> {
        self.strategy_choice.longest_match(name)
    }

    /// Takes a packet that the self-learning strategy has seen on `face`.
    ///
    /// The announcement on Data becomes a route if it covers the Data's name and is valid. A Nack
    /// removes the announced route through `face` that has the longest prefix of its name.
    pub fn handle_self_learning(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        self.announcements.handle_self_learning(face, packet, &self.faces, &mut self.rib, now);
    }

    /// Routes the name `key` to the internal face, and answers Interests under it from
    /// `certificates`, which are best first. With none, that stops. A name that is too long for the
    /// FIB gets no route.
    pub fn serve_certificates(&mut self, key: &Name, certificates: Vec<Certificate>) {
        self.certificates.set(key, certificates, &mut self.rib);
    }

    /// What this router, as a host, propagates to its gateways, and how that fares.
    pub fn propagation_status(&self) -> PropagationStatus {
        self.readvertise.propagation_status(&self.trust)
    }

    /// Takes the latest changes in that since the last call, oldest first.
    pub fn take_propagation_changes(&mut self) -> Vec<PropagationChange> {
        self.readvertise.take_propagation_changes()
    }

    /// Has routing advertise what local applications register or announce under these prefixes.
    pub fn set_readvertised_local_prefixes(&mut self, listed: &BTreeSet<Name>) {
        self.readvertise.set_local_prefixes(listed);
    }

    /// What becomes of those applications' prefixes, or `None` if none are listed.
    pub fn local_prefix_status(&self) -> Option<LocalPrefixStatus> {
        self.readvertise.local_status()
    }

    /// The prefixes of hosts and local applications that routing should advertise, each with the cost
    /// of its cheapest route. Changes to them are reported as
    /// [`Action::Readvertise`](crate::Action::Readvertise).
    pub fn readvertised(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.readvertise.client_prefixes()
    }

    fn handle_face_notification(
        &mut self,
        notification: &FaceNotification,
        now: Now,
        out: &mut Output,
    ) {
        let FaceNotification { kind, id, destroyed } = notification;
        if *kind == FaceEventKind::Destroyed {
            self.rib.face_destroyed(*id);
        }
        let is_connecting = self.face_manager.is_being_created(*id);
        self.face_manager.finish_creates(notification, &self.faces, out);
        // A face that is already gone again is reported only as destroyed.
        let Some(face) = destroyed.as_ref().or(self.faces.get(*id)) else { return };
        self.table_changes.record_face(*kind, face);
        // To a subscriber, as in NFD, a face exists only from when its `faces/create` succeeds.
        let kind = match kind {
            FaceEventKind::Up if is_connecting => FaceEventKind::Created,
            _ if is_connecting => return,
            _ => *kind,
        };
        self.face_status.post_event(kind, face, now.instant, out);
    }

    fn readvertise_with_context(&mut self) -> (&mut Readvertise, ReadvertiseContext<'_>) {
        let Self { readvertise, faces, rib, trust, certificates, .. } = self;
        (readvertise, ReadvertiseContext { faces, rib, trust, certificates })
    }
}
