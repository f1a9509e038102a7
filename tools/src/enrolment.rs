//! Makes the keys of NLSR's hierarchy: a network's root, and a site, an operator and a router.
//!
//! The root certifies the site, the site the operator, and the operator the router, as in the
//! "Security" section of the NLSR Developer's Guide.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use ndn_faces::clock::unix_ms;
use ndn_packet::{Component, Name};
use ndn_security::standard::{self, OPERATOR_COMPONENT, ROUTER_COMPONENT};
use ndn_security::{Algorithm, Certificate, CertifiedKey, Keychain, SigningKey, ValidityPeriod};

pub use crate::compat::enrolment::*;

const TEN_YEARS: Duration = Duration::from_secs(3650 * 86_400);
/// The `security` section for a folder that [`enrol`] has filled.
const SECURITY_SECTION: &str = "\
security
{
  trust-anchor root.cert
  cert-to-publish site.cert
  cert-to-publish operator.cert
  keychain .ndn
}
";

/// How new keys and certificates are made. The default is ECDSA for ten years.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct KeyParams {
    /// The kind of each new key. A key that exists already keeps its own.
    pub algorithm: Algorithm,
    /// How long a certificate is valid from the moment when it is issued.
    pub lifetime: Duration,
}

impl Default for KeyParams {
    fn default() -> Self {
        Self { algorithm: Algorithm::Ecdsa, lifetime: TEN_YEARS }
    }
}

impl KeyParams {
    /// Issues a certificate for a public key, given as a DER SubjectPublicKeyInfo. It is stored
    /// nowhere.
    pub fn certify_by(
        self,
        key_name: &Name,
        public_key: &[u8],
        issuer: &CertifiedKey,
    ) -> anyhow::Result<Certificate> {
        let validity = ValidityPeriod::starting(unix_ms(), self.lifetime);
        Ok(Certificate::issue_by(key_name.view(), public_key, issuer, validity, unix_ms())?)
    }

    /// A new default key for `identity`, certified by `issuer` or else by itself.
    pub fn generate(
        self,
        keychain: &mut Keychain,
        identity: &Name,
        issuer: Option<&SigningKey>,
    ) -> anyhow::Result<(SigningKey, Certificate)> {
        let key = SigningKey::generate(identity, self.algorithm)?;
        let issuer = CertifiedKey::new(issuer.unwrap_or(&key).clone(), None);
        let certificate = self.certify_by(&key.name, key.key.public_key(), &issuer)?;
        keychain.add_key(&key.key, &certificate)?;
        Ok((key, certificate))
    }

    /// The identity's key, made if there is none. It is certified anew if it has no certificate that
    /// names this certificate of `issuer`, or only one whose time is nearly over.
    fn ensure(
        self,
        keychain: &mut Keychain,
        identity: &Name,
        issuer: &CertifiedKey,
    ) -> anyhow::Result<(SigningKey, Certificate)> {
        let Some(stored) = keychain.find(identity)? else {
            let key = SigningKey::generate(identity, self.algorithm)?;
            let certificate = self.certify_by(&key.name, key.key.public_key(), issuer)?;
            keychain.add_key(&key.key, &certificate)?;
            return Ok((key, certificate));
        };
        let key = keychain.signing_key(&stored.name)?;
        let soon = unix_ms() + self.lifetime.as_millis() as u64 / 4;
        let is_good = |certificate: &Certificate| {
            certificate.key_locator() == Some(issuer.key_locator().view())
                && certificate.validity().includes(soon)
        };
        if let Some(certificate) = stored.certificates.into_iter().find(is_good) {
            return Ok((key, certificate));
        }
        let certificate = self.certify_by(&key.name, key.key.public_key(), issuer)?;
        keychain.add_certificate(&certificate)?;
        Ok((key, certificate))
    }
}

/// The key of this name or identity, with its default certificate.
pub fn key_and_certificate(
    keychain: &Keychain,
    name: &Name,
) -> anyhow::Result<(SigningKey, Certificate)> {
    let stored = keychain.find(name)?.with_context(|| {
        format!("the keychain has no key for {name}; `ndn-router key list` shows what it has")
    })?;
    let certificate = stored
        .certificates
        .first()
        .with_context(|| format!("{} has no certificate", stored.name))?;
    Ok((keychain.signing_key(&stored.name)?, certificate.clone()))
}

/// Writes a certificate in Base64, as `ndnsec cert-dump` does, over any file at `path`.
pub fn write_certificate(path: &Path, certificate: &Certificate) -> anyhow::Result<()> {
    fs::write(path, certificate.to_base64())
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Gives `router` its keys, from the `authority` that holds the network's root key. `bundle` gets
/// a keychain with the router's key, the four certificates, and `security.conf`.
///
/// The operator's private key can certify any router of the site, so it stays with the authority. A
/// copy of it that `bundle` has from an earlier enrolment is deleted.
pub fn enrol(
    authority: &mut Keychain,
    router: &Name,
    operator: &str,
    bundle: &Path,
    params: KeyParams,
) -> anyhow::Result<()> {
    fill_bundle(authority, router, operator, bundle, params, OperatorKey::Withheld)
}

/// As [`enrol`], but the router gets the operator's private key too.
pub fn enrol_with_operator_key(
    authority: &mut Keychain,
    router: &Name,
    operator: &str,
    bundle: &Path,
    params: KeyParams,
) -> anyhow::Result<()> {
    fill_bundle(authority, router, operator, bundle, params, OperatorKey::Copied)
}

enum OperatorKey {
    Withheld,
    Copied,
}

fn fill_bundle(
    authority: &mut Keychain,
    router: &Name,
    operator: &str,
    bundle: &Path,
    params: KeyParams,
    choice: OperatorKey,
) -> anyhow::Result<()> {
    let Some(depth) = router
        .view()
        .components()
        .position(|component| component == Component::generic(ROUTER_COMPONENT))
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
    ensure!(
        standard::is_router_identity(router.view())
            && router.view().components().all(|component| component != Component::generic(b"nlsr")),
        "no router would trust {router}; leave the components KEY and nlsr out of its name, and \
         %C1.Operator out of its site's"
    );
    let operator = site.clone().with_generic(OPERATOR_COMPONENT).with_generic(operator);
    ensure!(
        standard::is_operator_identity(operator.view()),
        "no router would trust {operator}; give the operator another name"
    );

    let (root_key, root) = key_and_certificate(authority, &root.name)?;
    let (site_key, site_certificate) =
        params.ensure(authority, &site, &CertifiedKey::new(root_key, Some(&root)))?;
    let (operator_key, operator) = params.ensure(
        authority,
        &operator,
        &CertifiedKey::new(site_key, Some(&site_certificate)),
    )?;
    let mut keychain = Keychain::create(&bundle.join(".ndn"))?;
    match choice {
        // The first identity becomes the default, which is what signs commands.
        OperatorKey::Copied => keychain.add_key(&operator_key.key, &operator)?,
        // The bundle's keychain may be the authority's own, which holds the only copy.
        OperatorKey::Withheld if keychain.find(&root.key_name().to_name())?.is_some() => {}
        OperatorKey::Withheld => keychain.remove_key(&operator_key.name)?,
    }
    let operator_key = CertifiedKey::new(operator_key, Some(&operator));
    let (_, router) = params.ensure(&mut keychain, router, &operator_key)?;
    for (file, certificate) in
        [("root", root), ("site", site_certificate), ("operator", operator), ("router", router)]
    {
        write_certificate(&bundle.join(file).with_extension("cert"), &certificate)?;
    }
    Ok(fs::write(bundle.join("security.conf"), SECURITY_SECTION)?)
}
