//! The generator: it sends Interests, and counts what becomes of them.

use std::ops::Range;
use std::time::Duration;

use hdrhistogram::Histogram;
use ndn_faces::clock::Clock;
use ndn_packet::Instant;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde::Serialize;

use super::packets::{self, InterestWriter, LIFETIME};
use super::pending::Pending;
use super::{Face, Traffic};

/// Interests in one send.
const BURST: usize = 64;
/// With a catalogue, the first so many names can be pending whichever others are. Several
/// consumers divide this between them.
const POPULAR_NAMES: usize = 1 << 20;

/// When Interests are sent.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Pace {
    /// So many Interests are kept pending.
    Window(usize),
    /// So many go each second, whatever comes back.
    Rate(u64),
}

/// What became of the Interests that were sent in the time that is counted.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Report {
    /// The length of that time.
    pub seconds: f64,
    /// The Interests that were sent.
    pub sent: u64,
    /// Those that were answered with the right Data.
    pub exchanges: u64,
    /// `exchanges` over `seconds`.
    pub exchanges_per_second: u64,
    /// The rate of Content alone, without names, signatures or link headers.
    pub gigabits_per_second: f64,
    /// Those that got no right Data within their lifetime, whether or not they got a Nack.
    pub lost: u64,
    /// `lost` as a share of `sent`.
    pub lost_percent: f64,
    /// The Nacks that came, in the warm-up too.
    pub nacks: u64,
    /// The Data packets with the wrong content or PIT token, in the warm-up too.
    pub corrupt: u64,
    /// Round trips in microseconds, unless there was no exchange.
    pub latency_us: Option<Latency>,
}

/// Percentiles of the time from an Interest to its Data, in microseconds.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Latency {
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The 99.9th percentile.
    pub p999: f64,
    /// The longest.
    pub max: f64,
}

/// Which of a measurement's consumers one is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    index: usize,
    count: usize,
    /// The number of the first name of the catalogue, which they all share.
    catalogue: u64,
}

impl Place {
    pub(super) fn all(count: usize) -> impl Iterator<Item = Self> {
        let catalogue = unused_number();
        (0..count).map(move |index| Self { index, count, catalogue })
    }

    /// Its part of the pace of them all.
    fn part_of(self, pace: Pace) -> Pace {
        let Pace::Rate(rate) = pace else { return pace };
        Pace::Rate(rate.saturating_add(self.index as u64) / self.count as u64)
    }
}

/// The start of a run of numbers that no other consumer has used, in this run or an earlier one.
fn unused_number() -> u64 {
    fastrand::u64(..1 << 63)
}

pub(super) struct Consumer<'a> {
    pub face: &'a mut Face,
    traffic: Traffic,
    pace: Pace,
    writer: InterestWriter,
    random: SmallRng,
    /// Numbers start here, so that no earlier run's Data is found in a cache.
    first: u64,
    /// How many Interests have been due so far.
    drawn: u64,
    /// Without a catalogue, the index of the last name. A name's number is `first` more.
    last_index: u64,
    pending: Pending,
    /// Only Interests that are sent in this time count.
    pub counted: Range<Instant>,
    exchanges: u64,
    content_bytes: u64,
    sent: u64,
    nacks: u64,
    corrupt: u64,
    round_trips_ns: Histogram<u64>,
}

impl<'a> Consumer<'a> {
    pub(super) fn new(face: &'a mut Face, traffic: Traffic, pace: Pace, place: Place) -> Self {
        let pace = place.part_of(pace);
        let most_pending = match pace {
            Pace::Window(window) => window,
            Pace::Rate(rate) => (rate as f64 * LIFETIME.as_secs_f64()) as usize,
        };
        let (first, least_span) = match traffic.load.popularity {
            Some(_) => (place.catalogue, POPULAR_NAMES / place.count),
            None => (unused_number(), BURST),
        };
        Self {
            face,
            traffic,
            pace,
            writer: InterestWriter::new(&traffic),
            random: SmallRng::seed_from_u64(fastrand::u64(..)),
            first,
            drawn: 0,
            last_index: 0,
            pending: Pending::new(most_pending.saturating_mul(2).max(least_span)),
            counted: Range::default(),
            exchanges: 0,
            content_bytes: 0,
            sent: 0,
            nacks: 0,
            corrupt: 0,
            round_trips_ns: new_histogram(),
        }
    }

    /// Sends the Interests that are due, up to one burst. Returns whether any were.
    pub(super) fn send_interests(&mut self, now: Instant) -> bool {
        let due = match self.pace {
            Pace::Window(window) => window.saturating_sub(self.pending.count()),
            Pace::Rate(rate) => ((now.as_nanos() as f64 * rate as f64 / 1e9) as u64)
                .saturating_sub(self.drawn) as usize,
        };
        for _ in 0..due.min(BURST) {
            self.drawn += 1;
            let Some(index) = self.choose_name(now) else { continue };
            self.sent += u64::from(self.counted.contains(&now));
            let shape = self.traffic.shape_of(index);
            let frame = self.writer.write(self.first + index, shape, self.random.random());
            self.face.send_frame(&frame, now);
        }
        self.face.flush(now);
        due > 0
    }

    /// Returns the index of the next name to ask for, which is then pending.
    fn choose_name(&mut self, now: Instant) -> Option<u64> {
        if let Some(zipf) = self.traffic.load.popularity {
            let index = self.random.sample(zipf) as u64;
            // As in any application, a name that is pending is not asked for again.
            return self.pending.insert(self.first + index, now).then_some(index);
        }
        // Any new name will do, so one whose slot an unanswered Interest holds is passed over.
        while !self.pending.is_full() {
            self.last_index += 1;
            if self.pending.insert(self.first + self.last_index, now) {
                return Some(self.last_index);
            }
        }
        None
    }

    /// Takes the replies that have come, and gives up on those that are overdue. Returns whether any came.
    pub(super) fn receive_replies(&mut self, clock: Clock) -> bool {
        let mut arrival = None;
        let now = clock.instant();
        let has_any = self.face.receive(now, |packet, _| {
            if packet.as_data().is_none() {
                self.nacks += u64::from(packet.headers.nack.is_some());
                return;
            }
            let shape_of = |number: u64| self.traffic.shape_of(number.wrapping_sub(self.first));
            let Some((number, size)) = packets::verify(packet, shape_of) else {
                self.corrupt += 1;
                return;
            };
            if let Some(sent) = self.pending.remove(number)
                && self.counted.contains(&sent)
            {
                self.exchanges += 1;
                self.content_bytes += size as u64;
                let round_trip = *arrival.get_or_insert_with(|| clock.instant()) - sent;
                _ = self.round_trips_ns.record(round_trip.as_nanos() as u64);
            }
        });
        self.pending.expire(now);
        has_any
    }

    /// Whether every Interest has been answered or has expired.
    pub(super) fn is_settled(&self) -> bool {
        self.pending.count() == 0
    }

    pub(super) fn exchanges(&self) -> u64 {
        self.exchanges
    }
}

fn new_histogram() -> Histogram<u64> {
    Histogram::new(3).expect("three digits are within the library's range")
}

impl Report {
    /// The report on all `consumers` together, whose Interests counted for `duration`.
    pub(super) fn of(consumers: &[Consumer<'_>], duration: Duration) -> Self {
        let total = |count: fn(&Consumer<'_>) -> u64| consumers.iter().map(count).sum::<u64>();
        let sent = total(|consumer| consumer.sent);
        let exchanges = total(|consumer| consumer.exchanges);
        let content_bytes = total(|consumer| consumer.content_bytes);
        let mut round_trips_ns = new_histogram();
        for consumer in consumers {
            // The histogram grows to hold any value, so this cannot fail.
            _ = round_trips_ns.add(&consumer.round_trips_ns);
        }
        let seconds = duration.as_secs_f64();
        let lost = sent - exchanges;
        let rounded = |number: f64| (number * 1000.0).round() / 1000.0;
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0]
            .map(|share| (round_trips_ns.value_at_quantile(share) / 100) as f64 / 10.0);
        Self {
            seconds,
            sent,
            exchanges,
            exchanges_per_second: (exchanges as f64 / seconds) as u64,
            gigabits_per_second: rounded(content_bytes as f64 * 8e-9 / seconds),
            lost,
            lost_percent: rounded(100.0 * lost as f64 / sent.max(1) as f64),
            nacks: total(|consumer| consumer.nacks),
            corrupt: total(|consumer| consumer.corrupt),
            latency_us: (exchanges > 0).then_some(Latency { p50, p90, p99, p999, max }),
        }
    }
}
