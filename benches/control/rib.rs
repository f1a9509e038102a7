//! Times what routing's changes cost the RIB, with 10,000 routers of 100 prefixes each.

use std::time::Instant;

use anyhow::ensure;
use ndn_management::rib::Rib;
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Name};

const ROUTERS: u32 = 10_000;
const PREFIXES_PER_ROUTER: u32 = 100;
const NEIGHBORS: u32 = 4;
/// About what routing gives the RIB in one turn of the control thread.
const CHANGES_PER_COMMIT: usize = 2000;

fn paths_to(router: u32, neighbors: u32) -> RouteChange {
    let next_hop = |rank| NextHop { face: FaceId(300 + rank), cost: u64::from(router + rank) };
    RouteChange::Group(GroupId(router), (0..neighbors).map(next_hop).collect())
}

fn prefixes_of(router: u32) -> impl Iterator<Item = RouteChange> {
    let site = Name::from_words(["ndn", &format!("site{router}"), "host"]);
    let route = GroupRoute { group: GroupId(router), capture: false };
    let prefixes =
        (0..PREFIXES_PER_ROUTER).map(move |host| site.clone().with_generic(host.to_string()));
    prefixes.map(move |prefix| RouteChange::Prefix(prefix, Some(route)))
}

fn time(what: &str, rib: &mut Rib, changes: impl IntoIterator<Item = RouteChange>) {
    let changes = Vec::from_iter(changes);
    let mut update_count = 0;
    let start = Instant::now();
    for batch in changes.chunks(CHANGES_PER_COMMIT) {
        for change in batch {
            rib.apply(change.clone());
        }
        let mut updates = Vec::new();
        rib.commit(&mut updates);
        update_count += updates.len();
    }
    println!("{what:32}  {:12.2}  {update_count:11}", start.elapsed().as_secs_f64() * 1e3);
}

pub(crate) fn run() -> anyhow::Result<()> {
    println!("{:32}  milliseconds  FIB updates", "change");
    let rib = &mut Rib::default();
    let all_paths = |neighbors| (0..ROUTERS).map(move |router| paths_to(router, neighbors));
    let all_prefixes = (0..ROUTERS).flat_map(prefixes_of);
    time("every prefix is learnt", rib, all_paths(NEIGHBORS).chain(all_prefixes));
    time("one router is lost", rib, [paths_to(0, 0)]);
    ensure!(rib.fib_entry_count() == ((ROUTERS - 1) * PREFIXES_PER_ROUTER) as usize);
    time("it comes back", rib, [paths_to(0, NEIGHBORS)]);
    time("every router loses a next hop", rib, all_paths(NEIGHBORS - 1));
    Ok(())
}
