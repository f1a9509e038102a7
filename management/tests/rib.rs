//! The RIB, checked against a direct statement of NFD's rules of route inheritance, and of the rule that
//! the longest prefix wins among the routes of NLSR and of hosts.

use std::collections::BTreeMap;

use ndn_forwarder::{NextHopGroupId, Update};
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, Rib, Route, origin};
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Instant, Name};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The cost of each next hop of one FIB entry.
type Costs = BTreeMap<FaceId, u64>;

/// A worker's FIB, which sees only updates.
#[derive(Default)]
struct Worker {
    groups: BTreeMap<NextHopGroupId, Vec<NextHop>>,
    entries: BTreeMap<Name, NextHopGroupId>,
}

impl Worker {
    /// Commits the RIB, applies the updates, and returns how many there were.
    fn sync(&mut self, rib: &mut Rib) -> usize {
        let mut updates = Vec::new();
        rib.commit(&mut updates);
        let count = updates.len();
        for update in updates {
            match update {
                Update::HopSet(id, next_hops) => {
                    self.groups.insert(id, next_hops);
                }
                Update::Route(prefix, Some(id)) => {
                    self.entries.insert(prefix, id);
                }
                Update::Route(prefix, None) => {
                    self.entries.remove(&prefix);
                }
                other => panic!("{other:?}"),
            }
        }
        count
    }

    fn fib(&self) -> BTreeMap<Name, Costs> {
        let costs = |id| self.groups[id].iter().map(|hop| (hop.face, hop.cost)).collect();
        self.entries.iter().map(|(prefix, id)| (prefix.clone(), costs(id))).collect()
    }
}

fn expected_fib(rib: &Rib) -> BTreeMap<Name, Costs> {
    let all: BTreeMap<&Name, Vec<Route>> = rib.routes().collect();
    all.keys().map(|&prefix| (prefix.clone(), expected_costs(&all, prefix))).collect()
}

fn expected_costs(all: &BTreeMap<&Name, Vec<Route>>, prefix: &Name) -> Costs {
    let mut costs = Costs::new();
    let ranks_by_prefix = |route: &Route| matches!(route.origin, origin::NLSR | origin::CLIENT);
    let mut least_cost = 0;
    for (&ancestor, routes) in all.iter().rev() {
        if !prefix.view().starts_with(ancestor.view()) {
            continue;
        }
        let mut applying = routes.clone();
        applying.retain(|route| ancestor == prefix || route.flags & CHILD_INHERIT != 0);
        for route in applying.iter_mut().filter(|route| ranks_by_prefix(route)) {
            route.cost = route.cost.max(least_cost);
        }
        applying.sort_by_key(|route| route.cost);
        for route in applying {
            costs.entry(route.face).or_insert(route.cost);
            if ranks_by_prefix(&route) {
                least_cost = route.cost + 1;
            }
        }
        if routes.iter().any(|route| route.flags & CAPTURE != 0) {
            break;
        }
    }
    costs
}

#[test]
fn a_change_of_topology_costs_one_update_however_many_prefixes_move() {
    let mut rib = Rib::default();
    let mut worker = Worker::default();
    let group = GroupId(0);
    let via = |face| RouteChange::Group(group, vec![NextHop { face: FaceId(face), cost: 1 }]);
    rib.apply(via(300));
    for number in 0..1000 {
        let prefix = format!("/{number}").parse().unwrap();
        rib.apply(RouteChange::Prefix(prefix, Some(GroupRoute { group, capture: false })));
    }
    worker.sync(&mut rib);
    rib.apply(via(301));
    assert_eq!(worker.sync(&mut rib), 1);
    assert!(worker.fib().values().all(|costs| costs.keys().eq([&FaceId(301)])));
}

#[test]
fn a_route_that_is_registered_again_has_only_its_new_expiry() {
    let mut rib = Rib::default();
    let prefix: Name = "/a".parse().unwrap();
    let at = |millis| Instant::ORIGIN.after_millis(millis);
    let route = |expiry| Route { expiry, ..Route::new(FaceId(300), origin::APP, 0) };
    rib.add(&prefix, route(Some(at(10))));
    rib.add(&prefix, route(None));
    assert_eq!(rib.poll_timeout(), None);
    rib.add(&prefix, route(Some(at(20))));
    rib.handle_timeout(at(19));
    assert_eq!(rib.route_count(), 1);
    rib.handle_timeout(at(20));
    assert_eq!(rib.route_count(), 0);
    assert_eq!(rib.poll_timeout(), None);
}

/// One change to the RIB. Names, faces and groups come from small ranges, so that changes collide.
#[derive(Debug, Clone)]
enum Change {
    Add { prefix: Name, route: Route, expires: bool },
    Remove { prefix: Name, route: Route },
    RemoveFace(FaceId),
    Nlsr(RouteChange),
}

impl Change {
    /// How many steps a route that expires lasts. A step takes a millisecond.
    const ROUTE_LIFETIME_MS: u64 = 5;

    fn apply(self, rib: &mut Rib, now: Instant) {
        match self {
            Self::Add { prefix, route, expires } => {
                let expiry = expires.then_some(now.after_millis(Self::ROUTE_LIFETIME_MS));
                rib.add(&prefix, Route { expiry, ..route });
            }
            Self::Remove { prefix, route } => rib.remove(&prefix, route.face, route.origin),
            Self::RemoveFace(face) => rib.remove_face(face),
            Self::Nlsr(change) => rib.apply(change),
        }
    }
}

fn any_prefix() -> impl Strategy<Value = Name> {
    vec(prop_oneof![Just("a"), Just("b")], 0..4).prop_map(Name::from_words)
}

fn any_route() -> impl Strategy<Value = Route> {
    let origins = prop::sample::select(&[origin::APP, origin::CLIENT, origin::STATIC][..]);
    (0..3u32, origins, 0..4u64, 0..=CHILD_INHERIT | CAPTURE).prop_map(
        |(face, origin, cost, flags)| Route { flags, ..Route::new(FaceId(face), origin, cost) },
    )
}

fn any_change() -> impl Strategy<Value = Change> {
    let group = || (0..3u32).prop_map(GroupId);
    let next_hop = (0..4u32, 0..4u64).prop_map(|(face, cost)| NextHop { face: FaceId(face), cost });
    let nlsr_route =
        (group(), any::<bool>()).prop_map(|(group, capture)| GroupRoute { group, capture });
    prop_oneof![
        3 => (any_prefix(), any_route(), prop::bool::weighted(0.25))
            .prop_map(|(prefix, route, expires)| Change::Add { prefix, route, expires }),
        1 => (any_prefix(), any_route())
            .prop_map(|(prefix, route)| Change::Remove { prefix, route }),
        1 => any_route().prop_map(|route| Change::RemoveFace(route.face)),
        1 => (group(), vec(next_hop, 0..3))
            .prop_map(|(group, next_hops)| Change::Nlsr(RouteChange::Group(group, next_hops))),
        2 => (any_prefix(), prop::option::weighted(0.75, nlsr_route))
            .prop_map(|(prefix, route)| Change::Nlsr(RouteChange::Prefix(prefix, route))),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_workers_fib_always_follows_the_inheritance_rules(
        steps in vec((any_change(), any::<bool>()), 0..60),
    ) {
        let mut rib = Rib::default();
        let mut worker = Worker::default();
        let mut now = Instant::ORIGIN;
        for (change, commits) in steps {
            change.apply(&mut rib, now);
            rib.handle_timeout(now);
            if commits {
                worker.sync(&mut rib);
                prop_assert_eq!(worker.fib(), expected_fib(&rib));
            }
            now = now.after_millis(1);
        }
    }
}
