//! Traffic through whole engines: allocation, sharding and overload.

use ndn_faces::GroBatch;
use ndn_forwarder::{Settings, Update};
use ndn_packet::{FaceId, InterestBuilder};

use crate::bursts::{PRODUCER, burst, packets, run_turn};
use crate::rig::faces::endpoint;
use crate::rig::{BURST, CONSUMER, Flow, KINDS, PLAIN, Traffic, VARIED, face, prefix, router};

#[test]
fn a_warm_pipeline_allocates_nothing_for_any_kind_of_traffic() {
    for &(label, traffic) in KINDS {
        let (mut flow, _) = Flow::warm(Traffic { pending: 200, ..traffic }, 256);
        flow.run(1500);
        // The measured run is longer than an Interest's lifetime, so every timer comes due.
        assert_eq!(allocation_counter::measure(|| flow.run(700)).count_total, 0, "{label}");
        assert!(!flow.busy.is_zero());
    }
}

#[test]
fn four_workers_lose_nothing_of_varied_traffic() {
    for (is_reliable, is_packed) in [(false, false), (true, false), (false, true), (true, true)] {
        let traffic = Traffic { is_reliable, is_packed, mtu: 1450, ..VARIED };
        let (mut flows, _) = Flow::of_router(4, traffic, &Settings::default());
        for round in 0..60 {
            for flow in &mut flows {
                flow.exchange(if round < 50 { BURST } else { 0 });
            }
        }
        assert!(flows.iter().all(|flow| flow.answered == 50 * BURST));
    }
}

#[test]
fn a_burst_leaves_from_the_worker_that_received_it_and_wakes_no_other() {
    let (mut engines, _) = router(4, &Settings::default(), &PLAIN);
    let interests = packets(0..BURST as u64, Traffic::interest);
    assert_eq!(run_turn(&mut engines[2], Some(burst(CONSUMER, &interests))).to_producer, BURST);
    let data = packets(0..BURST as u64, Traffic::data);
    assert_eq!(run_turn(&mut engines[3], Some(burst(PRODUCER, &data))).to_others, BURST);
    assert!(
        engines[..2].iter().all(|engine| !engine.has_work() && engine.poll_timeout().is_none())
    );
}

#[test]
fn under_overload_all_data_passes_and_a_flood_leaves_a_quiet_face_its_interests() {
    let (mut engines, mut publisher) = router(1, &Settings::default(), &PLAIN);
    let engine = &mut engines[0];
    let quiet = FaceId(258);
    publisher.publish(vec![Update::Face(face(quiet, &PLAIN, 1))]);
    let mut of_flood = 0;
    let mut of_quiet = 0;
    let mut answered = 0;
    for serial in 0..640 {
        let from = if serial % 32 == 16 { quiet } else { CONSUMER };
        let numbers = serial * BURST as u64..(serial + 1) * BURST as u64;
        let interests = packets(numbers.clone(), Traffic::interest);
        let data = packets(numbers, Traffic::data);
        engine.poll_updates();
        engine.set_overloaded(true);
        engine.on_burst([burst(from, &interests), burst(PRODUCER, &data)].into_iter(), |_| {});
        let sent = run_turn(engine, None);
        if from == quiet {
            of_quiet += sent.to_producer;
        } else {
            of_flood += sent.to_producer;
        }
        answered += sent.to_others;
    }
    // The quiet face sent 20 bursts. The flood gets a sixteenth of all 640, and four to begin with.
    assert_eq!(of_quiet, 20 * BURST);
    assert_eq!(of_flood, 44 * BURST);
    assert_eq!(answered, 64 * BURST);
}

#[test]
fn a_long_gro_batch_with_a_short_last_frame_is_forwarded_whole() {
    let (mut engines, _) = router(4, &Settings::default(), &PLAIN);
    let interest =
        |last: String| InterestBuilder::new(prefix(0).with_generic(last).view(), 1).encode();
    let frames: Vec<_> = (100..230).chain([1]).map(|number| interest(number.to_string())).collect();
    let bytes = &frames.concat();
    let mut batch =
        Some(GroBatch { from: endpoint(CONSUMER), member: 0, bytes, frame_size: frames[0].len() });
    let forwarded: usize =
        engines.iter_mut().map(|engine| run_turn(engine, batch.take()).to_producer).sum();
    assert_eq!(forwarded, frames.len());
}
