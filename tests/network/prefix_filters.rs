//! What routers may advertise, and how old an LSA may be.

use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::DigestSigner;
use ndn_router::config::FullConfig;
use ndn_router::sim::{Change, Network};
use ndn_router::strategy::Registry;
use ndn_routing::lsa::LsaKind;

use crate::diagnosis::problems;
use crate::rig::*;

const NONE: [&str; 0] = [];
const DAY_MS: i64 = 86_400_000;

/// Reloads `router` with these contents of a `prefix-filters` section.
fn set_filters(net: &mut Network, router: usize, filters: &str) {
    let text = format!(
        "general {{ network /ndn  site /x  router /y }}  security {{ trust-anchor any }}
         prefix-filters {{ {filters} }}"
    );
    let parsed = FullConfig::parse(&text, "filters".as_ref(), &Registry::default()).unwrap();
    net.sites[router].change_config(|config| config.prefix_filters = parsed.prefix_filters);
    net.reload(router);
}

fn advertise(net: &mut Network, router: usize, prefixes: &[&str]) {
    net.routing_config(router).prefixes = prefixes.iter().map(|uri| (name(uri), 0)).collect();
    net.reload(router);
    net.run(2);
}

fn routed<'a>(net: &Network, router: usize, prefixes: &[&'a str]) -> Vec<&'a str> {
    prefixes.iter().copied().filter(|prefix| net.reaches(router, prefix)).collect()
}

#[test]
fn the_longest_entry_of_the_filter_with_the_longest_source_decides() {
    let all = ["/ndn/a/x", "/ndn/b/x", "/ndn/b/%C1.Router/router/x", "/v/1", "/v/p/1", "/v/p/open"];
    let mut net = converged("ab", "");
    advertise(&mut net, B, &all);
    for (filters, expected) in [
        ("filter { permit own-site }", &all[1..3]),
        ("filter { permit own-router }", &all[2..3]),
        ("filter { deny /ndn }", &all[3..]),
        ("filter { deny / }", &[]),
        ("filter { deny /  permit own-site }", &all[1..3]),
        ("filter { permit /v/p/open  deny /v  permit /v/1 }", &["/v/1", "/v/p/open"]),
        ("filter { from /ndn/b  permit /v }  filter { permit own-site }", &all[3..]),
        ("filter { from /ndn/c  deny / }", &all),
        ("", &all),
    ] {
        set_filters(&mut net, A, filters);
        net.run(1);
        assert_eq!(routed(&net, A, &all), expected, "{filters}");
        let refused = &net.view(A, "status")["routing"]["prefixes_refused"];
        assert_eq!(*refused, all.len() - expected.len(), "{filters}");
        assert_eq!(net.nlsr(A).origins(&net.topology.router_name(B)).count(), 1, "{filters}");
    }
}

#[test]
fn a_limit_keeps_the_same_prefixes_whatever_came_first_and_whoever_counts() {
    let own_name_of_a = "/ndn/a/%C1.Router/router";
    let all = ["/x", own_name_of_a, "/zzzz/1", "/zzzz/2"];
    let mut net = network("ab bc", "prefix-filters { filter { max-prefixes 3 } }");
    net.apply(&Change::Start(A));
    net.apply(&Change::Start(B));
    for first in (0..all.len()).rev() {
        advertise(&mut net, B, &all[first..]);
    }
    net.apply(&Change::Start(C));
    net.run(5);
    for router in [A, C] {
        assert_eq!(routed(&net, router, &["/x", "/zzzz/1", "/zzzz/2"]), ["/x", "/zzzz/1"]);
    }
    assert_eq!(net.nlsr(B).name_lsa_room().prefixes, 0);
    assert_eq!(problems(&net, B)[0], "prefix_refused /ndn/b/%C1.Router/router");
}

#[test]
fn filters_that_change_while_lsas_do_leave_exactly_the_permitted_routes() {
    let all: Vec<_> = (0..6000).map(|number| format!("/p/{}/{number}", number % 3)).collect();
    let mut net = converged("ab bc", "");
    let mut random = fastrand::Rng::with_seed(1);
    let mut denied = 0;
    for _ in 0..12 {
        let chosen = all.iter().filter(|_| random.bool()).map(|uri| (name(uri), 0)).collect();
        let origin = random.usize(B..=C);
        net.routing_config(origin).prefixes = chosen;
        net.reload(origin);
        for _ in 0..20 {
            denied = random.u8(..3);
            set_filters(&mut net, A, &format!("filter {{ deny /p/{denied} }}"));
            net.run_for(std::time::Duration::from_millis(random.u64(..40)));
        }
    }
    net.run(15);
    for uri in &all {
        let is_permitted = !uri.starts_with(&format!("/p/{denied}/"));
        let origins =
            [B, C].map(|router| net.routing_config(router).prefixes.contains_key(&name(uri)));
        let expected = origins.into_iter().filter(|&has_it| has_it && is_permitted).count();
        assert_eq!(net.nlsr(A).origins(&name(uri)).count(), expected, "{uri}");
    }
}

#[test]
fn filters_outlast_a_restart_of_routing_and_an_express_denial_is_no_problem() {
    let mut net = converged("ab", "");
    set_filters(&mut net, A, "filter { deny /video }");
    advertise(&mut net, B, &["/video", "/news"]);
    assert_eq!(problems(&net, A), NONE);
    net.with_plane(A, |plane, now| {
        assert!(!plane.catch_panic(now, |_| panic!("on purpose")));
    });
    net.run(10);
    assert_eq!(routed(&net, A, &["/video", "/news"]), ["/news"]);
}

#[test]
fn another_router_that_advertises_our_prefix_is_named_unless_that_is_anycast() {
    let conflict = ["prefix_conflict /ndn/c/%C1.Router/router"];
    let mut net = converged("ab bc", "");
    advertise(&mut net, C, &["/dns/1"]);
    assert_eq!(problems(&net, A), NONE);
    advertise(&mut net, A, &["/dns/1"]);
    assert_eq!(problems(&net, A), conflict);
    assert_eq!(problems(&net, C), ["prefix_conflict /ndn/a/%C1.Router/router"]);
    set_filters(&mut net, A, "anycast /dns");
    assert_eq!(problems(&net, A), NONE);
    set_filters(&mut net, A, "");
    assert_eq!(problems(&net, A), conflict);
    advertise(&mut net, C, &[]);
    assert_eq!(problems(&net, A), NONE);
    advertise(&mut net, C, &["/ndn/a/%C1.Router/router"]);
    assert_eq!(problems(&net, A), conflict);
    net.apply(&Change::Kill(C));
    net.run(10);
    assert_eq!(problems(&net, A), NONE);
}

#[test]
fn a_host_at_two_gateways_is_no_conflict() {
    let gateway = "rib { localhop_security { trust-anchor any }  readvertise_nlsr yes }";
    let mut net = converged("ab", gateway);
    let route = ControlParameters::named(&name("/laptop")).with(Field::Origin, 65_u64);
    for router in [A, B] {
        net.command(router, "/localhost/nfd/rib/register", &route, &DigestSigner);
    }
    net.run(2);
    for router in [A, B] {
        assert_eq!(net.nlsr(router).origins(&name("/laptop")).count(), 1);
        assert_eq!(problems(&net, router), NONE);
    }
}

#[test]
fn a_link_whose_costs_are_far_apart_is_named_at_both_ends() {
    let mut net = converged("ab", "");
    for (cost, is_named) in [(500.0, true), (30.0, false)] {
        net.routing_config(A).neighbors[0].cost = cost;
        net.reload(A);
        net.run(2);
        for router in [A, B] {
            assert_eq!(problems(&net, router).join("").starts_with("link_cost"), is_named);
        }
    }
}

#[test]
fn an_lsa_that_expired_long_ago_is_refused_and_named_until_the_clock_is_set() {
    for protocol in SYNC_PROTOCOLS {
        let mut net = network("ab bc", protocol);
        net.sites[C].clock_offset_ms = -2 * DAY_MS;
        net.start_all();
        net.run(40);
        assert!(net.reaches(B, "/ndn/c/data"), "a neighbor's clock is known: {protocol}");
        for kind in LsaKind::ALL {
            assert!(net.nlsr(A).lsa(&net.topology.router_name(C), kind).is_none(), "{protocol}");
        }
        assert_eq!(problems(&net, A), ["expired_lsa /ndn/c/%C1.Router/router"], "{protocol}");

        net.sites[C].clock_offset_ms = 0;
        net.expect_right_routes_after(70);
        assert_eq!(problems(&net, A), NONE, "{protocol}");
    }
}

#[test]
fn an_lsa_is_accepted_if_a_clock_explains_its_age() {
    for (router, offset_ms) in [(A, 100 * DAY_MS), (C, -DAY_MS / 2)] {
        let mut net = network("ab bc", "");
        net.sites[router].clock_offset_ms = offset_ms;
        net.start_all();
        net.expect_right_routes_after(5);
    }
    let mut net = converged("ab bc", "general { lsa-refresh-time 60 }");
    net.sites[C].clock_offset_ms = -100 * DAY_MS;
    net.expect_right_routes_after(300);
}
