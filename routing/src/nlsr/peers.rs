//! The links on which LSAs are exchanged.

use std::time::Duration;

use ndn_packet::{Data, DataBuilder, FaceId, NameRef};

use super::Nlsr;
use crate::fetch::Upstreams;
use crate::lsa::{LsaId, LsaKind};

/// The Content of a Hello Data.
const HELLO_CONTENT: &[u8] = b"INFO";

impl Nlsr {
    pub(super) fn upstreams(&self) -> Upstreams {
        let active = self.neighbors.iter().filter(|neighbor| neighbor.is_up());
        let round_trips = active.map(|neighbor| neighbor.status.round_trip);
        Upstreams {
            faces: self.active_neighbors().map(|(_, face)| face).collect(),
            longest_round_trip: round_trips.max().unwrap_or_default(),
        }
    }

    /// Makes the Data that answers a Hello.
    pub(super) fn sign_hello(&self, name: NameRef<'_>) -> Vec<u8> {
        DataBuilder::new(name, HELLO_CONTENT).sign(&*self.context.signer)
    }

    /// Takes valid Hello Data of an adjacency that is up on `face`, or has just come up by it.
    pub(super) fn update_peer(&mut self, face: FaceId, _hello: &Data<'_>, _round_trip: Duration) {
        if !self.peers.contains(&face) {
            self.peers.push(face);
            self.sync.add_peer(face, self.context.now());
            self.fetcher.restart_all(face, self.context.now());
        }
    }

    /// Discards all that is held for the link on `face`.
    pub(super) fn remove_peer(&mut self, face: FaceId) {
        self.peers.retain(|peer| *peer != face);
        self.sync.remove_peer(face);
    }

    /// Whether the neighbour on `face` knows the same version of every LSA as this router.
    pub(super) fn agrees_with(&self, face: FaceId) -> bool {
        self.sync.agrees_with(face)
    }

    /// Whether any version of an LSA is known of.
    pub(super) fn has_announced(&self, id: &LsaId) -> bool {
        self.sync.has_announced(id)
    }

    /// Announces the LSAs that this router has originated, but has kept to itself so far.
    pub(super) fn publish_own_lsas(&mut self) {
        for kind in LsaKind::ALL {
            if let Some(record) = self.lsdb.get(self.names.router.view(), kind) {
                self.sync.publish(&record.lsa.id(), record.lsa.sequence, &mut self.context);
            }
        }
    }
}
