//! The generator: it asks, and keeps the accounts.

use std::collections::VecDeque;
use std::ops::Range;

use ahash::AHashMap;
use hdrhistogram::Histogram;
use ndn_packet::Instant;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde::Serialize;

use super::Wire;
use super::packets::{self, LIFETIME, Load, Template};
use crate::clock::Clock;

/// Interests in one send.
const BURST: usize = 64;

#[derive(Debug, Clone, Copy)]
pub enum Pace {
    /// So many Interests are kept pending.
    Window(usize),
    /// So many go each second, whatever comes back.
    Rate(u64),
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Report {
    pub seconds: f64,
    pub sent: u64,
    pub exchanges: u64,
    pub exchanges_per_second: u64,
    /// Of content.
    pub gigabits_per_second: f64,
    /// Unanswered or refused.
    pub lost: u64,
    pub lost_percent: f64,
    pub nacks: u64,
    pub corrupt: u64,
    pub latency_us: Option<Latency>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Latency {
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub p999: f64,
    pub max: f64,
}

pub struct Consumer {
    wire: Wire,
    load: Load,
    pace: Pace,
    template: Template,
    random: SmallRng,
    /// Numbers start here, so that no earlier run's Data is found in a cache.
    first: u64,
    drawn: u64,
    /// When each was sent, by number and in order.
    pending: AHashMap<u64, Instant>,
    by_age: VecDeque<(u64, Instant)>,
    /// Only Interests that are sent in this time count.
    pub counted: Range<Instant>,
    pub exchanges: u64,
    sent: u64,
    nacks: u64,
    corrupt: u64,
    round_trips_ns: Histogram<u64>,
}

impl Consumer {
    pub fn new(wire: Wire, load: Load, pace: Pace) -> Self {
        let (drawn, pending, by_age, counted, exchanges, sent, nacks, corrupt) = Default::default();
        Self {
            template: Template::new(&load),
            random: SmallRng::seed_from_u64(fastrand::u64(..)),
            first: fastrand::u64(..1 << 63),
            round_trips_ns: Histogram::new(3).expect("three digits are within the library's range"),
            wire,
            load,
            pace,
            drawn,
            pending,
            by_age,
            counted,
            exchanges,
            sent,
            nacks,
            corrupt,
        }
    }

    pub fn ask(&mut self, now: Instant) {
        let due = match self.pace {
            Pace::Window(window) => window.saturating_sub(self.pending.len()),
            Pace::Rate(rate) => ((now.as_nanos() as f64 * rate as f64 / 1e9) as u64)
                .saturating_sub(self.drawn) as usize,
        };
        for _ in 0..due.min(BURST) {
            self.drawn += 1;
            let number = self.first
                + self.load.popularity.map_or(self.drawn, |zipf| self.random.sample(zipf) as u64);
            // As in any application, a name that is pending is not asked for again.
            if let std::collections::hash_map::Entry::Vacant(vacant) = self.pending.entry(number) {
                vacant.insert(now);
                self.by_age.push_back((number, now));
                self.sent += u64::from(self.counted.contains(&now));
                self.wire.send(self.template.interest(number, self.random.random()), now);
            }
        }
        self.wire.flush(now);
    }

    /// Takes the replies that have come, and gives up on those that are overdue.
    pub fn collect(&mut self, clock: Clock) {
        let mut arrival = None;
        let now = clock.instant();
        self.wire.receive(now, |packet, _| match packet.as_data().map(packets::verify) {
            Some(Some(number)) => {
                if let Some(sent) =
                    self.pending.remove(&number).filter(|sent| self.counted.contains(sent))
                {
                    self.exchanges += 1;
                    _ = self.round_trips_ns.record(
                        (*arrival.get_or_insert_with(|| clock.instant()) - sent).as_nanos() as u64,
                    );
                }
            }
            Some(None) => self.corrupt += 1,
            None => self.nacks += u64::from(packet.headers.nack.is_some()),
        });
        while let Some(&(number, sent)) = self.by_age.front() {
            let is_pending = self.pending.get(&number) == Some(&sent);
            if is_pending && now < sent + LIFETIME {
                break;
            }
            self.by_age.pop_front();
            is_pending.then(|| self.pending.remove(&number));
        }
    }

    pub fn is_settled(&self) -> bool {
        self.pending.is_empty()
    }

    pub fn report(&self) -> Report {
        let (seconds, lost) =
            ((self.counted.end - self.counted.start).as_secs_f64(), self.sent - self.exchanges);
        let (rate, rounded) =
            (self.exchanges as f64 / seconds, |number: f64| (number * 1000.0).round() / 1000.0);
        let [p50, p90, p99, p999, max] = [0.5, 0.9, 0.99, 0.999, 1.0]
            .map(|share| (self.round_trips_ns.value_at_quantile(share) / 100) as f64 / 10.0);
        Report {
            seconds,
            sent: self.sent,
            exchanges: self.exchanges,
            exchanges_per_second: rate as u64,
            gigabits_per_second: rounded(rate * f64::from(self.load.payload) * 8e-9),
            lost,
            lost_percent: rounded(100.0 * lost as f64 / self.sent.max(1) as f64),
            nacks: self.nacks,
            corrupt: self.corrupt,
            latency_us: (self.exchanges > 0).then_some(Latency { p50, p90, p99, p999, max }),
        }
    }
}
