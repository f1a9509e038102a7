//! Commits in slices. `tests/rib.rs` checks whole commits against the rules of inheritance.

use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Name};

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
            let route = route(face, random.u64(..2), random.u64(..3), random.u64(..4));
            let group = GroupId(random.u32(..2));
            let nlsr_route = random.bool().then_some(GroupRoute { group, capture: random.bool() });
            let next_hops = vec![NextHop { face, cost: route.cost }; random.usize(..2)];
            let choice = random.u8(..10);
            for rib in [&mut sliced, &mut whole] {
                match choice {
                    0 => rib.remove_face(face),
                    1 => rib.remove(&prefix, face, route.origin),
                    2 => rib.apply(RouteChange::Group(group, next_hops.clone())),
                    3 | 4 => rib.apply(RouteChange::Prefix(prefix.clone(), nlsr_route)),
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
