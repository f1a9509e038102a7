//! Makes the keys of NLSR's hierarchy: a network's root, and a site, an operator and a router.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use ndn_packet::{Component, Name};
use ndn_security::standard::{OPERATOR_MARK, ROUTER_MARK};
use ndn_security::{Algorithm, Certificate, Keychain, SigningKey, Validity};

use crate::clock::unix_ms;

#[derive(Debug, Clone, Copy)]
pub struct Terms {
    pub algorithm: Algorithm,
    pub lifetime: Duration,
}

impl Default for Terms {
    fn default() -> Self {
        Self { algorithm: Algorithm::Ecdsa, lifetime: Duration::from_secs(3650 * 86_400) }
    }
}

impl Terms {
    pub fn certify(
        self,
        key_name: &Name,
        public_key: &[u8],
        issuer: &SigningKey,
    ) -> anyhow::Result<Certificate> {
        Ok(Certificate::issue(
            key_name.view(),
            public_key,
            issuer,
            Validity::starting(unix_ms(), self.lifetime),
            unix_ms(),
        )?)
    }

    /// A new default key for `identity`, certified by `issuer` or else by itself.
    pub fn generate(
        self,
        keychain: &mut Keychain,
        identity: &Name,
        issuer: Option<&SigningKey>,
    ) -> anyhow::Result<(SigningKey, Certificate)> {
        let key = SigningKey::generate(identity, self.algorithm)?;
        let certificate = self.certify(&key.name, key.key.public_key(), issuer.unwrap_or(&key))?;
        keychain.add_key(&key.key, &certificate)?;
        Ok((key, certificate))
    }

    /// The identity's key, made if there is none. It is certified anew if `issuer` has not
    /// certified it, or only for a time that is nearly over.
    fn ensure(
        self,
        keychain: &mut Keychain,
        identity: &Name,
        issuer: &SigningKey,
    ) -> anyhow::Result<(SigningKey, Certificate)> {
        let Some(stored) = keychain.find(identity)? else {
            return self.generate(keychain, identity, Some(issuer));
        };
        let (key, soon) =
            (keychain.signing_key(&stored.name)?, unix_ms() + self.lifetime.as_millis() as u64 / 4);
        let is_good = |certificate: &Certificate| {
            certificate.issuer() == Some(issuer.name.view())
                && certificate.validity().includes(soon)
        };
        if let Some(certificate) = stored.certificates.into_iter().find(is_good) {
            return Ok((key, certificate));
        }
        let certificate = self.certify(&key.name, key.key.public_key(), issuer)?;
        keychain.add_certificate(&certificate)?;
        Ok((key, certificate))
    }
}

/// The key of this name or identity, with its default certificate.
pub fn held(keychain: &Keychain, name: &Name) -> anyhow::Result<(SigningKey, Certificate)> {
    let stored = keychain.find(name)?.with_context(|| {
        format!("the keychain has no key for {name}; `ndn-router key list` shows what it has")
    })?;
    let certificate = stored
        .certificates
        .first()
        .with_context(|| format!("{} has no certificate", stored.name))?;
    Ok((keychain.signing_key(&stored.name)?, certificate.clone()))
}

pub fn write_certificate(path: &Path, certificate: &Certificate) -> anyhow::Result<()> {
    fs::write(path, certificate.to_base64())
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Gives `router` its keys, from the `authority` that holds the network's root key. `bundle` gets
/// a keychain with the router's and the operator's keys, the four certificates, and `security.conf`.
pub fn enrol(
    authority: &mut Keychain,
    router: &Name,
    operator: &str,
    bundle: &Path,
    terms: Terms,
) -> anyhow::Result<()> {
    let Some(depth) = router
        .view()
        .components()
        .position(|component| component == Component::generic(ROUTER_MARK))
    else {
        bail!("{router} is not a router's name; it must be like /ndn/my-site/%C1.Router/my-router");
    };
    let site = router.view().prefix(depth).to_name();
    let above: Vec<_> = site
        .view()
        .without_last(1)
        .prefixes()
        .map(|prefix| authority.find(&prefix.to_name()))
        .collect::<Result<_, _>>()?;
    let root = above.into_iter().flatten().next().with_context(|| {
        format!("the keychain has no key above {site}; make one with `ndn-router key root`")
    })?;
    ensure!(router.view().depth() > depth + 1, "{router} needs a component after %C1.Router");

    let (root_key, root) = held(authority, &root.name)?;
    let (site_key, site_certificate) = terms.ensure(authority, &site, &root_key)?;
    let (operator_key, operator) = terms.ensure(
        authority,
        &site.with_generic(OPERATOR_MARK).with_generic(operator),
        &site_key,
    )?;
    let mut keychain = Keychain::create(&bundle.join(".ndn"))?;
    // The first identity becomes the default, which is what signs commands.
    keychain.add_key(&operator_key.key, &operator)?;
    let (_, router) = terms.ensure(&mut keychain, router, &operator_key)?;
    for (file, certificate) in
        [("root", root), ("site", site_certificate), ("operator", operator), ("router", router)]
    {
        write_certificate(&bundle.join(file).with_extension("cert"), &certificate)?;
    }
    Ok(fs::write(
        bundle.join("security.conf"),
        "security\n{\n  trust-anchor root.cert\n  cert-to-publish site.cert\n  keychain .ndn\n}\n",
    )?)
}
