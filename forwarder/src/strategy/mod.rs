//! Strategies decide where an Interest goes. They see triggers, and act only through [`Actions`].

mod actions;
mod best_route;
mod choice;
mod multicast;
mod suppression;

pub use actions::{Actions, Request};
use choice::Kind;
pub use choice::{StrategyChoice, StrategyError};
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, NackReason};

use crate::Egress;

impl StrategyChoice {
    /// An Interest missed the cache, and its downstream is on record.
    #[inline]
    pub(crate) fn on_interest(
        self,
        actions: &mut Actions<'_, impl Egress>,
        request: &Request<'_>,
        hops: &[NextHop],
    ) {
        match self.kind {
            Kind::BestRoute => best_route::on_interest(actions, request, hops, self.suppression),
            Kind::Multicast => multicast::on_interest(actions, request, hops, self.suppression),
        }
    }

    /// An upstream refused, and that is on record.
    pub(crate) fn on_nack(
        self,
        actions: &mut Actions<'_, impl Egress>,
        from: FaceId,
        reason: NackReason,
    ) {
        match self.kind {
            Kind::BestRoute => best_route::on_nack(actions, from, reason),
            Kind::Multicast => {}
        }
    }

    /// Whether a looping Interest draws a Nack. Under multicast, loops are the normal case.
    pub(crate) fn reports_loops(self) -> bool {
        self.kind != Kind::Multicast
    }

    /// Whether a pending Interest also goes to next hops that appear later.
    #[inline]
    pub(crate) fn uses_new_next_hops(self) -> bool {
        self.kind == Kind::Multicast
    }
}
