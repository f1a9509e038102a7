//! Tells the forwarder which of routing's links have failed. Their faces are still up, and the FIB cannot
//! say why a next hop has gone, so without this it could not know that their Interests need repair.

use ndn_forwarder::{NextHopGroupId, Update};
use ndn_packet::FaceId;
use ndn_packet::face::NextHop;
use ndn_routing::Nlsr;

/// What the forwarder was last told.
#[derive(Debug, Default)]
pub(crate) struct FailedLinks {
    impaired: Vec<FaceId>,
    lost: Vec<FaceId>,
}

impl FailedLinks {
    /// Appends to `updates` what has changed.
    pub(crate) fn publish(&mut self, nlsr: Option<&Nlsr>, updates: &mut Vec<Update>) {
        let impaired = nlsr.into_iter().flat_map(Nlsr::impaired_faces).collect();
        let lost = nlsr.into_iter().flat_map(Nlsr::faces_without_adjacency).collect();
        updates.extend(replace(NextHopGroupId::IMPAIRED_LINKS, &mut self.impaired, impaired));
        updates.extend(replace(NextHopGroupId::LOST_LINKS, &mut self.lost, lost));
    }
}

fn replace(group: NextHopGroupId, known: &mut Vec<FaceId>, faces: Vec<FaceId>) -> Option<Update> {
    if *known == faces {
        return None;
    }
    *known = faces;
    Some(Update::HopSet(group, known.iter().map(|&face| NextHop { face, cost: 0 }).collect()))
}
