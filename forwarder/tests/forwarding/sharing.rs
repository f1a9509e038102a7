//! Several workers behave as one: while they are in each other's way, while entries move between
//! shards, and at the limits of the tables.

use std::sync::Arc;
use std::time::Duration;

use ndn_forwarder::{
    CachePolicy, CsErase, Egress, Forwarder, Report, Settings, UnsolicitedPolicy, Update,
};
use ndn_packet::counters::DropReason;
use ndn_packet::face::{Endpoint, FaceSpec};
use ndn_packet::*;

use crate::random::random_name;
use crate::rig::*;

/// Runs a closure in the middle of a worker's burst, when that first sends a packet.
struct Interrupt<'a, F>(&'a mut Output, Option<F>);

impl<F: FnOnce(&mut Output)> Egress for Interrupt<'_, F> {
    fn send(&mut self, face: FaceId, frame: &LpPacket<'_>) {
        self.0.send(face, frame);
        if let Some(meanwhile) = self.1.take() {
            meanwhile(self.0);
        }
    }

    fn report(&mut self, report: Report) {
        self.0.report(report);
    }

    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.0.divert(from, packet);
    }
}

/// Lends `meanwhile` the second worker, while the first holds the shard of `/held` to Nack an Interest.
fn while_held(rig: &mut Rig, meanwhile: impl FnOnce(&mut Forwarder, &mut Output)) {
    let [first, second, ..] = &mut rig.workers[..] else { panic!("it takes two workers") };
    let mut egress =
        Interrupt(&mut rig.output, Some(|output: &mut Output| meanwhile(second, output)));
    let unroutable = interest("/held", 1);
    first.handle_burst(FaceId(APP), &[raw_packet(&unroutable)], rig.now, &mut egress);
    assert!(egress.1.is_none());
    rig.output.sent.retain(|(face, _)| *face != APP);
}

fn receive(worker: &mut Forwarder, from: u32, frames: &[Vec<u8>], output: &mut Output) {
    let packets: Vec<_> = frames.iter().map(|frame| raw_packet(frame)).collect();
    worker.handle_burst(FaceId(from), &packets, Instant::ORIGIN, output);
}

fn interests(prefix: &str, numbers: std::ops::Range<u32>) -> Vec<Vec<u8>> {
    numbers.map(|n| interest(&format!("{prefix}/{n}"), n)).collect()
}

fn two_workers() -> Rig {
    let mut rig = Rig::new(&Settings::default(), 2);
    rig.route("/a", &[A]);
    rig
}

#[test]
fn packets_that_find_their_shard_taken_are_forwarded_in_order_but_routings_do_not_wait() {
    let mut rig = two_workers();
    rig.apply(&[Update::Divert(name("/hello"), true)]);
    let sent = interests("/a", 0..1000);
    while_held(&mut rig, |worker, output| {
        for frame in sent.iter().cloned().chain([interest("/hello/x", 1), vec![5, 1, 0]]) {
            receive(worker, B, &[frame], output);
        }
        assert_eq!((output.sent.len(), output.diverted.len()), (1, 1));
    });
    let Rig { workers, output, now, .. } = &mut rig;
    while workers[0].poll_timeout().is_some_and(|due| due <= *now) {
        workers[0].handle_timeout(*now, output);
    }
    assert!(output.sent.iter().map(|(_, frame)| frame).eq(&sent));
    assert_eq!(rig.diverted().len(), 1);
    assert_eq!(rig.total(|stats| stats.received.interests.get()), 1002);
    assert_eq!(rig.total(|stats| stats.drops.get(DropReason::Malformed)), 1);
}

#[test]
fn a_shards_queue_holds_8_mb_and_counts_what_it_cannot() {
    let unsolicited = UnsolicitedPolicy::AdmitAll;
    let mut rig = Rig::new(&Settings { unsolicited, ..Settings::default() }, 2);
    while_held(&mut rig, |worker, output| {
        for n in 0..1500 {
            receive(worker, A, &[data_with(&format!("/a/{n}"), &[0; 8000], 0)], output);
        }
    });
    let cached = rig.total(|stats| stats.cs_entries.get());
    assert!((1000..1050).contains(&cached), "{cached}");
    assert_eq!(rig.total(|stats| stats.drops.get(DropReason::MailboxFull)), 1500 - cached);
}

#[test]
fn a_worker_leaves_a_shard_alone_until_it_knows_the_faces_that_others_know() {
    let new_face = [Update::Face(FaceSpec::new(FaceId(3000), Endpoint::Stream, 8800, 1))];
    for is_queued in [false, true] {
        let mut rig = two_workers();
        let ask = |worker: &mut Forwarder, output: &mut Output| {
            worker.apply(&new_face, Instant::ORIGIN, output);
            receive(worker, 3000, &[interest("/a/1", 1)], output);
        };
        if is_queued {
            while_held(&mut rig, ask);
        } else {
            ask(&mut rig.workers[1], &mut rig.output);
        }
        receive(&mut rig.workers[0], A, &[data("/a/1")], &mut rig.output);
        rig.workers[0].apply(&new_face, rig.now, &mut rig.output);
        assert_eq!(rig.wait(0), [(A, interest("/a/1", 1)), (3000, data("/a/1"))]);
    }
}

#[test]
fn workers_that_keep_meeting_split_the_busy_prefix_and_then_meet_less() {
    let mut rig = two_workers();
    let mut forwarded_at_once = Vec::new();
    for round in 0..140 {
        while_held(&mut rig, |worker, output| {
            receive(worker, B, &interests("/a/b", 16 * round..16 * (round + 1)), output);
            forwarded_at_once.push(output.sent.iter().filter(|(face, _)| *face == A).count());
        });
        assert_eq!(rig.wait(0).len(), 16);
    }
    assert!(forwarded_at_once[..50].iter().all(|&count| count == 0));
    assert!(forwarded_at_once[130..].iter().sum::<usize>() > 100, "{forwarded_at_once:?}");
    for n in 0..16 * 140 {
        assert_eq!(rig.reaches(A, &data(&format!("/a/b/{n}"))), [B]);
    }
}

/// Which of several cached packets answers a CanBePrefix Interest is left open, and so is whether a
/// looping Interest is caught just as its name moves.
fn frame_with_one_right_outcome(
    random: &mut fastrand::Rng,
    nonce: u32,
    sent: &[Sent],
    caches: bool,
) -> (u32, Vec<u8>) {
    let from = [A, B, C, D, OTHER_APP][random.usize(..5)];
    let name = random_name(random);
    let lifetime = Duration::from_millis([5, 300, 9000][random.usize(..3)]);
    let data = DataBuilder::new(name.view(), b"")
        .freshness(Duration::from_millis(100))
        .sign(&DigestSigner);
    match (random.u8(..8), sent.last()) {
        (0, Some((to, frame))) if frame[0] == 5 => (*to, nack(frame, NackReason::NoRoute)),
        (1, _) => (from, interest(&full_name(&data), nonce)),
        (2 | 3, _) => (from, data),
        _ => {
            let can_be_prefix = !caches && random.bool();
            let interest = InterestBuilder::new(name.view(), nonce).lifetime(lifetime);
            (
                from,
                InterestBuilder { can_be_prefix, must_be_fresh: random.bool(), ..interest }
                    .encode(),
            )
        }
    }
}

#[test]
fn four_workers_give_one_workers_answers_while_entries_keep_moving() {
    for seed in 0..16 {
        let caches = seed % 2 == 0;
        let settings = Settings { cs_serves: caches, ..Settings::default() };
        let mut random = fastrand::Rng::with_seed(seed);
        let [mut one, mut four] = [1, 4].map(|workers| {
            let mut rig = Rig::new(&settings, workers);
            rig.route("/a", &[A, B]);
            rig.route("/b", &[C, B]);
            rig.choose("/a/a", "multicast");
            rig
        });
        let mut sent = Vec::new();
        let mut changes = 0;
        for nonce in 0..2500 {
            let Rig { workers, output, now, .. } = &mut four;
            let worker = &mut workers[random.usize(..4)];
            if random.u8(..8) == 0 {
                let prefixes: Vec<_> =
                    (0..random.usize(..4)).map(|_| random_name(&mut random)).collect();
                changes += usize::from(worker.split_prefixes(&prefixes, *now));
            }
            // This moves one slice, if it is the worker that has made the change.
            worker.handle_timeout(*now, output);

            let (from, frame) = frame_with_one_right_outcome(&mut random, nonce, &sent, caches);
            sent = one.receive(from, &frame);
            assert_eq!(four.receive(from, &frame), sent, "seed {seed}, step {nonce}");
            one.now = one.now.after_millis(random.u64(..4));
            four.now = one.now;
        }
        assert!(changes > 20);
        let sizes = |rig: &mut Rig| {
            rig.wait(20);
            [rig.total(|stats| stats.pit_entries.get()), rig.total(|stats| stats.cs_entries.get())]
        };
        assert_eq!(sizes(&mut four)[1], sizes(&mut one)[1]);
        four.wait(10_000);
        assert_eq!(sizes(&mut four)[0], 0);
    }
}

/// The share of requests that the cache answers, where the nth name is asked for in proportion to 1/n.
fn hit_ratio(rig: &mut Rig, names: u32, requests: u32) -> f64 {
    rig.route("/a", &[A]);
    let mut random = fastrand::Rng::with_seed(1);
    for nonce in 0..requests {
        let uri = format!("/a/{}/x", f64::from(names).powf(random.f64()) as u32);
        if rig.reaches(B, &interest(&uri, nonce)) == [A] {
            rig.receive(A, &data_with(&uri, b"", 1000));
        }
    }
    rig.total(|stats| stats.cs_hits.get()) as f64 / f64::from(requests)
}

#[test]
fn a_cache_of_any_size_has_one_workers_hit_ratio() {
    let by_packets =
        [1, 3, 50, 500].map(|cs_max_packets| Settings { cs_max_packets, ..Settings::default() });
    let by_bytes = Settings { cs_max_bytes: 2000, ..Settings::default() };
    for settings in by_packets.into_iter().chain([by_bytes]) {
        for cs_policy in [CachePolicy::Lru, CachePolicy::PriorityFifo] {
            let settings = Settings { cs_policy, ..settings.clone() };
            let [mut one, mut eight] = [1, 8].map(|workers| Rig::new(&settings, workers));
            eight.split(&["/a"]);
            let [expected, found] = [&mut one, &mut eight].map(|rig| hit_ratio(rig, 3000, 5000));
            assert!((expected - found).abs() < 0.003, "{expected} and {found} with {settings:?}");
        }
    }
}

#[test]
fn one_prefix_takes_over_the_whole_cache_and_a_lower_limit_holds_at_once() {
    let settings = Settings {
        cs_max_packets: 6000,
        unsolicited: UnsolicitedPolicy::AdmitAll,
        ..Settings::default()
    };
    let mut rig = Rig::new(&settings, 8);
    rig.split(&["/"]);
    let cached_under = |rig: &mut Rig, prefix: &str| {
        let request = Arc::new(CsErase::new(name(prefix), usize::MAX, rig.workers.len()));
        rig.apply(&[Update::Erase(request.clone())]);
        request.outcome().unwrap().0
    };
    for prefix in ["a", "b", "c", "d"] {
        for n in 0..6400 {
            rig.receive(A, &data_with(&format!("/{prefix}/{n}"), &[0; 1000], 0));
        }
        assert_eq!(rig.total(|stats| stats.cs_entries.get()), 6000);
    }
    assert_eq!(cached_under(&mut rig, "/c"), 0);

    rig.apply(&[Update::Settings(Box::new(Settings { cs_max_packets: 10, ..settings }))]);
    assert_eq!(rig.receive(B, &interest("/d/6390", 1)), [(B, data_with("/d/6390", &[0; 1000], 0))]);
    assert_eq!(cached_under(&mut rig, "/d"), 10);
}

#[test]
fn a_worker_that_gets_no_more_packets_stops_waking_for_timers() {
    let mut rig = two_workers();
    receive(&mut rig.workers[0], B, &interests("/a", 0..1), &mut rig.output);
    for n in 1..30 {
        rig.wait(200);
        let (worker, frame) = (&mut rig.workers[1], interest(&format!("/a/{n}"), n));
        worker.handle_burst(FaceId(B), &[raw_packet(&frame)], rig.now, &mut rig.output);
    }
    assert_eq!(rig.workers[0].poll_timeout(), None);
    rig.wait(5000);
    assert_eq!(rig.total(|stats| stats.unsatisfied.get()), 30);
}

#[test]
fn threads_that_share_the_shards_lose_nothing() {
    const EACH: u32 = 6000;
    let mut rig = Rig::new(&Settings { cs_max_packets: 100, ..Settings::default() }, 4);
    rig.route("/a", &[A]);
    let work = |(at, worker): (u32, &mut Forwarder)| {
        let mut output = Output::default();
        for first in (0..EACH).step_by(20) {
            if first % 1000 == 0 {
                worker
                    .split_prefixes(&[name(&format!("/a/{}", first / 1000 % 5))], Instant::ORIGIN);
            }
            receive(
                worker,
                B + at,
                &interests(&format!("/a/{at}"), first..first + 20),
                &mut output,
            );
            let asked = output.sent.extract_if(.., |(face, _)| *face == A);
            let answers: Vec<_> = asked.map(|(_, frame)| answer_to(&frame)).collect();
            receive(worker, A, &answers, &mut output);
            worker.handle_timeout(Instant::ORIGIN, &mut output);
        }
        output.sent
    };
    let mut sent: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..).zip(&mut rig.workers).map(|it| scope.spawn(move || work(it))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    sent.extend(rig.wait(1));
    for (_, frame) in sent.extract_if(.., |(face, _)| *face == A).collect::<Vec<_>>() {
        sent.extend(rig.receive(A, &answer_to(&frame)));
    }
    assert_eq!(sent.len(), 4 * EACH as usize);
    assert_eq!(rig.total(|stats| stats.pit_entries.get()), 0);
    assert_eq!(rig.total(|stats| stats.cs_entries.get()), 100);
}

fn answer_to(interest: &[u8]) -> Vec<u8> {
    DataBuilder::new(Interest::decode(interest).unwrap().name(), b"").sign(&DigestSigner)
}
