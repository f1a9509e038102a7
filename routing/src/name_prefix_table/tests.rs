//! The routes that reach the RIB, with no packets exchanged.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, RouteChange};
use ndn_packet::{DigestSigner, FaceId, Name, Now};

use super::NamePrefixTable;
use crate::action::Action;
use crate::context::Context;
use crate::lsa::{Adjacency, Contents, Lsa, LsaKind, Prefix};
use crate::routing_table::Link;
use crate::settings::Settings;
use crate::work::Work;

/// Routers have numbers. The one under test is 0, and its face to a neighbour has the neighbour's.
const OWN: u32 = 0;

fn name(router: u32) -> Name {
    Name::from_words(["ndn", &router.to_string()])
}

fn prefix(number: u32) -> Name {
    Name::from_words(["prefix", &number.to_string()])
}

struct Router {
    table: NamePrefixTable,
    context: Context,
    lsdb: BTreeMap<(LsaKind, Name), Lsa>,
    groups: BTreeMap<GroupId, Vec<NextHop>>,
    prefixes: BTreeMap<Name, GroupId>,
}

impl Router {
    fn new(max_faces_per_prefix: usize) -> Self {
        let settings = Settings::new(Name::from_words(["ndn"]), Name::from_words(["0"]));
        Self {
            table: NamePrefixTable::new(&Settings { max_faces_per_prefix, ..settings }),
            context: Context::new(Now::default(), Arc::new(DigestSigner), 1),
            lsdb: BTreeMap::new(),
            groups: BTreeMap::new(),
            prefixes: BTreeMap::new(),
        }
    }

    fn install(&mut self, router: u32, contents: Contents) -> Option<Lsa> {
        let lsa = Lsa { origin: name(router), sequence: 1, expiration_unix_ms: 0, contents };
        self.lsdb.insert((lsa.kind(), name(router)), lsa)
    }

    fn advertise(&mut self, router: u32, prefixes: impl IntoIterator<Item = (u32, f64)>) {
        let entry = |(number, cost)| Prefix { name: prefix(number), cost };
        let old = self.install(router, Contents::Names(prefixes.into_iter().map(entry).collect()));
        self.table.on_name_lsa_change(&name(router), old.as_ref());
    }

    /// Gives the network these links, and begins a calculation.
    fn connect(&mut self, links: &[(u32, u32, f64)]) {
        let mut listed: BTreeMap<u32, Vec<(u32, f64)>> = BTreeMap::new();
        for &(one, other, cost) in links {
            listed.entry(one).or_default().push((other, cost));
            listed.entry(other).or_default().push((one, cost));
        }
        let own_links = listed.remove(&OWN).unwrap_or_default();
        for (router, links) in listed {
            let entry = |(to, cost)| Adjacency { neighbor: name(to), uri: String::new(), cost };
            self.install(router, Contents::Adjacencies(links.into_iter().map(entry).collect()));
            self.table.routing_table.on_lsa_change(&name(router));
        }
        let link =
            |(to, cost)| Link { neighbor: name(to), face: FaceId(to), cost, is_last_resort: false };
        self.table.routing_table.begin(own_links.into_iter().map(link).collect());
    }

    /// Does one slice of work, and returns how many changes that gave the RIB.
    fn slice(&mut self) -> usize {
        let Self { table, context, lsdb, .. } = self;
        let lsa_of = |origin: &Name, kind| lsdb.get(&(kind, origin.clone()));
        let mut work = Work::default();
        if table.routing_table.calculate(|origin| lsa_of(origin, LsaKind::Adjacency), &mut work) {
            table.on_calculation_end();
        }
        table.update_stale_groups(&mut work, context);
        if !table.is_rerouting() {
            table.read_name_lsas(|origin| lsa_of(origin, LsaKind::Name), |_| false, context);
        }
        let count = context.actions.len();
        for action in context.actions.drain(..) {
            match action {
                Action::Route(RouteChange::Group(id, hops)) => _ = self.groups.insert(id, hops),
                Action::Route(RouteChange::Prefix(prefix, Some(route))) => {
                    self.prefixes.insert(prefix, route.group);
                }
                Action::Route(RouteChange::Prefix(prefix, None)) => {
                    self.prefixes.remove(&prefix);
                }
                other => panic!("{other:?}"),
            }
        }
        count
    }

    /// Finishes the work, and returns the number of changes in each slice.
    fn settle(&mut self) -> Vec<usize> {
        let mut counts = vec![self.slice()];
        while self.table.is_rerouting() || self.table.has_unread_names() {
            counts.push(self.slice());
        }
        counts
    }

    /// The neighbour and the cost of each next hop, in order.
    fn next_hops(&mut self, prefix: &Name) -> Vec<(u32, u64)> {
        self.settle();
        let hops = self.prefixes.get(prefix).and_then(|group| self.groups.get(group));
        hops.into_iter().flatten().map(|hop| (hop.face.0, hop.cost)).collect()
    }
}

#[test]
fn among_equal_costs_the_path_with_fewer_links_comes_first_and_is_the_one_kept() {
    for (max_faces, expected) in [(0, &[(3, 10), (1, 10)][..]), (1, &[(3, 10)])] {
        let mut router = Router::new(max_faces);
        router.advertise(3, [(1, 0.0)]);
        router.connect(&[(OWN, 1, 0.0), (1, 3, 10.0), (OWN, 3, 10.0)]);
        assert_eq!(router.next_hops(&prefix(1)), expected);
    }
}

#[test]
fn fractions_rank_paths_whose_whole_costs_are_equal() {
    let mut router = Router::new(0);
    router.advertise(1, [(1, 0.0)]);
    router.connect(&[(OWN, 1, 0.9), (OWN, 2, 0.1), (2, 1, 0.1)]);
    assert_eq!(router.next_hops(&prefix(1)), [(2, 0), (1, 0)]);
}

#[test]
fn of_several_origins_at_one_cost_the_nearest_in_links_comes_first() {
    let mut router = Router::new(0);
    router.advertise(2, [(1, 0.0)]);
    router.advertise(3, [(1, 4.0)]);
    router.connect(&[(OWN, 1, 0.0), (1, 2, 5.0), (OWN, 3, 1.0)]);
    assert_eq!(router.next_hops(&prefix(1)), [(3, 5), (1, 5)]);
}

#[test]
fn a_neighbors_name_takes_its_link_while_that_is_heard_and_else_a_spare() {
    for (max_faces, expected) in [(0, &[(1, 50), (2, 50)][..]), (1, &[(1, 50)])] {
        let mut router = Router::new(max_faces);
        let direct = vec![NextHop { face: FaceId(1), cost: 50 }];
        router.table.set_direct_route(&name(1), direct, &mut router.context);
        router.connect(&[(OWN, 1, 50.0), (OWN, 2, 10.0), (2, 1, 10.0)]);
        assert_eq!(router.next_hops(&name(1)), expected);
        router.table.silent_faces = vec![FaceId(1)];
        router.table.update_next_hops(&mut router.context);
        assert_eq!(router.next_hops(&name(1)), [(2, 20)]);
    }
}

#[test]
fn a_name_lsa_that_changes_while_it_is_read_ends_with_the_routes_of_its_last_version() {
    let mut router = Router::new(0);
    router.advertise(1, (0..10_000).map(|number| (number, 0.0)));
    assert!(router.slice() < 2500);
    router.advertise(1, (5000..15_000).map(|number| (number, 0.0)));
    router.advertise(1, (9000..11_000).map(|number| (number, 0.0)));
    router.settle();
    assert!(
        router.prefixes.keys().cloned().eq([name(1)].into_iter().chain((9000..11_000).map(prefix)))
    );

    router.advertise(1, (9000..11_001).map(|number| (number, 0.0)));
    assert_eq!(router.settle(), [1]);
}

#[test]
fn a_change_of_every_path_comes_in_slices_and_that_of_one_path_changes_one_group() {
    const LAST: u32 = 10_000;
    let mut router = Router::new(0);
    let mut links: Vec<_> = (1..=LAST).map(|child| (child / 2, child, 1.0)).collect();
    for origin in 1..=LAST {
        router.advertise(origin, []);
    }
    router.connect(&links);
    router.settle();

    links[0].2 = 2.0;
    router.connect(&links);
    let slices = router.settle();
    assert_eq!(slices.iter().sum::<usize>(), LAST as usize);
    assert!(slices.iter().all(|&count| count < 5000));

    links[LAST as usize - 1].2 = 2.0;
    router.connect(&links);
    assert_eq!(router.settle().iter().sum::<usize>(), 1);
    assert_eq!(router.table.routing_table.rerouted(), [name(LAST)]);
}
