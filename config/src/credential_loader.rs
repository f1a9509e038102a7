//! Opens the keys and certificates that a [`TrustConfig`] names.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use ndn_management::{Identity, Trust};
use ndn_packet::{Name, NameRef};
use ndn_security::{
    Acceptance, Certificate, Keychain, KeychainError, Policy, StoredKey, Validator,
};

use crate::credentials::{Credentials, RoutingCredentials};
use crate::diagnostic::{Diagnostic, Location, Result};
use crate::sections::security::RoutingTrust;
use crate::trust::TrustConfig;
use crate::validator::{ConfiguredPath, ValidatorConfig};
use crate::{audit, revocation, text};

/// A key's name is its identity's, followed by `KEY` and the key's identifier.
const KEY_SUFFIX_COMPONENTS: usize = 2;

/// Reads a certificate file, which holds the Data packet itself or its base64 form.
///
/// # Errors
///
/// Says why the file cannot be read or is no certificate. The text does not name the file.
pub fn read_certificate(path: &Path) -> Result<Certificate, String> {
    let bytes = text::read_bytes(path).map_err(|error| error.to_string())?;
    Certificate::decode(&bytes)
        .or_else(|_| Certificate::from_base64(&text::decode(&bytes)))
        .map_err(|reason| reason.to_string())
}

impl TrustConfig {
    /// Reads the trust anchors, the certificates to publish, the revocation lists and the keychain.
    /// Call it again whenever one of [`folders`](Self::folders) changes.
    ///
    /// # Errors
    ///
    /// Fails if a file or folder that the configuration names cannot be used, or if the keychain
    /// is damaged. A keychain that does not exist is taken as empty.
    pub fn load(&self) -> Result<Credentials, Diagnostic> {
        self.load_with(self.keychain_folder())
    }

    /// As [`load`](Self::load), but never opens the keychain. It is for the simulator, whose
    /// routers must not use the keys of whoever runs it.
    pub fn load_without_keys(&self) -> Result<Credentials, Diagnostic> {
        self.load_with(None)
    }

    fn load_with(&self, keychain_folder: Option<PathBuf>) -> Result<Credentials> {
        let unix_ms = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        let mut loader = Loader { revoked: self.revoked.clone(), unix_ms, notes: Vec::new() };
        for list in &self.revocation_lists {
            loader.add_revocations(list)?;
        }
        let keychain = match keychain_folder.map(|folder| OpenKeychain::open(&folder)) {
            Some(Ok(keychain)) => keychain,
            Some(Err(error)) if self.is_keychain_required() => return Err(error),
            Some(Err(note)) => {
                loader.notes.push(note);
                None
            }
            None => None,
        };

        let mut modules = BTreeMap::new();
        for (module, validator) in &self.modules {
            modules.insert(*module, loader.policy(validator)?);
        }
        let announcements = loader.policy(&self.announcements)?;
        let identities = match &keychain {
            Some(keychain) if self.needs_identities => loader.identities(keychain)?,
            Some(keychain) => loader.default_identity(keychain).into_iter().collect(),
            None => Vec::new(),
        };
        let routing = match &self.routing {
            Some(trust) => loader.routing(trust, keychain.as_ref())?,
            None => RoutingCredentials::default(),
        };
        let management = Trust { modules, announcements, identities };
        let mut credentials = Credentials { management, routing, notes: loader.notes };
        let has_routing = self.routing.is_some();
        let ineffective =
            audit::ineffective_revocations(&loader.revoked, &credentials, has_routing);
        credentials.notes.extend(ineffective);
        // One line of the files may serve several validators.
        let mut seen = BTreeSet::new();
        credentials.notes.retain(|note| seen.insert(note.to_string()));
        Ok(credentials)
    }
}

/// A keychain, with its list of keys read once.
struct OpenKeychain {
    keychain: Keychain,
    /// The keys of one identity are next to each other, and the one to sign with is first.
    keys: Vec<StoredKey>,
    location: Location,
}

impl OpenKeychain {
    /// Returns `None` if `folder` has no keychain.
    fn open(folder: &Path) -> Result<Option<Self>> {
        let location = Location::of_file(folder);
        let damaged = |error: KeychainError| location.diagnostic(error);
        let Some(keychain) = Keychain::open(folder).map_err(damaged)? else { return Ok(None) };
        let keys = keychain.keys().map_err(damaged)?;
        Ok(Some(Self { keychain, keys, location }))
    }
}

/// What the steps of one load share.
struct Loader {
    /// The revoked keys, which go into every policy, each with the line that revokes it.
    revoked: BTreeMap<Name, Location>,
    /// The time at which certificates are judged.
    unix_ms: u64,
    notes: Vec<Diagnostic>,
}

impl Loader {
    fn add_revocations(&mut self, list: &ConfiguredPath) -> Result<()> {
        let text = text::read(&list.path).map_err(|error| unusable(list, error))?;
        self.revoked.extend(revocation::parse(&text, &list.path, &mut self.notes));
        Ok(())
    }

    /// Completes a validator's policy with its anchors and the revoked keys.
    fn policy(&mut self, validator: &ValidatorConfig) -> Result<Policy> {
        let revoked = self.revoked.keys().cloned().collect();
        let mut policy = Policy { revoked, ..validator.policy.clone() };
        let mut files: Vec<_> = validator.anchor_files.iter().collect();
        let mut folders: Vec<_> = validator.anchor_folders.iter().collect();
        for awaited in &validator.awaited_anchors {
            match fs::metadata(&awaited.path) {
                Ok(metadata) if metadata.is_dir() => folders.push(awaited),
                Ok(_) => files.push(awaited),
                Err(error) => {
                    let reason = format!("{error}; nothing is trusted through it until it exists");
                    self.notes.push(unusable(awaited, reason));
                }
            }
        }
        let first_source = files.first().or(folders.first()).map(|source| source.location.clone());
        for file in files {
            policy.anchors.push(load_certificate(file)?);
        }
        for folder in folders {
            for path in files_in(folder)? {
                let file = ConfiguredPath { path, location: folder.location.clone() };
                match load_certificate(&file) {
                    Ok(anchor) => policy.anchors.push(anchor),
                    Err(note) => self.notes.push(note),
                }
            }
            if policy.anchors.is_empty() {
                self.notes.push(folder.location.diagnostic(
                    "this folder has no certificate, so nothing is trusted until one is put there",
                ));
            }
        }
        if let Some(fault) = audit::anchor_fault(&policy, self.unix_ms) {
            let location = first_source.unwrap_or_else(Location::of_configuration);
            self.notes.push(location.diagnostic(fault));
        }
        Ok(policy)
    }

    /// One signing key for each identity, with the default identity first.
    fn identities(&mut self, open: &OpenKeychain) -> Result<Vec<Identity>> {
        let default_identity = open
            .keychain
            .default_identity()
            .map_err(|error| open.location.diagnostic(error))?
            .unwrap_or_default();
        let mut identities = Vec::new();
        // A host does not know its gateway's anchors, so only issuers and dates can be judged.
        let mut validator = Validator::new(Policy::default());
        for keys_of_identity in open.keys.chunk_by(|a, b| a.identity() == b.identity()) {
            let Some((stored, certificate)) = self.choose_key(keys_of_identity, &mut validator)
            else {
                continue;
            };
            match open.keychain.signing_key(&stored.name) {
                Ok(key) => identities.push(Identity { key, certificate: certificate.cloned() }),
                Err(reason) => {
                    let message = format!("{} cannot sign: {reason}", stored.identity());
                    self.notes.push(Location::of_file("the keychain".as_ref()).diagnostic(message));
                }
            }
        }
        identities.sort_by_key(|identity| {
            identity.key.name.view().without_last(KEY_SUFFIX_COMPONENTS) != default_identity.view()
        });
        Ok(identities)
    }

    /// The default identity's signing key, if it has one that can be used.
    fn default_identity(&self, open: &OpenKeychain) -> Option<Identity> {
        let name = open.keychain.default_identity().ok()??;
        let keys = open.keys.iter().filter(|key| key.identity() == name.view());
        let (stored, certificate) =
            self.choose_key(keys, &mut Validator::new(Policy::default()))?;
        let key = open.keychain.signing_key(&stored.name).ok()?;
        Some(Identity { key, certificate: certificate.cloned() })
    }

    /// The first of an identity's keys whose certificate is likeliest to be accepted, and that
    /// certificate. So a new default key is not used while it waits for one.
    fn choose_key<'a>(
        &self,
        keys: impl IntoIterator<Item = &'a StoredKey>,
        validator: &mut Validator,
    ) -> Option<(&'a StoredKey, Option<&'a Certificate>)> {
        let mut best: Option<(Acceptance, &StoredKey, Option<&Certificate>)> = None;
        for key in keys {
            best = best.or(Some((Acceptance::None, key, key.certificates.first())));
            for certificate in &key.certificates {
                let acceptance = Acceptance::of(certificate, validator, self.unix_ms);
                if best.is_some_and(|(best, ..)| acceptance > best) {
                    best = Some((acceptance, key, Some(certificate)));
                }
            }
        }
        best.map(|(_, key, certificate)| (key, certificate))
    }

    fn routing(
        &mut self,
        trust: &RoutingTrust,
        open: Option<&OpenKeychain>,
    ) -> Result<RoutingCredentials> {
        let mut packets = self.policy(&trust.packets)?;
        let mut commands = self.policy(&trust.commands)?;
        let mut published: Vec<_> =
            trust.published.iter().map(load_certificate).collect::<Result<_>>()?;
        // As in NLSR, a published certificate is trusted for commands without a chain to an anchor.
        commands.anchors.extend(published.iter().cloned());

        let keys = open.map_or(&[][..], |open| &open.keys);
        let in_keychain = keys.iter().flat_map(|key| &key.certificates);
        let known: Vec<_> = published.iter().chain(in_keychain).cloned().collect();
        let mut validator = Validator::new(Policy { known: known.clone(), ..packets.clone() });
        // A certificate that is only in a file counts for its key too.
        let mut router_keys: Vec<_> =
            keys.iter().filter(|key| key.identity() == trust.router.view()).cloned().collect();
        for key in &mut router_keys {
            let of_key = published.iter().filter(|file| file.key_name() == key.name.view());
            key.certificates.extend(of_key.cloned());
        }
        let stored_router_key = self.choose_key(&router_keys, &mut validator).map(|(key, _)| key);
        if let Some((chosen, default)) = stored_router_key.zip(router_keys.first())
            && chosen.name != default.name
        {
            self.notes.push(trust.location.diagnostic(format!(
                "{} has no valid certificate that chains to a trust anchor, so {} stays in use",
                default.name, chosen.name
            )));
        }
        let router_key = match open.zip(stored_router_key) {
            Some((open, stored)) => {
                Some(open.keychain.signing_key(&stored.name).map_err(|reason| {
                    trust.location.diagnostic(format!("the router's key cannot be used: {reason}"))
                })?)
            }
            None => None,
        };
        if router_key.is_none() && !packets.accepts_any {
            self.notes.push(trust.location.diagnostic(format!(
                "the keychain has no key for {}, so no neighbor will trust this router; make one \
                 with `ndn-router key enrol`",
                trust.router
            )));
        }

        // Whatever the keychain has of the chains of these certificates is served too.
        let router_key_names = router_keys.iter().map(|stored| stored.name.view());
        let issuers = published.iter().filter_map(Certificate::issuer);
        let chains = certificate_chains(router_key_names.chain(issuers).collect(), keys);
        for certificate in chains {
            if !published.contains(&certificate) {
                published.push(certificate);
            }
        }

        packets.known.clone_from(&published);
        commands.known = known;
        let routing = RoutingCredentials { packets, commands, router_key, published };
        if let Some(fault) = audit::own_key_fault(&routing, self.unix_ms) {
            self.notes.push(trust.location.diagnostic(fault));
        }
        Ok(routing)
    }
}

/// The certificates that `keys` has for the `wanted` keys, for their issuers, and so on upwards.
/// Self-signed ones are left out, since they prove nothing to another router.
fn certificate_chains<'a>(mut wanted: Vec<NameRef<'a>>, keys: &'a [StoredKey]) -> Vec<Certificate> {
    let mut found = Vec::new();
    while let Some(key_name) = wanted.pop() {
        let certificates =
            keys.iter().filter(|key| key.name.view() == key_name).flat_map(|key| &key.certificates);
        for certificate in certificates {
            if certificate.is_self_signed() || found.contains(certificate) {
                continue;
            }
            if let Some(issuer) = certificate.issuer() {
                wanted.push(issuer);
            }
            found.push(certificate.clone());
        }
    }
    found
}

/// The paths are sorted, so that loading an unchanged folder gives equal credentials.
fn files_in(folder: &ConfiguredPath) -> Result<BTreeSet<PathBuf>> {
    let entries = fs::read_dir(&folder.path).map_err(|error| unusable(folder, error))?;
    Ok(entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect())
}

fn load_certificate(file: &ConfiguredPath) -> Result<Certificate> {
    read_certificate(&file.path).map_err(|reason| unusable(file, reason))
}

fn unusable(file: &ConfiguredPath, reason: impl Display) -> Diagnostic {
    file.location.diagnostic(format!("{} cannot be used: {reason}", file.path.display()))
}
