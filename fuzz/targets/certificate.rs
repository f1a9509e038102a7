//! Certificates, revocation records, and the validation of chains. The first certificate is the anchor.

#![no_main]

use std::sync::LazyLock;

use ndn_packet::{FaceId, Now, Packet};
use ndn_security::{Certificate, Policy, RevocationRecord, Rule, Validator, standard};

static RULES: LazyLock<Vec<Rule>> = LazyLock::new(standard::host_rules);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = str::from_utf8(bytes).map(Certificate::from_base64);
    let (steps, now) = (
        ndn_router_fuzz::steps(bytes).take(6),
        Now { unix_ms: ndn_router_fuzz::UNIX_MS, ..Now::default() },
    );
    let anchors =
        steps.clone().find_map(|(_, wire)| Certificate::decode(wire).ok()).into_iter().collect();
    let mut validator =
        Validator::new(Policy { rules: RULES.clone(), anchors, ..Policy::default() });
    for (_, wire) in steps {
        if let Ok(certificate) = Certificate::decode(wire) {
            assert_eq!(
                Certificate::from_base64(&certificate.to_base64()).as_ref(),
                Ok(&certificate)
            );
            _ = validator
                .certificate_chain(&certificate, now.unix_ms)
                .map_err(|why| why.to_string());
        }
        if let Ok(record) = RevocationRecord::decode(wire) {
            assert_eq!(record.encode(), wire);
            _ = record.verify(validator.policy(), now.unix_ms).map_err(|why| why.to_string());
        }
        _ = Packet::decode(wire).map(|packet| validator.handle_reply(&packet, now));
        validator.submit(FaceId(256), wire, now);
        validator.handle_timeout(now);
    }
});
