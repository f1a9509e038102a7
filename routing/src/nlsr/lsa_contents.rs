//! What this router's own LSAs say (NLSR Developer's Guide, section 5.4).

use super::Nlsr;
use crate::lsa::{Adjacency, Contents, LsaKind};

/// What a router that wants no transit traffic adds to the cost of each of its links.
pub(super) const STUB_COST: f64 = 1e6;
/// What it adds to its hyperbolic radius, and so to its distance from every destination.
pub(super) const STUB_RADIUS: f64 = 100.0;

impl Nlsr {
    pub(super) fn build_contents(&self, kind: LsaKind) -> Contents {
        let is_withdrawn = self.is_withdrawn();
        let is_stub = self.is_stub();
        match kind {
            LsaKind::Name if is_withdrawn => Contents::Names(Vec::new()),
            LsaKind::Name => {
                let mut prefixes = self.advertisements.prefixes();
                prefixes.extend(self.revocations.own_prefixes(&self.names.router));
                prefixes.sort_by(|one, other| one.name.cmp(&other.name));
                prefixes.dedup_by(|later, earlier| later.name == earlier.name);
                Contents::Names(prefixes)
            }
            LsaKind::Adjacency if is_withdrawn => Contents::Adjacencies(Vec::new()),
            LsaKind::Adjacency => {
                let surcharge = if is_stub { STUB_COST } else { 0.0 };
                let adjacencies = self
                    .adjacencies()
                    .map(|link| Adjacency { cost: link.cost + surcharge, ..link });
                Contents::Adjacencies(adjacencies.collect())
            }
            LsaKind::Coordinate => {
                let mut coordinates = self.settings.coordinates.clone();
                if is_stub {
                    coordinates.radius += STUB_RADIUS;
                }
                Contents::Coordinates(coordinates)
            }
        }
    }
}
