//! The length of a path, by which paths are ranked.

use std::cmp::Ordering;
use std::ops::Add;

/// Costs are counted in whole millionths, whose sums are exact. Rounding would depend on the order of
/// the sum, so that two routers could each find the other nearer to a destination.
const PARTS: f64 = 1e6;
/// No sum of costs up to this overflows.
const MAX_LINK_COST: f64 = 1e280;

/// A path's cost, and then its number of links. So every link lengthens a path, even one of cost 0,
/// and routers that each take their shortest path make no loop.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Distance {
    parts: f64,
    links: u32,
}

impl Distance {
    pub(super) const ZERO: Self = Self { parts: 0.0, links: 0 };
    pub(super) const UNREACHABLE: Self = Self { parts: f64::INFINITY, links: 0 };

    /// `cost` must not be negative.
    pub(crate) fn of_link(cost: f64) -> Self {
        Self { parts: (cost.min(MAX_LINK_COST) * PARTS).round().abs(), links: 1 }
    }

    /// The same links at a higher cost.
    pub(crate) fn plus_cost(self, cost: u64) -> Self {
        Self { parts: self.parts + cost as f64 * PARTS, ..self }
    }

    pub(crate) fn cost(self) -> f64 {
        self.parts / PARTS
    }

    pub(super) fn is_reachable(self) -> bool {
        self.parts.is_finite()
    }
}

impl Add for Distance {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { parts: self.parts + other.parts, links: self.links + other.links }
    }
}

impl Eq for Distance {}

impl Ord for Distance {
    fn cmp(&self, other: &Self) -> Ordering {
        // Costs are never negative, so their bits order as they do.
        (self.parts.to_bits(), self.links).cmp(&(other.parts.to_bits(), other.links))
    }
}

impl PartialOrd for Distance {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
