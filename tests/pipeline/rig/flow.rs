//! A steady flow of Interest-Data exchanges through one worker, on a virtual clock.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ndn_faces::GroBatch;
use ndn_forwarder::Settings;
use ndn_packet::{FaceId, Instant};
use ndn_router::dataplane::Engine;

use super::faces::CONSUMER;
use super::peer::{Peer, Wire};
use super::traffic::{BURST, Traffic};
use super::{Updates, router, turn};

/// How far the clock moves in a worker's turn.
const TICK: Duration = Duration::from_micros(250);

/// One worker, with the consumer and the producer whose frames it receives.
pub(crate) struct Flow {
    pub(crate) engine: Engine,
    traffic: Traffic,
    /// The frames on their way to each peer of the router, in the order of their faces.
    wires: Arc<[Wire]>,
    consumer: Peer,
    producer: Peer,
    /// The numbers of the Interests that the producer has received and not answered.
    unanswered: VecDeque<u64>,
    /// A buffer for the packet being built, so that the rig itself allocates nothing.
    packet: Vec<u8>,
    next_number: u64,
    /// The Interests that the consumer has sent.
    pub(crate) asked: usize,
    /// The Data that the consumer has received.
    pub(crate) answered: usize,
    pub(crate) now: Instant,
    /// The real time that the worker has taken, without that of its peers.
    pub(crate) busy: Duration,
}

impl Flow {
    /// The flows of one router, one for each worker.
    pub(crate) fn of_router(
        workers: usize,
        traffic: Traffic,
        settings: &Settings,
    ) -> (Vec<Self>, Updates) {
        let (engines, publisher) = router(workers, settings, &traffic);
        let wires: Arc<[Wire]> = (0..2 * workers).map(|_| Wire::default()).collect();
        let flow = |(index, engine): (u32, Engine)| Self {
            engine,
            traffic,
            wires: wires.clone(),
            consumer: Peer::new(FaceId(CONSUMER.0 + 2 * index), &traffic),
            producer: Peer::new(FaceId(CONSUMER.0 + 2 * index + 1), &traffic),
            unanswered: VecDeque::new(),
            packet: Vec::new(),
            // Each flow has its own range of numbers, and so of names.
            next_number: u64::from(index) << 40,
            asked: 0,
            answered: 0,
            now: Instant::ORIGIN,
            busy: Duration::ZERO,
        };
        ((0..).zip(engines).map(flow).collect(), publisher)
    }

    /// A router of one worker, which has run until its cache is full and turning over.
    pub(crate) fn warm(traffic: Traffic, cache: usize) -> (Self, Updates) {
        let settings =
            Settings { pit_max_interests: 4_000_000, cs_max_packets: cache, ..Settings::default() };
        let (mut flows, publisher) = Self::of_router(1, traffic, &settings);
        let mut flow = flows.remove(0);
        flow.run((traffic.pending + 2 * cache) / BURST);
        (flow, publisher)
    }

    /// Sends this many bursts through a router of one worker, and checks that nothing is lost.
    pub(crate) fn run(&mut self, bursts: usize) {
        for _ in 0..bursts {
            self.exchange(BURST);
        }
        self.exchange(0);
        assert_eq!(self.answered + self.unanswered.len(), self.asked);
    }

    /// Gives the worker two turns: one for this many new Interests, and one for the Data that the
    /// producer owes.
    pub(crate) fn exchange(&mut self, interests: usize) {
        let Self { traffic, packet, wires, consumer, producer, engine, now, .. } = self;
        let wire_to = |face: FaceId| &wires[(face.0 - CONSUMER.0) as usize];

        consumer.receive(wire_to(consumer.face), *now, |data| {
            let number = traffic.number_in(data.name());
            assert!(data.as_data().is_some(), "{data:?}");
            assert_eq!(data.headers.pit_token.is_empty(), !traffic.has_token(number));
            self.answered += 1;
        });
        for number in self.next_number..self.next_number + interests as u64 {
            let token = number.to_be_bytes();
            traffic.interest(number, packet);
            consumer.send(if traffic.has_token(number) { &token } else { &[] }, packet, *now);
        }
        self.next_number += interests as u64;
        self.asked += interests;
        self.busy += timed_turn(engine, consumer.flush(*now), wires, now);

        producer.receive(wire_to(producer.face), *now, |interest| {
            self.unanswered.push_back(traffic.number_in(interest.name()));
        });
        let owed = self.unanswered.len().saturating_sub(traffic.pending);
        for number in self.unanswered.drain(..owed) {
            traffic.data(number, packet);
            producer.send(&[], packet, *now);
        }
        self.busy += timed_turn(engine, producer.flush(*now), wires, now);
    }
}

/// Moves the clock, and gives the worker a turn. Returns the time that the worker took.
fn timed_turn<'a>(
    engine: &mut Engine,
    batches: impl Iterator<Item = GroBatch<'a>> + Clone,
    wires: &[Wire],
    now: &mut Instant,
) -> Duration {
    *now = *now + TICK;
    let mut delivery_time = Duration::ZERO;
    let began = std::time::Instant::now();
    turn(engine, batches, *now, &mut |queues| {
        let began = std::time::Instant::now();
        for queue in queues {
            wires[(queue.face.0 - CONSUMER.0) as usize].lock().add(queue);
        }
        delivery_time += began.elapsed();
    });
    began.elapsed() - delivery_time
}
