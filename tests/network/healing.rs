//! How adjacencies end and return, and how fast.

use std::time::Duration;

use ndn_management::protocol::{Field, Parameters};
use ndn_packet::DigestSigner;
use ndn_packet::face::FaceUri;
use ndn_router::control::Effect;
use ndn_router::sim::{Change, LinkState, Network};

use crate::rig::*;

const TRIANGLE: &str = "ab bc ac";

fn neighbor_face(net: &Network, router: usize) -> u64 {
    net.view(router, "neighbors")[0]["face"].as_u64().unwrap()
}

#[test]
fn on_carrier_loss_the_next_ranked_hop_is_used_before_any_calculation() {
    let mut net = converged(TRIANGLE, "");
    let calculations = net.statistics(A).calculations;
    net.set_link([A, B], LinkState::NoCarrier);
    net.run_for(Duration::from_micros(300));
    assert_eq!(net.statistics(A).calculations, calculations);
    assert!(net.fetches(A, "/ndn/b/data"));
    assert_eq!(net.view(A, "neighbors")[0]["reason"], "link0 is down or has no carrier");
    net.expect_right_routes_after(0);
    net.set_link([A, B], LinkState::Working);
    net.expect_right_routes_after(1);
}

#[test]
fn unanswered_traffic_brings_the_next_hello_forward() {
    let mut net = converged(TRIANGLE, "");
    net.set_link([A, B], LinkState::Silent);
    assert!(!net.fetches(A, "/ndn/b/data"));
    net.run(8);
    assert!(net.fetches(A, "/ndn/b/data"));
}

#[test]
fn fractional_hellos_find_a_dead_router_within_a_second() {
    let mut net = converged(TRIANGLE, "neighbors { hello-interval 0.05 }");
    net.apply(&Change::Kill(B));
    net.expect_right_routes_after(1);
}

#[test]
fn a_clean_shutdown_withdraws_the_routes_first() {
    let mut net = converged(TRIANGLE, "");
    net.apply(&Change::Stop(B));
    net.run_for(Duration::from_millis(200));
    assert!(!net.reaches(A, "/ndn/b/data") && !net.reaches(C, "/ndn/b/data"));
}

#[test]
fn a_flapping_link_is_damped_and_then_forgiven() {
    let mut net = converged(TRIANGLE, "");
    for state in [LinkState::NoCarrier, LinkState::Working].repeat(30) {
        net.set_link([A, B], state);
        net.run_for(Duration::from_millis(200));
    }
    assert_eq!(net.statistics(A).adjacencies_lost, 4 + 2);
    assert_eq!(net.view(A, "neighbors")[0]["reason"], "it is held down for flapping");
    net.expect_right_routes_after(61);
}

#[test]
fn an_adjacency_follows_its_configuration_while_its_face_is_destroyed_again_and_again() {
    let mut net = converged("ab bc", "general { lsa-refresh-time 20 }");
    let first = neighbor_face(&net, A);
    for _ in 0..3 {
        let face = Parameters::default().with(Field::FaceId, neighbor_face(&net, A));
        assert_eq!(
            net.command(A, "/localhost/nfd/faces/destroy", &face, &DigestSigner).unwrap().code,
            200
        );
        net.expect_right_routes_after(3);
    }
    net.expect_right_routes_after(100);
    assert_eq!((neighbor_face(&net, A), net.statistics(C).lsas_expired), (first + 3, 0));
}

#[test]
fn a_host_name_is_looked_up_until_it_resolves_and_the_face_follows_its_address() {
    let mut net = network("ab", "");
    let host: FaceUri = "udp://b.example".parse().unwrap();
    let FaceUri::Udp(right) =
        std::mem::replace(&mut net.routing(A).neighbors[0].face.remote, host.clone())
    else {
        panic!()
    };
    net.start_all();
    net.with_plane(A, |plane, now| {
        plane.resolved(&host, Err("no such host".into()), now);
        plane.advance(ndn_packet::Now { instant: now.instant.after_millis(2000), ..now });
        assert!(
            plane
                .base
                .effects
                .iter()
                .any(|effect| matches!(effect, Effect::Resolve(uri) if *uri == host))
        );
    });
    assert_eq!(net.view(A, "neighbors")[0]["reason"], "b.example: no such host");
    for (address, is_right) in [(([192, 0, 2, 1], 6363).into(), false), (right, true)] {
        net.with_plane(A, |plane, now| plane.resolved(&host, Ok(vec![address]), now));
        net.run(5);
        assert_eq!(net.reaches(A, "/ndn/b/data"), is_right);
    }
}

#[test]
fn neighbors_are_removed_added_and_repriced_while_running() {
    let mut net = converged(TRIANGLE, "");
    let (b, uri) = (
        Parameters::named(&net.topology.router_name(B)),
        net.view(A, "neighbors")[0]["uri"].take(),
    );
    let steps = [
        ("remove", b.clone(), None),
        ("set", b.clone().with_text(Field::Uri, uri.as_str().unwrap()), Some(10)),
        ("set", b.with(Field::Cost, 70), Some(70)),
    ];
    for (verb, parameters, cost) in steps {
        let response =
            net.command(A, &format!("/localhost/nlsr/neighbor/{verb}"), &parameters, &DigestSigner);
        net.run(2);
        assert_eq!(
            (response.unwrap().code, net.next_hops(B, &name("/ndn/a/data")).get(&A).copied()),
            (200, cost)
        );
    }
}

#[test]
fn a_panic_in_the_control_plane_leaves_forwarding_on_and_routing_starts_again() {
    let mut net = converged("ab bc", "");
    net.apply(&Change::Advertise(B, name("/kept"), true));
    net.with_plane(B, |plane, now| assert!(!plane.guarded(now, |_| panic!("on purpose"))));
    assert!((0..50).all(|_| net.fetches(B, "/ndn/c/data")));
    expect_logged("forwarding goes on while routing starts again");
    assert_eq!(net.view(B, "status")["control_failures"], 1);
    net.expect_right_routes_after(0);
    assert!(net.reaches(A, "/kept"));
}
