//! [`Nlsr`], which owns the protocol's tables and timers and dispatches its inputs.
//!
//! Its methods are grouped in child modules, in the order in which routing information flows:
//! `adjacencies`, `own_lsas` with `phase`, `peers`, `sync_handler` and `flooding_handler`, `announcements`, `lsa_server`, `database` with `lsa_age`, and `routing_table` with `prefix_filters`. Those in `status`,
//! `diagnosis` and `datasets` only read.

mod adjacencies;
mod announcements;
mod database;
mod datasets;
mod diagnosis;
mod flooding_handler;
mod lsa_age;
mod lsa_contents;
mod lsa_server;
mod lsdb_changes;
mod own_lsas;
mod peers;
mod phase;
mod prefix_filters;
mod revocations;
mod routing_table;
mod status;
mod sync_handler;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use adjacencies::{NOTABLE_SKEW_MS, NeighborLink};
pub use diagnosis::NeighborReport;
use ndn_packet::time::{RateLimiter, earliest};
use ndn_packet::{Body, Data, FaceId, Instant, Name, NameRef, Now, Packet, Requester, Signer};
use peers::Peer;
use phase::Phase;
pub use status::RouterStatus;

use crate::action::Action;
use crate::advertisements::Advertisements;
use crate::context::{Context, Subprotocol, log_drop};
use crate::fetch::LsaFetcher;
use crate::flooding::Offer;
use crate::hello::Neighbor;
use crate::hold_down::HoldDown;
use crate::lsdb::Lsdb;
use crate::name_prefix_table::NamePrefixTable;
use crate::names::Names;
use crate::origination::Origination;
use crate::revocations::AnnouncedRevocations;
use crate::sequence_numbers::SequenceNumbers;
use crate::settings::Settings;
use crate::strangers::Strangers;
use crate::superseded::SupersededLsas;

/// One router's instance of NLSR.
///
/// After any call that takes `&mut self`, the driver must carry out what [`Self::poll_action`] gives,
/// and call [`Self::handle_timeout`] at the time that [`Self::poll_timeout`] gives. The monotonic
/// time that it passes in must never go back. The [crate's documentation](crate) has an example.
pub struct Nlsr {
    settings: Settings,
    names: Names,
    context: Context,
    phase: Phase,
    /// Whether an operator has asked for transit traffic to go elsewhere.
    is_drained: bool,
    neighbors: Vec<Neighbor>,
    strangers: Strangers,
    /// [`Names::sync_prefixes`].
    sync_prefixes: [Name; 2],
    advertisements: Advertisements,
    /// The operator's prefixes that another router advertises too, and that are not meant as anycast.
    conflicts: BTreeSet<Name>,
    revocations: AnnouncedRevocations,
    origination: Origination,
    /// It is `None` if flooding is off.
    offer: Option<Offer>,
    /// By the face that we send on.
    peers: BTreeMap<FaceId, Peer>,
    /// Limits the sync sessions that are begun for faces which may be no neighbour's.
    caller_limiter: RateLimiter,
    fetcher: LsaFetcher,
    lsdb: Lsdb,
    superseded: SupersededLsas,
    /// Runs from a change of topology to the routing table calculation.
    calculation_timer: HoldDown,
    name_prefix_table: NamePrefixTable,
}

impl Nlsr {
    /// Starts an instance that has no neighbours and advertises no prefixes.
    ///
    /// `saved` is what the last [`Action::SaveSequences`] gave, or the default if that is not known.
    /// `signer` signs Hello Data and LSAs. `seed` determines every random choice, such as Nonces.
    pub fn new(
        settings: Settings,
        saved: SequenceNumbers,
        signer: Arc<dyn Signer>,
        seed: u64,
        now: Now,
    ) -> Self {
        let names = Names::new(&settings);
        let mut context = Context::new(now, signer, seed);
        // The packets of another sync protocol are taken too, since they show why there are no routes.
        let sync_prefixes = names.sync_prefixes();
        for prefix in [&names.hello, &names.lsa, &names.flooding].into_iter().chain(&sync_prefixes)
        {
            context.actions.push_back(Action::Divert(prefix.clone(), true));
        }
        Self {
            phase: Phase::NoAdjacency,
            is_drained: false,
            neighbors: Vec::new(),
            strangers: Strangers::default(),
            sync_prefixes,
            advertisements: Advertisements::default(),
            conflicts: BTreeSet::new(),
            revocations: AnnouncedRevocations::default(),
            origination: Origination::new(&settings, saved, &context),
            offer: Some(Offer::new(&names, settings.sync_protocol)),
            peers: BTreeMap::new(),
            caller_limiter: RateLimiter::default(),
            fetcher: LsaFetcher::new(&settings),
            lsdb: Lsdb::default(),
            superseded: SupersededLsas::default(),
            calculation_timer: HoldDown::new(settings.calculation_ceiling),
            name_prefix_table: NamePrefixTable::new(&settings),
            settings,
            names,
            context,
        }
    }

    /// Applies new settings while keeping the adjacencies and the LSDB.
    ///
    /// Returns false, and changes nothing, if the settings need a new instance. They do if they
    /// change the router's name, the sync protocol, its Interest lifetime or the hyperbolic mode.
    pub fn reconfigure(&mut self, settings: Settings, now: Now) -> bool {
        let is_compatible = settings.network == self.settings.network
            && settings.site_and_router == self.settings.site_and_router
            && settings.sync_protocol == self.settings.sync_protocol
            && settings.sync_interest_lifetime == self.settings.sync_interest_lifetime
            && settings.hyperbolic == self.settings.hyperbolic;
        if is_compatible && settings != self.settings {
            self.origination.reconfigure(&settings, now.instant);
            self.fetcher.reconfigure(&settings);
            self.name_prefix_table.max_faces_per_prefix = settings.max_faces_per_prefix;
            self.name_prefix_table.update_next_hops(&mut self.context);
            self.calculation_timer.ceiling = settings.calculation_ceiling;
            self.calculation_timer.trigger(now.instant);
            self.settings = settings;
            self.check_neighbors(now);
        }
        is_compatible
    }

    /// Takes a packet that came on `face` under a prefix given by [`Action::Divert`].
    pub fn handle_packet(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        self.context.clock = now;
        let subprotocol = self.subprotocol_of(packet.name());
        let requester = Requester::of(face, packet);
        match &packet.body {
            // A Nack is not signed, so it is trusted no further than a timeout.
            Body::Interest(_) if packet.headers.nack.is_some() => {
                log_drop(face, packet.name(), "Nacks are ignored");
            }
            Body::Interest(interest) => {
                self.context.counters(subprotocol).interests_received += 1;
                match subprotocol {
                    Subprotocol::Hello => self.on_hello_interest(&requester, interest),
                    Subprotocol::Sync => self.on_sync_packet(requester, packet),
                    Subprotocol::Flooding => self.on_flooding_message(&requester, interest),
                    Subprotocol::Lsa => self.on_lsa_interest(requester, interest),
                }
            }
            Body::Data(data) => {
                self.context.counters(subprotocol).data_received += 1;
                match subprotocol {
                    Subprotocol::Hello => self.on_hello_data(face, packet.headers.pit_token, data),
                    Subprotocol::Sync => self.on_sync_packet(requester, packet),
                    Subprotocol::Flooding => self.on_acknowledgement(face, data),
                    Subprotocol::Lsa => self.on_lsa_data(face, data),
                }
            }
        }
    }

    fn subprotocol_of(&self, name: NameRef<'_>) -> Subprotocol {
        if self.sync_prefixes.iter().any(|prefix| name.starts_with(prefix.view())) {
            Subprotocol::Sync
        } else if name.starts_with(self.names.flooding.view()) {
            Subprotocol::Flooding
        } else if name.starts_with(self.names.lsa.view()) {
            Subprotocol::Lsa
        } else {
            Subprotocol::Hello
        }
    }

    fn request_validation(&mut self, face: FaceId, data: &Data<'_>) {
        self.context.actions.push_back(Action::Verify { face, data: data.wire().to_vec() });
    }

    /// Takes the result of an [`Action::Verify`], with the face and the Data that it gave. An error
    /// says why validation failed, in words for an operator. Results may come in any order.
    pub fn handle_validation_result(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        result: Result<(), String>,
        now: Now,
    ) {
        self.context.clock = now;
        let is_lsa = data.name().starts_with(self.names.lsa.view());
        match result {
            _ if is_lsa => self.on_lsa_verdict(face, data, result.err().as_deref()),
            Ok(()) => self.on_valid_hello_data(face, data),
            Err(why) => self.on_invalid_hello_data(face, data, why),
        }
    }

    /// Runs every timer that is due. It is harmless to call it early.
    pub fn handle_timeout(&mut self, now: Now) {
        self.context.clock = now;
        self.send_due_hellos();
        self.expire_lsas();
        self.build_due_lsas();
        self.advance_phase();
        if self.fetcher.poll_timeout().is_some_and(|due| due <= now.instant) {
            for claim in self.fetcher.handle_timeout(&self.lsdb, &mut self.context) {
                self.on_unserved_claim(&claim);
            }
        }
        self.advance_peers();
        self.update_routes();
    }

    /// When [`Self::handle_timeout`] next has work to do. The time may be in the past.
    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.phase.deadline(),
            earliest(self.neighbors.iter().map(Neighbor::poll_timeout)),
            self.lsdb.next_expiry(),
            self.origination.poll_timeout(),
            self.fetcher.poll_timeout(),
            self.poll_peers(),
            self.next_route_update(),
        ])
    }

    /// Takes the oldest action that has not been carried out. The queue has no bound of its own, so
    /// the driver must empty it.
    pub fn poll_action(&mut self) -> Option<Action> {
        self.context.actions.pop_front()
    }
}
