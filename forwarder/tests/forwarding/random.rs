//! Random traffic, against the whole pipeline and against a model of the cache.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_forwarder::{Settings, UnsolicitedPolicy};
use ndn_packet::*;

use crate::rig::*;

/// Few enough to meet each other, with prefixes on both sides of 63 bytes.
fn random_name(random: &mut fastrand::Rng) -> Name {
    let parts = ["a", "b", "localhop", "a-component-that-takes-up-most-of-the-short-lengths"];
    let depth = random.usize(1..=4);
    Name::from_words((0..depth).map(|_| parts[random.usize(..4).min(random.usize(..6))]))
}

fn random_frame(random: &mut fastrand::Rng) -> Vec<u8> {
    let (name, millis) = (random_name(random), [5, 300, 9000][random.usize(..3)]);
    let packet = if random.bool() {
        let interest = InterestBuilder::new(name.view(), random.u32(..40));
        InterestBuilder {
            can_be_prefix: random.u8(..4) == 0,
            must_be_fresh: random.bool(),
            ..interest
        }
        .lifetime(Duration::from_millis(millis))
        .encode()
    } else {
        DataBuilder::new(name.view(), b"")
            .freshness(Duration::from_millis(millis))
            .sign(&DigestSigner)
    };
    let token = if random.u8(..8) == 0 { &b"token"[..] } else { b"" };
    Frame::whole(LinkHeaders::with_token(token), &packet).encode()
}

#[test]
fn the_shortcuts_give_what_the_whole_pipeline_gives() {
    let settings = Settings { cs_max_packets: 12, pit_max_interests: 24, ..Settings::default() };
    for (seed, shards) in (0..40).zip([1, 3].into_iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rigs = [true, false].map(|takes_shortcuts| {
            let mut rig = Rig::new(&settings, shards);
            rig.takes_shortcuts = takes_shortcuts;
            rig.route("/a", &[A, B]);
            rig.route("/a/b", &[APP]);
            rig.route("/b", &[C, B]);
            rig.route("/localhop", &[A]);
            rig.choose("/a/a", "multicast");
            rig.change_face(OTHER_APP, |face| face.options.local_fields = true);
            rig.change_face(C, |face| face.is_up = seed % 4 < 2);
            rig
        });
        for _ in 0..1000 {
            let from = [A, B, C, D, APP, OTHER_APP][random.usize(..6)];
            let (frame, pause) = (random_frame(&mut random), random.u64(..40));
            let [short, long] =
                rigs.each_mut().map(|rig| (rig.receive(from, &frame), rig.wait(pause)));
            assert_eq!(short, long, "seed {seed}");
        }
        let [short, long] = rigs.each_mut().map(|rig| {
            [
                rig.total(|stats| stats.received.interests.get()),
                rig.total(|stats| stats.sent.interests.get()),
                rig.total(|stats| stats.sent.data.get()),
                rig.total(|stats| stats.cs_hits.get()),
                rig.total(|stats| stats.cs_misses.get()),
                rig.total(|stats| stats.satisfied.get()),
                rig.total(|stats| stats.pit_entries.get()),
            ]
        });
        assert_eq!(short, long);
    }
}

#[test]
fn a_prefix_finds_the_first_of_the_packets_that_are_cached_under_it() {
    const CAPACITY: usize = 10;
    let unsolicited = UnsolicitedPolicy::AdmitAll;
    let mut rig =
        Rig::new(&Settings { cs_max_packets: CAPACITY, unsolicited, ..Settings::default() }, 1);
    let (mut random, mut by_use) = (fastrand::Rng::with_seed(1), VecDeque::<Name>::new());
    for nonce in 0..20_000 {
        let name = random_name(&mut random);
        let used = if random.bool() {
            rig.receive(A, &DataBuilder::new(name.view(), b"").sign(&DigestSigner));
            Some(name)
        } else {
            let interest =
                InterestBuilder { can_be_prefix: true, ..InterestBuilder::new(name.view(), nonce) };
            let sent = rig.receive(APP, &interest.encode());
            let found =
                Packet::decode(&sent[0].1).unwrap().as_data().map(|data| data.name().to_name());
            assert_eq!(
                found.as_ref(),
                by_use.iter().filter(|held| held.view().starts_with(name.view())).min()
            );
            found
        };
        by_use.retain(|held| Some(held) != used.as_ref());
        by_use.extend(used);
        by_use.drain(..by_use.len().saturating_sub(CAPACITY));
    }
}
