//! Commits in slices, and the ranks of hosts and gateways. `tests/rib.rs` checks whole commits against the
//! rules of inheritance.

use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Name, PeerRole};

use super::{CAPTURE, CHILD_INHERIT, Rib, Route, Slice, origin};

const UPLINK: FaceId = FaceId(300);

fn route(face: FaceId, origin: u64, cost: u64, flags: u64) -> Route {
    Route { flags, ..Route::new(face, origin, cost) }
}

/// A hundred prefixes under `/many`.
fn filled() -> Rib {
    let mut rib = Rib::default();
    for number in 0..100 {
        let prefix = Name::from_words(["many", &number.to_string()]);
        rib.add(&prefix, Route::new(FaceId(400), origin::STATIC, 0));
    }
    rib.commit(&mut Vec::new());
    rib
}

/// Commits with room for a few entries, and returns whether that was enough.
fn commit_few(rib: &mut Rib) -> bool {
    rib.commit_slice(&mut Slice::of_entries(5), &mut Vec::new());
    !rib.has_work()
}

#[test]
fn a_change_that_longer_prefixes_cannot_see_does_not_visit_them() {
    let root = Name::default();
    let mut rib = filled();
    rib.add(&root, route(UPLINK, origin::APP, 1, CHILD_INHERIT));
    assert!(!commit_few(&mut rib));
    rib.commit(&mut Vec::new());
    for unseen in [
        route(UPLINK, origin::APP, 1, CHILD_INHERIT),
        route(UPLINK, origin::STATIC, 2, CHILD_INHERIT),
        route(FaceId(301), origin::APP, 0, 0),
        route(FaceId(302), origin::APP, 0, CAPTURE),
    ] {
        rib.add(&root, unseen);
        assert!(commit_few(&mut rib));
    }
    rib.remove_face(FaceId(301));
    assert!(commit_few(&mut rib));
}

#[test]
fn the_entries_under_a_capture_are_passed_over() {
    let mut rib = filled();
    rib.add(&Name::from_words(["many"]), route(FaceId(400), origin::APP, 0, CAPTURE));
    rib.commit(&mut Vec::new());
    rib.add(&Name::default(), Route::new(UPLINK, origin::APP, 0));
    assert!(commit_few(&mut rib));
}

#[test]
fn a_change_reaches_every_entry_though_its_prefix_keeps_changing() {
    let root = Name::default();
    let mut rib = filled();
    let first = rib.next_commit();
    for cost in 0..30 {
        rib.add(&root, Route::new(UPLINK, origin::APP, cost));
        commit_few(&mut rib);
        let has_spread = rib.fib().all(|(_, hops)| hops.iter().any(|hop| hop.face == UPLINK));
        assert!(has_spread || !rib.is_inherited(&root, first));
    }
    assert!(rib.is_inherited(&root, first) && rib.has_work());
}

#[test]
fn the_prefixes_of_a_router_that_is_lost_have_no_next_hop_at_once_and_leave_in_slices() {
    let group = GroupId(0);
    let mut rib = filled();
    rib.apply(RouteChange::Group(group, vec![NextHop { face: UPLINK, cost: 1 }]));
    for number in 0..20 {
        let prefix = Name::from_words(["routed", &number.to_string()]);
        rib.apply(RouteChange::Prefix(prefix, Some(GroupRoute { group, capture: false })));
    }
    rib.commit(&mut Vec::new());
    rib.apply(RouteChange::Group(group, Vec::new()));
    assert!(!commit_few(&mut rib));
    assert!(rib.fib().all(|(_, hops)| hops.iter().all(|hop| hop.face != UPLINK)));
    assert!((101..120).contains(&rib.fib_entry_count()));
    // The other hundred entries are not visited.
    assert!((0..10).any(|_| commit_few(&mut rib)));
    assert_eq!(rib.fib_entry_count(), 100);
}

#[test]
fn slices_between_any_changes_end_in_the_fib_of_one_whole_commit() {
    // A last byte of 255 is the hard case in finding where a subtree ends.
    const COMPONENTS: [&[u8]; 3] = [b"a", b"a\xff", b"b\0"];
    for seed in 0..500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sliced = Rib::default();
        let mut whole = Rib::default();
        for _ in 0..random.usize(..80) {
            let components = (0..random.usize(..4)).map(|_| COMPONENTS[random.usize(..3)]);
            let prefix = components.fold(Name::default(), Name::with_generic);
            let face = FaceId(random.u32(..3));
            let route = route(
                face,
                [origin::APP, origin::CLIENT][random.usize(..2)],
                random.u64(..3),
                random.u64(..4),
            );
            let group = GroupId(random.u32(..2));
            let nlsr_route = random.bool().then_some(GroupRoute { group, capture: random.bool() });
            let next_hops = vec![NextHop { face, cost: route.cost }; random.usize(..2)];
            let is_silent = random.bool();
            let choice = random.u8(..13);
            for rib in [&mut sliced, &mut whole] {
                match choice {
                    0 => rib.remove_face(face),
                    1 => rib.remove(&prefix, face, route.origin),
                    2 => rib.apply(RouteChange::Group(group, next_hops.clone())),
                    3 | 4 => rib.apply(RouteChange::Prefix(prefix.clone(), nlsr_route)),
                    5 => rib.note_host(face),
                    6 | 7 => rib.set_silent(face, is_silent),
                    _ => rib.add(&prefix, route.clone()),
                }
            }
            if random.bool() {
                sliced.commit_slice(&mut Slice::of_entries(random.usize(..3)), &mut Vec::new());
            }
        }
        while !commit_few(&mut sliced) {}
        whole.commit(&mut Vec::new());
        assert_eq!(Vec::from_iter(sliced.fib()), Vec::from_iter(whole.fib()), "seed {seed}");
        assert_eq!(sliced.fib_entry_count(), whole.fib().count());
    }
}

const HOST: FaceId = FaceId(500);
const SILENT: u64 = NextHop::SILENT_PEER_COST;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

/// A gateway at which a host has registered `/campus/laptop`.
fn gateway() -> Rib {
    let mut rib = Rib::default();
    rib.note_host(HOST);
    rib.add(&name("/campus/laptop"), Route::new(HOST, origin::APP, 15));
    rib
}

fn advertise(rib: &mut Rib, prefix: &str, face: FaceId, cost: u64) {
    let group = GroupId(face.0);
    rib.apply(RouteChange::Group(group, vec![NextHop { face, cost }]));
    rib.apply(RouteChange::Prefix(name(prefix), Some(GroupRoute { group, capture: false })));
}

fn next_hops(rib: &mut Rib, uri: &str) -> Vec<(FaceId, u64)> {
    rib.commit(&mut Vec::new());
    let (_, hops) = rib.longest_match(name(uri).view()).unwrap();
    hops.iter().map(|hop| (hop.face, hop.cost)).collect()
}

#[test]
fn an_advertised_prefix_ranks_behind_a_longer_one_and_an_operators_route_by_its_cost() {
    let mut rib = gateway();
    advertise(&mut rib, "/campus", UPLINK, 10);
    assert_eq!(next_hops(&mut rib, "/campus/laptop"), [(HOST, 15), (UPLINK, 16)]);
    let (source, _) =
        rib.source_of(&name("/campus/laptop"), NextHop { face: UPLINK, cost: 16 }).unwrap();
    assert_eq!(source, name("/campus"));

    rib.add(&name("/campus/printer"), Route::new(FaceId(400), origin::STATIC, 15));
    assert_eq!(next_hops(&mut rib, "/campus/printer"), [(UPLINK, 10), (FaceId(400), 15)]);
    rib.add(&Name::default(), Route::new(FaceId(401), origin::STATIC, 1));
    assert_eq!(next_hops(&mut rib, "/campus/laptop")[0], (FaceId(401), 1));
}

#[test]
fn a_silent_host_gives_way_only_to_another_route_for_its_own_prefix() {
    let laptop = name("/campus/laptop");
    let mut rib = gateway();
    rib.add(&laptop, Route::new(HOST, origin::CLIENT, 15));
    rib.add(&Name::default(), Route::new(UPLINK, origin::STATIC, 100));
    rib.set_silent(HOST, true);
    assert_eq!(next_hops(&mut rib, "/campus/laptop"), [(HOST, 15), (UPLINK, 100)]);
    assert_eq!(rib.advertised_cost(&laptop), Some(15));

    advertise(&mut rib, "/campus/laptop", UPLINK, 25);
    assert_eq!(next_hops(&mut rib, "/campus/laptop"), [(UPLINK, 25), (HOST, SILENT + 15)]);
    assert_eq!(rib.advertised_cost(&laptop), None);

    advertise(&mut rib, "/campus/laptop", UPLINK, SILENT + 25);
    assert_eq!(rib.advertised_cost(&laptop), Some(SILENT + 15));
    advertise(&mut rib, "/campus/laptop", UPLINK, 25);

    rib.set_silent(HOST, false);
    assert_eq!(next_hops(&mut rib, "/campus/laptop"), [(HOST, 15), (UPLINK, 25)]);
}

#[test]
fn a_host_is_tried_first_at_its_newest_address_whatever_its_origin() {
    let mut rib = gateway();
    rib.note_host(FaceId(501));
    rib.add(&name("/campus/laptop"), Route::new(FaceId(501), origin::APP, 15));
    assert_eq!(next_hops(&mut rib, "/campus/laptop"), [(FaceId(501), 15), (HOST, 15)]);
}

#[test]
fn a_default_route_leads_to_a_gateway_only_while_the_router_propagates() {
    let mut rib = Rib::default();
    rib.add(&Name::default(), Route::new(UPLINK, origin::STATIC, 0));
    rib.commit(&mut Vec::new());
    assert_eq!(rib.take_peer_changes().count(), 0);

    rib.set_propagating(true);
    assert!(rib.take_peer_changes().eq([(UPLINK, Some(PeerRole::Gateway))]));
    rib.set_silent(UPLINK, true);
    assert_eq!(next_hops(&mut rib, "/news"), [(UPLINK, SILENT)]);

    rib.set_propagating(false);
    assert!(rib.take_peer_changes().eq([(UPLINK, None)]));
    assert_eq!(next_hops(&mut rib, "/news"), [(UPLINK, 0)]);
}
