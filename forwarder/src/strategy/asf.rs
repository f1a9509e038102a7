//! ASF, adaptive smoothed-RTT forwarding: the next hop that answers fastest, and now and then a
//! probe to another.
//!
//! A FIB entry has one record for when to probe next, and one for each face, whose `moment` is
//! when it was first asked since it last answered.

use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant};

use super::{Actions, Request, StrategyChoice};
use crate::Egress;
use crate::measurements::Record;
use crate::pipeline::{Arrival, Context};
use crate::pit::PitEntry;

const FIRST_PROBE_WITHIN_MS: u64 = 5000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Probing {
    pub interval_ms: u32,
    /// A face that misses this many in a row ranks last.
    pub max_timeouts: u32,
    pub lifetime_ms: u32,
}

impl Default for Probing {
    fn default() -> Self {
        Self { interval_ms: 60_000, max_timeouts: 3, lifetime_ms: 300_000 }
    }
}

impl Probing {
    pub fn is_valid(self) -> bool {
        (1000..self.lifetime_ms).contains(&self.interval_ms) && self.max_timeouts > 0
    }

    fn expiry(self, now: Instant) -> Instant {
        now.after_millis(self.lifetime_ms.into())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// With its smoothed round trip.
    Working(u32),
    Unmeasured,
    Failing,
}

fn key_of(namespace: u64, face: FaceId) -> u64 {
    namespace ^ u64::from(face).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A face's record, with the timeout that it may have run into since it was last looked at.
fn record_of(context: &Context, namespace: u64, face: FaceId, now: Instant) -> Record {
    let mut record =
        context.stats.measurements.get(key_of(namespace, face), now).unwrap_or_default();
    if record.moment != Instant::ORIGIN && now > record.moment + record.round_trip.timeout() {
        (record.timeouts, record.moment) = (record.timeouts.saturating_add(1), Instant::ORIGIN);
    }
    record
}

fn standing_of(record: Record, probing: Probing) -> Standing {
    match record.round_trip {
        _ if record.timeouts >= probing.max_timeouts => Standing::Failing,
        measured if measured.is_measured() => Standing::Working(measured.smoothed_us),
        _ => Standing::Unmeasured,
    }
}

#[inline(never)]
pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    namespace: u64,
    choice: &StrategyChoice,
) {
    let (probing, now) = (choice.probing, actions.now);
    actions.entry.namespace = namespace;
    let Some((_, best)) =
        ranked(actions, request, hops, probing).min_by_key(|&(standing, _)| standing)
    else {
        return actions.refuse_unroutable(request);
    };
    let earlier = actions.entry.upstream(best);
    if earlier.is_some_and(|u| choice.suppression.holds_back(u.sent, u.retransmissions, now)) {
        return actions.context.discard(DropReason::Suppressed);
    }
    actions.send_interest(request, best);
    note_asked(actions, best, probing);
    if take_probe_turn(actions.context, namespace, probing, now)
        && let Some(other) = choose_probe(actions, request, hops, best, probing)
    {
        actions.send_probe(request, other);
        note_asked(actions, other, probing);
    }
}

/// The usable next hops with their standing, cheapest first.
fn ranked(
    actions: &Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    probing: Probing,
) -> impl Iterator<Item = (Standing, FaceId)> {
    let record = move |face| record_of(actions.context, actions.entry.namespace, face, actions.now);
    let usable = hops.iter().filter(move |hop| actions.may_send(request, hop.face));
    usable.map(move |hop| (standing_of(record(hop.face), probing), hop.face))
}

fn note_asked(actions: &Actions<'_, impl Egress>, face: FaceId, probing: Probing) {
    let (namespace, now) = (actions.entry.namespace, actions.now);
    let mut record = record_of(actions.context, namespace, face, now);
    if record.moment == Instant::ORIGIN {
        record.moment = now;
        actions.context.stats.measurements.set(
            key_of(namespace, face),
            record,
            probing.expiry(now),
        );
    }
}

fn take_probe_turn(context: &mut Context, namespace: u64, probing: Probing, now: Instant) -> bool {
    let (is_due, wait_ms) = match context.stats.measurements.get(namespace, now) {
        Some(record) if now < record.moment => return false,
        Some(_) => (true, probing.interval_ms.into()),
        None => (false, context.random.u64(..FIRST_PROBE_WITHIN_MS)),
    };
    let record = Record { moment: now.after_millis(wait_ms), ..Record::default() };
    context.stats.measurements.set(namespace, record, probing.expiry(now));
    is_due
}

/// The cheapest face that was never asked. Failing that, any, and the cheaper the likelier.
fn choose_probe(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
    in_use: FaceId,
    probing: Probing,
) -> Option<FaceId> {
    let draws = [(); 2].map(|()| actions.context.random.usize(..));
    let others = || {
        ranked(actions, request, hops, probing).map(|(_, face)| face).filter(|&face| face != in_use)
    };
    let measurements = &actions.context.stats.measurements;
    let is_new = |&face: &FaceId| {
        measurements.get(key_of(actions.entry.namespace, face), actions.now).is_none()
    };
    let count = others().count();
    others()
        .find(is_new)
        .or_else(|| others().nth(draws.iter().filter_map(|d| d.checked_rem(count)).min()?))
}

#[inline(never)]
pub fn on_data(entry: &PitEntry, arrival: &Arrival<'_>, context: &Context) {
    let Arrival { from, now, .. } = *arrival;
    if let Some(upstream) = entry.upstream(from) {
        let round_trip = record_of(context, entry.namespace, from, now)
            .round_trip
            .with_sample(now - upstream.sent);
        context
            .stats
            .measurements
            .replace(key_of(entry.namespace, from), Record { round_trip, ..Record::default() });
    }
}

/// A Nack ranks the face last at once. It is not passed down.
pub fn on_nack(actions: &mut Actions<'_, impl Egress>, from: FaceId, choice: &StrategyChoice) {
    let record = Record { timeouts: choice.probing.max_timeouts, ..Record::default() };
    actions.context.stats.measurements.replace(key_of(actions.entry.namespace, from), record);
}
