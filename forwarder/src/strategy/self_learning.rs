//! Self-learning: flood an Interest that has no route, and learn one from the prefix announcement
//! that comes back with the Data. The control plane validates announcements and keeps the routes.

use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, NackReason};
use smallvec::SmallVec;

use super::{Actions, Request, best_route};
use crate::Egress;
use crate::pipeline::{Arrival, Context};

#[inline(never)]
pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
) {
    let routed = Request { non_discovery: true, ..*request };
    if actions.send_to_all(&routed, hops.iter().map(|hop| hop.face)) {
        return;
    }
    if !actions.entry.downstream(request.from).is_some_and(|downstream| downstream.is_discovering) {
        return actions.refuse_unroutable(request);
    }
    let faces = &actions.context.faces;
    let remote: SmallVec<[FaceId; 64]> =
        faces.ids().filter(|&id| faces.get(id).is_some_and(|state| !state.face.is_local)).collect();
    actions.send_to_all(request, remote.into_iter());
}

/// Returns the announcement for downstreams that are discovering: the one that came, or our route's.
#[inline(never)]
pub fn on_data<'a>(
    arrival: &Arrival<'a>,
    context: &'a Context,
    egress: &mut impl Egress,
) -> &'a [u8] {
    let packet = arrival.packet;
    if packet.headers.announcement.is_empty() {
        return context.announcements.rare_match(packet.outline()).map_or(&[], Vec::as_slice);
    }
    egress.divert(arrival.from, packet);
    packet.headers.announcement
}

pub fn on_nack(actions: &mut Actions<'_, impl Egress>, arrival: &Arrival<'_>, reason: NackReason) {
    if reason == NackReason::NoRoute {
        actions.egress.divert(arrival.from, arrival.packet);
        best_route::on_nack(actions, arrival.from, reason);
    }
}
