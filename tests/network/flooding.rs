//! Flooding between ndn-routers: what a change costs, and how a link changes to sync and back.

use std::time::Duration;

use ndn_packet::Packet;
use ndn_router::sim::{Change, LinkState, Network};
use ndn_routing::lsa::LsaKind;

use crate::rig::*;

fn set_flooding(net: &mut Network, router: usize, is_on: bool) {
    net.sites[router].change_config(|config| config.links.flooding = is_on);
}

/// The bytes of routing's packets, other than Hellos, that cross the link b-c in the next `seconds`.
fn bytes_between_b_and_c(net: &mut Network, seconds: u64) -> usize {
    let frames = net.capture();
    net.run(seconds);
    let routing = name("/localhop/ndn/nlsr");
    let frames = frames.borrow();
    let on_link = frames.iter().filter(|frame| frame.from + frame.to == B + C);
    on_link.filter(|frame| frame.is_under(&routing)).map(|frame| frame.wire.len()).sum()
}

/// A line of four in which a advertises `count` hosts.
fn with_hosts_at_a(count: usize, d_floods: bool) -> Network {
    let mut net = network("ab bc cd", "");
    let hosts = (0..count).map(|host| (name(&format!("/ndn/a/host/{host}")), 0));
    net.routing_config(A).prefixes.extend(hosts);
    set_flooding(&mut net, D, d_floods);
    net.start_all();
    net.expect_right_routes_after(5);
    net
}

#[test]
fn a_small_change_costs_about_its_size_and_a_quiet_link_nothing() {
    let mut net = converged("ab bc cd", "");
    assert_eq!(bytes_between_b_and_c(&mut net, 300), 0);
    net.apply(&Change::Advertise(A, name("/new"), true));
    let bytes = bytes_between_b_and_c(&mut net, 2);
    assert!(net.reaches(D, "/new"));
    assert!((1..700).contains(&bytes), "{bytes}");
}

#[test]
fn one_more_host_costs_a_difference_and_a_neighbor_on_sync_still_gets_the_signed_segments() {
    let mut net = with_hosts_at_a(3000, false);
    for (host, is_advertised) in [("/ndn/a/host/new", true), ("/ndn/a/host/1500", false)] {
        net.apply(&Change::Advertise(A, name(host), is_advertised));
        let bytes = bytes_between_b_and_c(&mut net, 3);
        assert_eq!(net.reaches(D, host), is_advertised);
        assert!((1..2500).contains(&bytes), "{bytes}");
    }
    assert_eq!(net.statistics(D).lsas_refused, 0);
}

#[test]
fn a_large_lsa_is_fetched_whole_if_the_neighbor_no_longer_has_our_version() {
    let mut net = with_hosts_at_a(1000, true);
    net.set_link([B, C], LinkState::NoCarrier);
    net.apply(&Change::Advertise(A, name("/new"), true));
    net.run(60);
    net.set_link([B, C], LinkState::Working);
    net.expect_right_routes_after(1);
    assert!(net.reaches(D, "/new"));
}

#[test]
fn a_large_lsa_that_keeps_changing_arrives_over_links_that_lose_frames() {
    let mut net = with_hosts_at_a(1000, true);
    let mut random = fastrand::Rng::with_seed(1);
    net.tap = Some(Box::new(move |_, _, _| random.u8(..100) >= 5));
    for change in 0..100 {
        net.apply(&Change::Advertise(A, name(&format!("/new/{change}")), true));
        net.run_for(Duration::from_millis(200));
    }
    assert!(net.reaches(D, "/new/70"));
    net.run(10);
    assert_eq!(net.name_lsa_sequence(D, A), net.name_lsa_sequence(A, A));
}

#[test]
fn an_lsa_whose_number_was_passed_on_by_sync_is_fetched_from_the_neighbor_that_gets_it() {
    let mut net = converged("ab bc cd ad", PSYNC);
    // Router b hears of the LSA from a but never gets it there, and c hears of it late.
    let lsas = name("/localhop/ndn/nlsr/LSA");
    let is_lsa = move |frame: &[u8]| Packet::decode(frame).unwrap().name().starts_with(lsas.view());
    net.tap = Some(Box::new(move |from, _, frame| from != A || !is_lsa(frame)));
    net.apply(&Change::Advertise(A, name("/new"), true));
    net.run(2);
    net.set_link([A, B], LinkState::NoCarrier);
    net.tap = None;
    net.run(8);
    assert!(net.reaches(B, "/new") && net.reaches(C, "/new"));
}

#[test]
fn a_link_that_returns_carries_only_what_has_changed() {
    let mut net = with_hosts_at_a(1000, true);
    net.set_link([B, C], LinkState::NoCarrier);
    net.run(5);
    net.set_link([B, C], LinkState::Working);
    let bytes = bytes_between_b_and_c(&mut net, 2);
    assert_eq!(net.check_routes(), Ok(()));
    assert!(bytes < 8000, "{bytes}");
}

#[test]
fn a_neighbor_that_is_replaced_before_the_adjacency_ends_is_followed_to_sync_and_back() {
    let mut net = converged("ab bc", "");
    for (round, floods) in [false, true, true, false, false].into_iter().enumerate() {
        net.run(5);
        set_flooding(&mut net, B, floods);
        net.restart(B);
        let prefix = format!("/new/{round}");
        net.apply(&Change::Advertise(A, name(&prefix), true));
        net.expect_right_routes_after(2);
        assert!(net.reaches(C, &prefix), "{round}");

        let frames = net.capture();
        net.run(40);
        let sync = name("/localhop/ndn/nlsr/sync");
        assert_eq!(frames.borrow().iter().any(|frame| frame.is_under(&sync)), !floods, "{round}");
    }
    assert_eq!(net.statistics(A).adjacencies_lost, 0);
}

#[test]
fn a_reload_turns_flooding_off_and_on_with_no_route_lost() {
    let mut net = converged("ab bc", "");
    for floods in [false, true] {
        set_flooding(&mut net, B, floods);
        net.reload(B);
        net.run(3);
        let frames = net.capture();
        net.apply(&Change::Advertise(A, name("/new"), !floods));
        net.expect_right_routes_after(1);
        assert_eq!(net.reaches(C, "/new"), !floods);
        let flooding = name("/localhop/ndn/nlsr/flooding");
        assert_eq!(frames.borrow().iter().any(|frame| frame.is_under(&flooding)), floods);
    }
}

#[test]
fn neighbors_do_not_keep_a_dead_routers_lsas_alive_by_fetching_them_from_each_other() {
    let mut net = converged("ab bc", "general { lsa-refresh-time 100 }");
    net.apply(&Change::Kill(C));
    net.run(100);
    // Router a now holds the LSAs of c for longer than b does.
    net.restart(A);
    for _ in 0..10 {
        net.run(50);
        net.set_link([A, B], LinkState::NoCarrier);
        net.run(1);
        net.set_link([A, B], LinkState::Working);
    }
    net.expect_right_routes_after(2);
    for router in [A, B] {
        assert_eq!(net.nlsr(router).lsa(&net.topology.router_name(C), LsaKind::Name), None);
    }
}
