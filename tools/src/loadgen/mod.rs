//! A traffic generator and a sink that measure any NDN forwarder.
//!
//! A [`Measurement`] sends Interests for some [`Traffic`] on one [`Face`], and a [`Sink`] answers
//! them on another. There may be many of each, on any number of [`Threads`]. The generator checks
//! every byte of the content that comes back, and ends with a [`Report`].

mod consumer;
mod datagram_face;
mod face;
mod packets;
mod pending;
mod threads;
mod traffic;
mod unix_face;

use std::io;
use std::time::Duration;

use consumer::{Consumer, Place};
pub use consumer::{Pace, Report};
pub use face::Face;
use ndn_faces::clock::Clock;
use ndn_packet::{Instant, Packet};
pub use packets::prefix;
pub use threads::Threads;
use threads::{Run, Share};
pub use traffic::{Load, MAX_DEPTH, Traffic};

pub use crate::compat::loadgen::*;

/// It fills the tables and the caches, and is not counted.
const WARM_UP: Duration = Duration::from_secs(1);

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
        sink: Option<&mut Sink>,
        observe: impl FnMut(Progress),
    ) -> Report {
        let sinks = sink.map(std::slice::from_mut).unwrap_or_default();
        self.run_many(std::slice::from_mut(face), sinks, Threads::default(), observe)
            .expect("one thread that never sleeps asks the system for nothing")
    }

    /// As [`Self::run`], with a consumer on each of `faces`, and one report for them all. Each has the
    /// whole of a [`Pace::Window`], or an equal part of a [`Pace::Rate`], and asks under every prefix.
    ///
    /// # Errors
    ///
    /// Fails if the system refuses a thread or a poll instance.
    pub fn run_many(
        self,
        faces: &mut [Face],
        sinks: &mut [Sink],
        threads: Threads,
        observe: impl FnMut(Progress),
    ) -> io::Result<Report> {
        let Self { traffic, pace, duration } = self;
        let places = Place::all(faces.len());
        let mut consumers: Vec<_> = faces
            .iter_mut()
            .zip(places)
            .map(|(face, place)| Consumer::new(face, traffic, pace, place))
            .collect();
        let clock = Clock::start();
        let began = clock.instant() + WARM_UP.min(duration);
        let end = began + duration;

        let count = threads.count.min(consumers.len() + sinks.len()).max(1);
        let mut shares: Vec<_> = (0..count).map(|_| Share::default()).collect();
        for (consumer, owner) in consumers.iter_mut().zip((0..count).cycle()) {
            consumer.counted = began..end;
            shares[owner].consumers.push(consumer);
        }
        // Sinks are dealt from the other end, so that each thread has about as many ends as any other.
        for (sink, owner) in sinks.iter_mut().zip((0..count).rev().cycle()) {
            shares[owner].sinks.push(sink);
        }
        if threads.sleep_when_idle {
            shares.iter_mut().try_for_each(Share::sleep_when_idle)?;
        }
        Run::new(clock, began, end, count).serve(shares, observe)?;
        Ok(Report::of(&consumers, duration))
    }
}
