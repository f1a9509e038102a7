//! Automatic prefix propagation: hosts register their prefixes with a gateway, which advertises them.
//!
//! The routers a and b run NLSR. The hosts c and d are attached to the gateway b, and c to a as well.

use std::time::Duration;

use ndn_control::views::Status;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_management::rib::origin;
use ndn_management::{Identity, Module, PropagationSettings};
use ndn_packet::{FaceId, InterestBuilder, Packet};
use ndn_router::config::StaticFace;
use ndn_router::sim::{Change, LinkState, Network};
use ndn_security::{Certificate, CertifiedKey, Policy, SigningKey, ValidityPeriod, standard};

use crate::rig::*;

struct Site {
    net: Network,
    /// The trust anchor, which certifies each host directly.
    root: SigningKey,
}

impl Site {
    /// The routers are started and the hosts are not. Only b is a gateway.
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
            // The first neighbour of each is the other. The rest are hosts.
            site.net.routing_config(router).neighbors.truncate(1);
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

    /// The policy by which b validates registrations. A change takes effect when b is reloaded.
    fn gateway_policy(&mut self) -> &mut Policy {
        self.net.sites[B].credentials.management.modules.get_mut(&Module::RemoteRib).unwrap()
    }

    fn identity(&self, identity: &str) -> Identity {
        let key = new_key(identity);
        Identity { certificate: Some(certify(&self.net, &key, &self.root, 99)), key }
    }

    /// Gives c these identities in place of any that it had, and starts it if it is not running.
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
        self.gateway_policy().known.push(certificate.unwrap());
        self.net.reload(B);
        key
    }

    /// Sends the gateway a registration from a host's address, and returns the response.
    fn register(
        &mut self,
        host: usize,
        key: &SigningKey,
        parameters: ControlParameters,
    ) -> ControlResponse {
        let command = name("/localhop/nfd/rib/register")
            .with_generic(parameters.with(Field::Origin, origin::CLIENT).encode());
        let interest = InterestBuilder::new(command.view(), fastrand::u32(..))
            .lifetime(Duration::from_secs(10));
        let frames = self.net.capture();
        self.net.inject(host, B, interest.sign(key, self.net.clock(host).unix_ms, 0));
        self.net.run(5);
        let as_response = |frame: &CapturedFrame| {
            let packet = Packet::decode(&frame.wire).ok()?;
            ControlResponse::decode(packet.as_data()?.content()).ok()
        };
        frames.take().iter().find_map(as_response).unwrap()
    }

    /// The number of commands that the gateway has refused for `reason`.
    fn refused_commands(&self, reason: &str) -> u64 {
        let counters = self.net.plane(B).unwrap().refused_commands();
        counters.filter(|(_, counted, _)| *counted == reason).map(|(_, _, count)| count).sum()
    }

    /// Checks that a registration signed by `key` is refused with `text`, and counted under `reason`.
    #[track_caller]
    fn expect_refusal(&mut self, key: &SigningKey, text: &str, reason: &str) {
        let response = self.register(C, key, prefix("/ndn/c"));
        assert_eq!(response.code, 403, "{response:?}");
        assert!(response.text.contains(text), "{response:?}");
        assert_eq!(self.refused_commands(reason), 1);
    }
}

fn prefix(uri: &str) -> ControlParameters {
    ControlParameters::named(&name(uri))
}

/// The severity and the kind of each problem that c finds.
fn problems_of_host(site: &Site) -> Vec<String> {
    let status: Status = serde_json::from_value(site.net.view(C, "status")).unwrap();
    let problems = status.problems.unwrap().into_iter();
    problems.map(|problem| format!("{} {}", problem.severity, problem.kind)).collect()
}

#[test]
fn a_host_reports_that_its_certificate_will_end_and_that_it_has_ended() {
    const DAY: i32 = 86_400;
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    for (days_later, expected) in [(90, "warning"), (10, "error")] {
        site.net.apply(&Change::Skew(C, days_later * DAY));
        assert!(problems_of_host(&site).contains(&format!("{expected} certificate_expiry")));
    }
}

#[test]
fn the_shortest_covering_identity_is_propagated_refreshed_and_follows_the_keychain() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c/data", "/ndn/c/nrd", "/ndn/other"]);
    site.net.run(500);
    assert!(site.net.fetches(A, "/ndn/c/data"));
    // A last component `nrd` is not part of the prefix that an identity covers.
    assert!(site.net.reaches(A, "/ndn/c"));
    assert!(!site.net.reaches(A, "/ndn/c/data"));
    assert!(!site.net.reaches(A, "/ndn/other"));

    site.start_host(&["/ndn/c/data"]);
    assert!(!site.net.reaches(A, "/ndn/c"));
    assert!(site.net.reaches(A, "/ndn/c/data"));
}

#[test]
fn the_prefix_is_withdrawn_when_the_last_application_exits() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    assert!(site.net.reaches(A, "/ndn/c"));
    site.net.with_plane(C, |plane, now| {
        let faces = &mut plane.base.manager.faces;
        let producer = faces.iter().find(|face| face.remote_uri == "app://producer").unwrap();
        let face_id = producer.spec.id;
        faces.closed(face_id, "it has exited".into(), now.instant, &mut plane.base.output);
    });
    site.net.run(1);
    assert!(!site.net.reaches(A, "/ndn/c"));
}

#[test]
fn a_host_that_vanishes_leaves_no_route_and_one_that_returns_registers_at_once() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    assert!(site.net.reaches(A, "/ndn/c"));
    site.net.set_link([B, C], LinkState::NoCarrier);
    site.net.run(80);
    assert!(!site.net.reaches(A, "/ndn/c"));
    site.net.set_link([B, C], LinkState::Working);
    site.net.run(1);
    assert!(site.net.reaches(A, "/ndn/c"));
}

#[test]
fn a_host_registers_with_each_gateway_separately_and_soon_after_one_begins() {
    let mut site = Site::new();
    site.start_host(&["/ndn/c"]);
    site.net.run(2000);
    assert_eq!(problems_of_host(&site), ["warning gateway_down"]);
    site.make_gateway(A);
    site.net.run(5);
    assert!(problems_of_host(&site).is_empty());
    for gateway in [A, B] {
        assert!(site.net.next_hops(gateway, &name("/ndn/c")).contains_key(&C));
    }
}

#[test]
fn a_host_may_register_only_what_its_identity_or_an_open_prefix_covers() {
    let mut site = Site::new();
    site.net.sites[B].config.management.gateway.open_prefixes.push(name("/open"));
    let key = site.known_key("/ndn/site/a");
    let response = site.register(C, &key, prefix("/other"));
    assert_eq!(response.code, 403);
    assert_eq!(
        response.text,
        "the signer is certified for /ndn/site/a, which does not cover /other"
    );

    let cases =
        [("/ndn/site", 403), ("/localhost/nfd", 403), ("/ndn/site/a/x", 200), ("/open/x", 200)];
    for (uri, code) in cases {
        assert_eq!(site.register(C, &key, prefix(uri)).code, code, "{uri}");
    }
    assert_eq!(site.refused_commands("not_covered"), 2);
}

#[test]
fn a_host_has_a_quota_and_cannot_touch_another_face() {
    let mut site = Site::new();
    site.net.sites[B].config.management.gateway.max_routes_per_host = 2;
    let key = site.known_key("/ndn/c");
    // A route that the host already has may be refreshed at the quota.
    for (uri, code) in [("/ndn/c/1", 200), ("/ndn/c/2", 200), ("/ndn/c/3", 403), ("/ndn/c/2", 200)]
    {
        assert_eq!(site.register(C, &key, prefix(uri)).code, code, "{uri}");
    }
    assert_eq!(site.refused_commands("quota"), 1);

    let on_other_face = prefix("/ndn/c").with(Field::FaceId, u64::from(FaceId::FIRST_ORDINARY));
    assert_eq!(site.register(D, &key, on_other_face).code, 403);
    assert_eq!(site.refused_commands("other_face"), 1);
}

#[test]
fn the_reply_and_a_counter_say_why_a_registration_failed() {
    let mut site = Site::new();
    let key = site.known_key("/ndn/c");
    site.expect_refusal(&new_key("/ndn/c"), "is unreachable", "unreachable");

    site.net.apply(&Change::Skew(C, 600));
    site.expect_refusal(&key, "+600 s from this router's clock", "clock");
    site.net.apply(&Change::Skew(C, -600));

    site.gateway_policy().rules.remove(0);
    site.net.reload(B);
    site.expect_refusal(&key, "no trust rule matches", "no_rule");
}

#[test]
fn a_route_without_expiry_ends_with_its_certificate_once_the_host_has_had_time_to_refresh() {
    for (valid_seconds, lasts_seconds) in [(60, 660), (1000, 1000)] {
        let mut site = Site::new();
        // The face must outlast the route.
        site.net.sites[B].config.management.faces.udp.as_mut().unwrap().idle_timeout =
            Duration::ZERO;
        let key = new_key("/ndn/c");
        let validity =
            ValidityPeriod::starting(site.net.clock(B).unix_ms, Duration::from_secs(valid_seconds));
        let issuer = CertifiedKey::new(site.root.clone(), None);
        let certificate =
            Certificate::issue_by(key.name.view(), key.key.public_key(), &issuer, validity, 1);
        site.gateway_policy().known.push(certificate.unwrap());
        site.net.reload(B);
        assert_eq!(site.register(C, &key, prefix("/ndn/c")).code, 200);
        site.net.run(lasts_seconds - 10);
        assert!(site.net.reaches(A, "/ndn/c"));
        site.net.run(10);
        assert!(!site.net.reaches(A, "/ndn/c"));
        assert_eq!(site.net.view(B, "status")["gateway"]["departures"]["certificate_ended"], 1);
    }
}

#[test]
fn a_certificate_that_only_a_repository_holds_is_fetched() {
    let mut site = Site::new();
    let Identity { key, certificate } = site.identity("/ndn/c");
    site.net.with_plane(A, |plane, _| {
        plane.base.manager.serve_certificates(&key.name, Vec::from_iter(certificate))
    });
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
    for host in [C, D, C] {
        site.register(host, &key, prefix("/ndn/mobile"));
        let frames = site.net.capture();
        site.net.fetches(B, "/ndn/mobile");
        let hosts_sent_to: Vec<_> =
            frames.take().iter().map(|frame| frame.to).filter(|&to| to != A).collect();
        assert_eq!(hosts_sent_to, [host]);
    }
}

#[test]
fn a_neighbor_that_sends_before_its_face_is_configured_keeps_that_face() {
    let mut net = network("ab", "");
    let neighbors = std::mem::take(&mut net.routing_config(A).neighbors);
    net.start_all();
    net.run(1);
    let newest_face =
        |net: &Network| net.view(A, "faces").as_array().unwrap().last().unwrap().clone();
    let before = newest_face(&net);
    assert_eq!(before["persistency"], "on-demand");

    net.routing_config(A).neighbors = neighbors;
    net.reload(A);
    net.expect_right_routes_after(2);
    let after = newest_face(&net);
    assert_eq!(after["id"], before["id"]);
    assert_eq!(after["persistency"], "permanent");
}

#[test]
fn a_host_is_reached_at_once_after_its_gateway_restarts_unless_the_outage_was_long() {
    for (change, outage_seconds) in
        [(Change::Stop(B), 1), (Change::Kill(B), 1), (Change::Kill(B), 1000)]
    {
        let mut site = Site::new();
        // As with NFD's longest interval, no refresh comes soon.
        let propagation = site.net.sites[C].config.management.propagation.as_mut().unwrap();
        propagation.refresh_interval = Duration::from_secs(3000);
        site.start_host(&["/ndn/c"]);
        site.net.run(2);
        site.net.apply(&change);
        site.net.run(outage_seconds);
        site.net.apply(&Change::Start(B));
        site.net.run(1);
        assert_eq!(site.net.fetches(A, "/ndn/c/data"), outage_seconds == 1, "{change:?}");
        // A route that its host does not refresh ends.
        site.net.run(700);
        assert!(!site.net.reaches(A, "/ndn/c"));
    }
}

#[test]
fn the_file_of_host_routes_stays_current_when_routing_restarts() {
    let restarts: [fn(&mut Network); 3] = [
        |net| net.routing_config(B).settings.sync_interest_lifetime *= 2,
        |net| net.routing_config(B).state_dir.push("moved"),
        |net| net.with_plane(B, |plane, now| _ = plane.catch_panic(now, |_| panic!("on purpose"))),
    ];
    for (index, restart) in restarts.into_iter().enumerate() {
        let mut site = Site::new();
        // No refresh comes, so only the file can bring the route back.
        let propagation = site.net.sites[C].config.management.propagation.as_mut().unwrap();
        propagation.refresh_interval = Duration::from_secs(3000);
        site.start_host(&["/ndn/c"]);
        site.net.run(2);
        restart(&mut site.net);
        site.net.reload(B);
        // A file that was last written before the restart is now too old to be used.
        site.net.run(1000);
        site.net.restart(B);
        site.net.run(1);
        assert!(site.net.fetches(A, "/ndn/c/data"), "restart {index}");
    }
}

#[test]
fn a_file_of_host_routes_in_format_1_is_read_past_its_bad_lines() {
    let mut site = Site::new();
    let host = &site.net.sites[D].config.faces[0].face.remote;
    let text = format!(
        "ndn-router host routes 1\r\nwritten 1800000000\n/bad {host} - 65\n\u{0}\n\
         /localhost/x {host} - 65 15 1 70\n/saved {host} - 65 15 1 70\n\
         signer garbled\n/bad/signer {host} - 65 15 1 70\n"
    );
    let path = site.net.routing_config(B).state_dir.join("host-routes.txt");
    site.net.sites[B].folder.0.borrow_mut().insert(path, text);
    site.net.restart(B);
    site.net.run(1);
    assert_eq!(site.net.next_hops(A, &name("/saved")), [(B, 25)].into());
    let routes = site.net.view(B, "routes").to_string();
    assert!(!routes.contains("/bad") && !routes.contains("/localhost/x"), "{routes}");
}

#[test]
fn a_host_propagates_along_a_default_route_and_for_a_device_behind_it() {
    let mut site = Site::new();
    let faces = &mut site.net.sites[C].config.faces;
    faces[0].routes = vec![(name("/"), 0)];
    faces[1].routes = vec![(name("/ndn/sensors/1"), 0)];
    site.start_host(&["/ndn/c", "/ndn/sensors"]);
    assert!(site.net.reaches(A, "/ndn/c") && site.net.reaches(A, "/ndn/sensors"));
}

#[test]
fn an_applications_prefix_waits_for_room_in_a_name_lsa_that_others_have_filled() {
    let mut net = network("ab", "");
    let large = (0..2100).map(|index| name(&format!("/a/{index}")).with_generic([0; 4000]));
    let small = (0..300).map(|index| name(&format!("/b/{index}")));
    net.routing_config(A).prefixes = large.chain(small).map(|prefix| (prefix, 0)).collect();
    net.sites[A].change_config(|config| config.readvertised_local_prefixes = [name("/ndn")].into());
    net.apply(&Change::Start(A));
    net.run(1);
    let is_reported = |net: &Network| net.view(A, "status").to_string().contains("not_advertised");
    assert!(is_reported(&net));

    net.routing_config(A).prefixes.clear();
    net.reload(A);
    net.apply(&Change::Start(B));
    net.run(10);
    assert!(!is_reported(&net));
    assert!(net.fetches(B, "/ndn/a/data"));
}
