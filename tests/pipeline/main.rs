//! The packet path in memory, and the handoff that feeds it.

mod handoff;
mod rig;

use ndn_faces::Train;
use ndn_forwarder::{Settings, Update};
use ndn_packet::face::FaceSpec;
use ndn_packet::{FaceId, InterestBuilder};
use rig::*;

#[test]
fn a_warm_pipeline_allocates_nothing() {
    let mut flow = Flow::warm(10, 1000);
    assert_eq!(allocation_counter::measure(|| flow.run(2000)).count_total, 0);
}

#[test]
fn one_flow_under_one_prefix_spreads_over_all_workers() {
    let (mut engines, _) = router(4, &Settings::default(), 1);
    let (mut interests, mut forwarded) = (Burst::of_interests(), [0; 4]);
    for serial in 0..64 {
        for (index, engine) in engines.iter_mut().enumerate() {
            forwarded[index] +=
                turn(engine, (index == 0).then(|| interests.number(serial, 1).train()))[1];
        }
    }
    assert_eq!(forwarded.iter().sum::<usize>(), 4096);
    assert!(forwarded.iter().all(|count| (900..1150).contains(count)), "{forwarded:?}");
}

#[test]
fn under_overload_all_data_passes_and_a_flood_leaves_a_quiet_face_its_interests() {
    let Flow { mut engine, mut publisher, .. } = Flow::warm(1, 0);
    let (quiet, mut interests, mut data) = (FaceId(258), Burst::of_interests(), Burst::of_data());
    publisher.publish(vec![Update::Face(FaceSpec::new(quiet, endpoint(quiet), 1500, 1))]);
    let (mut of_flood, mut of_quiet, mut answered) = (0, 0, 0);
    for serial in 10_000..10_640 {
        let from = if serial % 32 == 0 { quiet } else { CONSUMER };
        engine.catch_up();
        engine.set_overloaded(true);
        engine.on_burst(
            [Train { from: endpoint(from), ..interests.number(serial, 1).train() }].into_iter(),
            |_| {},
        );
        engine.on_burst([data.number(serial, 1).train()].into_iter(), |_| {});
        let [to_consumer, forwarded] = turn(&mut engine, None);
        *if from == quiet { &mut of_quiet } else { &mut of_flood } += forwarded;
        answered += to_consumer;
    }
    assert_eq!((of_quiet, of_flood, answered), (20 * BURST, 40 * BURST, 40 * BURST));
}

#[test]
fn a_long_train_with_a_short_last_frame_is_shared_out_whole() {
    let (mut engines, _) = router(4, &Settings::default(), 1);
    let interest =
        |last: String| InterestBuilder::new(prefix(0).with_generic(last).view(), 1).encode();
    let frames: Vec<_> = (100..230).chain([1]).map(|number| interest(number.to_string())).collect();
    let (bytes, frame_size) = (&frames.concat(), frames[0].len());
    let mut train = Some(Train { from: endpoint(CONSUMER), member: 0, bytes, frame_size });
    let forwarded: usize = engines.iter_mut().map(|engine| turn(engine, train.take())[1]).sum();
    assert_eq!(forwarded, frames.len());
}
