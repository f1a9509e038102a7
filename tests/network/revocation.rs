//! Revocation records: who may sign one, and how it reaches every router and stays there.

use ndn_management::Module;
use ndn_management::protocol::{ControlParameters, ControlResponse};
use ndn_packet::{DigestSigner, Name};
use ndn_router::sim::{Change, LinkState};
use ndn_security::{Certificate, CertifiedKey, Policy, RevocationRecord, SigningKey, standard};
use serde_json::Value;

use crate::rig::*;
use crate::signed_network::{LONG_VALIDITY, SignedNetwork};

const FILE: &str = "revocations.txt";

/// The line a-b-c-d, whose routers have their routes.
fn line() -> SignedNetwork {
    let mut signed = SignedNetwork::of("ab bc cd", "");
    signed.converge();
    signed
}

impl SignedNetwork {
    fn router_key(&mut self, router: usize) -> SigningKey {
        self.credentials(router).router_key.clone().unwrap()
    }

    /// A record that carries the certificates of `site`'s site, operator and router.
    fn record(&mut self, key: &Name, signer: &SigningKey, site: usize) -> RevocationRecord {
        let certificates = self.credentials(site).published.clone();
        self.record_with(key, signer, certificates)
    }

    fn record_with(
        &self,
        key: &Name,
        signer: &SigningKey,
        certificates: Vec<Certificate>,
    ) -> RevocationRecord {
        let signer = CertifiedKey::new(signer.clone(), None);
        let record = RevocationRecord::sign(key, &signer, self.net.clock(A).unix_ms).unwrap();
        record.with_certificates(certificates)
    }

    fn give(&mut self, router: usize, record: &RevocationRecord) -> ControlResponse {
        let parameters = ControlParameters::named(&Name::default().with_generic(record.encode()));
        self.net
            .command(router, "/localhost/ndn-router/revocation/add", &parameters, &DigestSigner)
            .unwrap()
    }

    /// Has the operator of `revoked` revoke that router, at the router `given_to`.
    fn revoke_router(&mut self, revoked: usize, given_to: usize) {
        let (key, operator) = (self.router_key(revoked).name, self.operators[revoked].clone());
        let record = self.record(&key, &operator, revoked);
        assert_eq!(self.give(given_to, &record).code, 200);
    }

    fn records(&self, router: usize) -> Vec<Value> {
        self.net.view(router, "revocations").as_array().unwrap().clone()
    }

    fn problems(&self, router: usize) -> String {
        self.net.view(router, "status")["problems"].to_string()
    }

    fn announcers(&self, routers: &[usize]) -> Vec<usize> {
        routers
            .iter()
            .copied()
            .filter(|&router| !self.net.nlsr(router).own_revocations().is_empty())
            .collect()
    }

    /// Replaces the text of a router's saved records.
    fn edit_file(&mut self, router: usize, edit: impl Fn(&str) -> String) -> String {
        let mut files = self.net.sites[router].folder.0.borrow_mut();
        let (_, text) = files.iter_mut().find(|(path, _)| path.ends_with(FILE)).unwrap();
        *text = edit(text);
        text.clone()
    }
}

#[test]
fn a_record_reaches_every_router_within_a_second_and_changes_one_lsa() {
    for sync in SYNC_PROTOCOLS {
        let mut signed = SignedNetwork::of("ab bc cd", sync);
        signed.converge();
        signed.net.run(30);
        signed.revoke_router(D, A);
        signed.net.run(1);
        for router in [A, B, C] {
            assert!(!signed.net.reaches(router, "/ndn/d/data"), "{sync}");
            assert_eq!(signed.net.view(router, "status")["revoked_keys"], 1);
        }
        signed.net.run(600);
        assert_eq!(signed.announcers(&[A, B, C]), [A]);
        assert!(signed.net.fetches(C, "/ndn/a/data"));
    }
}

#[test]
fn only_a_key_above_another_revokes_it() {
    let mut signed = line();
    let (router, operator, site) =
        (signed.router_key(D), signed.operators[D].clone(), signed.sites[D].clone());
    let second_operator = new_key("/ndn/d/%C1.Operator/second");
    let host = new_key("/ndn/d/laptop");
    let successor = new_key("/ndn/d/%C1.Router/router");
    let refused = [
        (&router, signed.operators[C].clone(), C),
        (&router, signed.sites[C].clone(), C),
        (&router, signed.router_key(C), C),
        (&router, router.clone(), D),
        (&successor, router.clone(), D),
        (&operator, router.clone(), D),
        (&second_operator, operator.clone(), D),
        (&host, operator.clone(), D),
        (&site, operator.clone(), D),
        (&signed.root.clone(), site.clone(), D),
        (&signed.root.clone(), signed.root.clone(), D),
    ];
    for (key, signer, of) in refused {
        let record = signed.record(&key.name, &signer, of);
        let response = signed.give(A, &record);
        assert_eq!(response.code, 403, "{} revoked {}", signer.name, key.name);
        assert!(response.text.contains("could not have certified"), "{}", response.text);
    }
    assert_eq!(signed.records(A), [] as [Value; 0]);

    for signer in [operator, site, signed.root.clone()] {
        let record = signed.record(&router.name, &signer, D);
        assert_eq!(signed.give(A, &record).code, 200, "{}", signer.name);
    }
    assert!(signed.records(A).iter().all(|record| record["scope"] == "all"));
}

#[test]
fn a_signer_that_is_forged_expired_or_revoked_revokes_nothing() {
    let mut signed = line();
    let (key, operator, site) =
        (signed.router_key(D).name, signed.operators[D].clone(), signed.sites[D].clone());
    let site_certificate = signed.credentials(D).published[0].clone();
    let refusal = |signed: &mut SignedNetwork, signer: &SigningKey, issuer: &SigningKey, days| {
        let chain = vec![certify(&signed.net, signer, issuer, days), site_certificate.clone()];
        let record = signed.record_with(&key, signer, chain);
        let response = signed.give(A, &record);
        assert_eq!(response.code, 403);
        response.text
    };
    let forger = SigningKey { name: operator.name.clone(), ..new_key("/forger") };
    assert!(refusal(&mut signed, &forger, &forger, LONG_VALIDITY).contains("does not match"));
    let retired = new_key("/ndn/d/%C1.Operator/retired");
    assert!(refusal(&mut signed, &retired, &site, -1).contains("expired"));

    let stolen = new_key("/ndn/d/%C1.Operator/stolen");
    let record = signed.record(&stolen.name, &site, D);
    assert_eq!(signed.give(B, &record).code, 200);
    signed.net.run(1);
    assert!(refusal(&mut signed, &stolen, &site, LONG_VALIDITY).contains("revoked"));
    assert!(signed.net.fetches(A, "/ndn/d/data"));
}

#[test]
fn an_authority_for_hosts_revokes_no_router() {
    let mut signed = SignedNetwork::of("ab bc cd", "");
    let authority = new_key("/ndn");
    let anchors = vec![certify(&signed.net, &authority, &authority, LONG_VALIDITY)];
    let policy = Policy { rules: standard::host_rules(), anchors, ..Policy::default() };
    for gateway in [A, C] {
        let modules = &mut signed.net.sites[gateway].credentials.management.modules;
        modules.insert(Module::RemoteRib, policy.clone());
    }
    signed.converge();
    let key = signed.router_key(D).name;
    let record = signed.record_with(&key, &authority, Vec::new());
    assert_eq!(signed.give(A, &record).code, 200);
    signed.net.expect_right_routes_after(2);
    assert_eq!(signed.records(C)[0]["scope"], "hosts");
    // The router between the gateways has no use for it, and that is no fault.
    assert_eq!(signed.records(B)[0]["state"], "refused");
    assert!(!signed.problems(B).contains("revocation"));
}

#[test]
fn a_router_that_is_no_gateway_keeps_the_record_of_a_host() {
    let mut signed = line();
    let record = signed.record(&name("/ndn/d/laptop/KEY/1"), &signed.sites[D].clone(), D);
    assert_eq!(signed.give(A, &record).code, 200);
    signed.net.expect_right_routes_after(1);
    assert_eq!(signed.net.view(C, "status")["revoked_keys"], 1);
}

#[test]
fn a_record_outlasts_restarts_and_its_signer() {
    let mut signed = line();
    signed.revoke_router(D, A);
    signed.net.run(1);
    signed.net.apply(&Change::Kill(A));
    signed.net.apply(&Change::Kill(B));
    // The record would no longer pass, since its signer is now revoked.
    let operator = signed.operators[D].name.clone();
    signed.credentials(C).packets.revoked.insert(operator);
    signed.net.restart(C);
    signed.net.run(0);
    assert_eq!(signed.records(C)[0]["state"], "in_force");
    signed.credentials(C).packets.revoked.clear();
    signed.net.restart(C);
    signed.net.run(10);
    assert!(!signed.net.reaches(C, "/ndn/d/data"));
}

#[test]
fn a_router_that_joins_late_gets_a_record_whose_first_router_has_gone() {
    let mut signed = SignedNetwork::of("ab bc cd de", "");
    const E: usize = 4;
    for router in [A, B, C] {
        signed.net.apply(&Change::Start(router));
    }
    signed.net.run(3);
    signed.revoke_router(E, A);
    signed.net.run(1);
    signed.net.apply(&Change::Kill(A));
    signed.net.run(300);
    assert_eq!(signed.announcers(&[B, C]).len(), 1);

    signed.net.apply(&Change::Start(D));
    signed.net.run(3);
    signed.net.apply(&Change::Start(E));
    signed.net.run(10);
    assert!(signed.net.reaches(D, "/ndn/b/data") && !signed.net.reaches(D, "/ndn/e/data"));
}

#[test]
fn a_router_that_was_cut_off_gets_the_record_when_it_returns() {
    let mut signed = line();
    signed.net.set_link([B, C], LinkState::NoCarrier);
    signed.revoke_router(D, A);
    signed.net.run(3600);
    assert!(signed.net.reaches(C, "/ndn/d/data"));
    signed.net.set_link([B, C], LinkState::Working);
    signed.net.run(10);
    assert!(!signed.net.reaches(C, "/ndn/d/data"));
}

#[test]
fn a_router_that_drops_the_requests_does_not_stop_its_own_revocation() {
    // The cheapest way from c to a is through b.
    let mut signed = SignedNetwork::of("ab bc ad de ce", "");
    signed.converge();
    let requests = ndn_routing::revocation_prefix(&signed.net.topology.router_name(A));
    signed.net.tap = Some(Box::new(move |from, _, frame| {
        from != C || !CapturedFrame { from, to: from, wire: frame.clone() }.is_under(&requests)
    }));
    signed.revoke_router(B, A);
    signed.net.run(3);
    assert_eq!(signed.records(C)[0]["state"], "in_force");
    assert!(!signed.net.reaches(C, "/ndn/b/data"));
}

#[test]
fn a_record_holds_after_the_certificate_that_it_carries_has_been_renewed() {
    let mut signed = line();
    let (key, operator, site) =
        (signed.router_key(D).name, signed.operators[D].clone(), signed.sites[D].clone());
    let record =
        signed.record_with(&key, &operator, vec![certify(&signed.net, &operator, &site, -1)]);
    assert_eq!(signed.give(A, &record).code, 200);
    signed.net.run(1);
    assert!(!signed.net.reaches(C, "/ndn/d/data"));
}

#[test]
fn a_record_that_a_router_refuses_or_cannot_get_is_a_problem_there() {
    let mut signed = line();
    let retired = new_key("/ndn/d/%C1.Operator/retired");
    let mut chain = signed.credentials(D).published.clone();
    chain.push(certify(&signed.net, &retired, &signed.sites[D], LONG_VALIDITY));
    signed.credentials(B).packets.revoked.insert(retired.name.clone());
    signed.net.sites[B].credentials.management.announcements.revoked.insert(retired.name.clone());
    signed.net.reload(B);
    let key = name("/ndn/d/%C1.Router/old/KEY/1");
    let record = signed.record_with(&key, &retired, chain);
    assert_eq!(signed.give(A, &record).code, 200);
    signed.net.run(2);
    assert_eq!(signed.records(B)[0]["state"], "refused");
    assert!(signed.problems(B).contains("is refused"), "{}", signed.problems(B));

    let record = signed.record(&key, &signed.root.clone(), D);
    assert_eq!(signed.give(A, &record).code, 200);
    signed.net.run(2);
    assert!(!signed.problems(B).contains("revocation"), "{}", signed.problems(B));

    let asked = ndn_routing::revocation_prefix(&signed.net.topology.router_name(A));
    signed.net.tap = Some(Box::new(move |from, to, frame| {
        !CapturedFrame { from, to, wire: frame.clone() }.is_under(&asked)
    }));
    signed.revoke_router(D, A);
    signed.net.run(60);
    assert!(signed.problems(B).contains("does not give it"), "{}", signed.problems(B));
}

#[test]
fn a_revoked_router_says_so_itself() {
    let mut signed = line();
    signed.revoke_router(D, D);
    signed.net.run(2);
    assert!(signed.problems(D).contains("has revoked it"));
    assert_eq!(signed.records(A)[0]["state"], "in_force");
}

#[test]
fn a_damaged_line_of_the_file_still_revokes_its_key_and_is_kept() {
    let mut signed = line();
    signed.revoke_router(D, C);
    for router in [A, B, C] {
        signed.net.apply(&Change::Kill(router));
    }
    let damaged = signed.edit_file(C, |text| format!("\u{feff}{}\r\n", &text[..text.len() - 40]));
    signed.net.apply(&Change::Start(C));
    signed.net.run(10);
    assert!(!signed.net.reaches(C, "/ndn/d/data"));
    assert!(signed.problems(C).contains("1 of its lines are damaged"));

    signed.revoke_router(A, C);
    let text = signed.edit_file(C, str::to_owned);
    assert_eq!(text.lines().count(), 3);
    assert_eq!(text.lines().last(), damaged.lines().last());
}
