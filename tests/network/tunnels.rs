//! Links that are long or lossy, or that fail without losing carrier.

use std::time::Duration;

use ndn_packet::{InterestBuilder, Packet};
use ndn_router::sim::{Change, LinkState, Network};
use ndn_routing::Hyperbolic;

use crate::rig::*;

const TRIANGLE: &str = "ab bc ac";
/// Links are judged by their Hellos alone, as they are beside NLSR.
const UNCHECKED: &str = "face_system { general { liveness no }  udp { } }";

fn set_delay(net: &mut Network, millis: u64) {
    for link in &mut net.topology.links {
        link.delay = Duration::from_millis(millis);
    }
}

/// Has a ask b for a new name at each `gap`, `count` times. Returns the Data and the Nacks that came.
fn stream(net: &mut Network, count: u32, gap: Duration) -> (usize, usize) {
    net.replies.clear();
    for _ in 0..count {
        let unique = name("/ndn/b/data").with_generic(net.elapsed().as_nanos().to_string());
        net.express_interest(A, InterestBuilder::new(unique.view(), 0));
        net.run_for(gap);
    }
    let is_data = |frame: &&Vec<u8>| Packet::decode(frame).unwrap().as_data().is_some();
    let data = net.replies.iter().filter(is_data).count();
    (data, net.replies.len() - data)
}

fn uses_direct_link(net: &Network) -> bool {
    net.next_hops(A, &name("/ndn/b/data")).contains_key(&B)
}

#[test]
fn traffic_leaves_a_silent_link_at_once_and_the_adjacency_ends_only_later() {
    for is_one_way in [false, true] {
        let mut net = converged(TRIANGLE, "");
        stream(&mut net, 50, Duration::from_millis(10));
        if is_one_way {
            net.fail_one_way(0, B);
        } else {
            net.set_link([A, B], LinkState::Silent);
        }
        stream(&mut net, 25, Duration::from_millis(10));
        assert!(!uses_direct_link(&net));
        assert!(net.fetches(A, "/ndn/b/data"));
        assert_eq!(net.statistics(A).adjacencies_lost, 0);
        // The other end has no traffic, and learns from the LSA of a.
        net.run(10);
        assert_eq!(net.check_routes(), Ok(()));
    }
}

#[test]
fn traffic_returns_to_a_link_that_was_silent_for_a_second() {
    let mut net = converged(TRIANGLE, "");
    net.set_link([A, B], LinkState::Silent);
    stream(&mut net, 100, Duration::from_millis(10));
    assert!(!uses_direct_link(&net));
    net.set_link([A, B], LinkState::Working);
    net.expect_right_routes_after(1);
    assert_eq!(net.statistics(A).adjacencies_lost, 0);
}

#[test]
fn a_long_lossy_link_keeps_its_adjacency_and_its_routes_whether_busy_or_idle() {
    let checked = [(6000, 100), (600, 1000), (1, 1_800_000)].map(|traffic| ("", traffic));
    let unchecked = [(6000, 100), (600, 1000), (1, 36_000_000)].map(|traffic| (UNCHECKED, traffic));
    for (settings, (count, gap_ms)) in checked.into_iter().chain(unchecked) {
        let mut net = converged("ab", settings);
        set_delay(&mut net, 150);
        net.topology.links[0].loss = Some(0.2);
        let (data, nacks) = stream(&mut net, count, Duration::from_millis(gap_ms));
        assert!(data >= count as usize / 2 && nacks == 0, "{data} Data and {nacks} Nacks");
        assert_eq!([A, B].map(|router| net.statistics(router).adjacencies_lost), [0, 0]);
    }
}

#[test]
fn a_link_that_is_idle_or_whose_traffic_is_answered_gets_one_hello_a_minute() {
    for delay_ms in [1, 150] {
        let mut net = network("ab", "");
        set_delay(&mut net, delay_ms);
        net.start_all();
        net.run(10);
        let before = net.statistics(A).hello.interests_sent;
        stream(&mut net, 300, Duration::from_secs(1));
        net.run(300);
        assert_eq!(net.statistics(A).hello.interests_sent - before, 10, "{delay_ms} ms");
    }
}

#[test]
fn a_dead_hub_is_out_of_every_fib_one_hello_wait_after_its_death() {
    for (settings, has_traffic) in [("", true), ("", false), (UNCHECKED, true)] {
        // The hub dies at each phase of the idle checks.
        for offset_ms in (0..1000).step_by(250) {
            let mut net = converged("ab cb db ac cd", settings);
            net.run_for(Duration::from_millis(5000 + offset_ms));
            net.apply(&Change::Kill(B));
            stream(&mut net, u32::from(has_traffic), Duration::ZERO);
            net.run_for(Duration::from_millis(3500));
            assert_eq!(net.check_routes(), Ok(()), "{settings} {has_traffic} {offset_ms}");
        }
    }
}

#[test]
fn a_distant_router_leaves_a_silent_link_at_once_even_after_interests_that_nobody_answered() {
    for (settings, earlier, allowed_ms) in
        [("", "/ndn/b/data", 50), (UNCHECKED, "/unanswered", 300)]
    {
        let mut net = network("ac cb ad de eb", settings);
        set_delay(&mut net, 0);
        net.start_all();
        net.apply(&Change::Advertise(B, name("/unanswered"), true));
        net.run(2);
        // They do not reach b, so that not even a Nack comes back.
        let unanswered = name("/unanswered");
        net.tap = Some(Box::new(move |_, to, frame| {
            let is_unanswered = |packet: Packet<'_>| packet.name().starts_with(unanswered.view());
            to != B || !Packet::decode(frame).is_ok_and(is_unanswered)
        }));
        for number in 0..1000 {
            let unique = name(&format!("{earlier}/{number}"));
            net.express_interest(A, InterestBuilder::new(unique.view(), 0));
            net.run_for(Duration::from_millis(10));
        }
        net.set_link([C, B], LinkState::Silent);
        stream(&mut net, allowed_ms / 5, Duration::from_millis(5));
        let hops = net.next_hops(A, &name("/ndn/b/data"));
        assert!(hops[&D] < hops[&C], "{settings}: {hops:?}");
    }
}

#[test]
fn a_link_that_loses_half_its_frames_is_left_unless_it_is_the_only_path() {
    for (links, has_other_path) in [(TRIANGLE, true), ("ab bc", false)] {
        let mut net = converged(links, "");
        net.topology.links[0].loss = Some(0.5);
        stream(&mut net, 500, Duration::from_millis(10));
        let (data, _) = stream(&mut net, 1000, Duration::from_millis(10));
        assert!(data > if has_other_path { 990 } else { 150 }, "{links}: {data} Data");
        let problems = net.view(A, "status")["problems"].to_string();
        assert!(problems.contains("link_lossy"), "{problems}");
        net.topology.links[0].loss = None;
        net.expect_right_routes_after(20);
    }
}

#[test]
fn hyperbolic_routing_leaves_a_silent_link_and_keeps_a_lossy_one() {
    let hyperbolic = |links| {
        let mut net = network(links, "");
        for router in [A, B, C] {
            let settings = &mut net.routing_config(router).settings;
            settings.hyperbolic = Hyperbolic::On;
            settings.coordinates.radius = 1.0;
            settings.coordinates.angles = vec![router as f64];
        }
        net.start_all();
        net.run(2);
        net
    };
    let mut net = hyperbolic(TRIANGLE);
    net.set_link([A, B], LinkState::Silent);
    stream(&mut net, 25, Duration::from_millis(10));
    assert!(net.fetches(A, "/ndn/b/data"));

    // By its coordinates c leads to b too, but it has no link there.
    let mut net = hyperbolic("ab ac");
    net.topology.links[0].loss = Some(0.5);
    stream(&mut net, 500, Duration::from_millis(10));
    assert!(net.view(A, "status")["problems"].to_string().contains("link_"));
    let (data, _) = stream(&mut net, 1000, Duration::from_millis(10));
    assert!(data > 150, "{data} Data");

    let mut net = hyperbolic("ab ac");
    for state in [LinkState::Silent, LinkState::Working].repeat(8) {
        net.set_link([A, B], state);
        stream(&mut net, 50, Duration::from_millis(10));
    }
    assert!(net.fetches(A, "/ndn/b/data"));
}

#[test]
fn one_lost_hello_does_not_keep_a_returning_router_out() {
    let mut net = network("ab", "");
    net.apply(&Change::Start(B));
    net.run(1000);
    let hello_to_a = net.topology.router_name(A).with_generic("nlsr");
    let mut has_lost_one = false;
    net.tap = Some(Box::new(move |from, _, frame| {
        let name = Packet::decode(frame).unwrap().name().to_name();
        let is_lost = from == B && name.view().starts_with(hello_to_a.view()) && !has_lost_one;
        has_lost_one |= is_lost;
        !is_lost
    }));
    net.apply(&Change::Start(A));
    net.expect_right_routes_after(1);
}

#[test]
fn the_round_trip_is_true_although_hellos_were_repeated_within_it() {
    let mut net = network("ab", "");
    set_delay(&mut net, 160);
    net.start_all();
    net.run(3);
    let round_trip = net.nlsr(A).neighbors().next().unwrap().round_trip;
    assert_eq!(round_trip.as_millis(), 320);
}

#[test]
fn a_large_name_lsa_that_keeps_changing_crosses_two_long_links_in_small_frames() {
    let mut net = network("ab bc", "");
    set_delay(&mut net, 115);
    let many = (0..10_000).map(|number| (name(&format!("/guests/a-long-address-{number}")), 0));
    net.routing_config(A).prefixes.extend(many);
    // The path drops whatever IP would have to fragment.
    net.tap = Some(Box::new(|_, _, frame| frame.len() <= 1232));
    net.start_all();
    for number in 0..24 {
        net.apply(&Change::Advertise(A, name(&format!("/joined/{number}")), true));
        net.run_for(Duration::from_millis(700));
    }
    assert!(net.reaches(C, "/joined/10"));
}
