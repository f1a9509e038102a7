//! Opens the keys and certificates that a [`TrustConfig`] names.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime};

use ndn_management::{Identity, Trust};
use ndn_packet::{Name, NameRef};
use ndn_security::{Acceptance, Certificate, Policy, SigningKey, StoredKey, Validator, standard};

use crate::audit;
use crate::credential_files::{CredentialFiles, FileReader};
use crate::credentials::{Credentials, RoutingCredentials};
use crate::diagnostic::{Diagnostic, Location, Result};
use crate::keychain_copy::OpenKeychain;
use crate::sections::security::RoutingTrust;
use crate::trust::{TrustConfig, anchor_sources};
use crate::validator::ValidatorConfig;

/// A key's name is its identity's, followed by `KEY` and the key's identifier.
const KEY_SUFFIX_COMPONENTS: usize = 2;

impl TrustConfig {
    /// Reads the trust anchors, the certificates to publish, the revocation lists and the keychain.
    ///
    /// # Errors
    ///
    /// Fails if a file or folder that the configuration names cannot be used, or if the keychain
    /// is damaged. A keychain that does not exist is taken as empty.
    pub fn load(&self) -> Result<Credentials, Diagnostic> {
        let (credentials, _) = self.load_after(&CredentialFiles::default(), Duration::ZERO)?;
        Ok(credentials)
    }

    /// As [`load`](Self::load), for a router that has loaded `earlier`. Call it whenever one of
    /// [`paths`](Self::paths) changes, with the files that the last call gave.
    ///
    /// What can be read takes effect, and each file that cannot draws a note. Such an anchor is no longer
    /// trusted, such a revocation list keeps its keys, and such a keychain leaves its keys in use. A
    /// certificate or a revocation that has gone still counts for `grace`, in case its file is being
    /// written again.
    ///
    /// # Errors
    ///
    /// Fails as [`load`](Self::load) does, but only for a file that the load of `earlier` did not name.
    pub fn load_after(
        &self,
        earlier: &CredentialFiles,
        grace: Duration,
    ) -> Result<(Credentials, CredentialFiles), Diagnostic> {
        let mut reader = FileReader::new(earlier, grace);
        let keychain = OpenKeychain::open(self, &mut reader)?;
        self.load_with(reader, keychain)
    }

    /// As [`load`](Self::load), but never opens the keychain. It is for the simulator, whose
    /// routers must not use the keys of whoever runs it.
    pub fn load_without_keys(&self) -> Result<Credentials, Diagnostic> {
        let nothing = CredentialFiles::default();
        let reader = FileReader::new(&nothing, Duration::ZERO);
        let (credentials, _) = self.load_with(reader, OpenKeychain::default())?;
        Ok(credentials)
    }

    fn load_with(
        &self,
        mut reader: FileReader<'_>,
        keychain: OpenKeychain,
    ) -> Result<(Credentials, CredentialFiles)> {
        let unix_ms = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        let mut revoked = self.revoked.clone();
        for list in &self.revocation_lists {
            revoked.extend(reader.revoked_keys(list)?);
        }
        let mut loader = Loader { reader, keychain, revoked, unix_ms };

        let mut modules = BTreeMap::new();
        for (module, validator) in &self.modules {
            modules.insert(*module, loader.policy(validator)?);
        }
        let announcements = loader.policy(&self.announcements)?;
        let identities = if self.needs_identities {
            loader.identities()
        } else {
            loader.default_identity().into_iter().collect()
        };
        let routing = match &self.routing {
            Some(trust) => loader.routing(trust)?,
            None => RoutingCredentials::default(),
        };
        let management = Trust { modules, announcements, identities };
        let mut credentials = Credentials { management, routing, notes: loader.reader.notes };
        let has_routing = self.routing.is_some();
        let ineffective =
            audit::ineffective_revocations(&loader.revoked, &credentials, has_routing);
        credentials.notes.extend(ineffective);
        // One line of the files may serve several validators.
        let mut seen = BTreeSet::new();
        credentials.notes.retain(|note| seen.insert(note.to_string()));
        let mut files = loader.reader.current;
        files.keychain = Some(loader.keychain.copy);
        Ok((credentials, files))
    }
}

/// What the steps of one load share.
struct Loader<'a> {
    reader: FileReader<'a>,
    keychain: OpenKeychain,
    /// The revoked keys, which go into every policy, each with the line that revokes it.
    revoked: BTreeMap<Name, Location>,
    /// The time at which certificates are judged.
    unix_ms: u64,
}

impl Loader<'_> {
    /// Completes a validator's policy with its anchors and the revoked keys.
    fn policy(&mut self, validator: &ValidatorConfig) -> Result<Policy> {
        let revoked = self.revoked.keys().cloned().collect();
        let mut policy = Policy { revoked, ..validator.policy.clone() };
        for file in &validator.anchor_files {
            policy.anchors.extend(self.reader.anchor(file)?);
        }
        for folder in &validator.anchor_folders {
            policy.anchors.extend(self.reader.anchors_in(folder)?);
        }
        for source in &validator.awaited_anchors {
            policy.anchors.extend(self.reader.awaited_anchors(source)?);
        }
        if policy.anchors.is_empty() {
            for folder in anchor_sources(validator).filter(|source| source.path.is_dir()) {
                self.reader.notes.push(folder.location.diagnostic(
                    "this folder has no certificate, so nothing is trusted until one is put there",
                ));
            }
        }
        if let Some(fault) = audit::anchor_fault(&policy, self.unix_ms) {
            let first = anchor_sources(validator).next();
            let location = first.map_or_else(Location::of_configuration, |it| it.location.clone());
            self.reader.notes.push(location.diagnostic(fault));
        }
        Ok(policy)
    }

    /// One signing key for each identity, with the default identity first.
    fn identities(&mut self) -> Vec<Identity> {
        let mut identities = Vec::new();
        // A host does not know its gateway's anchors, so only issuers and dates can be judged.
        let mut validator = Validator::new(Policy::default());
        let keys = self.keychain.copy.keys.clone();
        for keys_of_identity in keys.chunk_by(|a, b| a.identity() == b.identity()) {
            let (identity, fault) = self.signing_identity(keys_of_identity, &mut validator);
            if let Some(reason) = fault {
                let name = keys_of_identity[0].identity();
                let message = match &identity {
                    Some(kept) => kept_key_note(kept, &reason),
                    None => format!("{name} cannot sign: {reason}"),
                };
                self.reader.current.is_incomplete = true;
                let location = Location::of_file("the keychain".as_ref());
                self.reader.notes.push(location.diagnostic(message));
            }
            identities.extend(identity);
        }
        let default_identity = self.keychain.copy.default_identity.clone().unwrap_or_default();
        identities.sort_by_key(|identity| {
            identity.key.name.view().without_last(KEY_SUFFIX_COMPONENTS) != default_identity.view()
        });
        identities
    }

    /// The default identity's signing key, if it has one that can be used.
    fn default_identity(&mut self) -> Option<Identity> {
        let keys = self.keys_of(self.keychain.copy.default_identity.as_ref()?);
        self.signing_identity(&keys, &mut Validator::new(Policy::default())).0
    }

    fn keys_of(&self, identity: &Name) -> Vec<StoredKey> {
        let all = self.keychain.copy.keys.iter();
        all.filter(|key| key.identity() == identity.view()).cloned().collect()
    }

    /// The best of one identity's `keys`. If its private key cannot be read, this is the best of those that
    /// are in memory, with the reason.
    fn signing_identity(
        &mut self,
        keys: &[StoredKey],
        validator: &mut Validator,
    ) -> (Option<Identity>, Option<String>) {
        let Some((best, certificate)) = self.choose_key(keys, validator) else {
            return (None, None);
        };
        let reason = match self.keychain.read_private_key(&best.name) {
            Ok(key) => return (Some(Identity { key, certificate: certificate.cloned() }), None),
            Err(reason) => reason,
        };
        let in_memory = keys.iter().filter(|key| self.keychain.has_in_memory(&key.name));
        let kept = self.choose_key(in_memory, validator).and_then(|(stored, certificate)| {
            let key = self.keychain.private_key_in_memory(&stored.name)?;
            Some(Identity { key, certificate: certificate.cloned() })
        });
        (kept, Some(reason))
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

    fn routing(&mut self, trust: &RoutingTrust) -> Result<RoutingCredentials> {
        let mut packets = self.policy(&trust.packets)?;
        let mut commands = self.policy(&trust.commands)?;
        standard::name_roots(&mut packets, Some(&trust.router));
        standard::name_roots(&mut commands, Some(&trust.router));
        let mut published = Vec::new();
        for file in &trust.published {
            let Some((certificate, is_anchor)) = self.reader.published(file)? else { continue };
            // As in NLSR, a published certificate is trusted for commands without a chain to an anchor.
            if is_anchor {
                commands.anchors.push(certificate.clone());
            }
            published.push(certificate);
        }

        let keys = &self.keychain.copy.keys;
        let in_keychain = keys.iter().flat_map(|key| &key.certificates);
        let known: Vec<_> = published.iter().chain(in_keychain).cloned().collect();
        let mut validator = Validator::new(Policy { known: known.clone(), ..packets.clone() });
        // A certificate that is only in a file counts for its key too.
        let mut router_keys = self.keys_of(&trust.router);
        for key in &mut router_keys {
            let of_key = published.iter().filter(|file| file.key_name() == key.name.view());
            key.certificates.extend(of_key.cloned());
        }
        let router_key = self.router_key(trust, &router_keys, &mut validator)?;
        if router_keys.is_empty() && !packets.accepts_any {
            self.reader.notes.push(trust.location.diagnostic(format!(
                "the keychain has no key for {}, so no neighbor will trust this router; make one \
                 with `ndn-router key enrol`",
                trust.router
            )));
        }

        // Whatever the keychain has of the chains of these certificates is served too.
        let router_key_names = router_keys.iter().map(|stored| stored.name.view());
        let issuers = published.iter().filter_map(Certificate::issuer);
        let keys = &self.keychain.copy.keys;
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
            self.reader.notes.push(trust.location.diagnostic(fault));
        }
        Ok(routing)
    }

    /// The one of the router's `keys` to sign with.
    fn router_key(
        &mut self,
        trust: &RoutingTrust,
        keys: &[StoredKey],
        validator: &mut Validator,
    ) -> Result<Option<SigningKey>> {
        let (identity, fault) = self.signing_identity(keys, validator);
        let note = match (&identity, fault) {
            (Some(kept), Some(reason)) => {
                self.reader.current.is_incomplete = true;
                Some(kept_key_note(kept, &reason))
            }
            (None, Some(reason)) => {
                let message = format!("the router's key cannot be used: {reason}");
                if !self.keychain.was_in_use {
                    return Err(trust.location.diagnostic(message));
                }
                self.reader.current.is_incomplete = true;
                Some(message)
            }
            (Some(chosen), None) if chosen.key.name != keys[0].name => Some(format!(
                "{} has no valid certificate that chains to a trust anchor, so {} stays in use",
                keys[0].name, chosen.key.name
            )),
            _ => None,
        };
        self.reader.notes.extend(note.map(|note| trust.location.diagnostic(note)));
        Ok(identity.map(|identity| identity.key))
    }
}

fn kept_key_note(kept: &Identity, reason: &str) -> String {
    format!(
        "a private key cannot be read ({reason}), so the copy of {} in memory stays in use; restore the \
         file, or let the router's user read it",
        kept.key.name
    )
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
