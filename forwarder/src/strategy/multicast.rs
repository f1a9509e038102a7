//! Multicast: every next hop. It neither sends Nacks nor passes them on.

use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;

use super::suppression::Suppression;
use super::{Actions, Request};
use crate::Egress;

pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    suppression: Suppression,
) {
    for hop in hops {
        let earlier = actions.entry.upstream(hop.face);
        if earlier.is_some_and(|u| suppression.holds_back(u.sent, u.retransmissions, actions.now)) {
            actions.context.discard(DropReason::Suppressed);
        } else if actions.may_send(request, hop.face) {
            actions.send_interest(request, hop.face);
        }
    }
}
