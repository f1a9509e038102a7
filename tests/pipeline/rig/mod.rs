//! A test rig for the packet path: the engines of a router, with no threads or sockets, and a
//! consumer and a producer for each. The forwarding benchmark uses it too.

pub(crate) mod faces;
mod flow;
mod peer;
mod traffic;

use faces::packing;
pub(crate) use faces::{CONSUMER, face};
pub(crate) use flow::Flow;
use ndn_faces::{FrameQueue, GroBatch};
use ndn_forwarder::strategy::Registry;
use ndn_forwarder::{Forwarder, NextHopGroupId, Settings, Update};
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant, Name};
use ndn_router::dataplane::update_log::Publisher;
use ndn_router::dataplane::{Engine, Notifier, Shared};
pub(crate) use traffic::{BURST, KINDS, PLAIN, Traffic, VARIED, prefix};

/// The distance between the first NDNLPv2 sequence numbers of two workers.
const SEQUENCE_GAP: u64 = 0x1234_5678_9abc;

/// The control thread's end of the update log.
pub(crate) type Updates = Publisher<Vec<Update>>;

/// The engines of one router, and the log that updates them. The prefixes of `traffic` are routed
/// to the producers in turn.
pub(crate) fn router(
    workers: usize,
    settings: &Settings,
    traffic: &Traffic,
) -> (Vec<Engine>, Updates) {
    let notifiers = (0..workers).map(|_| Notifier::without_waker()).collect();
    let shared = Shared::new(notifiers, Notifier::without_waker());
    let mut publisher = Updates::default();
    let mut engines = Vec::new();
    for (index, forwarder) in Forwarder::shards(settings, workers, 1).into_iter().enumerate() {
        let first_sequence = index as u64 * SEQUENCE_GAP;
        engines.push(Engine::new(
            index,
            forwarder,
            publisher.reader(),
            shared.clone(),
            first_sequence,
        ));
    }

    let strategy = Name::from_words(["localhost", "nfd", "strategy", traffic.strategy]);
    let (choice, _) = Registry::default().choose(strategy.view()).unwrap();
    let mut updates = vec![Update::Strategy(Name::default(), Some(choice))];
    for pair in 0..workers as u32 {
        let consumer = FaceId(CONSUMER.0 + 2 * pair);
        let producer = FaceId(consumer.0 + 1);
        updates.extend([consumer, producer].map(|id| Update::Face(face(id, traffic, workers))));
        // The random strategy has all the producers to choose from.
        let others =
            (0..workers as u32).filter(|_| traffic.strategy == "random").filter(|&it| it != pair);
        let producers =
            std::iter::once(producer).chain(others.map(|other| FaceId(CONSUMER.0 + 2 * other + 1)));
        let hops = producers.map(|face| NextHop { cost: 0, face });
        updates.push(Update::HopSet(NextHopGroupId(pair), hops.collect()));
    }
    let route = |number| {
        Update::Route(traffic.prefix(number), Some(NextHopGroupId(number % workers as u32)))
    };
    updates.extend((0..traffic.prefixes).map(route));
    publisher.publish(updates);
    for engine in &mut engines {
        engine.poll_updates();
    }
    for id in (CONSUMER.0..).take(2 * workers).map(FaceId) {
        let packing = packing(traffic);
        for engine in &mut engines {
            engine.link_tx().set_packing(id, packing.clone());
        }
    }
    (engines, publisher)
}

/// One turn of a worker, with `send` in place of its sockets.
#[inline(never)]
pub(crate) fn turn<'a>(
    engine: &mut Engine,
    batches: impl Iterator<Item = GroBatch<'a>> + Clone,
    now: Instant,
    send: &mut dyn FnMut(&[FrameQueue]),
) {
    engine.set_time(now);
    engine.poll_updates();
    engine.poll_queues();
    engine.on_burst(batches, |_| {});
    engine.finish_turn();
    transmit(engine.link_tx().queues(), send);
    if !engine.link_tx().probes().is_empty() {
        transmit(engine.link_tx().probes(), send);
    }
    engine.link_tx().clear(now, |_| 0);
}

/// This is a function of its own so that the instruction count can leave it out. The second
/// `black_box` prevents a tail call, which would hide its return from callgrind.
#[inline(never)]
fn transmit(queues: &[FrameQueue], send: &mut dyn FnMut(&[FrameQueue])) {
    send(std::hint::black_box(queues));
    std::hint::black_box(());
}
