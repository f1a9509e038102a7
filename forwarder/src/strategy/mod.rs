//! Strategies decide where an Interest goes. They see triggers, and act only through [`Actions`].

mod access;
mod actions;
mod asf;
mod best_route;
mod choice;
mod multicast;
mod random;
mod self_learning;
mod suppression;

pub use actions::{Actions, Request};
pub use choice::{Kind, StrategyChoice, StrategyError};
use ndn_packet::NackReason;

use crate::Egress;
use crate::fib::Fib;
use crate::pipeline::{Arrival, Context};
use crate::pit::PitEntry;

impl StrategyChoice {
    /// An Interest missed the cache, and its downstream is on record.
    #[inline]
    pub(crate) fn on_interest(
        &self,
        actions: &mut Actions<'_, impl Egress>,
        request: &Request<'_>,
        fib: &Fib,
    ) {
        let hops = fib.next_hops(request.interest);
        match self.kind {
            Kind::BestRoute => best_route::on_interest(actions, request, hops, self.suppression),
            Kind::Multicast => multicast::on_interest(actions, request, hops, self.suppression),
            Kind::Access => access::on_interest(actions, request, hops),
            Kind::Asf => {
                asf::on_interest(actions, request, hops, fib.namespace(request.interest), self)
            }
            Kind::Random => random::on_interest(actions, request, hops),
            Kind::SelfLearning => self_learning::on_interest(actions, request, hops),
        }
    }

    /// An upstream refused, and that is on record.
    pub(crate) fn on_nack(
        &self,
        actions: &mut Actions<'_, impl Egress>,
        arrival: &Arrival<'_>,
        reason: NackReason,
    ) {
        match self.kind {
            Kind::BestRoute | Kind::Random => best_route::on_nack(actions, arrival.from, reason),
            Kind::Asf => asf::on_nack(actions, arrival.from, self),
            Kind::SelfLearning => self_learning::on_nack(actions, arrival, reason),
            Kind::Multicast | Kind::Access => {}
        }
    }
}

impl Kind {
    /// Data is about to satisfy `entry`. Returns the prefix announcement to send with it, if any.
    #[inline(always)]
    pub(crate) fn on_data<'a>(
        self,
        entry: &PitEntry,
        arrival: &Arrival<'a>,
        context: &'a Context,
        egress: &mut impl Egress,
    ) -> &'a [u8] {
        match self {
            Self::BestRoute | Self::Multicast | Self::Random => {}
            Self::Access => access::on_data(entry, arrival, context),
            Self::Asf => asf::on_data(entry, arrival, context),
            Self::SelfLearning => return self_learning::on_data(arrival, context, egress),
        }
        &[]
    }

    /// The time in the entry's `wake_at` has come.
    pub(crate) fn on_wake(self, actions: &mut Actions<'_, impl Egress>, fib: &Fib) {
        if self == Self::Access {
            actions.send_to_untried(fib);
        }
    }

    /// Whether a looping Interest draws a Nack. Under multicast, loops are the normal case.
    pub(crate) fn reports_loops(self) -> bool {
        self != Self::Multicast
    }

    /// Whether a pending Interest also goes to next hops that appear later.
    #[inline]
    pub(crate) fn uses_new_next_hops(self) -> bool {
        self == Self::Multicast
    }

    pub(crate) fn measures(self) -> bool {
        matches!(self, Self::Access | Self::Asf)
    }
}
