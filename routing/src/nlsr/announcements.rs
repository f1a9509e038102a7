//! The versions of LSAs that neighbours announce to this router, and that it announces to them, by sync
//! or by flooding (NLSR Developer's Guide, sections 3.1 and 3.2).

use ndn_packet::FaceId;

use super::Nlsr;
use super::peers::{Peer, Session};
use crate::fetch::UnservedClaim;
use crate::flooding::Entry;
use crate::lsa::LsaId;

impl Nlsr {
    /// Takes what the neighbour on the link `index` has announced, and fetches the LSAs that are new.
    pub(super) fn on_announcements(&mut self, index: usize, entries: &[Entry<'_>]) {
        let neighbor = &self.neighbors[index];
        let Some(peer) = neighbor.active_face().filter(|_| !entries.is_empty()) else { return };
        if let Some(Peer { own_lsas, .. }) = self.peers.get_mut(&peer) {
            for Entry { id, .. } in entries {
                if id.origin == *neighbor.name() && !own_lsas.contains(id) {
                    own_lsas.push(id.clone());
                }
            }
        }
        let has_found_network = entries.iter().any(|entry| entry.id.origin != *neighbor.name());
        self.phase.on_sync_updates(has_found_network, self.context.now());
        for entry in entries {
            self.on_claim(entry, peer);
        }
    }

    /// Takes the claim of the neighbour on `peer` to have a version of an LSA.
    fn on_claim(&mut self, entry: &Entry<'_>, peer: FaceId) {
        let Entry { ref id, sequence, segment } = *entry;
        let is_own = id.origin == self.names.router;
        let is_published = !is_own || self.phase.is_publishing();
        let installed = if is_published { self.lsdb.sequence(id) } else { 0 };
        if let Some(flooding) = self.peers.get_mut(&peer).and_then(Peer::flooding) {
            if sequence < installed {
                // The neighbour may have lost ours, or be an origin that has lost its numbers.
                flooding.announce(id, installed);
            } else if segment.is_some() {
                flooding.cancel(id, sequence);
            }
        }
        if sequence <= installed {
            return;
        }
        if is_own {
            self.origination.handle_conflict(id.kind, sequence, &mut self.context);
            return;
        }
        if !self.settings.hyperbolic.uses(id.kind) || self.lsdb.has_expired(id, sequence) {
            return;
        }
        let now = self.context.now();
        if !self.fetcher.add_claim(id, sequence, installed, peer, now) {
            let reason = "the neighbor has announced too many LSAs that have not come";
            self.context.refuse_claim(id.origin.view(), sequence, reason);
        } else if let Some(segment) = segment
            && self.fetcher.admit_flooded(id, sequence, peer, now)
        {
            self.request_validation(peer, &segment);
        }
    }

    /// Tells the neighbours of a version of an LSA, which came from the one on `source`.
    pub(super) fn announce(&mut self, id: &LsaId, sequence: u64, source: Option<FaceId>) {
        let installed = self.lsdb.sequence(id);
        for (&face, peer) in &mut self.peers {
            let is_source = source == Some(face);
            match &mut peer.session {
                Session::Flooding(_) if is_source => {}
                Session::Flooding(flooding) => flooding.flood(id, sequence),
                Session::Sync(_) if is_source && sequence > installed => {}
                Session::Sync(sync) => {
                    // The neighbour will not report a number that the state already has, even if it is
                    // one that we passed on and that the neighbour gets first.
                    let latest = sync.announce(id, sequence);
                    if latest > installed && id.origin != self.names.router {
                        self.fetcher.add_claim(id, latest, installed, face, self.context.now());
                    }
                }
            }
        }
    }

    /// Passes a claim on towards the LSA's origin, which will go above it. It is only ever about a router
    /// whose valid LSA is installed, so made-up routers do not spread.
    pub(super) fn on_unserved_claim(&mut self, claim: &UnservedClaim) {
        self.announce(&claim.id, claim.sequence, Some(claim.face));
    }

    /// Stops announcing an LSA that has left the LSDB.
    pub(super) fn withdraw(&mut self, id: &LsaId) {
        self.fetcher.on_removed(id);
        for sync in self.peers.values_mut().filter_map(Peer::sync) {
            sync.withdraw(id);
        }
    }
}
