//! A topology as plain data, and the questions that can be asked of it.

use std::time::Duration;

use ndn_packet::{Name, NameRef};
use ndn_routing::Coordinates;

/// The most routers that a topology file may have. Memory grows with the square of their number.
pub const MAX_ROUTERS: usize = 5000;

/// The last component of the prefix that each router's producer serves.
const PRODUCER_COMPONENT: &str = "data";

/// One router of a [`Topology`].
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Router {
    /// Identifies it in scripts and reports, and is its site in NDN names. It must be unique.
    pub label: String,
    /// Its position, which only hyperbolic routing needs.
    pub coordinates: Option<Coordinates>,
}

/// A point-to-point link, which is the same in both directions.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Link {
    /// The indices of the two routers that it joins, which must differ.
    pub ends: [usize; 2],
    /// The time that a frame takes one way.
    pub delay: Duration,
    /// The probability, from 0 to 1, that a frame is lost. With `None`,
    /// [`Options::loss`](crate::Options::loss) applies.
    pub loss: Option<f64>,
}

impl Link {
    /// Its cost in routing: as in Mini-NDN, the delay in milliseconds. A fraction is rounded up.
    pub fn cost(&self) -> u64 {
        self.delay.as_micros().div_ceil(1000) as u64
    }
}

/// Whether a link carries frames, and if not, whether its routers can tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum LinkState {
    /// It delivers frames, less those that are lost by chance.
    Working,
    /// It drops every frame, and both routers see their interface go down at once.
    NoCarrier,
    /// It drops every frame, and the routers find out only when their packets go unanswered.
    Silent,
}

/// A graph of routers. Everything else in this crate identifies routers and links by their indices
/// here.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Topology {
    /// The vertices, in the order of the file.
    pub routers: Vec<Router>,
    /// The edges. Two routers may have at most one.
    pub links: Vec<Link>,
}

impl Topology {
    /// The index of the router that has this label.
    pub fn find(&self, label: &str) -> Option<usize> {
        self.routers.iter().position(|router| router.label == label)
    }

    /// The index of the link between two routers, which may be given in either order.
    pub fn link_between(&self, [one, other]: [usize; 2]) -> Option<usize> {
        self.links.iter().position(|link| link.ends == [one, other] || link.ends == [other, one])
    }

    /// The index of each link of `router`, paired with the router at its other end.
    pub fn links_of(&self, router: usize) -> impl Iterator<Item = (usize, usize)> {
        self.links.iter().enumerate().filter_map(move |(index, link)| match link.ends {
            [near, far] | [far, near] if near == router => Some((index, far)),
            _ => None,
        })
    }

    /// The router with the most links, or the first of them if there are several.
    pub fn hub(&self) -> usize {
        // Of equal elements, `max_by_key` returns the last.
        let routers = (0..self.routers.len()).rev();
        routers.max_by_key(|&router| self.links_of(router).count()).unwrap_or(0)
    }

    /// The prefix that `router` advertises, and its producer serves: `/ndn/<label>/data`.
    pub fn prefix(&self, router: usize) -> Name {
        Name::from_words(["ndn", &self.routers[router].label, PRODUCER_COMPONENT])
    }

    /// The name of `router` in NLSR: `/ndn/<label>/%C1.Router/router`.
    pub fn router_name(&self, router: usize) -> Name {
        Name::from_words(["ndn", &self.routers[router].label])
            .with_generic(ndn_security::standard::ROUTER_COMPONENT)
            .with_generic("router")
    }
}

/// Whether `name` has the form of one under a [`Topology::prefix`], and so is not routing's.
pub(crate) fn is_producer_name(name: NameRef<'_>) -> bool {
    name.get(2).is_some_and(|component| component.value == PRODUCER_COMPONENT.as_bytes())
}
