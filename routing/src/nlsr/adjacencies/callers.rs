//! Neighbours whose Interests come from another address, port or transport than the one that we call
//! them at, as they do behind NAT.
//!
//! Nothing can prove that such a face is the neighbour's, since a stranger can relay any challenge.
//! So no route leads to it, no Data is taken from it, and it keeps no adjacency up. Its sync
//! Interests are answered, as NLSR answers them, and what we learn we ask for on the link's own face.

use std::time::Duration;

use ndn_packet::{FaceId, Instant};

use crate::hello::Neighbor;
use crate::lsa::LsaKind;
use crate::nlsr::Nlsr;

/// A neighbour that uses a link sends an Interest on it within this time. That is over the longest
/// `hello-interval`.
const LONGEST_PAUSE: Duration = Duration::from_secs(100);

/// Who a sync Interest is taken to be from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::nlsr) enum Caller {
    /// The neighbour on the link with this index. The face is the link's own, or the neighbour sends
    /// nothing there, so that a stranger could not displace it.
    Neighbor(usize),
    /// It may be any neighbour or none. It is answered, and has no other effect.
    Unknown,
}

impl Nlsr {
    /// Takes the arrival of a sync Interest on `face`. Returns `None` if it must be dropped, because
    /// every neighbour is known to use other faces.
    pub(in crate::nlsr) fn identify_caller(&mut self, face: FaceId) -> Option<Caller> {
        if let Some(index) = self.neighbor_on(face) {
            self.on_interest_over_link(index);
            return Some(Caller::Neighbor(index));
        }
        let unheard = || (0..self.neighbors.len()).filter(|&index| self.is_unheard(index));
        let greeted = unheard().find(|&index| self.neighbors[index].other_face == Some(face));
        // A neighbour that has not noticed our restart sends no Hello for a long time.
        let has_no_caller = |link: &Neighbor| link.is_up() && link.other_face.is_none();
        let link = greeted.or_else(|| unheard().find(|&at| has_no_caller(&self.neighbors[at])));
        if let Some(index) = link {
            self.neighbors[index].other_face = Some(face);
            return Some(Caller::Neighbor(index));
        }
        if self.neighbors.iter().all(|link| link.other_face.is_none()) {
            return None;
        }
        if let Some(evicted) = self.strangers.admit_caller(face)
            && self.neighbor_on(evicted).is_none()
        {
            self.remove_peer(evicted);
        }
        Some(Caller::Unknown)
    }

    /// Whether the neighbour of this link has lately sent no Interest on the link's own face, nor on
    /// that of another link that is up.
    fn is_unheard(&self, index: usize) -> bool {
        let link = &self.neighbors[index];
        let is_recent = |heard: Instant| self.context.now() - heard < LONGEST_PAUSE;
        let is_heard = |link: &Neighbor| link.last_interest.is_some_and(is_recent);
        let mut links = self.neighbors.iter().filter(|other| other.name() == link.name());
        !is_heard(link) && !links.any(|other| other.is_up() && is_heard(other))
    }

    /// Notes that the neighbour sends Interests on this link's own face.
    pub(in crate::nlsr) fn on_interest_over_link(&mut self, index: usize) {
        let now = self.context.now();
        let link = &mut self.neighbors[index];
        if link.last_interest.replace(now).is_none() && link.is_up() {
            // The LSA lists only links that the neighbour uses.
            self.origination.schedule_build(LsaKind::Adjacency, now);
        }
    }

    /// Notes that a Hello in the name of the neighbour on `links` has come on an unknown face.
    pub(super) fn on_hello_from_other_face(&mut self, links: &[usize], face: FaceId) {
        for (index, link) in self.neighbors.iter_mut().enumerate() {
            if links.contains(&index) {
                link.other_face = Some(face);
            } else if link.other_face == Some(face) {
                link.other_face = None;
            }
        }
    }
}
