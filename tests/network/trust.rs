//! Signed routing as keys age, change and are revoked. The keys form NLSR's hierarchy of network,
//! site, operator and router (NDN-0037, section III-C).

use ndn_management::protocol::ControlParameters;
use ndn_packet::tlv::{Encode, types};
use ndn_packet::{DataBuilder, DigestSigner, InterestBuilder, NameRef, Packet, Signer};
use ndn_router::sim::{Change, Network};
use ndn_security::{Certificate, CertifiedKey, SigningKey, ValidityPeriod};

use crate::rig::*;
use crate::signed_network::{LONG_VALIDITY, SignedNetwork};

impl SignedNetwork {
    /// The line a-b-c, whose routers are not started.
    fn new() -> Self {
        Self::of("ab bc", "")
    }

    fn router_certificate(&mut self, router: usize, issuer: &SigningKey, days: i64) -> Certificate {
        let key = self.credentials(router).router_key.clone().unwrap();
        certify(&self.net, &key, issuer, days)
    }

    /// Replaces a router's own certificate with one that expires after `days`.
    fn recertify(&mut self, router: usize, days: i64) {
        let operator = self.operators[router].clone();
        let certificate = self.router_certificate(router, &operator, days);
        let credentials = self.credentials(router);
        *credentials.published.last_mut().unwrap() = certificate;
        credentials.packets.known.clone_from(&credentials.published);
    }

    /// Steps the wall clocks forward a day at a time, with a round of Hellos after each step.
    fn pass_days(&mut self, days: u32) {
        for _ in 0..days {
            for router in [A, B, C] {
                self.net.apply(&Change::Skew(router, SECONDS_PER_DAY as i32));
            }
            self.net.run(61);
        }
    }
}

#[test]
fn routing_keys_are_renewed_in_time_through_366_days() {
    let mut signed = SignedNetwork::new();
    signed.converge();
    signed.pass_days(366);
    signed.net.restart(C);
    signed.net.expect_right_routes_after(3);
    assert_eq!(signed.net.statistics(A).adjacencies_lost, 0);
    assert_eq!(signed.net.statistics(B).lsas_refused, 0);
}

#[test]
fn a_certificate_that_ends_in_a_week_draws_a_warning_and_its_successor_needs_no_restart() {
    let mut signed = SignedNetwork::new();
    signed.recertify(A, 7);
    let not_after = signed.net.clock(A).unix_ms / 1000 + 7 * SECONDS_PER_DAY;
    signed.converge();
    expect_logged("is valid only until");
    let views = ["status", "cs", "faces", "neighbors"].map(|path| signed.net.view(A, path));
    let metrics = ndn_router::control::status::metrics::render(&views).unwrap();
    let mut expiries =
        metrics.lines().filter(|line| line.starts_with("ndn_router_certificate_expiry"));
    assert!(expiries.any(|line| line.ends_with(&not_after.to_string())));

    signed.recertify(A, 500);
    signed.net.reload(A);
    signed.pass_days(10);
    signed.net.expect_right_routes_after(0);
    assert_eq!(signed.net.statistics(B).adjacencies_lost, 0);
}

#[test]
fn a_neighbor_whose_certificate_has_expired_is_down_with_that_reason() {
    let mut signed = SignedNetwork::new();
    signed.recertify(A, -1);
    signed.net.start_all();
    signed.net.run(60);
    let reason = signed.net.view(B, "neighbors")[0]["reason"].to_string();
    assert!(reason.contains("/ndn/a/%C1.Router/router/KEY"), "{reason}");
    assert!(reason.contains("expired on"), "{reason}");
    assert!(!signed.net.reaches(C, "/ndn/a/data"));
    // The two routers do not prompt each other into a loop of Hellos.
    assert!(signed.net.statistics(A).hello.data_sent < 100);
}

#[test]
fn a_certificate_that_does_not_chain_and_expired_anchors_do_no_harm_beside_good_ones() {
    let mut signed = SignedNetwork::new();
    let unknown_operator = new_key("/ndn/a/%C1.Operator/gone");
    let unchained = signed.router_certificate(A, &unknown_operator, 2 * LONG_VALIDITY);
    signed.credentials(A).published.push(unchained);
    let expired = [&signed.root, &new_key("/ndn")].map(|key| certify(&signed.net, key, key, -1));
    signed.credentials(B).packets.anchors.splice(..0, expired);
    signed.converge();
}

#[test]
fn a_peer_whose_clock_is_behind_accepts_a_new_routing_certificate() {
    let mut signed = SignedNetwork::new();
    signed.net.sites[B].clock_offset_ms = -10 * 60_000;
    signed.converge();
}

#[test]
fn revoking_an_operator_removes_its_routers_routes_until_that_is_undone() {
    let mut signed = SignedNetwork::new();
    signed.converge();
    for revoked in [vec![signed.operators[C].name.clone()], Vec::new()] {
        signed.credentials(A).packets.revoked = revoked.iter().cloned().collect();
        signed.net.reload(A);
        signed.net.run(10);
        assert_eq!(signed.net.reaches(A, "/ndn/c/data"), revoked.is_empty());
        assert!(signed.net.reaches(A, "/ndn/b/data"));
    }
}

/// Claims an ECDSA signature, and names no key.
struct NoKeyLocator;

impl Signer for NoKeyLocator {
    fn describe(&self, info: &mut Vec<u8>) {
        const SIGNATURE_SHA256_WITH_ECDSA: u64 = 3;
        info.put_number(types::SIGNATURE_TYPE, SIGNATURE_SHA256_WITH_ECDSA);
    }

    fn sign(&self, _: &[u8]) -> Vec<u8> {
        vec![0; 64]
    }
}

#[test]
fn an_lsa_with_no_key_locator_is_counted_and_kept_out() {
    let mut signed = SignedNetwork::of("ab bc", PSYNC);
    let lsas_of_c = name("/localhop/ndn/nlsr/LSA/c");
    signed.net.tap = Some(Box::new(move |_, to, frame| {
        let packet = Packet::decode(frame).unwrap();
        if to == A
            && let Some(data) = packet.as_data()
            && data.name().starts_with(lsas_of_c.view())
        {
            let unchanged = DataBuilder::new(data.name(), data.content());
            *frame = DataBuilder { final_segment: Some(0), ..unchanged }.sign(&NoKeyLocator);
        }
        true
    }));
    signed.net.start_all();
    signed.net.run(3);
    assert!(signed.net.reaches(A, "/ndn/b/data"));
    assert!(!signed.net.reaches(A, "/ndn/c/data"));
    let status = signed.net.view(A, "status");
    assert!(status["routing"]["refused_packets"]["unsigned"].as_u64().unwrap() > 0);
}

#[test]
fn only_this_sites_operator_may_advertise() {
    let mut signed = SignedNetwork::new();
    signed.converge();
    let command = "/localhost/nlsr/prefix-update/advertise";
    let parameters = ControlParameters::named(&name("/p"));
    let signers: [(&dyn Signer, _); 3] =
        [(&DigestSigner, 403), (&signed.operators[B], 403), (&signed.operators[A], 200)];
    for (signer, code) in signers {
        assert_eq!(signed.net.command(A, command, &parameters, signer).unwrap().code, code);
        signed.net.run(1);
        assert_eq!(signed.net.reaches(C, "/p"), code == 200);
    }
}

/// The certificate that the consumer of `router` gets for `name`, if it gets one.
fn fetch_certificate(net: &mut Network, router: usize, name: NameRef<'_>) -> Option<Certificate> {
    net.replies.clear();
    net.express_interest(
        router,
        InterestBuilder { can_be_prefix: true, ..InterestBuilder::new(name, 0) },
    );
    net.run(1);
    Certificate::decode(Packet::decode(net.replies.first()?).unwrap().wire()).ok()
}

#[test]
fn a_renewed_certificate_is_served_everywhere_beside_the_old_one_whatever_was_cached() {
    let mut signed = SignedNetwork::new();
    signed.recertify(C, 2);
    signed.converge();
    let old = signed.credentials(C).published[2].clone();
    let operator = signed.operators[C].clone();
    let renewed = signed.router_certificate(C, &operator, 500);
    signed.credentials(C).published.push(renewed.clone());
    signed.net.reload(C);
    signed.net.run(1);
    for router in [A, B, C] {
        for (name, expected) in
            [(old.name(), &old), (renewed.name(), &renewed), (old.key_name(), &renewed)]
        {
            let served = fetch_certificate(&mut signed.net, router, name);
            assert_eq!(served.as_ref(), Some(expected), "{router} {name}");
        }
    }
    signed.pass_days(3);
    signed.net.restart(A);
    signed.net.expect_right_routes_after(2);
}

#[test]
fn a_certificate_that_begins_as_the_last_one_ends_is_used_from_then() {
    let mut signed = SignedNetwork::new();
    let key = signed.credentials(C).router_key.clone().unwrap();
    let start = (signed.net.clock(C).unix_ms / 1000) as i64;
    let published = [(1, start - 1, start + 10), (2, start + 11, start + 9999)].map(
        |(version, not_before, not_after)| {
            let validity = ValidityPeriod { not_before, not_after };
            Certificate::issue_by(
                key.name.view(),
                key.key.public_key(),
                &CertifiedKey::new(signed.operators[C].clone(), None),
                validity,
                version,
            )
            .unwrap()
        },
    );
    signed.credentials(C).published.splice(2.., published);
    signed.converge();
    signed.net.run(9);
    signed.net.restart(A);
    signed.net.expect_right_routes_after(1);
}

#[test]
fn a_request_for_a_certificate_that_the_router_lacks_reaches_an_application() {
    let mut signed = SignedNetwork::new();
    // The producer of each router answers any name under its prefix.
    let key = new_key("/ndn/a/data/key");
    let served = certify(&signed.net, &key, &signed.root, 10);
    signed.credentials(A).published.push(served.clone());
    signed.converge();
    assert_eq!(fetch_certificate(&mut signed.net, B, key.name.view()), Some(served));
    let other = key.name.clone().with_generic("other-issuer");
    assert!(signed.net.fetches(B, &other.to_string()));
}

#[test]
fn a_neighbor_under_another_root_is_blamed_on_the_anchor_and_then_on_its_silence() {
    let mut signed = SignedNetwork::new();
    signed.root = new_key("/ndn");
    signed.enrol(B, 'b');
    let net = &mut signed.net;
    net.start_all();
    net.run(10);
    let reason = |net: &Network| net.view(A, "neighbors")[0]["reason"].to_string();
    assert!(reason(net).contains("not our trust anchor"), "{}", reason(net));
    net.apply(&Change::Kill(B));
    net.run(130);
    assert!(reason(net).contains("does not answer"), "{}", reason(net));
}

#[test]
fn a_far_router_whose_lsas_are_refused_is_named_with_the_reason() {
    let mut signed = SignedNetwork::new();
    let key = signed.credentials(C).router_key.clone().unwrap();
    signed.credentials(A).packets.revoked.insert(key.name);
    signed.net.start_all();
    signed.net.run(30);
    let problem = &signed.net.view(A, "status")["problems"][0];
    assert_eq!(problem["subject"], "/ndn/c/%C1.Router/router");
    assert!(problem["evidence"].to_string().contains("is revoked"), "{problem}");
}
