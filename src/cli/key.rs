//! `ndn-router key`.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use clap::{Args, Subcommand, ValueEnum};
use ndn_packet::Name;
use ndn_security::{
    Algorithm, Certificate, Keychain, Policy, Validator, Validity, armor, safebag, standard,
};
use serde_json::{Value, json};

use super::read_text;
use super::table::{write_json, write_rows};
use crate::clock::unix_ms;
use crate::config::{default_key_folder, default_keychain, read_certificate};
use crate::enrolment::{Terms, enrol, held, write_certificate};

const EXAMPLES: &str = "Examples:
  ndn-router key root /ndn
  ndn-router key enrol /ndn/my-site/%C1.Router/one --into one
  ndn-router key verify one/router.cert one/operator.cert one/site.cert --anchor one/root.cert";

/// Make, certify and inspect keys, in the keychain that ndnsec uses
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Key {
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
    fn terms(&self) -> Terms {
        Terms { lifetime: Duration::from_secs(self.days * 86_400), ..Terms::default() }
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
    fn terms(&self) -> Terms {
        Terms {
            algorithm: [Algorithm::Ecdsa, Algorithm::Rsa, Algorithm::Ed25519]
                [self.key_type as usize],
            ..self.lifetime.terms()
        }
    }
}

#[derive(Args)]
struct Passphrase {
    /// A file whose first line is the passphrase [default: ask]
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Passphrase {
    fn get(&self) -> anyhow::Result<String> {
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
    /// Check a certificate's chain under NLSR's standard rules
    Verify {
        certificate: PathBuf,
        /// The certificates above it, unless the keychain has them
        chain: Vec<PathBuf>,
        /// A trust anchor
        #[arg(long, required = true, value_name = "FILE")]
        anchor: Vec<PathBuf>,
    },
}

fn certificate_in(path: &Path) -> anyhow::Result<Certificate> {
    read_certificate(path).map_err(|why| anyhow!("{} cannot be used: {why}", path.display()))
}

impl Key {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let key_folder = default_key_folder().filter(|_| self.keychain.is_none());
        let folder = self.keychain.unwrap_or_else(default_keychain);
        let writable = || Keychain::create_with_keys_in(&folder, key_folder.as_deref());
        let existing = || {
            Keychain::open(&folder)?
                .with_context(|| format!("there is no keychain in {}", folder.display()))
        };
        let all_keys = || {
            anyhow::Ok(
                Keychain::open(&folder)?
                    .map(|keychain| keychain.keys())
                    .transpose()?
                    .unwrap_or_default(),
            )
        };
        match self.action {
            Action::Root { network, output, new } => {
                let mut keychain = writable()?;
                ensure!(
                    keychain.find(&network)?.is_none(),
                    "{network} has a key already; `ndn-router key export {network}` prints its certificate"
                );
                ensure!(
                    !output.exists(),
                    "{} exists; move it, or choose another with --output",
                    output.display()
                );
                write_certificate(
                    &output,
                    &new.terms().generate(&mut keychain, &network, None)?.1,
                )?;
                writeln!(
                    out,
                    "The root key of {network} is in {}, and its certificate is {}.",
                    folder.display(),
                    output.display()
                )?;
            }
            Action::Enrol { router, into, operator, new } => {
                existing().context("make a root key first, with `ndn-router key root`")?;
                enrol(&mut writable()?, &router, &operator, &into, new.terms())?;
                writeln!(
                    out,
                    "Copy {0} to the router, and add `--config {0}/security.conf` to its command.",
                    into.display()
                )?;
            }
            Action::Generate { identity, new } => write!(
                out,
                "{}",
                new.terms().generate(&mut writable()?, &identity, None)?.1.to_base64()
            )?,
            Action::Certify { request, issuer, lifetime } => {
                let (request, (issuer, _)) =
                    (certificate_in(&request)?, held(&existing()?, &issuer)?);
                write!(
                    out,
                    "{}",
                    lifetime
                        .terms()
                        .certify(&request.key_name().to_name(), request.public_key(), &issuer)?
                        .to_base64()
                )?;
            }
            Action::List { json } => {
                let rows =
                    all_keys()?.iter().flat_map(|key| &key.certificates).map(describe).collect();
                if json {
                    write_json(&rows, out)
                } else {
                    write_rows(&rows, &["key", "issuer", "not_after"], out)
                }?;
            }
            Action::Export { name, private: None, .. } => {
                write!(out, "{}", held(&existing()?, &name)?.1.to_base64())?
            }
            Action::Export { name, private: Some(path), passphrase } => {
                let (key, certificate) = held(&existing()?, &name)?;
                let bag = armor::encode(&safebag::seal(
                    &certificate,
                    &key.key,
                    passphrase.get()?.as_bytes(),
                )?);
                let file = OpenOptions::new().write(true).create_new(true).mode(0o600).open(&path);
                file.and_then(|mut file| file.write_all(bag.as_bytes()))
                    .with_context(|| format!("cannot make {}", path.display()))?;
            }
            Action::Import { file, passphrase } => {
                writeln!(out, "imported {}", import(&file, &passphrase, &mut writable()?)?.name())?
            }
            Action::Verify { certificate, chain, anchor } => {
                let read_all = |paths: &[PathBuf]| {
                    paths
                        .iter()
                        .map(|path| certificate_in(path))
                        .collect::<anyhow::Result<Vec<_>>>()
                };
                let known = read_all(&chain)?
                    .into_iter()
                    .chain(all_keys()?.into_iter().flat_map(|key| key.certificates))
                    .collect();
                let policy = Policy {
                    rules: standard::routing_rules(),
                    anchors: read_all(&anchor)?,
                    known,
                    ..Policy::default()
                };
                let chain = Validator::new(policy)
                    .chain(&certificate_in(&certificate)?, unix_ms())
                    .context("the chain does not hold")?;
                write_rows(&chain.iter().map(describe).collect(), &["key", "not_after"], out)?;
            }
        }
        Ok(())
    }
}

fn import(
    file: &Path,
    passphrase: &Passphrase,
    keychain: &mut Keychain,
) -> anyhow::Result<Certificate> {
    let Some(bag) = armor::decode(&read_text(file)?).filter(|wire| safebag::is_safe_bag(wire))
    else {
        let certificate = certificate_in(file)?;
        return Ok(keychain.add_certificate(&certificate).map(|()| certificate)?);
    };
    let (certificate, key) = safebag::open(&bag, passphrase.get()?.as_bytes())
        .with_context(|| format!("cannot open {}", file.display()))?;
    Ok(keychain.add_key(&key, &certificate).map(|()| certificate)?)
}

fn describe(certificate: &Certificate) -> Value {
    let Validity { not_before, not_after } = certificate.validity();
    json!({
        "identity": certificate.identity().to_string(),
        "key": certificate.key_name().to_string(),
        "certificate": certificate.name().to_string(),
        "issuer": certificate.issuer().map(|issuer| issuer.without_last(2).to_string()),
        "not_before": Validity::date(not_before).to_string(),
        "not_after": Validity::date(not_after).to_string(),
    })
}
