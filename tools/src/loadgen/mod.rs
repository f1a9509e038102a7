//! A traffic generator and a sink that measure any NDN forwarder.
//!
//! A [`Measurement`] sends Interests for some [`Traffic`] on one [`Face`], and a [`Sink`] answers
//! them on another. Both run on one thread and never sleep. The generator checks every byte of the
//! content that comes back, and ends with a [`Report`].

mod consumer;
mod datagram_face;
mod face;
mod packets;
mod pending;
mod traffic;
mod unix_face;

use std::time::Duration;

use consumer::Consumer;
pub use consumer::{Pace, Report};
pub use face::Face;
use ndn_faces::clock::Clock;
use ndn_packet::{Instant, Packet};
pub use packets::prefix;
pub use traffic::{Load, MAX_DEPTH, Traffic};

pub use crate::compat::loadgen::*;

/// It fills the tables and the caches, and is not counted.
const WARM_UP: Duration = Duration::from_secs(1);
const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);

/// A producer that answers every Interest of the generator's that comes on its face.
pub struct Sink {
    /// Where Interests come, and Data goes.
    pub wire: Face,
    reply: Vec<u8>,
    /// The Data packets that it has sent.
    pub answered: u64,
}

impl Sink {
    /// A sink on a face. It registers nothing, so the forwarder needs a route for `/bench` to it.
    pub fn new(wire: Face) -> Self {
        Self { wire, reply: Vec::new(), answered: 0 }
    }

    /// Answers one burst without blocking. Returns whether anything came.
    pub fn poll(&mut self, now: Instant) -> bool {
        self.wire.receive(now, |packet: &Packet<'_>, reply| {
            if let Some(interest) = packet.as_interest()
                && packets::answer(interest, &mut self.reply).is_some()
            {
                self.answered += 1;
                reply(&self.reply);
            }
        })
    }
}

/// How far a measurement has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Progress {
    /// The warm-up is over, and Interests count from now on.
    Began,
    /// Another second has passed.
    Running {
        /// The time since counting began.
        elapsed: Duration,
        /// The exchanges in that time.
        exchanges: u64,
    },
    /// The last Interest has been sent.
    Ended,
}

/// One run of the generator.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Measurement {
    /// What it asks for.
    pub traffic: Traffic,
    /// When it sends.
    pub pace: Pace,
    /// How long Interests count, after the warm-up.
    pub duration: Duration,
}

impl Measurement {
    /// Sends the traffic on `face`, after a warm-up, and tells `observe` how far it is.
    ///
    /// It stops early if either face has a [failure](Face::failure), and the rates then mean nothing.
    pub fn run(
        self,
        face: &mut Face,
        mut sink: Option<&mut Sink>,
        mut observe: impl FnMut(Progress),
    ) -> Report {
        let Self { traffic, pace, duration } = self;
        let mut consumer = Consumer::new(face, traffic, pace);
        let clock = Clock::start();
        let began = clock.instant() + WARM_UP.min(duration);
        let end = began + duration;
        consumer.counted = began..end;
        let mut next_progress = began + PROGRESS_INTERVAL;
        let mut milestones =
            [(began, Progress::Began), (end, Progress::Ended)].into_iter().peekable();
        loop {
            let now = clock.instant();
            while let Some((_, milestone)) = milestones.next_if(|&(due, _)| due <= now) {
                observe(milestone);
            }
            if now < end {
                consumer.send_interests(now);
            } else if consumer.is_settled() {
                break;
            }
            if let Some(sink) = &mut sink {
                sink.poll(now);
                if sink.wire.failure().is_some() {
                    break;
                }
            }
            consumer.receive_replies(clock);
            if consumer.face.failure().is_some() {
                break;
            }
            if (next_progress..end).contains(&now) {
                observe(Progress::Running { elapsed: now - began, exchanges: consumer.exchanges });
                next_progress = next_progress + PROGRESS_INTERVAL;
            }
        }
        consumer.report()
    }
}
