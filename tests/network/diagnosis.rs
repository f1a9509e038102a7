//! A network that cannot work says why, and one that works says nothing.

use ndn_management::protocol::ControlParameters;
use ndn_packet::DigestSigner;
use ndn_router::sim::{Change, Network};
use ndn_routing::{Hyperbolic, SyncProtocol};

use crate::rig::*;

/// The kind and subject of each of a router's problems.
pub(crate) fn problems(net: &Network, router: usize) -> Vec<String> {
    let status = net.view(router, "status");
    let problems = status["problems"].as_array().unwrap().iter();
    problems
        .map(|problem| format!("{} {}", problem["kind"], problem["subject"]).replace('"', ""))
        .collect()
}

fn reason(net: &Network, router: usize) -> String {
    net.view(router, "neighbors")[0]["reason"].to_string()
}

#[test]
fn a_healthy_network_has_no_problem_and_no_drop_and_its_databases_agree() {
    for protocol in SYNC_PROTOCOLS {
        let mut net = converged("ab bc ac cd", protocol);
        net.run(200);
        for router in [A, B, C, D] {
            assert_eq!(problems(&net, router), [""; 0], "{protocol}");
            assert_eq!(net.view(router, "neighbors")[0]["synchronized"], true, "{protocol}");
            let status = net.view(router, "status");
            assert!(
                status["drops"].as_object().unwrap().values().all(|count| count == 0),
                "{status}"
            );
        }
    }
}

#[test]
fn another_sync_protocol_is_named_until_it_is_mended() {
    let all = [SyncProtocol::PSync, SyncProtocol::ChronoSync, SyncProtocol::Svs];
    for (ours, theirs) in all.into_iter().flat_map(|ours| all.map(|theirs| (ours, theirs))) {
        if ours == theirs {
            continue;
        }
        let mut net = network("ab", "");
        net.routing_config(A).settings.sync_protocol = ours;
        net.routing_config(B).settings.sync_protocol = theirs;
        net.start_all();
        net.run(2);
        let expected =
            format!("its sync protocol is {}, and ours is {}", theirs.label(), ours.label());
        assert!(reason(&net, A).contains(&expected), "{}", reason(&net, A));
        assert_eq!(net.view(A, "neighbors")[0]["synchronized"], false);

        net.routing_config(B).settings.sync_protocol = ours;
        net.reload(B);
        net.run(40);
        assert_eq!(problems(&net, A), [""; 0]);
    }
}

#[test]
fn both_ends_name_a_routing_mode_that_differs() {
    let mut net = network("ab", "hyperbolic { radius 1  angle 1 }");
    net.routing_config(B).settings.hyperbolic = Hyperbolic::On;
    net.start_all();
    net.run(15);
    assert!(reason(&net, A).contains("it uses hyperbolic routing"));
    assert!(reason(&net, B).contains("it uses link-state routing"));
}

#[test]
fn a_neighbor_that_splits_its_name_into_another_network_is_reported() {
    let mut net = network("ab", "");
    let settings = &mut net.routing_config(B).settings;
    settings.network = name("/ndn/b");
    settings.site_and_router = name("/%C1.Router/router");
    net.start_all();
    net.run(20);
    assert!(reason(&net, A).contains("no sync packets for our network"));
    assert!(reason(&net, B).contains("not in our network /ndn/b"));
}

#[test]
fn a_misspelt_neighbor_is_shown_its_real_name() {
    let mut net = network("ab", "");
    net.routing_config(A).neighbors[0].name = name("/ndn/b/%C1.Router/rooter");
    net.start_all();
    net.run(5);
    assert!(reason(&net, A).contains("has the name /ndn/b/%C1.Router/router"));
}

#[test]
fn a_router_that_only_one_end_lists_is_reported_until_it_stops() {
    let mut net = network("ab", "");
    net.routing_config(A).neighbors.clear();
    net.start_all();
    net.run(5);
    assert_eq!(problems(&net, A), ["not_listed /ndn/b/%C1.Router/router"]);
    net.apply(&Change::Kill(B));
    net.run(120);
    assert_eq!(problems(&net, A), [""; 0]);
}

#[test]
fn a_drained_router_is_avoided_and_reached_through_a_restart_of_its_routing() {
    let mut net = converged("ab bd ac cd", "");
    let cost_by_b = |net: &Network, prefix| net.next_hops(A, &name(prefix))[&B];
    let command = |net: &mut Network, verb: &str| {
        let verb = format!("/localhost/nlsr/transit/{verb}");
        net.command(B, &verb, &ControlParameters::default(), &DigestSigner);
        net.run(5);
    };
    command(&mut net, "drain");
    net.routing_config(B).settings.sync_interest_lifetime /= 2;
    net.reload(B);
    net.run(10);
    assert_eq!(net.view(B, "status")["routing"]["drained"], true);
    assert!(cost_by_b(&net, "/ndn/d/data") > net.next_hops(A, &name("/ndn/d/data"))[&C]);
    assert!(net.fetches(A, "/ndn/b/data"));

    command(&mut net, "resume");
    assert_eq!(cost_by_b(&net, "/ndn/d/data"), 20);
}
