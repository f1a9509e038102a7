//! Sync, by which routers learn the latest sequence number of every LSA (NDN-0037, section III-B).
//!
//! PSync, ChronoSync and SVS keep the same [`State`], and differ in how they compare it with a
//! peer's. Their specifications assume that a forwarder multicasts each sync Interest to the group.
//! Here each neighbour has a [`SyncSession`] of its own. Sync is not signed, so what one neighbour says is
//! passed on to the others only once the LSA has been fetched and found valid.

mod chronosync;
mod compression;
mod protocol;
mod psync;
mod state;
mod svs;

use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{Body, FaceId, Instant, Name, NameRef, Packet, Requester};
use protocol::{Malformed, Protocol};
use state::State;

use crate::context::{Context, log_drop};
use crate::lsa::{Lsa, LsaId};
use crate::names::Names;
use crate::settings::{Settings, SyncProtocol};

/// The least time between two rounds of propagation, so that a storm of updates travels in batches.
const PROPAGATION_GAP: Duration = Duration::from_millis(5);
/// A neighbour whose state differs from ours for this long may no longer make the claims that ours has.
const CLAIM_TIMEOUT: Duration = Duration::from_secs(60);

/// The protocol that a sync packet is of, by the form of its name. `localhop_prefix` is the prefix of
/// PSync and ChronoSync, without its version.
pub(crate) fn protocol_of(name: NameRef<'_>, localhop_prefix: &Name) -> SyncProtocol {
    let Some(suffix) = name.strip_prefix(localhop_prefix.view()) else { return SyncProtocol::Svs };
    let after_version = suffix.strip_prefix(suffix.prefix(1)).unwrap_or_default();
    if chronosync::is_suffix(after_version) {
        SyncProtocol::ChronoSync
    } else {
        SyncProtocol::PSync
    }
}

/// Sync with the neighbour on one face.
pub(crate) struct SyncSession {
    state: State,
    protocol: Box<dyn Protocol>,
    /// When the states last agreed, or the adjacency came up. It is `None` until it has.
    last_agreement: Option<Instant>,
    /// Whether the state has changed since the last round of propagation.
    must_propagate: bool,
    /// The earliest time for the next round.
    next_propagation: Instant,
}

impl SyncSession {
    /// A session that announces `lsas`. It only answers the neighbour until [`Self::start`].
    pub(crate) fn new<'a>(
        face: FaceId,
        settings: &Settings,
        lsas: impl Iterator<Item = &'a Lsa>,
    ) -> Self {
        let names = Names::new(settings);
        let prefix = names.sync.clone();
        let lifetime = settings.sync_interest_lifetime;
        let protocol: Box<dyn Protocol> = match settings.sync_protocol {
            SyncProtocol::PSync => Box::new(psync::PSync::new(face, prefix, lifetime)),
            SyncProtocol::ChronoSync => {
                Box::new(chronosync::ChronoSync::new(face, prefix, lifetime))
            }
            SyncProtocol::Svs => Box::new(svs::Svs::new(face, prefix)),
        };
        let mut session = Self {
            state: State::new(names),
            protocol,
            last_agreement: None,
            must_propagate: false,
            next_propagation: Instant::ORIGIN,
        };
        for lsa in lsas {
            session.announce(&lsa.id(), lsa.sequence);
        }
        session
    }

    /// Starts to send sync Interests and to believe the neighbour, unless that has begun.
    pub(crate) fn start(&mut self, now: Instant) {
        if self.last_agreement.is_none() {
            self.last_agreement = Some(now);
            self.protocol.start(now);
        }
    }

    /// Whether the state that the neighbour last showed is the same as ours.
    pub(crate) fn agrees(&self) -> bool {
        self.protocol.agrees()
    }

    /// Whether the neighbour's claims have expired, so that a new session must replace this one. The
    /// neighbour then repeats those that it still makes.
    pub(crate) fn has_expired(&self, now: Instant) -> bool {
        let has_differed_long = self.last_agreement.is_some_and(|last| now - last >= CLAIM_TIMEOUT);
        has_differed_long && !self.confirms_claims() && self.state.has_unbacked_entries()
    }

    fn confirms_claims(&self) -> bool {
        self.agrees() && !self.state.is_full()
    }

    /// Announces a version of an LSA (NLSR Developer's Guide, section 3.2). Returns the highest number
    /// that either side has given.
    pub(crate) fn announce(&mut self, id: &LsaId, sequence: u64) -> u64 {
        let latest = self.state.announce(id, sequence);
        self.take_updates();
        latest
    }

    /// Stops announcing an LSA that has left the LSDB.
    pub(crate) fn withdraw(&mut self, id: &LsaId) {
        self.state.announce(id, 0);
    }

    /// Takes a sync Interest or Data, and returns the new claims in it.
    pub(crate) fn handle_packet(
        &mut self,
        requester: Requester,
        packet: &Packet<'_>,
        context: &mut Context,
    ) -> Vec<(LsaId, u64)> {
        let face = requester.face;
        self.note_agreement(context.now());
        let result = match &packet.body {
            Body::Interest(interest) => {
                self.protocol.on_interest(requester, interest, &mut self.state, context)
            }
            Body::Data(data) if self.last_agreement.is_some() => {
                self.protocol.on_data(data, &mut self.state, context)
            }
            Body::Data(_) => {
                log_drop(face, packet.name(), "the adjacency is down");
                Ok(())
            }
        };
        if let Err(Malformed) = result {
            log_drop(face, packet.name(), "the sync packet is malformed");
            context.statistics.sync_malformed += 1;
        }
        self.take_updates();
        self.note_agreement(context.now());
        self.state.take_claims()
    }

    fn note_agreement(&mut self, now: Instant) {
        if self.confirms_claims() {
            self.last_agreement = self.last_agreement.map(|_| now);
        }
    }

    /// Shows the protocol what has changed in the state, and has it propagated soon.
    fn take_updates(&mut self) {
        for update in self.state.take_updates() {
            self.protocol.on_update(&update);
            self.must_propagate = true;
        }
    }

    pub(crate) fn handle_timeout(&mut self, context: &mut Context) {
        self.note_agreement(context.now());
        if self.must_propagate && self.next_propagation <= context.now() {
            self.must_propagate = false;
            self.next_propagation = context.now() + PROPAGATION_GAP;
            self.protocol.propagate(&self.state, context);
        }
        self.protocol.handle_timeout(&self.state, context);
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let propagation = self.must_propagate.then_some(self.next_propagation);
        earliest([propagation, self.protocol.poll_timeout()])
    }
}
