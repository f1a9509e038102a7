//! `ndn-router key revoke`: makes a revocation record.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use clap::Args;
use ndn_faces::clock::unix_ms;
use ndn_packet::{Name, NameRef};
use ndn_router_tools::enrolment::key_and_certificate;
use ndn_security::{
    Certificate, CertifiedKey, Keychain, Policy, RevocationRecord, key_name_of, standard,
};

use super::certificate_files::{certificate_in, certificates_in};

#[derive(Args)]
pub(super) struct Revoke {
    /// The file of the key's certificate, or the name of the key
    key: PathBuf,
    /// The certificates above it or above the signer, unless the keychain has them
    chain: Vec<PathBuf>,
    /// The identity or key that signs [default: the nearest above it that the keychain has]
    #[arg(long, value_name = "NAME")]
    issuer: Option<Name>,
}

impl Revoke {
    pub(super) fn make_record(&self, keychain: &Keychain) -> anyhow::Result<RevocationRecord> {
        let stored = keychain.keys()?;
        let mut known = certificates_in(&self.chain)?;
        let key = key_to_revoke(&self.key, &mut known)?;
        known.extend(stored.iter().flat_map(|stored| stored.certificates.iter().cloned()));

        let certified_by = issuers_of(key.view(), &known);
        let is_above = |signer: &Name| {
            certified_by.contains(signer) || is_above_by_built_in_rules(signer, &key)
        };
        let signer = match &self.issuer {
            Some(name) => key_and_certificate(keychain, name)?.0.name,
            None => {
                let mut candidates: Vec<_> = stored
                    .iter()
                    .map(|stored| &stored.name)
                    .filter(|name| is_above(name))
                    .collect();
                // The keys of its own chain come first, from the bottom, and then the longest names.
                candidates.sort_by_key(|name| {
                    let place = certified_by.iter().position(|issuer| issuer == *name);
                    (place.unwrap_or(usize::MAX), std::cmp::Reverse(name.view().depth()))
                });
                let nearest =
                    candidates.into_iter().find(|name| key_and_certificate(keychain, name).is_ok());
                nearest
                    .cloned()
                    .with_context(|| format!("the keychain has no key that is above {key}"))?
            }
        };
        ensure!(
            is_above(&signer),
            "{signer} could not have certified {key}, so it cannot revoke it"
        );

        // The signer's chain goes with the record, and then the keys between the two.
        let between = certified_by.iter().take_while(|issuer| **issuer != signer);
        let above = issuers_of(signer.view(), &known);
        let mut keys: Vec<_> = [&signer].into_iter().chain(&above).collect();
        keys.extend(between.filter(|_| certified_by.contains(&signer)));
        let certificates = keys.into_iter().filter_map(|key| best_certificate(key.view(), &known));

        let (private_key, certificate) = key_and_certificate(keychain, &signer)?;
        let record = RevocationRecord::sign(
            &key,
            &CertifiedKey::new(private_key, Some(&certificate)),
            unix_ms(),
        );
        Ok(record.context("the key's name is too long")?.with_certificates(certificates.cloned()))
    }
}

/// Reads the first argument. If that is a certificate's file, the certificate is added to `known`.
fn key_to_revoke(argument: &Path, known: &mut Vec<Certificate>) -> anyhow::Result<Name> {
    let as_name: Option<Name> = argument.to_str().and_then(|text| text.parse().ok());
    if !argument.exists() {
        if let Some(key) = as_name.as_ref().and_then(|name| key_name_of(name.view())) {
            return Ok(key.to_name());
        }
        bail!(
            "{} is neither a file nor the name of a key, which ends in KEY and an ID; `key list` and \
             `host` show such names",
            argument.display()
        );
    }
    let certificate = certificate_in(argument)?;
    let key = certificate.key_name().to_name();
    known.insert(0, certificate);
    Ok(key)
}

/// The key that has certified `key`, and each above that, as far as `known` tells.
fn issuers_of(key: NameRef<'_>, known: &[Certificate]) -> Vec<Name> {
    let mut issuers: Vec<Name> = Vec::new();
    let mut below = key;
    while let Some(issuer) = best_certificate(below, known).and_then(Certificate::issuer)
        && issuer != key
        && issuers.iter().all(|seen| seen.view() != issuer)
    {
        issuers.push(issuer.to_name());
        below = issuer;
    }
    issuers
}

/// Of the certificates that another key has given `key`, the one that lasts longest.
fn best_certificate<'a>(key: NameRef<'_>, known: &'a [Certificate]) -> Option<&'a Certificate> {
    let of_key = known.iter().filter(|known| known.key_name() == key && !known.is_self_signed());
    of_key.max_by_key(|known| (known.validity().not_after, known.version()))
}

/// The rules for hosts are the loosest that are built in. A router judges by its own.
fn is_above_by_built_in_rules(signer: &Name, key: &Name) -> bool {
    Policy { rules: standard::host_rules(), ..Policy::default() }.is_above(signer, key, &[])
}
