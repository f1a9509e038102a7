//! The generator: it sends Interests, and counts what becomes of them.

use std::ops::Range;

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
/// With a catalogue, the first so many names can be pending whichever others are.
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
    pub exchanges: u64,
    content_bytes: u64,
    sent: u64,
    nacks: u64,
    corrupt: u64,
    round_trips_ns: Histogram<u64>,
}

impl<'a> Consumer<'a> {
    pub(super) fn new(face: &'a mut Face, traffic: Traffic, pace: Pace) -> Self {
        let most_pending = match pace {
            Pace::Window(window) => window,
            Pace::Rate(rate) => (rate as f64 * LIFETIME.as_secs_f64()) as usize,
        };
        let least_span = if traffic.load.popularity.is_some() { POPULAR_NAMES } else { BURST };
        Self {
            face,
            traffic,
            pace,
            writer: InterestWriter::new(&traffic),
            random: SmallRng::seed_from_u64(fastrand::u64(..)),
            first: fastrand::u64(..1 << 63),
            drawn: 0,
            last_index: 0,
            pending: Pending::new(most_pending.saturating_mul(2).max(least_span)),
            counted: Range::default(),
            exchanges: 0,
            content_bytes: 0,
            sent: 0,
            nacks: 0,
            corrupt: 0,
            round_trips_ns: Histogram::new(3).expect("three digits are within the library's range"),
        }
    }

    /// Sends the Interests that are due, up to one burst.
    pub(super) fn send_interests(&mut self, now: Instant) {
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

    /// Takes the replies that have come, and gives up on those that are overdue.
    pub(super) fn receive_replies(&mut self, clock: Clock) {
        let mut arrival = None;
        let now = clock.instant();
        self.face.receive(now, |packet, _| {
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
    }

    /// Whether every Interest has been answered or has expired.
    pub(super) fn is_settled(&self) -> bool {
        self.pending.count() == 0
    }

    pub(super) fn report(&self) -> Report {
        let seconds = (self.counted.end - self.counted.start).as_secs_f64();
        let lost = self.sent - self.exchanges;
        let rounded = |number: f64| (number * 1000.0).round() / 1000.0;
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0]
            .map(|share| (self.round_trips_ns.value_at_quantile(share) / 100) as f64 / 10.0);
        Report {
            seconds,
            sent: self.sent,
            exchanges: self.exchanges,
            exchanges_per_second: (self.exchanges as f64 / seconds) as u64,
            gigabits_per_second: rounded(self.content_bytes as f64 * 8e-9 / seconds),
            lost,
            lost_percent: rounded(100.0 * lost as f64 / self.sent.max(1) as f64),
            nacks: self.nacks,
            corrupt: self.corrupt,
            latency_us: (self.exchanges > 0).then_some(Latency { p50, p90, p99, p999, max }),
        }
    }
}
