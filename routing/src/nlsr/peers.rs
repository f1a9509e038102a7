//! The links on which LSAs are exchanged, and whether each uses sync or flooding.
//!
//! Only a neighbour's signed Hello Data decides that. If the neighbour is then heard to use the other,
//! as it does when another program has taken its place, it is sent a Hello.

use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{Data, DataBuilder, FaceId, Instant, NameRef, Now};

use super::Nlsr;
use super::phase::Phase;
use crate::flooding::{FloodingSession, Offer};
use crate::lsa::{Lsa, LsaId, LsaKind};
use crate::lsdb::Lsdb;
use crate::names::Names;
use crate::sync::SyncSession;

/// The Content of a Hello Data.
const HELLO_CONTENT: &[u8] = b"INFO";

pub(super) enum Session {
    Sync(SyncSession),
    Flooding(FloodingSession),
}

pub(super) struct Peer {
    pub(super) session: Session,
    /// The neighbour's own LSAs of which it has announced a version.
    pub(super) own_lsas: Vec<LsaId>,
}

impl Peer {
    pub(super) fn new(session: Session) -> Self {
        Self { session, own_lsas: Vec::new() }
    }

    pub(super) fn sync(&mut self) -> Option<&mut SyncSession> {
        match &mut self.session {
            Session::Sync(sync) => Some(sync),
            Session::Flooding(_) => None,
        }
    }

    pub(super) fn flooding(&mut self) -> Option<&mut FloodingSession> {
        match &mut self.session {
            Session::Flooding(flooding) => Some(flooding),
            Session::Sync(_) => None,
        }
    }
}

/// The LSAs that a router tells its neighbours of. It keeps its own to itself at first.
pub(super) fn published<'a>(
    lsdb: &'a Lsdb,
    names: &'a Names,
    phase: Phase,
) -> impl Iterator<Item = &'a Lsa> + Clone {
    let lsas = lsdb.records().map(|record| &record.lsa);
    lsas.filter(move |lsa| phase.is_publishing() || lsa.origin != names.router)
}

impl Nlsr {
    /// Says whether to flood LSAs to the neighbours that offer to, as is done by default. Without it,
    /// every neighbour is treated as NLSR is.
    pub fn set_flooding(&mut self, is_on: bool, now: Now) {
        if is_on != self.offer.is_some() {
            self.offer = is_on.then(|| Offer::new(&self.names, self.settings.sync_protocol));
            self.check_neighbors(now);
        }
    }

    /// Makes the Data that answers a Hello.
    pub(super) fn sign_hello(&self, name: NameRef<'_>) -> Vec<u8> {
        let signer = &*self.context.signer;
        match &self.offer {
            Some(offer) => offer.sign(name, HELLO_CONTENT, signer),
            None => DataBuilder::new(name, HELLO_CONTENT).sign(signer),
        }
    }

    /// Takes valid Hello Data of an adjacency that is up on `face`, or has just come up by it.
    pub(super) fn update_peer(&mut self, face: FaceId, hello: &Data<'_>, round_trip: Duration) {
        let floods = self.offer.as_ref().is_some_and(|offer| offer.is_in(hello));
        self.fetcher.set_upstream(face, round_trip, floods);
        let session = match self.peers.get_mut(&face).map(|peer| &mut peer.session) {
            Some(Session::Flooding(flooding)) if floods => {
                flooding.hello_round_trip = round_trip;
                return;
            }
            Some(Session::Sync(sync)) if !floods => {
                sync.start(self.context.now());
                return;
            }
            _ if floods => {
                Session::Flooding(FloodingSession::new(face, round_trip, &mut self.context))
            }
            _ => {
                let mut sync = self.new_sync_session(face);
                sync.start(self.context.now());
                Session::Sync(sync)
            }
        };
        tracing::debug!(%face, floods, "began to exchange LSAs");
        self.peers.insert(face, Peer::new(session));
    }

    pub(super) fn new_sync_session(&self, face: FaceId) -> SyncSession {
        SyncSession::new(face, &self.settings, published(&self.lsdb, &self.names, self.phase))
    }

    /// Discards all that is held for the link on `face`.
    pub(super) fn remove_peer(&mut self, face: FaceId) {
        self.peers.remove(&face);
        self.fetcher.remove_upstream(face);
    }

    /// The face that we send on to the neighbour whose packets come on `face`, while that link is up.
    pub(super) fn peer_on(&self, face: FaceId) -> Option<FaceId> {
        self.neighbors[self.neighbor_on(face)?].active_face()
    }

    /// Whether the neighbour on `face` knows the same version of every LSA as this router.
    pub(super) fn agrees_with(&self, face: FaceId) -> bool {
        self.peers.get(&face).is_some_and(|peer| match &peer.session {
            Session::Sync(sync) => sync.agrees(),
            Session::Flooding(flooding) => {
                flooding.is_settled() && !self.fetcher.has_claims_of(face)
            }
        })
    }

    /// Whether any version of a neighbour's LSA is known of.
    pub(super) fn has_announced(&self, id: &LsaId) -> bool {
        self.lsdb.sequence(id) > 0 || self.peers.values().any(|peer| peer.own_lsas.contains(id))
    }

    /// Announces the LSAs that this router has originated, but has kept to itself so far.
    pub(super) fn publish_own_lsas(&mut self) {
        for kind in LsaKind::ALL {
            if let Some(record) = self.lsdb.get(self.names.router.view(), kind) {
                self.announce(&record.lsa.id(), record.lsa.sequence, None);
            }
        }
    }

    /// Sends each neighbour what is due.
    pub(super) fn advance_peers(&mut self) {
        let now = self.context.now();
        let lsas = published(&self.lsdb, &self.names, self.phase);
        for (&face, peer) in &mut self.peers {
            match &mut peer.session {
                Session::Sync(sync) => {
                    if sync.has_expired(now) {
                        tracing::debug!(%face, "a neighbor's unconfirmed sync entries expired");
                        *sync = SyncSession::new(face, &self.settings, lsas.clone());
                        sync.start(now);
                    }
                    sync.handle_timeout(&mut self.context);
                }
                Session::Flooding(flooding) => {
                    let context = &mut self.context;
                    flooding.handle_timeout(lsas.clone(), &self.lsdb, &self.names, context);
                }
            }
        }
    }

    pub(super) fn poll_peers(&self) -> Option<Instant> {
        earliest(self.peers.values().map(|peer| match &peer.session {
            Session::Sync(sync) => sync.poll_timeout(),
            Session::Flooding(flooding) => flooding.poll_timeout(),
        }))
    }
}
