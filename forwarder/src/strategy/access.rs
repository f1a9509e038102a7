//! Access, for the last hop: ask whoever answered last, and if that takes too long, everyone.

use ndn_packet::MAX_PREFIX_DEPTH;
use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;

use super::{Actions, Request};
use crate::Egress;
use crate::measurements::Record;
use crate::pipeline::{Arrival, Context};
use crate::pit::PitEntry;

const SUPPRESSION_MS: u64 = 100;
const MEMORY_MS: u64 = 8000;

#[inline(never)]
pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
) {
    let (context, now) = (&*actions.context, actions.now);
    if actions
        .entry
        .upstreams
        .iter()
        .any(|upstream| now < upstream.sent.after_millis(SUPPRESSION_MS))
    {
        return context.discard(DropReason::Suppressed);
    }
    let prefixes = request.interest.name().prefixes().take(MAX_PREFIX_DEPTH);
    let last = prefixes
        .filter_map(|prefix| context.stats.measurements.get(context.hasher.hash(prefix), now))
        .last();
    let is_usable = |last: &Record| {
        hops.iter().any(|hop| hop.face == last.face) && actions.may_send(request, last.face)
    };
    if let Some(last) = last.filter(|last| !actions.entry.awaits_upstream(now) && is_usable(last)) {
        actions.send_interest(request, last.face);
        actions.entry.wake_at = Some(now + last.round_trip.timeout());
    } else if !actions.send_to_all(request, hops.iter().map(|hop| hop.face)) {
        actions.context.discard(DropReason::NoRoute);
    }
}

#[inline(never)]
pub fn on_data(entry: &PitEntry, arrival: &Arrival<'_>, context: &Context) {
    let Arrival { from: face, packet, now, .. } = *arrival;
    let Some(upstream) = entry.upstream(face) else { return };
    let key = context.hasher.hash(packet.name().without_last(1).prefix(MAX_PREFIX_DEPTH));
    let known = context.stats.measurements.get(key, now).filter(|known| known.face == face);
    let round_trip = known.unwrap_or_default().round_trip.with_sample(now - upstream.sent);
    context.stats.measurements.set(
        key,
        Record { face, round_trip, ..Record::default() },
        now.after_millis(MEMORY_MS),
    );
}
