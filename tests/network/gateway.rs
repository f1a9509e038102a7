//! Prefix propagation. Hosts c and d hang on the gateway b, and c on a too.

use std::time::Duration;

use ndn_management::protocol::{Field, Parameters, Response};
use ndn_management::rib::origin;
use ndn_management::{Identity, Module, PropagationSettings};
use ndn_packet::{FaceId, InterestBuilder, Packet};
use ndn_router::config::StaticFace;
use ndn_router::sim::{Change, LinkState, Network};
use ndn_security::{Policy, SigningKey, standard};

use crate::rig::*;

struct Site {
    net: Network,
    root: SigningKey,
}

impl Site {
    /// Only b is a gateway, and only it and a are started.
    fn new() -> Self {
        let mut site = Self { net: network("ab bc bd ac", ""), root: new_key("/ndn") };
        for host in [C, D] {
            let config = &mut site.net.sites[host].config;
            let neighbors = config.routing.take().unwrap().neighbors.into_iter();
            config.faces = neighbors
                .map(|to| StaticFace { face: to.face, routes: vec![(name("/localhop/nfd"), 0)] })
                .collect();
            config.management.propagation = Some(PropagationSettings::default());
        }
        site.make_gateway(B);
        for router in [A, B] {
            site.net.routing(router).neighbors.truncate(1);
            site.net.apply(&Change::Start(router));
        }
        site.net.run(2);
        site
    }

    fn make_gateway(&mut self, router: usize) {
        let anchors = vec![certify(&self.net, &self.root, &self.root, 99)];
        let policy = Policy { rules: standard::host_rules(), anchors, ..Policy::default() };
        self.net.sites[router].credentials.management.modules.insert(Module::RemoteRib, policy);
        self.net.sites[router].config.management.readvertises = true;
        self.net.reload(router);
    }

    fn identity(&self, identity: &str) -> Identity {
        let key = new_key(identity);
        Identity { certificate: Some(certify(&self.net, &key, &self.root, 99)), key }
    }

    fn start_host(&mut self, identities: &[&str]) {
        self.net.sites[C].credentials.management.identities =
            identities.iter().map(|uri| self.identity(uri)).collect();
        self.net.reload(C);
        self.net.apply(&Change::Start(C));
        self.net.run(1);
    }

    /// A key whose certificate the gateway need not fetch.
    fn known_key(&mut self, identity: &str) -> SigningKey {
        let Identity { key, certificate } = self.identity(identity);
        let modules = &mut self.net.sites[B].credentials.management.modules;
        modules.get_mut(&Module::RemoteRib).unwrap().known.extend(certificate);
        self.net.reload(B);
        key
    }

    /// The gateway's response to a command that comes from a host's address.
    fn register(&mut self, host: usize, key: &SigningKey, parameters: Parameters) -> Response {
        let command = name("/localhop/nfd/rib/register")
            .with_generic(parameters.with(Field::Origin, origin::CLIENT).encode());
        let interest = InterestBuilder::new(command.view(), fastrand::u32(..))
            .lifetime(Duration::from_secs(10));
        let frames = self.net.record();
        self.net.inject(host, B, interest.sign(key, self.net.clock(host).unix_ms, 0));
        self.net.run(5);
        let response = |(.., frame): (_, _, Vec<u8>)| {
            Response::decode(Packet::decode(&frame).ok()?.as_data()?.content()).ok()
        };
        frames.take().into_iter().find_map(response).unwrap()
    }

    fn refusals(&self, reason: &str) -> u64 {
        self.net
            .plane(B)
            .unwrap()
            .refusals()
            .filter(|refusal| refusal.1 == reason)
            .map(|refusal| refusal.2)
            .sum()
    }
}

fn prefix(uri: &str) -> Parameters {
    Parameters::named(&name(uri))
}

#[test]
fn the_shortest_covering_identity_is_propagated_refreshed_and_follows_the_keychain() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c/data", "/ndn/c/nrd", "/ndn/other"]);
    site.net.run(500);
    assert!(site.net.fetches(A, "/ndn/c/data"));
    assert_eq!(
        ["/ndn/c", "/ndn/c/data", "/ndn/other"].map(|uri| site.net.reaches(A, uri)),
        [true, false, false]
    );
    site.start_host(&["/ndn/c/data"]);
    assert_eq!(["/ndn/c", "/ndn/c/data"].map(|uri| site.net.reaches(A, uri)), [false, true]);
}

#[test]
fn the_prefix_is_withdrawn_when_the_last_application_exits() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    assert!(site.net.reaches(A, "/ndn/c"));
    site.net.with_plane(C, |plane, now| {
        let (faces, out) = (&mut plane.base.manager.faces, &mut plane.base.output);
        let producer =
            faces.iter().find(|face| face.remote_uri == "app://producer").unwrap().spec.id;
        faces.closed(producer, "it has exited".into(), now.instant, out);
    });
    site.net.run(1);
    assert!(!site.net.reaches(A, "/ndn/c"));
}

#[test]
fn a_host_that_vanishes_leaves_no_route_and_one_that_returns_registers_at_once() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    site.net.set_link([B, C], LinkState::NoCarrier);
    site.net.run(80);
    assert!(!site.net.reaches(A, "/ndn/c"));
    site.net.set_link([B, C], LinkState::Working);
    site.net.run(1);
    assert!(site.net.reaches(A, "/ndn/c"));
}

#[test]
fn a_host_retries_ever_more_slowly_and_registers_with_each_gateway_apart() {
    let mut site = Site::new();
    let frames = site.net.record();
    site.start_host(&["/ndn/c"]);
    let mut tried_by = Vec::new();
    for second in 1..=80 {
        tried_by.extend(
            frames.take().iter().any(|&(from, to, _)| (from, to) == (C, A)).then_some(second),
        );
        site.net.run(1);
    }
    assert_eq!(tried_by, [1, 6, 16, 36, 76]);
    site.make_gateway(A);
    site.net.run(80);
    assert!(
        [A, B].iter().all(|&gateway| site.net.next_hops(gateway, &name("/ndn/c")).contains_key(&C))
    );
}

#[test]
fn a_host_may_register_only_what_its_identity_or_an_open_prefix_covers() {
    let mut site = Site::new();
    site.net.sites[B].config.management.gateway.open_prefixes.push(name("/open"));
    let key = site.known_key("/ndn/site/a");
    let refusal = site.register(C, &key, prefix("/other"));
    assert_eq!(
        (refusal.code, &*refusal.text),
        (403, "the signer is certified for /ndn/site/a, which does not cover /other")
    );
    let codes = ["/ndn/site", "/localhost/nfd", "/ndn/site/a/x", "/open/x"]
        .map(|uri| site.register(C, &key, prefix(uri)).code);
    assert_eq!((codes, site.refusals("not_covered")), ([403, 403, 200, 200], 2));
}

#[test]
fn a_host_has_a_quota_and_cannot_touch_another_face() {
    let mut site = Site::new();
    site.net.sites[B].config.management.gateway.max_routes_per_host = 2;
    let key = site.known_key("/ndn/c");
    let codes =
        [1, 2, 3, 2].map(|number| site.register(C, &key, prefix(&format!("/ndn/c/{number}"))).code);
    let other = site.register(
        D,
        &key,
        prefix("/ndn/c").with(Field::FaceId, u64::from(FaceId::FIRST_ORDINARY)),
    );
    assert_eq!((codes, other.code), ([200, 200, 403, 200], 403));
    assert_eq!((site.refusals("quota"), site.refusals("other_face")), (1, 1));
}

#[test]
fn the_reply_and_a_counter_say_why_a_registration_failed() {
    let mut site = Site::new();
    let key = site.known_key("/ndn/c");
    let expect = |site: &mut Site, key: &SigningKey, text: &str, reason| {
        let response = site.register(C, key, prefix("/ndn/c"));
        assert!(response.code == 403 && response.text.contains(text), "{response:?}");
        assert_eq!(site.refusals(reason), 1);
    };
    expect(&mut site, &new_key("/ndn/c"), "is unreachable", "unreachable");
    site.net.apply(&Change::Skew(C, 600));
    expect(&mut site, &key, "+600 s from this router's clock", "clock");
    site.net.apply(&Change::Skew(C, -600));
    site.net.sites[B]
        .credentials
        .management
        .modules
        .get_mut(&Module::RemoteRib)
        .unwrap()
        .rules
        .remove(0);
    site.net.reload(B);
    expect(&mut site, &key, "no trust rule matches", "no_rule");
}

#[test]
fn a_certificate_that_only_a_repository_holds_is_fetched() {
    let mut site = Site::new();
    let Identity { key, certificate } = site.identity("/ndn/c");
    site.net.with_plane(A, |plane, _| plane.base.manager.serve_certificate(&key.name, certificate));
    site.net.apply(&Change::Advertise(A, name("/ndn/c/KEY"), true));
    site.net.sites[C].credentials.management.identities.push(Identity { key, certificate: None });
    site.net.apply(&Change::Start(C));
    site.net.run(2);
    assert!(site.net.fetches(A, "/ndn/c/data"));
}

#[test]
fn traffic_follows_a_host_to_its_new_address() {
    let mut site = Site::new();
    let key = site.known_key("/ndn/mobile");
    for address in [C, D, C] {
        site.register(address, &key, prefix("/ndn/mobile"));
        let frames = site.net.record();
        site.net.fetches(B, "/ndn/mobile");
        assert_eq!(
            frames.take().iter().map(|&(_, to, _)| to).filter(|&to| to != A).collect::<Vec<_>>(),
            [address]
        );
    }
}

#[test]
fn a_neighbor_that_sends_before_its_face_is_configured_keeps_that_face() {
    let mut net = network("ab", "");
    let neighbors = std::mem::take(&mut net.routing(A).neighbors);
    net.start_all();
    net.run(1);
    let face_of_b =
        |net: &Network| net.view(A, "faces").as_array().unwrap().last().unwrap().clone();
    let before = face_of_b(&net);
    net.routing(A).neighbors = neighbors;
    net.reload(A);
    net.expect_right_routes_after(2);
    assert_eq!(face_of_b(&net)["id"], before["id"]);
    assert_eq!(
        [&before["persistency"], &face_of_b(&net)["persistency"]],
        ["on-demand", "permanent"]
    );
}
