//! A packet from another thread may depend on an update that was published after the worker began
//! its turn. These tests stop a real engine at that point, and let the other thread run.

use ndn_forwarder::{Forwarder, NextHopGroupId, Settings, Update};
use ndn_packet::FaceId;
use ndn_router::dataplane::{Dataplane, Engine};

use crate::bursts::{PRODUCER, burst, packets, run_turn};
use crate::rig::{BURST, CONSUMER, PLAIN, Traffic, face, prefix, router};

/// Runs the rest of a turn whose poll of the update log is past, and counts its frames for `to`.
fn finish_turn_and_count(engine: &mut Engine, to: FaceId) -> usize {
    engine.poll_queues();
    engine.finish_turn();
    let queues = engine.link_tx().queues();
    queues.iter().filter(|queue| queue.face == to).map(|queue| queue.sizes.len()).sum()
}

#[test]
fn a_worker_that_has_missed_an_update_forwards_once_it_has_caught_up() {
    let no_routes = Traffic { prefixes: 0, ..PLAIN };
    let (mut engines, mut publisher) = router(2, &Settings::default(), &no_routes);
    let [ahead, behind] = &mut engines[..] else { unreachable!() };
    publisher.publish(vec![Update::Route(prefix(0), Some(NextHopGroupId(0)))]);
    let [first, second] =
        [0, BURST as u64].map(|at| packets(at..at + BURST as u64, Traffic::interest));
    assert_eq!(run_turn(ahead, Some(burst(CONSUMER, &first))).to_producer, BURST);

    behind.on_burst([burst(CONSUMER, &second)].into_iter(), |_| {});
    assert_eq!(finish_turn_and_count(behind, PRODUCER), 0);
    assert!(behind.has_work());
    assert_eq!(run_turn(behind, None).to_producer, BURST);
}

#[test]
fn a_packet_from_the_control_thread_finds_the_face_that_was_published_before_it() {
    let forwarder = Forwarder::shards(&Settings::default(), 1, 1).remove(0);
    let (mut dataplane, mut engine) = Dataplane::without_threads(forwarder, 0);
    engine.poll_updates();

    dataplane.publish(vec![Update::Face(face(PRODUCER, &PLAIN, 1))]);
    dataplane.transmit(PRODUCER, &packets(0..1, Traffic::interest));
    assert_eq!(dataplane.flush(), 0);

    assert_eq!(finish_turn_and_count(&mut engine, PRODUCER), 1);
}
