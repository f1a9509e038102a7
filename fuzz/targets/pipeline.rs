//! Two workers, with every strategy and every kind of face. A step names its face, worker and delay.

#![no_main]

use std::time::Duration;

use ndn_faces::GroBatch;
use ndn_forwarder::strategy::Registry;
use ndn_forwarder::{CachePolicy, Forwarder, NextHopGroupId, Settings, UnsolicitedPolicy, Update};
use ndn_packet::face::{Endpoint, FaceSpec, LinkType, NextHop};
use ndn_packet::{FaceId, Instant, LpPacket, Name};
use ndn_router::dataplane::update_log::Publisher;
use ndn_router::dataplane::{Engine, Notifier, Shared};

fn face(number: u8) -> FaceSpec {
    let endpoint = Endpoint::Udp(([192, 0, 2, number], 6363).into());
    let mut spec = FaceSpec::new(
        FaceId(256 + u32::from(number)),
        endpoint,
        if number == 1 { 100 } else { 8800 },
        2,
    );
    (spec.is_local, spec.options.local_fields, spec.options.reliability) =
        (number == 0, number == 0, number == 2);
    spec.link_type = if number == 3 { LinkType::AdHoc } else { LinkType::PointToPoint };
    spec
}

fn tables() -> Vec<Update> {
    let hops =
        (0..4).map(|number| NextHop { cost: number.into(), face: face(number).id }).collect();
    let strategies = ndn_router_fuzz::STRATEGIES.map(|label| {
        let name = Name::from_words(["localhost", "nfd", "strategy", label]);
        Update::Strategy(
            Name::from_words([label]),
            Some(Registry::default().choose(name.view()).unwrap().0),
        )
    });
    let routes = [
        Update::HopSet(NextHopGroupId(0), hops),
        Update::Route(Name::default(), Some(NextHopGroupId(0))),
    ];
    (0..4).map(face).map(Update::Face).chain(strategies).chain(routes).collect()
}

thread_local!(static NOTIFIER: std::sync::Arc<Notifier> = Notifier::new(mio::Waker::new(mio::Poll::new().unwrap().registry(), mio::Token(0)).unwrap()));

fn settle(engines: &mut [Engine], now: Instant) {
    for at in [0, 1].repeat(3) {
        let engine = &mut engines[at];
        engine.set_time(now);
        engine.poll_updates();
        engine.poll_queues();
        engine.finish_turn();
        assert!(
            engine
                .link_tx()
                .queues()
                .iter()
                .flat_map(|queue| queue.frames())
                .all(|frame| LpPacket::decode(frame).is_ok())
        );
        engine.link_tx().clear(now, |_| 0);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let settings = Settings {
        cs_max_packets: 4,
        cs_policy: [CachePolicy::Lru, CachePolicy::PriorityFifo][bytes.len() % 2],
        unsolicited: UnsolicitedPolicy::AdmitLocal,
        pit_max_interests: 8,
        max_interest_lifetime: Duration::from_secs(5),
        ..Settings::default()
    };
    let (mut publisher, notifier, mut now) =
        (Publisher::default(), NOTIFIER.with(Clone::clone), Instant::ORIGIN);
    let (shared, mut shards) =
        (Shared::new(vec![notifier.clone(); 2], notifier), Forwarder::shards(&settings, 2, 1));
    // Most inputs meet a change of the partition, while entries move between the shards.
    if bytes.len() % 8 > 1 {
        shards[0].split_prefixes(
            &ndn_router_fuzz::STRATEGIES.map(|label| Name::from_words([label])),
            now,
        );
    }
    let stats: Vec<_> = shards.iter().map(|shard| shard.stats().clone()).collect();
    let engine = |(index, shard)| Engine::new(index, shard, publisher.reader(), shared.clone(), 0);
    let mut engines: Vec<_> = shards.into_iter().enumerate().map(engine).collect();
    publisher.publish(tables());
    settle(&mut engines, now);
    for (control, bytes) in ndn_router_fuzz::steps(bytes) {
        let batch = GroBatch {
            from: face(control % 4).endpoint,
            member: 0,
            bytes,
            frame_size: bytes.len(),
        };
        engines[usize::from(control >> 2 & 1)].on_burst([batch].into_iter(), |_| {});
        now = now.after_millis(u64::from(control >> 3).pow(2));
        settle(&mut engines, now);
    }
    settle(&mut engines, now.after_millis(6000));
    assert!(stats.iter().all(|stats| stats.pit_entries.get() == 0 && stats.cs_entries.get() <= 4));
});
