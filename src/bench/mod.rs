//! A traffic generator and a sink that measure any NDN forwarder.

mod consumer;
mod packets;
mod wire;

use std::time::Duration;

use consumer::Consumer;
pub use consumer::{Pace, Report};
use ndn_packet::{Instant, Packet};
pub use packets::{Load, prefix};
pub use wire::Wire;

use crate::clock::Clock;

/// It fills the tables and the caches, and is not counted.
const WARM_UP: Duration = Duration::from_millis(500);
const PROGRESS_GAP: Duration = Duration::from_secs(1);

/// Answers every Interest of the generator's that comes on its wire.
pub struct Sink {
    pub wire: Wire,
    reply: Vec<u8>,
    pub answered: u64,
}

impl Sink {
    pub fn new(wire: Wire) -> Self {
        Self { wire, reply: Vec::new(), answered: 0 }
    }

    /// Returns whether anything came.
    pub fn turn(&mut self, now: Instant) -> bool {
        self.wire.receive(now, |packet: &Packet<'_>, reply| {
            if packet
                .as_interest()
                .and_then(|interest| packets::answer(interest.name(), &mut self.reply))
                .is_some()
            {
                self.answered += 1;
                reply(&self.reply);
            }
        })
    }
}

/// Sends `load` on `wire` for `duration`. `progress` is given the time and the exchanges so far.
pub fn measure(
    wire: Wire,
    mut sink: Option<Sink>,
    (load, pace): (Load, Pace),
    duration: Duration,
    mut progress: impl FnMut(Duration, u64),
) -> Report {
    let (clock, mut consumer) = (Clock::start(), Consumer::new(wire, load, pace));
    let began = clock.instant() + WARM_UP.min(duration);
    let (end, mut next_progress) = (began + duration, began + PROGRESS_GAP);
    consumer.counted = began..end;
    loop {
        let now = clock.instant();
        if now < end {
            consumer.ask(now);
        } else if consumer.is_settled() {
            return consumer.report();
        }
        sink.iter_mut().for_each(|sink| _ = sink.turn(now));
        consumer.collect(clock);
        if (next_progress..end).contains(&now) {
            progress(now - began, consumer.exchanges);
            next_progress = next_progress + PROGRESS_GAP;
        }
    }
}
