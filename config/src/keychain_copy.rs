//! Reads the keychain, and keeps what is in use in memory, since a router that has changed to
//! `general.user` may be unable to read it again.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ndn_packet::Name;
use ndn_security::{Keychain, KeychainError, SigningKey, StoredKey};

use crate::credential_files::FileReader;
use crate::diagnostic::{Location, Result};
use crate::trust::TrustConfig;

/// What was last read from the keychain.
#[derive(Debug, Clone, Default)]
pub(crate) struct KeychainCopy {
    /// The setting `keychain`. The default that stands for it is no guide, as that comes from a file too.
    setting: Option<PathBuf>,
    is_required: bool,
    /// `None` if there was no keychain.
    folder: Option<PathBuf>,
    /// The keys of one identity are next to each other, and the one to sign with is first.
    pub(crate) keys: Vec<StoredKey>,
    pub(crate) default_identity: Option<Name>,
    /// Only those that are in use.
    private_keys: BTreeMap<Name, SigningKey>,
}

/// The keychain during one load. The default has no keys.
#[derive(Default)]
pub(crate) struct OpenKeychain {
    /// `None` if there is none, or if `copy` stands in for it.
    on_disk: Option<Keychain>,
    pub(crate) copy: KeychainCopy,
    earlier_private_keys: BTreeMap<Name, SigningKey>,
    /// Whether the earlier load had the same keychain, so that a fault in it must not fail this one.
    pub(crate) was_in_use: bool,
}

impl OpenKeychain {
    /// Opens the keychain that `trust` names, or falls back on the earlier load's copy.
    pub(crate) fn open(trust: &TrustConfig, reader: &mut FileReader<'_>) -> Result<Self> {
        let is_required = trust.is_keychain_required();
        let earlier = reader.earlier.keychain.as_ref().filter(|earlier| {
            earlier.setting == trust.keychain && (earlier.is_required || !is_required)
        });
        let mut open = Self {
            on_disk: None,
            copy: KeychainCopy {
                setting: trust.keychain.clone(),
                is_required,
                ..Default::default()
            },
            earlier_private_keys: earlier.map(|copy| copy.private_keys.clone()).unwrap_or_default(),
            was_in_use: earlier.is_some(),
        };
        let folder = trust.keychain_folder();
        let outcome = folder.as_deref().map_or(Ok(()), |folder| open.read(folder));
        if open.on_disk.is_some() {
            return Ok(open);
        }
        if let Some(earlier) = earlier
            && let Some(earlier_folder) = &earlier.folder
        {
            open.copy = KeychainCopy { is_required, ..earlier.clone() };
            reader.current.is_incomplete |= is_required;
            if is_required {
                let reason =
                    outcome.err().map_or("it has gone".to_owned(), |error| error.to_string());
                reader.notes.push(Location::of_file(earlier_folder).diagnostic(format!(
                    "the keychain cannot be read ({reason}), so the keys in memory stay in use and no \
                     renewal is taken up; restore it, or let the router's user read it"
                )));
            }
            return Ok(open);
        }
        if let (Err(error), Some(folder)) = (outcome, folder) {
            let fault = Location::of_file(&folder).diagnostic(&error);
            if is_required && !open.was_in_use {
                return Err(fault);
            }
            reader.current.is_incomplete |= is_required;
            // A folder that had no keychain is no loss when it can no longer be entered.
            if !open.was_in_use || !matches!(error, KeychainError::File { .. }) {
                reader.notes.push(fault);
            }
        }
        Ok(open)
    }

    /// Changes nothing unless `folder` has a keychain that can be listed.
    fn read(&mut self, folder: &Path) -> Result<(), KeychainError> {
        let Some(keychain) = Keychain::open(folder)? else { return Ok(()) };
        let keys = keychain.keys()?;
        self.copy.default_identity = keychain.default_identity()?;
        self.copy.keys = keys;
        self.copy.folder = Some(folder.to_owned());
        self.on_disk = Some(keychain);
        Ok(())
    }

    /// Reads a private key from the disk, and keeps it. It fails with the reason.
    pub(crate) fn read_private_key(&mut self, name: &Name) -> Result<SigningKey, String> {
        let Some(keychain) = &self.on_disk else {
            return self
                .private_key_in_memory(name)
                .ok_or("the keychain cannot be read".to_owned());
        };
        let key = keychain.signing_key(name).map_err(|error| error.to_string())?;
        self.copy.private_keys.insert(name.clone(), key.clone());
        Ok(key)
    }

    pub(crate) fn has_in_memory(&self, name: &Name) -> bool {
        self.earlier_private_keys.contains_key(name)
    }

    /// A private key that the earlier load had, which is then kept for the next.
    pub(crate) fn private_key_in_memory(&mut self, name: &Name) -> Option<SigningKey> {
        let key = self.earlier_private_keys.get(name)?;
        self.copy.private_keys.insert(name.clone(), key.clone());
        Some(key.clone())
    }
}
