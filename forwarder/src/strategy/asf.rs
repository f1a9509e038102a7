//! Adaptive smoothed-RTT forwarding (ASF) sends an Interest to the next hop that answers fastest, and
//! now and then a probe to another. See NDN-0042, "An Experimental Investigation of Hyperbolic Routing
//! with a Smart Forwarding Plane in NDN".
//!
//! It keeps three kinds of record in the Measurements table:
//!
//! | Key | Holds |
//! |---|---|
//! | A namespace | When to probe next |
//! | A face under a namespace | Its round trip, its timeouts in a row, and when it was first asked since it last answered |
//! | A face under a Data's name | When it was asked for Data that another face has brought first. Its state is the key of the record above |
//!
//! A PIT entry's state is the key of its namespace.

use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant};
use smallvec::SmallVec;

use super::{
    IncomingData, IncomingInterest, IncomingNack, Measurement, MeasurementsAccessor, Strategy,
    StrategyContext, StrategyParameters, Suppression,
};
use crate::Egress;

const FIRST_PROBE_WITHIN_MS: u64 = 5000;
const MIN_PROBING_INTERVAL_MS: u32 = 1000;
/// How long after the first answer another upstream's is still measured.
const LATE_ANSWER_WITHIN_MS: u64 = 1000;
// The defaults are NFD's.
const DEFAULT_PROBING_INTERVAL_MS: u32 = 60_000;
const DEFAULT_MAX_TIMEOUTS: u32 = 3;
const DEFAULT_LIFETIME_MS: u32 = 300_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Asf {
    suppression: Suppression,
    probing_interval_ms: u32,
    /// A face that misses this many in a row ranks last.
    max_timeouts: u32,
    lifetime_ms: u32,
}

/// The face with the least rank is used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// With its smoothed round trip.
    Working(u32),
    Unmeasured,
    Failing,
}

impl Strategy for Asf {
    #[inline(never)]
    fn after_receive_interest<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        interest: &IncomingInterest<'_>,
        hops: &[NextHop],
    ) {
        cx.set_state(cx.namespace_key(interest));
        if cx.awaits_upstream() {
            return self.on_retransmission(cx, interest, hops);
        }
        let usable = hops.iter().filter(|hop| cx.may_send(interest, hop.face));
        let Some((best, record)) = self.best_of(cx, usable) else {
            return cx.reject_unroutable(interest);
        };
        cx.send_interest(interest, best);
        self.record_interest_sent(cx, best, record);
        if self.is_probe_due(cx)
            && let Some(other) = self.choose_probe(cx, interest, hops, best)
        {
            cx.send_probe(interest, other);
            self.record_interest_sent(cx, other, record_of(cx, other));
        }
    }

    #[inline(never)]
    fn before_satisfy_interest<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        data: &IncomingData<'_>,
    ) {
        let measurements = cx.measurements();
        for out in cx.out_records() {
            let key = cx.face_key(cx.state(), out.face);
            if out.face == data.from {
                record_answer(&measurements, key, out.sent);
            } else if out.may_answer(cx.now()) {
                let expiry = cx.now().after_millis(LATE_ANSWER_WITHIN_MS);
                let late_key = late_key(&measurements, data, out.face);
                let awaited = Measurement { timestamp: out.sent, ..Measurement::default() };
                measurements.set(late_key, awaited, expiry);
                measurements.set_state(late_key, key);
            }
        }
    }

    fn after_receive_unsolicited_data(
        &self,
        measurements: &MeasurementsAccessor<'_>,
        data: &IncomingData<'_>,
    ) {
        let late_key = late_key(measurements, data, data.from);
        if let Some(awaited) = measurements.get(late_key)
            && let Some(key) = measurements.state(late_key)
        {
            record_answer(measurements, key, awaited.timestamp);
            measurements.set(late_key, awaited, measurements.now());
        }
    }

    /// A Nack ranks the face last at once.
    fn after_receive_nack<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        nack: &IncomingNack<'_>,
        _: &[NextHop],
    ) {
        let round_trip = record_of(cx, nack.from).round_trip;
        let record = Measurement { round_trip, count: self.max_timeouts, ..Measurement::default() };
        cx.replace_measurement(cx.face_key(cx.state(), nack.from), record);
        cx.pass_nack_down(nack);
    }
}

impl Asf {
    pub(crate) fn from_parameters(parameters: &mut StrategyParameters<'_>) -> Option<Self> {
        let asf = Self {
            suppression: Suppression::from_parameters(parameters)?,
            probing_interval_ms: parameters
                .take("probing-interval", DEFAULT_PROBING_INTERVAL_MS)?,
            max_timeouts: parameters.take("max-timeouts", DEFAULT_MAX_TIMEOUTS)?.max(1),
            lifetime_ms: parameters.take("measurements-lifetime", DEFAULT_LIFETIME_MS)?,
        };
        let intervals = MIN_PROBING_INTERVAL_MS..asf.lifetime_ms;
        intervals.contains(&asf.probing_interval_ms).then_some(asf)
    }

    /// A retransmission goes to the best hop that is not being waited for, or else to the one that was
    /// asked longest ago. It is never a reason to probe.
    #[inline(never)]
    fn on_retransmission<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        interest: &IncomingInterest<'_>,
        hops: &[NextHop],
    ) {
        let now = cx.now();
        let last_asked =
            |face| cx.out_record(face).filter(|out| out.expiry > now).map(|out| out.sent);
        let usable = || hops.iter().filter(|hop| cx.may_send(interest, hop.face));
        let unused = self.best_of(cx, usable().filter(|hop| last_asked(hop.face).is_none()));
        let earliest = || usable().map(|hop| hop.face).min_by_key(|&face| last_asked(face));
        let Some(face) = unused.map(|(face, _)| face).or_else(earliest) else {
            return cx.count_drop(DropReason::NoRoute);
        };
        if let Some(out) = cx.out_record(face)
            && self.suppression.suppresses(out.sent, out.retransmissions, now)
        {
            return cx.count_drop(DropReason::Suppressed);
        }
        cx.send_interest(interest, face);
        self.record_interest_sent(cx, face, record_of(cx, face));
    }

    /// The hop of the least rank, and its record. Of equals it is the first, and so the cheapest.
    #[inline]
    fn best_of<'h, E: Egress + ?Sized>(
        &self,
        cx: &StrategyContext<'_, E>,
        hops: impl Iterator<Item = &'h NextHop>,
    ) -> Option<(FaceId, Measurement)> {
        let mut best: Option<(FaceId, Measurement)> = None;
        for hop in hops {
            let record = record_of(cx, hop.face);
            if best.is_none_or(|(_, best)| self.rank(record) < self.rank(best)) {
                best = Some((hop.face, record));
            }
        }
        best
    }

    /// The cheapest face that has no measurement. Failing that, any, and the better the likelier.
    #[cold]
    fn choose_probe<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        interest: &IncomingInterest<'_>,
        hops: &[NextHop],
        in_use: FaceId,
    ) -> Option<FaceId> {
        let others =
            hops.iter().filter(|hop| hop.face != in_use && cx.may_send(interest, hop.face));
        let mut ranked: SmallVec<[(Rank, FaceId); 8]> =
            others.map(|hop| (self.rank(record_of(cx, hop.face)), hop.face)).collect();
        if let Some(&(_, face)) = ranked.iter().find(|(rank, _)| *rank == Rank::Unmeasured) {
            return Some(face);
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        // The lesser of these two draws falls on each place in proportion to the places from it on.
        let count = ranked.len() as u64;
        let place = cx.random_below(count).min(cx.random_below(count + 1));
        ranked.get(place as usize).map(|&(_, face)| face)
    }

    fn expiry(&self, now: Instant) -> Instant {
        now.after_millis(self.lifetime_ms.into())
    }

    fn rank(&self, record: Measurement) -> Rank {
        if record.count >= self.max_timeouts {
            Rank::Failing
        } else if record.round_trip.is_measured() {
            Rank::Working(record.round_trip.smoothed_us)
        } else {
            Rank::Unmeasured
        }
    }

    #[inline]
    fn record_interest_sent<E: Egress + ?Sized>(
        &self,
        cx: &StrategyContext<'_, E>,
        face: FaceId,
        record: Measurement,
    ) {
        if record.timestamp == Instant::ORIGIN {
            let record = Measurement { timestamp: cx.now(), ..record };
            cx.set_measurement(cx.face_key(cx.state(), face), record, self.expiry(cx.now()));
        }
    }

    /// If a probe is due, this also sets the time of the next.
    fn is_probe_due<E: Egress + ?Sized>(&self, cx: &mut StrategyContext<'_, E>) -> bool {
        let now = cx.now();
        let (is_due, wait_ms) = match cx.measurement(cx.state()) {
            Some(record) if now < record.timestamp => return false,
            Some(_) => (true, self.probing_interval_ms.into()),
            None => (false, cx.random_below(FIRST_PROBE_WITHIN_MS)),
        };
        let record = Measurement { timestamp: now.after_millis(wait_ms), ..Measurement::default() };
        cx.set_measurement(cx.state(), record, self.expiry(now));
        is_due
    }
}

/// A face's record, with the timeout that it may have run into since it was last looked at.
#[inline]
fn record_of<E: Egress + ?Sized>(cx: &StrategyContext<'_, E>, face: FaceId) -> Measurement {
    let mut record = cx.measurement(cx.face_key(cx.state(), face)).unwrap_or_default();
    let is_waiting = record.timestamp != Instant::ORIGIN;
    if is_waiting && cx.now() > record.timestamp + record.round_trip.timeout() {
        record.count = record.count.saturating_add(1);
        record.timestamp = Instant::ORIGIN;
    }
    record
}

/// Takes a round trip that began at `sent` into the face's record under `key`.
#[inline]
fn record_answer(measurements: &MeasurementsAccessor<'_>, key: u64, sent: Instant) {
    let known = measurements.get(key).unwrap_or_default();
    let round_trip = known.round_trip.with_sample(measurements.now() - sent);
    measurements.replace(key, Measurement { round_trip, ..Measurement::default() });
}

/// The key under which the answer of `face` is still awaited after its PIT entry has ended. It is
/// inverted to differ from any namespace's.
fn late_key(measurements: &MeasurementsAccessor<'_>, data: &IncomingData<'_>, face: FaceId) -> u64 {
    measurements.face_key(!measurements.name_key(data.data.name()), face)
}
