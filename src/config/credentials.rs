//! Reads the keys and certificates that the configuration names. It is done again when they change.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ndn_management::{Identity, Trust};
use ndn_packet::Name;
use ndn_security::{Certificate, Keychain, KeychainError, Policy, SigningKey, StoredKey};

use super::info::{Place, Remark};
use super::trust::{RoutingTrust, TrustConfig, revoked_key};
use super::validator::{Named, PolicySource};
use super::{default_keychain, text};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Credentials {
    pub management: Trust,
    pub routing: RoutingCredentials,
    /// What is amiss but does not stop the router.
    pub notes: Vec<Remark>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct RoutingCredentials {
    /// For Hellos and LSAs.
    pub packets: Policy,
    pub commands: Policy,
    pub router_key: Option<SigningKey>,
    /// The certificates to serve. A key may have several.
    pub published: Vec<Certificate>,
}

/// In base64 or as the packet itself.
pub fn read_certificate(path: &Path) -> Result<Certificate, String> {
    let bytes = text::read_bytes(path).map_err(|error| error.to_string())?;
    Certificate::decode(&bytes)
        .or_else(|_| Certificate::from_base64(&text::decode(&bytes)))
        .map_err(|why| why.to_string())
}

impl Named {
    fn fail(&self, why: impl std::fmt::Display) -> Remark {
        self.place.remark(format!("{} cannot be used: {why}", self.path.display()))
    }

    fn certificate(&self) -> Result<Certificate, Remark> {
        read_certificate(&self.path).map_err(|why| self.fail(why))
    }
}

impl TrustConfig {
    fn sources(&self) -> impl Iterator<Item = &PolicySource> {
        let of_routing =
            self.routing.iter().flat_map(|routing| [&routing.packets, &routing.commands]);
        self.modules.values().chain([&self.announcements]).chain(of_routing)
    }

    /// `None` if no private key is needed.
    fn keychain_folder(&self) -> Option<PathBuf> {
        (self.routing.is_some() || self.needs_identities)
            .then(|| self.keychain.clone().unwrap_or_else(default_keychain))
    }

    /// The folders in which a change may change the credentials.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        let published = self.routing.iter().flat_map(|routing| &routing.published);
        let files = self
            .sources()
            .flat_map(|source| &source.files)
            .chain(published)
            .chain(&self.revocation_lists);
        let folders =
            self.sources().flat_map(|source| &source.folders).map(|named| named.path.clone());
        // A keychain that does not exist yet appears in its parent.
        let keychain = self
            .keychain_folder()
            .and_then(|path| Some(path.ancestors().find(|up| up.exists())?.to_owned()));
        files
            .filter_map(|named| Some(named.path.parent()?.join(".")))
            .chain(folders)
            .chain(keychain)
            .collect()
    }

    /// How often the configuration asks for anchors to be read again.
    pub fn refresh(&self) -> Option<Duration> {
        self.sources().filter_map(|source| source.refresh).min()
    }

    pub fn load(&self) -> Result<Credentials, Remark> {
        self.load_with(self.keychain_folder())
    }

    /// For the simulator, whose routers must not use the keys of whoever runs it.
    pub fn load_without_keys(&self) -> Result<Credentials, Remark> {
        self.load_with(None)
    }

    fn load_with(&self, folder: Option<PathBuf>) -> Result<Credentials, Remark> {
        let mut loader = Loader { revoked: self.revoked.clone(), notes: Vec::new() };
        for list in &self.revocation_lists {
            loader.add_revocations(list)?;
        }
        let in_keychain = |error: KeychainError| {
            Place::of_file(folder.as_deref().unwrap_or(Path::new(""))).remark(error)
        };
        let keychain =
            folder.as_deref().map(Keychain::open).transpose().map_err(in_keychain)?.flatten();
        let keys = keychain
            .as_ref()
            .map(Keychain::keys)
            .transpose()
            .map_err(in_keychain)?
            .unwrap_or_default();
        let keychain = keychain.as_ref().map(|keychain| (keychain, &keys[..]));

        let modules = self
            .modules
            .iter()
            .map(|(module, source)| Ok((*module, loader.policy(source)?)))
            .collect::<Result<_, _>>()?;
        let announcements = loader.policy(&self.announcements)?;
        let identities = keychain
            .filter(|_| self.needs_identities)
            .map(|(keychain, keys)| loader.identities(keychain, keys))
            .transpose();
        let routing =
            self.routing.as_ref().map(|routing| loader.routing(routing, keychain)).transpose()?;
        let management = Trust {
            modules,
            announcements,
            identities: identities.map_err(in_keychain)?.unwrap_or_default(),
        };
        Ok(Credentials { management, routing: routing.unwrap_or_default(), notes: loader.notes })
    }
}

struct Loader {
    revoked: BTreeSet<Name>,
    notes: Vec<Remark>,
}

impl Loader {
    /// One key or certificate name on each line.
    fn add_revocations(&mut self, list: &Named) -> Result<(), Remark> {
        for (line, text) in
            (1..).zip(text::read(&list.path).map_err(|error| list.fail(error))?.lines())
        {
            let name = text.split([';', '#']).next().unwrap_or_default().trim();
            let key = (!name.is_empty()).then(|| revoked_key(name)).transpose();
            self.revoked.extend(
                key.map_err(|why| Place { line, ..Place::of_file(&list.path) }.remark(why))?,
            );
        }
        Ok(())
    }

    fn policy(&mut self, source: &PolicySource) -> Result<Policy, Remark> {
        let mut policy = Policy { revoked: self.revoked.clone(), ..source.policy.clone() };
        for file in &source.files {
            policy.anchors.push(file.certificate()?);
        }
        for folder in &source.folders {
            let entries = std::fs::read_dir(&folder.path).map_err(|error| folder.fail(error))?;
            for path in entries
                .flatten()
                .map(|entry| entry.path())
                .filter(|path| path.is_file())
                .collect::<BTreeSet<_>>()
            {
                match (Named { path, place: folder.place.clone() }).certificate() {
                    Ok(anchor) => policy.anchors.push(anchor),
                    Err(note) => self.notes.push(note),
                }
            }
            if policy.anchors.is_empty() {
                self.notes.push(folder.place.remark(
                    "this folder has no certificate, so nothing is trusted until one is put there",
                ));
            }
        }
        Ok(policy)
    }

    fn identities(
        &mut self,
        keychain: &Keychain,
        keys: &[StoredKey],
    ) -> Result<Vec<Identity>, KeychainError> {
        let (default, mut identities) =
            (keychain.default_identity()?.unwrap_or_default(), Vec::new());
        for stored in
            keys.chunk_by(|a, b| a.identity() == b.identity()).map(|of_identity| &of_identity[0])
        {
            match keychain.signing_key(&stored.name) {
                Ok(key) => identities
                    .push(Identity { key, certificate: stored.certificates.first().cloned() }),
                Err(why) => self.notes.push(
                    Place::of_file("the keychain".as_ref())
                        .remark(format!("{} cannot sign: {why}", stored.identity())),
                ),
            }
        }
        identities
            .sort_by_key(|identity| identity.key.name.view().without_last(2) != default.view());
        Ok(identities)
    }

    fn routing(
        &mut self,
        trust: &RoutingTrust,
        keychain: Option<(&Keychain, &[StoredKey])>,
    ) -> Result<RoutingCredentials, Remark> {
        let (mut packets, mut commands) =
            (self.policy(&trust.packets)?, self.policy(&trust.commands)?);
        let mut published =
            trust.published.iter().map(Named::certificate).collect::<Result<Vec<_>, _>>()?;
        // As in NLSR, the operator's own certificates need not chain for commands to be taken.
        commands.anchors.extend(published.iter().cloned());

        let keys = keychain.map_or(&[][..], |(_, keys)| keys);
        let own = keys.iter().find(|key| key.identity() == trust.router.view());
        let router_key = keychain
            .zip(own)
            .map(|((keychain, _), own)| keychain.signing_key(&own.name))
            .transpose();
        let router_key = router_key
            .map_err(|why| trust.place.remark(format!("the router's key cannot be used: {why}")))?;
        if router_key.is_none() && !packets.accepts_any {
            self.notes.push(trust.place.remark(format!(
                "the keychain has no key for {}, so no neighbor will trust this router; make one with `ndn-router key enrol`",
                trust.router
            )));
        }
        // Whatever the keychain has of the router's own chain is served too.
        let mut wanted: Vec<_> = own
            .map(|own| own.name.view())
            .into_iter()
            .chain(published.iter().filter_map(Certificate::issuer))
            .collect();
        let mut held = Vec::new();
        while let Some(name) = wanted.pop() {
            let certificates =
                keys.iter().filter(|key| key.name.view() == name).flat_map(|key| &key.certificates);
            for certificate in certificates.filter(|certificate| !certificate.is_self_signed()) {
                if !held.contains(&certificate) {
                    wanted.extend(certificate.issuer());
                    held.push(certificate);
                }
            }
        }
        let held: Vec<_> = held
            .into_iter()
            .filter(|certificate| !published.contains(certificate))
            .cloned()
            .collect();
        published.extend(held);
        packets.known.clone_from(&published);
        commands.known = published
            .iter()
            .chain(keys.iter().flat_map(|key| &key.certificates))
            .cloned()
            .collect();
        Ok(RoutingCredentials { packets, commands, router_key, published })
    }
}
