//! Signed routing as keys age, change and are revoked.

use ndn_management::protocol::Parameters;
use ndn_packet::tlv::{Encode, kind};
use ndn_packet::{DataBuilder, DigestSigner, Packet, Signer};
use ndn_router::config::RoutingCredentials;
use ndn_router::sim::{Change, Network};
use ndn_security::{Certificate, Policy, SigningKey, standard};

use crate::rig::*;

/// The line a-b-c under one root. It is not started.
struct Signed {
    net: Network,
    root: SigningKey,
    operators: Vec<SigningKey>,
}

impl Signed {
    fn new() -> Self {
        let (mut net, root) = (network("ab bc", ""), new_key("/ndn"));
        let enrol = |(router, label): (usize, &str)| {
            let [site, operator, own] = ["", "/%C1.Operator/op", "/%C1.Router/router"]
                .map(|rest| new_key(&format!("/ndn/{label}{rest}")));
            let published: Vec<_> = [(&site, &root), (&operator, &site), (&own, &operator)]
                .map(|(key, issuer)| certify(&net, key, issuer, 999))
                .into();
            let anchors = vec![certify(&net, &root, &root, 999)];
            let policy = |rules| Policy {
                rules,
                anchors: anchors.clone(),
                known: published.clone(),
                ..Policy::default()
            };
            let (packets, commands) = (
                policy(standard::routing_rules()),
                policy(standard::operator_rules(&net.routing(router).site)),
            );
            net.sites[router].credentials.routing =
                RoutingCredentials { packets, commands, router_key: Some(own), published };
            operator
        };
        let operators = ["a", "b", "c"].into_iter().enumerate().map(enrol).collect();
        Self { net, root, operators }
    }

    fn started(mut self) -> Self {
        self.net.start_all();
        self.net.expect_right_routes_after(3);
        self
    }

    fn credentials(&mut self, router: usize) -> &mut RoutingCredentials {
        &mut self.net.sites[router].credentials.routing
    }

    fn router_certificate(&mut self, router: usize, issuer: &SigningKey, days: i64) -> Certificate {
        let key = self.credentials(router).router_key.clone().unwrap();
        certify(&self.net, &key, issuer, days)
    }

    fn recertify(&mut self, router: usize, days: i64) {
        let certificate = self.router_certificate(router, &self.operators[router].clone(), days);
        let credentials = self.credentials(router);
        credentials.published[2] = certificate;
        credentials.packets.known.clone_from(&credentials.published);
    }

    /// The wall clocks go a day forward at a time, with a round of Hellos after each.
    fn pass_days(&mut self, days: u32) {
        for _ in 0..days {
            (A..=C).for_each(|router| self.net.apply(&Change::Skew(router, DAY as i32)));
            self.net.run(61);
        }
    }
}

#[test]
fn routing_keys_are_renewed_in_time_through_366_days() {
    let mut world = Signed::new().started();
    world.pass_days(366);
    world.net.restart(C);
    world.net.expect_right_routes_after(3);
    assert_eq!(
        (world.net.statistics(A).adjacencies_lost, world.net.statistics(B).lsas_refused),
        (0, 0)
    );
}

#[test]
fn a_certificate_that_ends_in_a_week_draws_a_warning_and_its_successor_needs_no_restart() {
    let mut world = Signed::new();
    world.recertify(A, 7);
    let mut world = world.started();
    expect_logged("is valid only until");
    let views = ["status", "cs", "faces", "neighbors"].map(|path| world.net.view(A, path));
    let metrics = ndn_router::status::metrics::render(&views).unwrap();
    let end = (world.net.clock(A).unix_ms / 1000 - 3 + 7 * DAY).to_string();
    assert!(
        metrics
            .lines()
            .any(|line| line.starts_with("ndn_router_certificate_expiry") && line.ends_with(&end))
    );
    world.recertify(A, 500);
    world.net.reload(A);
    world.pass_days(10);
    world.net.expect_right_routes_after(0);
    assert_eq!(world.net.statistics(B).adjacencies_lost, 0);
}

#[test]
fn a_neighbor_whose_certificate_has_expired_is_down_with_that_reason() {
    let mut world = Signed::new();
    world.recertify(A, -1);
    world.net.start_all();
    world.net.run(60);
    let reason = world.net.view(B, "neighbors")[0]["reason"].to_string();
    assert!(
        reason.contains("/ndn/a/%C1.Router/router/KEY") && reason.contains("expired on"),
        "{reason}"
    );
    assert!(!world.net.reaches(C, "/ndn/a/data") && world.net.statistics(A).hello.data_sent < 100);
}

#[test]
fn a_certificate_that_does_not_chain_and_expired_anchors_do_no_harm_beside_good_ones() {
    let mut world = Signed::new();
    let stray = world.router_certificate(A, &new_key("/ndn/a/%C1.Operator/gone"), 2000);
    world.credentials(A).published.push(stray);
    let expired = [&world.root, &new_key("/ndn")].map(|key| certify(&world.net, key, key, -1));
    world.credentials(B).packets.anchors.splice(..0, expired);
    world.started();
}

#[test]
fn a_peer_whose_clock_is_behind_accepts_a_new_routing_certificate() {
    let mut world = Signed::new();
    world.net.sites[B].clock_offset_ms = -10 * 60_000;
    world.started();
}

#[test]
fn revoking_an_operator_removes_its_routers_routes_until_that_is_undone() {
    let mut world = Signed::new().started();
    for revoked in [vec![world.operators[C].name.clone()], Vec::new()] {
        world.credentials(A).packets.revoked = revoked.iter().cloned().collect();
        world.net.reload(A);
        world.net.run(10);
        assert_eq!(
            (world.net.reaches(A, "/ndn/c/data"), world.net.reaches(A, "/ndn/b/data")),
            (revoked.is_empty(), true)
        );
    }
}

struct NoKeyLocator;

impl Signer for NoKeyLocator {
    fn describe(&self, info: &mut Vec<u8>) {
        info.put_number(kind::SIGNATURE_TYPE, 3);
    }

    fn sign(&self, _: &[u8]) -> Vec<u8> {
        vec![0; 64]
    }
}

#[test]
fn an_lsa_with_no_key_locator_is_counted_and_kept_out() {
    let mut world = Signed::new();
    world.net.tap = Some(Box::new(|_, to, frame| {
        let data = Packet::decode(frame).unwrap().as_data().copied();
        if let Some(data) = data.filter(|data| {
            to == A && data.name().starts_with(name("/localhop/ndn/nlsr/LSA/c").view())
        }) {
            *frame = DataBuilder {
                final_segment: Some(0),
                ..DataBuilder::new(data.name(), data.content())
            }
            .sign(&NoKeyLocator);
        }
        true
    }));
    world.net.start_all();
    world.net.run(3);
    assert!(world.net.reaches(A, "/ndn/b/data") && !world.net.reaches(A, "/ndn/c/data"));
    assert!(
        world.net.view(A, "status")["routing"]["refused_packets"]["unsigned"].as_u64() > Some(0)
    );
}

#[test]
fn only_this_sites_operator_may_advertise() {
    let mut world = Signed::new().started();
    let signers: [(&dyn Signer, _); 3] =
        [(&DigestSigner, 403), (&world.operators[B], 403), (&world.operators[A], 200)];
    for (signer, code) in signers {
        let response = world.net.command(
            A,
            "/localhost/nlsr/prefix-update/advertise",
            &Parameters::named(&name("/p")),
            signer,
        );
        world.net.run(1);
        assert_eq!((response.unwrap().code, world.net.reaches(C, "/p")), (code, code == 200));
    }
}
