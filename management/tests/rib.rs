//! The route table, against a plain statement of NFD's inheritance rules.

use std::collections::BTreeMap;

use ndn_forwarder::{HopSetId, Update};
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, Rib, Route};
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Instant, Name};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Fib = BTreeMap<Name, BTreeMap<FaceId, u64>>;

/// A worker's FIB, which sees only updates.
#[derive(Default)]
struct Worker {
    sets: BTreeMap<HopSetId, Vec<NextHop>>,
    routes: BTreeMap<Name, HopSetId>,
}

impl Worker {
    fn follow(&mut self, rib: &mut Rib) -> usize {
        let mut updates = Vec::new();
        rib.commit(&mut updates);
        for update in &updates {
            match update.clone() {
                Update::HopSet(id, hops) => _ = self.sets.insert(id, hops),
                Update::Route(prefix, Some(id)) => _ = self.routes.insert(prefix, id),
                Update::Route(prefix, None) => _ = self.routes.remove(&prefix),
                other => panic!("{other:?}"),
            }
        }
        updates.len()
    }

    fn fib(&self) -> Fib {
        let costs = |id| self.sets[id].iter().map(|hop| (hop.face, hop.cost)).collect();
        self.routes.iter().map(|(prefix, id)| (prefix.clone(), costs(id))).collect()
    }
}

fn expected_fib(rib: &Rib) -> Fib {
    let routes: BTreeMap<_, _> = rib.routes().collect();
    let entry = |prefix: &Name| {
        let mut hops = BTreeMap::new();
        for (above, routes) in
            routes.iter().rev().filter(|(above, _)| prefix.view().starts_with(above.view()))
        {
            let mut counted: Vec<_> = routes
                .iter()
                .filter(|r| *above == prefix || r.flags & CHILD_INHERIT != 0)
                .collect();
            counted.sort_by_key(|route| route.cost);
            counted.into_iter().for_each(|route| _ = hops.entry(route.face).or_insert(route.cost));
            if routes.iter().any(|route| route.flags & CAPTURE != 0) {
                break;
            }
        }
        (prefix.clone(), hops)
    };
    routes.keys().copied().map(entry).collect()
}

#[test]
fn a_change_of_topology_costs_one_update_however_many_prefixes_move() {
    let (mut rib, mut worker, group) = (Rib::default(), Worker::default(), GroupId(0));
    let via = |face| RouteChange::Group(group, vec![NextHop { face: FaceId(face), cost: 1 }]);
    rib.apply(via(300));
    for n in 0..1000 {
        rib.apply(RouteChange::Prefix(
            format!("/{n}").parse().unwrap(),
            Some(GroupRoute { group, capture: false }),
        ));
    }
    worker.follow(&mut rib);
    rib.apply(via(301));
    assert_eq!(worker.follow(&mut rib), 1);
    assert!(worker.fib().values().all(|hops| hops.keys().eq([&FaceId(301)])));
}

fn change(
    rib: &mut Rib,
    (kind, parts, face, flags, cost): (u8, Vec<u8>, u32, u64, u64),
    time: u64,
) {
    let prefix = parts.iter().fold(Name::default(), |name, part| name.with_generic([*part]));
    let (group, hop) = (GroupId(face), NextHop { face: FaceId(flags as u32), cost });
    let route = Route {
        flags,
        expiry: (cost == 3).then_some(Instant::from_nanos(time + 5)),
        ..Route::new(FaceId(face), cost % 2, cost)
    };
    match kind {
        0..3 => rib.add(&prefix, route),
        3 => rib.remove(&prefix, route.face, route.origin),
        4 => rib.remove_face(route.face),
        5 => rib.apply(RouteChange::Group(group, (cost > 0).then_some(hop).into_iter().collect())),
        _ => rib.apply(RouteChange::Prefix(
            prefix,
            (cost > 0).then_some(GroupRoute { group, capture: flags == 0 }),
        )),
    }
    rib.handle_timeout(Instant::from_nanos(time));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_workers_fib_always_follows_the_inheritance_rules(
        steps in vec(((0..8u8, vec(0..2u8, 0..4), 0..3u32, 0..4u64, 0..4u64), any::<bool>()), 0..60),
    ) {
        let (mut rib, mut worker) = (Rib::default(), Worker::default());
        for (time, (step, commits)) in (0..).zip(steps) {
            change(&mut rib, step, time);
            if commits {
                worker.follow(&mut rib);
                prop_assert_eq!(worker.fib(), expected_fib(&rib));
            }
        }
    }
}
