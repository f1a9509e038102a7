//! `ndn-router key`: makes, certifies, moves and checks keys, as `ndnsec` does, and revokes them.

mod certificate_files;
mod revoke;

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::{Args, Subcommand, ValueEnum};
use ndn_config::{default_key_folder, default_keychain};
use ndn_faces::clock::unix_ms;
use ndn_packet::Name;
use ndn_router_tools::enrolment::{
    KeyParams, enrol, enrol_with_operator_key, key_and_certificate, write_certificate,
};
use ndn_security::{
    Algorithm, Certificate, CertifiedKey, Keychain, Policy, Validator, ValidityPeriod, armor,
    safebag, standard,
};
use serde_json::{Value, json};

use self::certificate_files::{certificate_in, certificates_in};
use self::revoke::Revoke;
use super::args::read_text;
use super::output::{write_json, write_rows};

const SECONDS_PER_DAY: u64 = 86_400;
/// Only its owner may read a file that holds a private key.
const PRIVATE_FILE_MODE: u32 = 0o600;
/// A key's name is its identity's, followed by `KEY` and the key's ID.
const KEY_NAME_SUFFIX_LENGTH: usize = 2;

const EXAMPLES: &str = "Examples:
  ndn-router key root /ndn
  ndn-router key enrol /ndn/my-site/%C1.Router/one --into one
  ndn-router key verify one/router.cert one/operator.cert one/site.cert --anchor one/root.cert
  ndn-router key revoke one/router.cert | ndn-router revocation add -";

/// Make, certify and inspect keys, in the keychain that ndnsec uses
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Key {
    #[command(subcommand)]
    action: Action,
    /// The keychain's folder [default: ndn-cxx's, usually ~/.ndn]
    #[arg(long, global = true, value_name = "FOLDER")]
    keychain: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum KeyType {
    Ecdsa,
    Rsa,
    /// NFD and NLSR cannot check these
    Ed25519,
}

#[derive(Args)]
struct Lifetime {
    /// How long new certificates are valid
    #[arg(long, default_value_t = 3650, value_parser = clap::value_parser!(u64).range(1..=36_500))]
    days: u64,
}

impl Lifetime {
    fn params(&self) -> KeyParams {
        let lifetime = Duration::from_secs(self.days * SECONDS_PER_DAY);
        KeyParams { lifetime, ..KeyParams::default() }
    }
}

#[derive(Args)]
struct NewKey {
    /// The type of new keys
    #[arg(long = "type", default_value = "ecdsa")]
    key_type: KeyType,
    #[command(flatten)]
    lifetime: Lifetime,
}

impl NewKey {
    fn params(&self) -> KeyParams {
        let algorithm = match self.key_type {
            KeyType::Ecdsa => Algorithm::Ecdsa,
            KeyType::Rsa => Algorithm::Rsa,
            KeyType::Ed25519 => Algorithm::Ed25519,
        };
        KeyParams { algorithm, ..self.lifetime.params() }
    }
}

#[derive(Args)]
struct Passphrase {
    /// A file whose first line is the passphrase [default: ask]
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Passphrase {
    fn read(&self) -> anyhow::Result<String> {
        let passphrase = match &self.passphrase_file {
            Some(path) => read_text(path)?.lines().next().unwrap_or_default().to_owned(),
            None => rpassword::prompt_password("Passphrase: ")
                .context("cannot ask for the passphrase; use --passphrase-file")?,
        };
        ensure!(!passphrase.is_empty(), "the passphrase is empty");
        Ok(passphrase)
    }
}

#[derive(Subcommand)]
enum Action {
    /// Make a network's root key, and write the certificate that routers take as their anchor
    Root {
        network: Name,
        /// Where the certificate goes
        #[arg(short, long, default_value = "root.cert")]
        output: PathBuf,
        #[command(flatten)]
        new: NewKey,
    },
    /// Give a router its key, and its site and operator theirs. Run it where the root key is, and again to renew
    #[command(visible_alias = "enroll")]
    Enrol {
        /// Such as /ndn/my-site/%C1.Router/one
        router: Name,
        /// The folder to copy to the router: its keychain, the certificates and security.conf
        #[arg(long, value_name = "FOLDER")]
        into: PathBuf,
        /// The last component of the operator's name
        #[arg(long, default_value = "operator")]
        operator: String,
        /// Give the router the operator's private key too. Whoever steals it can certify any router of the site
        #[arg(long)]
        with_operator_key: bool,
        #[command(flatten)]
        new: NewKey,
    },
    /// Make a new default key for an identity, and print its self-signed certificate
    Generate {
        identity: Name,
        #[command(flatten)]
        new: NewKey,
    },
    /// Print a certificate for the key in a request, such as `generate` prints
    Certify {
        request: PathBuf,
        /// The identity or key that signs
        #[arg(long, value_name = "NAME")]
        issuer: Name,
        #[command(flatten)]
        lifetime: Lifetime,
    },
    /// List keys and certificates
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print an identity's or a key's certificate, or write it with its private key
    Export {
        name: Name,
        /// Write a SafeBag, as `ndnsec export` does, to this new file
        #[arg(long, value_name = "FILE")]
        private: Option<PathBuf>,
        #[command(flatten)]
        passphrase: Passphrase,
    },
    /// Install a certificate for a key that is here, or a SafeBag
    Import {
        file: PathBuf,
        #[command(flatten)]
        passphrase: Passphrase,
    },
    /// Delete a key, or all keys of an identity, with their certificates. This cannot be undone
    Delete { name: Name },
    /// Print a signed record that revokes a key. It takes effect once `revocation add` gives it to a router
    Revoke(Revoke),
    /// Check a certificate's chain under the built-in rules
    Verify {
        certificate: PathBuf,
        /// The certificates above it, unless the keychain has them
        chain: Vec<PathBuf>,
        /// A trust anchor
        #[arg(long, required = true, value_name = "FILE")]
        anchor: Vec<PathBuf>,
    },
}

/// Where the keychain is, which need not exist yet.
struct KeychainLocation {
    folder: PathBuf,
    /// Where new private keys go, if ndn-cxx's configuration keeps them apart from the keychain.
    key_folder: Option<PathBuf>,
}

impl KeychainLocation {
    fn new(chosen: Option<PathBuf>) -> Self {
        match chosen {
            Some(folder) => Self { folder, key_folder: None },
            None => Self { folder: default_keychain(), key_folder: default_key_folder() },
        }
    }

    /// Opens the keychain for writing, and makes it if there is none.
    fn create(&self) -> anyhow::Result<Keychain> {
        Ok(Keychain::create_with_keys_in(&self.folder, self.key_folder.as_deref())?)
    }

    /// Opens the keychain for reading. It must exist.
    fn open(&self) -> anyhow::Result<Keychain> {
        Keychain::open(&self.folder)?
            .with_context(|| format!("there is no keychain in {}", self.folder.display()))
    }

    /// All its certificates, or none if it does not exist.
    fn certificates(&self) -> anyhow::Result<Vec<Certificate>> {
        let Some(keychain) = Keychain::open(&self.folder)? else { return Ok(Vec::new()) };
        Ok(keychain.keys()?.into_iter().flat_map(|key| key.certificates).collect())
    }
}

impl Key {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let location = KeychainLocation::new(self.keychain);
        match self.action {
            Action::Root { network, output, new } => {
                make_root(&mut location.create()?, &network, &output, new.params())?;
                writeln!(
                    out,
                    "The root key of {network} is in {}, and its certificate is {}.",
                    location.folder.display(),
                    output.display()
                )?;
            }
            Action::Enrol { router, into, operator, with_operator_key, new } => {
                location.open().context("make a root key first, with `ndn-router key root`")?;
                let enrol = if with_operator_key { enrol_with_operator_key } else { enrol };
                enrol(&mut location.create()?, &router, &operator, &into, new.params())?;
                report_enrolment(&into, out)?;
            }
            Action::Generate { identity, new } => {
                let mut keychain = location.create()?;
                let (_, certificate) = new.params().generate(&mut keychain, &identity, None)?;
                write!(out, "{}", certificate.to_base64())?;
            }
            Action::Certify { request, issuer, lifetime } => {
                let request = certificate_in(&request)?;
                let (key, certificate) = key_and_certificate(&location.open()?, &issuer)?;
                let issuer = CertifiedKey::new(key, Some(&certificate));
                let key_name = request.key_name().to_name();
                let certificate =
                    lifetime.params().certify_by(&key_name, request.public_key(), &issuer)?;
                write!(out, "{}", certificate.to_base64())?;
            }
            Action::List { json } => {
                let rows = location.certificates()?.iter().map(describe).collect();
                if json {
                    write_json(&rows, out)?;
                } else {
                    write_rows(&rows, &["key", "issuer", "not_after"], out)?;
                }
            }
            Action::Export { name, private: None, .. } => {
                let (_, certificate) = key_and_certificate(&location.open()?, &name)?;
                write!(out, "{}", certificate.to_base64())?;
            }
            Action::Export { name, private: Some(path), passphrase } => {
                export_safe_bag(&location.open()?, &name, &path, &passphrase)?;
            }
            Action::Import { file, passphrase } => {
                let certificate = import(&mut location.create()?, &file, &passphrase)?;
                writeln!(out, "imported {}", certificate.name())?;
            }
            Action::Delete { name } => delete(&location, &name, out)?,
            Action::Revoke(revoke) => {
                let record = revoke.make_record(&location.open()?)?;
                write!(out, "{}", record.to_base64())?;
                eprintln!(
                    "This record revokes {} once `ndn-router revocation add` gives it to a router. It is signed by {}.",
                    record.key(),
                    record.signer()
                );
            }
            Action::Verify { certificate, chain, anchor } => {
                let mut known = certificates_in(&chain)?;
                known.extend(location.certificates()?);
                let anchors = certificates_in(&anchor)?;
                let chain = verify(&certificate_in(&certificate)?, known, anchors)?;
                write_rows(&chain.iter().map(describe).collect(), &["key", "not_after"], out)?;
            }
        }
        Ok(())
    }
}

/// Makes a self-signed key for `network`. It replaces neither a key nor a file.
fn make_root(
    keychain: &mut Keychain,
    network: &Name,
    output: &Path,
    params: KeyParams,
) -> anyhow::Result<()> {
    ensure!(
        keychain.find(network)?.is_none(),
        "{network} has a key already; `ndn-router key export {network}` prints its certificate"
    );
    ensure!(
        !output.exists(),
        "{} exists; move it, or choose another with --output",
        output.display()
    );
    let (_, certificate) = params.generate(keychain, network, None)?;
    write_certificate(output, &certificate)
}

/// Shows when each certificate in `bundle` ends, by which a renewal can be seen.
fn report_enrolment(bundle: &Path, out: &mut impl Write) -> anyhow::Result<()> {
    for file in ["root.cert", "site.cert", "operator.cert", "router.cert"] {
        let end = ValidityPeriod::date(certificate_in(&bundle.join(file))?.validity().not_after);
        writeln!(out, "{file:13}  valid until {end}")?;
    }
    let folder = bundle.display();
    writeln!(
        out,
        "Copy {folder} to the router, and include its security.conf in the configuration."
    )?;
    Ok(())
}

fn delete(location: &KeychainLocation, name: &Name, out: &mut impl Write) -> anyhow::Result<()> {
    let mut keys = location.open()?.keys()?;
    keys.retain(|key| key.name == *name || key.identity() == name.view());
    if keys.is_empty() {
        writeln!(out, "nothing to delete: the keychain has no key for {name}")?;
    }
    for key in keys {
        location.create()?.remove_key(&key.name)?;
        writeln!(out, "deleted {}", key.name)?;
    }
    Ok(())
}

/// Writes a certificate and its encrypted private key to a new file.
fn export_safe_bag(
    keychain: &Keychain,
    name: &Name,
    path: &Path,
    passphrase: &Passphrase,
) -> anyhow::Result<()> {
    let (key, certificate) = key_and_certificate(keychain, name)?;
    let safe_bag = safebag::seal(&certificate, &key.key, passphrase.read()?.as_bytes())?;
    let file = OpenOptions::new().write(true).create_new(true).mode(PRIVATE_FILE_MODE).open(path);
    file.and_then(|mut file| file.write_all(armor::encode(&safe_bag).as_bytes()))
        .with_context(|| format!("cannot make {}", path.display()))
}

/// Adds the SafeBag or the certificate in `file` to the keychain, and returns the certificate.
fn import(
    keychain: &mut Keychain,
    file: &Path,
    passphrase: &Passphrase,
) -> anyhow::Result<Certificate> {
    if let Some(wire) = armor::decode(&read_text(file)?)
        && safebag::is_safe_bag(&wire)
    {
        let (certificate, key) = safebag::open(&wire, passphrase.read()?.as_bytes())
            .with_context(|| format!("cannot open {}", file.display()))?;
        keychain.add_key(&key, &certificate)?;
        return Ok(certificate);
    }
    let certificate = certificate_in(file)?;
    keychain.add_certificate(&certificate)?;
    Ok(certificate)
}

/// Returns the chain from `certificate` to one of `anchors`, if the built-in rules accept it.
fn verify(
    certificate: &Certificate,
    known: Vec<Certificate>,
    anchors: Vec<Certificate>,
) -> anyhow::Result<Vec<Certificate>> {
    let rules = standard::rules_for(certificate.identity());
    let mut policy = Policy { rules, anchors, known, ..Policy::default() };
    standard::name_roots(&mut policy, None);
    Validator::new(policy)
        .certificate_chain(certificate, unix_ms())
        .context("the chain does not hold")
}

/// A certificate as a row of `key list`.
fn describe(certificate: &Certificate) -> Value {
    let ValidityPeriod { not_before, not_after } = certificate.validity();
    let issuer = certificate.issuer().map(|key| key.without_last(KEY_NAME_SUFFIX_LENGTH));
    json!({
        "identity": certificate.identity().to_string(),
        "key": certificate.key_name().to_string(),
        "certificate": certificate.name().to_string(),
        "issuer": issuer.map(|identity| identity.to_string()),
        "not_before": ValidityPeriod::date(not_before).to_string(),
        "not_after": ValidityPeriod::date(not_after).to_string(),
    })
}
