//! Random traffic, in bursts and singly, and against a model of the cache.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ndn_forwarder::{Settings, UnsolicitedPolicy};
use ndn_packet::*;

use crate::rig::*;

/// Few enough to meet each other, with prefixes on both sides of 63 bytes.
pub(crate) fn random_name(random: &mut fastrand::Rng) -> Name {
    let parts = ["a", "b", "localhop", "a-component-that-takes-up-most-of-the-short-lengths"];
    let depth = random.usize(1..=4);
    Name::from_words((0..depth).map(|_| parts[random.usize(..4).min(random.usize(..6))]))
}

fn random_frame(random: &mut fastrand::Rng) -> Vec<u8> {
    let name = random_name(random);
    let millis = [5, 300, 9000][random.usize(..3)];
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
    LpPacket::whole(LpHeaders::with_token(token), &packet).encode()
}

#[test]
fn a_burst_gives_what_its_packets_give_one_by_one() {
    let settings = Settings { cs_max_packets: 12, pit_max_interests: 24, ..Settings::default() };
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rigs = [(); 2].map(|()| {
            let mut rig = Rig::new(&settings, 1);
            rig.route("/a", &[A, B]);
            rig.route("/a/b", &[APP]);
            rig.route("/b", &[C, B]);
            rig.route("/localhop", &[A]);
            rig.choose("/a/a", "multicast");
            rig.change_face(OTHER_APP, |face| face.options.local_fields = true);
            rig.change_face(C, |face| face.is_up = seed % 4 < 2);
            rig
        });
        for _ in 0..200 {
            let from = [A, B, C, D, APP, OTHER_APP][random.usize(..6)];
            let count = random.usize(1..70) >> random.u8(..4);
            let frames: Vec<_> = (0..count).map(|_| random_frame(&mut random)).collect();
            let [together, singly] = &mut rigs;
            let mut expected: Vec<_> =
                frames.iter().flat_map(|frame| singly.receive_singly(from, frame)).collect();
            expected.sort();
            let frames: Vec<_> = frames.iter().map(Vec::as_slice).collect();
            assert_eq!(together.receive_burst(from, &frames), expected, "seed {seed}");
            let pause = random.u64(..200);
            assert_eq!(together.wait(pause), singly.wait(pause));
        }
        let [together, singly] = rigs.each_mut().map(|rig| {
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
        assert_eq!(together, singly);
    }
}

#[test]
fn a_prefix_finds_the_first_of_the_packets_that_are_cached_under_it() {
    const CAPACITY: usize = 10;
    let unsolicited = UnsolicitedPolicy::AdmitAll;
    let mut rig =
        Rig::new(&Settings { cs_max_packets: CAPACITY, unsolicited, ..Settings::default() }, 1);
    let mut random = fastrand::Rng::with_seed(1);
    let mut by_use = VecDeque::<Name>::new();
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

#[test]
fn a_prefix_finds_a_packet_whenever_one_matches_however_deep_or_stale_the_rest() {
    let settings = Settings { unsolicited: UnsolicitedPolicy::AdmitAll, ..Settings::default() };
    for (workers, stem) in [(1, 0), (3, 0), (1, 29), (3, 29), (1, 40)] {
        let mut rig = Rig::new(&settings, workers);
        if workers > 1 {
            rig.split(&["/a/b/c", "/b", &"/s".repeat(30)]);
        }
        let mut random = fastrand::Rng::with_seed(stem as u64);
        let mut fresh_until = BTreeMap::<Name, u64>::new();
        let mut now = 0;
        for nonce in 0..6000 {
            let is_data = random.u8(..3) > 0;
            let depth = if is_data { 6 } else { random.usize(1..=6) };
            let parts = (0..depth).map(|_| ["a", "b", "c", "d"][random.usize(..4)]);
            let name = Name::from_words(std::iter::repeat_n("s", stem).chain(parts));
            if is_data {
                // The rare fresh packet comes among many that soon go stale.
                let freshness = if random.u8(..100) == 0 { 400 } else { random.u64(..3) };
                if let Entry::Vacant(new) = fresh_until.entry(name) {
                    rig.receive(A, &data_with(&new.key().to_string(), b"", freshness));
                    new.insert(now + freshness);
                }
                continue;
            }
            let must_be_fresh = random.bool();
            let interest = InterestBuilder::discovery(name.view(), nonce);
            let sent = rig.receive(APP, &InterestBuilder { must_be_fresh, ..interest }.encode());
            let found = Packet::decode(&sent[0].1).unwrap().as_data().map(|d| d.name().to_name());
            let matching: Vec<_> = (fresh_until.range(name.clone()..))
                .take_while(|(held, _)| held.view().starts_with(name.view()))
                .filter(|(_, until)| !must_be_fresh || **until > now)
                .map(|(held, _)| held)
                .collect();
            assert!(
                found.map_or(matching.is_empty(), |found| matching.contains(&&found)),
                "{name}"
            );
            now += 1;
            rig.wait(1);
        }
    }
}
