//! Routers that stop and start, with their state or without it.

use std::time::Duration;

use ndn_packet::{InterestBuilder, Packet};
use ndn_router::sim::soak::Soak;
use ndn_router::sim::{Change, LinkState, Network};
use ndn_routing::{Coordinates, Hyperbolic};

use crate::rig::*;

#[test]
fn a_router_that_lost_its_numbers_while_cut_off_is_heard_when_the_network_joins_again() {
    for sync in SYNC_PROTOCOLS {
        let mut net = converged("ab bc", sync);
        net.set_link([B, C], LinkState::Silent);
        net.apply(&Change::Kill(B));
        net.apply(&Change::Wipe(A));
        net.routing_config(A).prefixes.insert(name("/new"), 0);
        net.restart(A);
        net.apply(&Change::Start(B));
        net.run(2);
        net.set_link([B, C], LinkState::Working);
        net.expect_right_routes_after(3);
        assert!(net.reaches(C, "/new"), "{sync}");
    }
}

/// Stops b and starts it again while a asks d for a name every 10 ms. Returns how many got no Data.
fn lost_while_b_restarts(net: &mut Network) -> usize {
    const INTERESTS: usize = 800;
    net.start_all();
    net.run(5);
    for number in 0..INTERESTS {
        match number {
            100 => net.apply(&Change::Stop(B)),
            200 => net.apply(&Change::Start(B)),
            _ => {}
        }
        let unique = name(&format!("/ndn/d/data/{number}"));
        net.express_interest(A, InterestBuilder::new(unique.view(), 0));
        net.run_for(Duration::from_millis(10));
    }
    net.run(1);
    let is_data = |frame: &&Vec<u8>| Packet::decode(frame).unwrap().as_data().is_some();
    INTERESTS - net.replies.iter().filter(is_data).count()
}

#[test]
fn a_planned_restart_on_long_links_loses_no_transit_traffic() {
    let mut net = network("ab be ed ac cd", "");
    // The path through b is the cheapest, as its costs were taken from the delays before this.
    for router in [A, C, D] {
        for neighbor in &mut net.routing_config(router).neighbors {
            if router == C || neighbor.name.to_string().starts_with("/ndn/c/") {
                neighbor.cost = 50.0;
            }
        }
    }
    net.topology.links[0].delay = Duration::from_millis(80);
    net.topology.links[1].delay = Duration::from_millis(80);
    net.start_all();
    net.run(5);
    let through_b = net.next_hops(A, &name("/ndn/d/data"));
    assert_eq!(through_b, [(B, 30), (C, 100)].into());
    assert_eq!(lost_while_b_restarts(&mut net), 0);
    assert_eq!(net.next_hops(A, &name("/ndn/d/data")), through_b);
}

#[test]
fn a_planned_restart_under_hyperbolic_routing_loses_no_transit_traffic() {
    let mut net = network("ab bd ac cd", "");
    for (router, angle) in [(A, 0.1), (B, 1.0), (C, 5.0), (D, 1.5)] {
        let settings = &mut net.routing_config(router).settings;
        settings.hyperbolic = Hyperbolic::On;
        settings.coordinates = Coordinates { radius: 5.0, angles: vec![angle] };
    }
    assert_eq!(lost_while_b_restarts(&mut net), 0);
    let hops = net.next_hops(A, &name("/ndn/d/data"));
    assert!(hops[&B] < hops[&C], "{hops:?}");
}

#[test]
fn a_signed_network_lives_through_a_day_of_faults_and_changes_of_keys() {
    let soak = Soak { seed: 1, duration: Duration::from_secs(SECONDS_PER_DAY), episodes: 28 };
    // Other tests share this process, so its memory is judged by `ndn-router soak` alone.
    let report = soak.run(|| 0).unwrap();
    let changes = report.key_changes;
    assert!(
        changes.renewals.iter().chain(&changes.rollovers).all(|&count| count > 0),
        "{report:?}"
    );
    assert!(report.faults >= 28 && report.checks > 56 && report.forgeries > 0, "{report:?}");
}
