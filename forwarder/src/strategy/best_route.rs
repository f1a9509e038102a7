//! Best-route: the cheapest next hop, and another for each retransmission.

use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, NackReason};

use super::suppression::Suppression;
use super::{Actions, Request};
use crate::Egress;

#[inline]
pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    suppression: Suppression,
) {
    if actions.entry.awaits_upstream(actions.now) {
        return on_retransmission(actions, request, hops, suppression);
    }
    match hops.iter().find(|hop| actions.may_send(request, hop.face)) {
        Some(cheapest) => actions.send_interest(request, cheapest.face),
        None => actions.refuse_unroutable(request),
    }
}

#[inline(never)]
fn on_retransmission(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    suppression: Suppression,
) {
    let (entry, now) = (&mut *actions.entry, actions.now);
    if entry.upstreams.iter().any(|u| suppression.holds_back(u.sent, entry.retransmissions, now)) {
        return actions.context.discard(DropReason::Suppressed);
    }
    entry.retransmissions = entry.retransmissions.saturating_add(1);
    // `None` sorts first: the cheapest unused hop, or else the one that was asked longest ago.
    let last_asked = |face| actions.entry.upstream(face).filter(|u| u.expiry > now).map(|u| u.sent);
    let usable = hops.iter().filter(|hop| actions.may_send(request, hop.face));
    match usable.min_by_key(|hop| last_asked(hop.face)) {
        Some(hop) => actions.send_interest(request, hop.face),
        None => actions.context.discard(DropReason::NoRoute),
    }
}

/// Once every upstream has refused, the mildest reason goes down.
pub fn on_nack(actions: &mut Actions<'_, impl Egress>, from: FaceId, reason: NackReason) {
    // Only the nonce was a duplicate. Another consumer's may well get through.
    if reason == NackReason::Duplicate && actions.resend(from, |waiting| !waiting.forwarded) {
        return;
    }
    let upstreams = &actions.entry.upstreams;
    let mildest = upstreams.iter().filter_map(|upstream| upstream.nack).fold(reason, Ord::min);
    let mut undecided = upstreams.iter().filter(|u| u.may_answer(actions.now)).map(|u| u.face);
    match (undecided.next(), undecided.next()) {
        (None, _) => actions.refuse(mildest, |_| true),
        // If the last one is waiting for us too, neither would ever answer.
        (Some(last), None) => actions.refuse(mildest, |face| face == last),
        _ => {}
    }
}
