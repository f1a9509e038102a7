//! Joins the trust settings from `security`, `authorizations` and the validators in `rib`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ndn_management::Module;
use ndn_packet::Name;

use crate::client::default_keychain;
use crate::diagnostic::{Location, Result};
use crate::routing::RoutingConfig;
use crate::section::Section;
use crate::sections::security::{self, RoutingTrust};
use crate::sections::{authorizations, rib};
use crate::validator::{ConfiguredPath, ValidatorConfig};

/// Who is trusted with what. It holds the paths of certificates and keys, which
/// [`load`](Self::load) opens.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TrustConfig {
    /// The validator for the commands of each management module.
    pub(crate) modules: BTreeMap<Module, ValidatorConfig>,
    /// The validator for prefix announcements.
    pub(crate) announcements: ValidatorConfig,
    pub(crate) routing: Option<RoutingTrust>,
    /// The names of keys that no validator trusts, each with its line.
    pub(crate) revoked: BTreeMap<Name, Location>,
    /// Files with more such names.
    pub(crate) revocation_lists: Vec<ConfiguredPath>,
    /// The keychain's folder, or `None` for ndn-cxx's default.
    pub(crate) keychain: Option<PathBuf>,
    /// Prefix propagation signs its commands with the keychain's identities.
    pub(crate) needs_identities: bool,
}

impl TrustConfig {
    /// Every file and folder that credentials are read from, whether or not it exists. When what one of
    /// them leads to changes, the caller should [load them again](Self::load_after).
    pub fn paths(&self) -> BTreeSet<PathBuf> {
        let anchors = self.validators().flat_map(anchor_sources);
        let named = anchors.map(|source| source.path.as_path()).chain(self.files());
        named.map(Path::to_owned).chain(self.keychain_folder()).collect()
    }

    /// The certificates and revocation lists that are named one by one.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let anchor_files = self.validators().flat_map(|validator| &validator.anchor_files);
        let published = self.routing.iter().flat_map(|routing| &routing.published);
        anchor_files.chain(published).chain(&self.revocation_lists).map(|file| file.path.as_path())
    }

    /// The shortest `refresh` period of any trust anchor. The caller should
    /// [`load`](Self::load) the credentials again at least this often.
    pub fn refresh(&self) -> Option<Duration> {
        self.validators().filter_map(|validator| validator.refresh).min()
    }

    /// Has private keys taken from the keychain in `folder`, unless the files name one.
    pub fn set_default_keychain(&mut self, folder: PathBuf) {
        self.keychain.get_or_insert(folder);
    }

    /// Returns `None` if no private key is needed and there is none.
    pub(crate) fn keychain_folder(&self) -> Option<PathBuf> {
        let folder = self.keychain.clone().unwrap_or_else(default_keychain);
        // The self-learning strategy signs with the default identity if there is one, and a command
        // may choose that strategy at any time.
        (self.is_keychain_required() || folder.is_dir()).then_some(folder)
    }

    /// Whether the router cannot do its work without the keychain.
    pub(crate) fn is_keychain_required(&self) -> bool {
        self.routing.is_some() || self.needs_identities
    }

    fn validators(&self) -> impl Iterator<Item = &ValidatorConfig> {
        let of_routing =
            self.routing.iter().flat_map(|routing| [&routing.packets, &routing.commands]);
        self.modules.values().chain([&self.announcements]).chain(of_routing)
    }
}

/// Every file and folder that `validator` reads anchors from.
pub(crate) fn anchor_sources(validator: &ValidatorConfig) -> impl Iterator<Item = &ConfiguredPath> {
    validator.anchor_files.iter().chain(&validator.anchor_folders).chain(&validator.awaited_anchors)
}

pub(crate) fn read(
    top: &Section<'_>,
    general: &Section<'_>,
    routing: Option<&RoutingConfig>,
    management: &ndn_management::Settings,
) -> Result<TrustConfig> {
    let security = security::open(top)?;
    let rib = rib::open(top)?;
    let mut modules = authorizations::read(top)?;
    modules.insert(Module::Rib, rib::read_localhost_security(&rib)?);
    if let Some(validator) = rib::read_localhop_security(&rib)? {
        modules.insert(Module::RemoteRib, validator);
    }
    let routing = match routing {
        Some(routing) => {
            let router = routing.settings.router();
            Some(security::read_routing_trust(&security, general, router, &routing.site)?)
        }
        None => {
            security::reject_routing_keys(&security)?;
            None
        }
    };
    Ok(TrustConfig {
        modules,
        announcements: rib::read_announcement_validation(&rib)?,
        routing,
        revoked: security::read_revoked_keys(&security)?,
        revocation_lists: security::read_revocation_lists(&security)?,
        keychain: security::read_keychain(&security)?,
        needs_identities: management.propagation.is_some(),
    })
}
