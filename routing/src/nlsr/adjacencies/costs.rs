//! What each link costs, in this router's calculation and in its Adjacency LSA.
//!
//! A link that is silent or loses frames stays listed, at a cost that makes it the last resort. NLSR
//! needs no change to follow that, since it takes the larger of the costs that a link's two ends give.

use ndn_packet::{FaceId, LinkHealth, Name};

use crate::hello::{Impairment, Neighbor};
use crate::lsa::{Adjacency, LsaKind};
use crate::nlsr::Nlsr;
use crate::settings::{Hyperbolic, NeighborSettings};

/// What a lossy link adds to its cost. A path through a few stub routers is cheaper.
const LOSSY_COST: f64 = 1e7;
/// What a silent link adds to its cost. NLSR takes a path that costs 2^31 for no path at all.
pub(super) const SILENT_COST: f64 = 1e8;

/// A link to a neighbour on which Hellos are answered.
#[derive(Debug, Clone, Copy)]
pub(in crate::nlsr) struct ActiveLink<'a> {
    pub(in crate::nlsr) neighbor: &'a Name,
    pub(in crate::nlsr) uri: &'a str,
    pub(in crate::nlsr) face: FaceId,
    /// The configured cost, raised to a last resort while the link is silent or loses frames.
    pub(in crate::nlsr) cost: f64,
    /// Whether every other link is to be preferred, whatever the routing mode.
    pub(in crate::nlsr) is_last_resort: bool,
}

impl Nlsr {
    /// The links that the calculation starts from. A neighbour may have several.
    pub(in crate::nlsr) fn active_links(&self) -> impl Iterator<Item = ActiveLink<'_>> {
        self.neighbors.iter().filter_map(|link| {
            Some(ActiveLink {
                neighbor: link.name(),
                uri: &link.status.settings.uri,
                face: link.active_face()?,
                cost: cost_of(link),
                is_last_resort: self.is_last_resort(link),
            })
        })
    }

    /// How far our own routes avoid a link. Under hyperbolic routing damping saves no LSA, and would
    /// keep traffic off a link that works again and may be the only path.
    pub(super) fn impairment_of(&self, link: &Neighbor) -> Impairment {
        if self.settings.hyperbolic == Hyperbolic::On && link.health() != LinkHealth::Silent {
            link.impairment().min(Impairment::Lossy)
        } else {
            link.impairment()
        }
    }

    /// Hyperbolic routing cannot tell whether another neighbour has a path. So there a lossy link,
    /// which still delivers something, gives way only to a clean link to the same neighbour.
    fn is_last_resort(&self, link: &Neighbor) -> bool {
        match self.impairment_of(link) {
            Impairment::None => false,
            Impairment::Lossy if self.settings.hyperbolic == Hyperbolic::On => {
                self.links_up_to(link.name()).any(|other| other.impairment() == Impairment::None)
            }
            Impairment::Lossy | Impairment::Silent => true,
        }
    }

    fn links_up_to<'a>(&'a self, name: &'a Name) -> impl Iterator<Item = &'a Neighbor> {
        self.neighbors.iter().filter(move |link| link.is_up() && link.name() == name)
    }

    /// For each neighbour that is up, the link for which `cost` is lowest.
    fn cheapest_links(&self, cost: impl Fn(&Neighbor) -> f64) -> impl Iterator<Item = &Neighbor> {
        self.neighbors.chunk_by(|a, b| a.name() == b.name()).filter_map(move |links| {
            links.iter().filter(|link| link.is_up()).min_by(|a, b| cost(a).total_cmp(&cost(b)))
        })
    }

    /// The neighbours that are up, each once, with the settings and the face of its best link.
    pub(in crate::nlsr) fn active_neighbors(
        &self,
    ) -> impl Iterator<Item = (&NeighborSettings, FaceId)> {
        let best = self.cheapest_links(cost_of);
        best.filter_map(|link| Some((&link.status.settings, link.active_face()?)))
    }

    /// What the Adjacency LSA lists: the best link to each neighbour, since NLSR reads only one.
    pub(in crate::nlsr) fn adjacencies(&self) -> impl Iterator<Item = Adjacency> {
        self.cheapest_links(|link| self.announced_cost(link)).map(|link| Adjacency {
            neighbor: link.name().clone(),
            uri: link.status.settings.uri.clone(),
            cost: self.announced_cost(link),
        })
    }

    /// NLSR and earlier releases answer Hellos on every link, but send Interests on only one. When
    /// that one fails, their traffic to us is lost, and the others must not hide that.
    fn announced_cost(&self, link: &Neighbor) -> f64 {
        let is_unused = link.last_interest.is_none() && link.other_face.is_none();
        let is_used_instead =
            |other: &Neighbor| other.name() == link.name() && other.last_interest.is_some();
        if is_unused && self.neighbors.iter().any(is_used_instead) {
            link.status.settings.cost + SILENT_COST
        } else {
            cost_of(link)
        }
    }

    /// Whether the neighbour announces its best link to this router as one that loses frames.
    pub(in crate::nlsr) fn is_lossy_at_far_end(&self, link: &Neighbor) -> bool {
        let lsa = self.lsa(link.name(), LsaKind::Adjacency);
        let mut listed = lsa.into_iter().flat_map(|lsa| lsa.adjacencies());
        let to_us = listed.find(|listed| listed.neighbor == self.names.router);
        link.status.settings.cost < LOSSY_COST
            && to_us.is_some_and(|to_us| (LOSSY_COST..SILENT_COST).contains(&to_us.cost))
    }

    /// The faces of the links that are up, but that routes avoid since they are silent or lose frames.
    pub fn impaired_faces(&self) -> impl Iterator<Item = FaceId> {
        self.active_links().filter(|link| link.is_last_resort).map(|link| link.face)
    }

    /// The faces of the links on which Hellos have failed, or have not yet succeeded.
    pub fn faces_without_adjacency(&self) -> impl Iterator<Item = FaceId> {
        let down = self.neighbors.iter().filter(|link| !link.is_up());
        down.flat_map(|link| link.status.faces.iter().copied())
    }
}

fn cost_of(link: &Neighbor) -> f64 {
    let surcharge = match link.impairment() {
        Impairment::None => 0.0,
        Impairment::Lossy => LOSSY_COST,
        Impairment::Silent => SILENT_COST,
    };
    link.status.settings.cost + surcharge
}
