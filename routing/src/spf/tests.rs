//! The paths that are kept between calculations, against fresh ones and against their definition.

use std::collections::BTreeMap;

use ndn_packet::Name;

use super::{Distance, ShortestPaths, cheapest_path, ranked_paths};
use crate::lsa::{Adjacency, Contents, Lsa};
use crate::work::Work;

const OWN: usize = 0;
/// There are many ties among these and their sums.
const COSTS: [f64; 8] = [0.0, 0.0, 0.1, 0.2, 0.3, 1.0, 2.0, 1e6];

/// What each router's LSA lists.
type Lsdb = BTreeMap<usize, Vec<(usize, f64)>>;

fn name(router: usize) -> Name {
    Name::from_words([router.to_string().as_str()])
}

fn lsa(origin: usize, links: &[(usize, f64)]) -> Lsa {
    let adjacency =
        |&(neighbor, cost)| Adjacency { neighbor: name(neighbor), uri: String::new(), cost };
    let contents = Contents::Adjacencies(links.iter().map(adjacency).collect());
    Lsa { origin: name(origin), sequence: 1, expiration_unix_ms: 0, contents }
}

fn listed_cost(lsdb: &Lsdb, from: usize, to: usize) -> Option<f64> {
    let links = lsdb.get(&from)?.iter().filter(|link| link.0 == to);
    links.map(|link| link.1).min_by(f64::total_cmp)
}

/// The Bellman-Ford algorithm, over the paths that begin with a link of [`OWN`].
fn distances_through(lsdb: &Lsdb, (neighbor, cost): (usize, f64)) -> BTreeMap<usize, Distance> {
    let mut distances = BTreeMap::new();
    let first = listed_cost(lsdb, neighbor, OWN).map(|back| Distance::of_link(cost.max(back)));
    let mut offers = Vec::from_iter(first.map(|distance| (neighbor, distance)));
    while let Some((router, distance)) = offers.pop() {
        if distances.get(&router).is_none_or(|known| distance < *known) {
            distances.insert(router, distance);
            for &(next, there) in &lsdb[&router] {
                if let Some(back) = listed_cost(lsdb, next, router) {
                    offers.insert(0, (next, distance + Distance::of_link(there.max(back))));
                }
            }
        }
    }
    distances
}

/// Changes the LSAs of one or two routers, and returns those.
fn change_at_random(lsdb: &mut Lsdb, routers: usize, random: &mut fastrand::Rng) -> [usize; 2] {
    let one = random.usize(1..routers);
    let other = random.usize(..routers);
    let cost = COSTS[random.usize(..COSTS.len())];
    match random.u8(..10) {
        0 => _ = lsdb.remove(&one),
        1..=3 => {
            let links = lsdb.entry(one).or_default();
            if !links.is_empty() {
                links.swap_remove(random.usize(..links.len()));
            }
        }
        4 => lsdb.entry(one).or_default().push((other, cost)),
        _ => {
            for (from, to) in [(one, other), (other, one)] {
                let links = lsdb.entry(from).or_default();
                links.retain(|link| link.0 != to);
                links.push((to, cost));
            }
        }
    }
    lsdb.remove(&OWN);
    [one, other]
}

#[test]
fn kept_paths_equal_fresh_ones_after_any_changes_and_every_change_is_reported() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let routers = random.usize(3..14);
        let names: Vec<_> = (0..routers).map(name).collect();
        let mut lsdb = Lsdb::new();
        let mut links = Vec::new();
        let mut kept = ShortestPaths::default();
        let mut previous = vec![Vec::new(); routers];
        for _ in 0..40 {
            let changes = 0..random.usize(..6);
            let changed = changes.flat_map(|_| change_at_random(&mut lsdb, routers, &mut random));
            for origin in Vec::from_iter(changed).into_iter().filter(|&origin| origin != OWN) {
                let lsa = lsdb.get(&origin).map(|links| lsa(origin, links));
                kept.set_lsa(&names[origin], lsa.as_ref(), &mut Work::default());
            }
            if links.is_empty() || random.u8(..8) == 0 {
                let link = |_| (random.usize(1..routers), COSTS[random.usize(..COSTS.len())]);
                links = (0..5).map(link).collect();
            }
            let neighbors: Vec<_> =
                links.iter().map(|&(to, cost)| (names[to].view(), cost)).collect();
            kept.set_links(names[OWN].view(), neighbors.iter().copied(), false);
            while !kept.update_trees(&mut Work::default()) {}
            let rerouted = kept.finish();

            let lsas: Vec<_> = lsdb.iter().map(|(&origin, links)| lsa(origin, links)).collect();
            let fresh =
                BTreeMap::from_iter(ranked_paths(names[OWN].view(), &neighbors, lsas.iter()));
            let defined: Vec<_> =
                links.iter().map(|&link| distances_through(&lsdb, link)).collect();
            for (router, name) in names.iter().enumerate() {
                let paths: Vec<_> = kept.to(name.view()).collect();
                let expected =
                    (0..).zip(&defined).filter_map(|(link, all)| Some((link, *all.get(&router)?)));
                assert_eq!(paths, Vec::from_iter(expected), "seed {seed}");
                let costs = paths.iter().map(|(link, distance)| (*link, distance.cost()));
                let fresh = fresh.get(&name.view()).into_iter().flatten();
                assert!(costs.eq(fresh.map(|path| (path.neighbor, path.cost))), "seed {seed}");
                assert!(paths == previous[router] || rerouted.contains(name), "seed {seed}");
                previous[router] = paths;
            }
        }
    }
}

#[test]
fn a_change_at_the_end_of_a_long_line_reroutes_only_the_routers_beyond_it() {
    const LAST: usize = 100;
    let in_line = |router: usize, cost| lsa(router, &[(router - 1, cost), (router + 1, 1.0)]);
    let mut kept = ShortestPaths::default();
    let mut calculate = |lsas: &[Lsa]| {
        for lsa in lsas {
            kept.set_lsa(&lsa.origin, Some(lsa), &mut Work::default());
        }
        kept.set_links(name(OWN).view(), [(name(1).view(), 1.0)].into_iter(), false);
        assert!(kept.update_trees(&mut Work::default()));
        kept.finish()
    };
    let line: Vec<_> = (1..=LAST).map(|router| in_line(router, 1.0)).collect();
    assert_eq!(calculate(&line).len(), LAST);
    assert_eq!(calculate(&[in_line(LAST - 1, 5.0)]), [name(LAST - 1), name(LAST)]);
}

#[test]
fn of_paths_that_cost_the_same_the_one_with_fewer_links_is_taken() {
    let lsas = [
        lsa(1, &[(2, 0.0), (4, 0.3)]),
        lsa(2, &[(1, 0.0), (3, 0.0)]),
        lsa(3, &[(2, 0.0), (5, 0.8)]),
        lsa(4, &[(1, 0.3), (5, 0.5)]),
        lsa(5, &[(3, 0.8), (4, 0.5)]),
    ];
    let [own, from, through, to] = [OWN, 1, 4, 5].map(name);
    let path = cheapest_path(own.view(), from.view(), to.view(), lsas.iter());
    assert_eq!(path, Some((0.8, vec![from.view(), through.view(), to.view()])));
}
