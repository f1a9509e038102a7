//! The names of earlier releases, kept so that programs written for them still compile.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use ndn_forwarder::strategy::Registry;
use ndn_packet::face::FaceUri;

use crate::info::{Diagnostic, Location, Node};
use crate::{Config, FaceConfig, FullConfig, TrustConfig};

pub(crate) mod root {
    /// Renamed to [`Diagnostic`](crate::Diagnostic).
    #[doc(hidden)]
    #[deprecated = "renamed to `Diagnostic`"]
    pub type Remark = crate::Diagnostic;
}

pub(crate) mod info {
    /// Renamed to [`Diagnostic`](crate::Diagnostic).
    #[doc(hidden)]
    #[deprecated = "renamed to `Diagnostic`"]
    pub type Remark = crate::Diagnostic;

    /// Renamed to [`Location`](crate::info::Location).
    #[doc(hidden)]
    #[deprecated = "renamed to `Location`"]
    pub type Place = crate::info::Location;
}

/// The main part, with the warnings among its notes.
fn into_core(mut config: FullConfig) -> Config {
    config.core.notes.append(&mut config.warnings);
    config.core
}

impl Config {
    /// The main part of [`FullConfig::load`], with the built-in strategies.
    #[doc(hidden)]
    #[deprecated = "use `FullConfig::load`"]
    pub fn load(files: &[PathBuf]) -> Result<Self, Diagnostic> {
        FullConfig::load(files, &Registry::default()).map(into_core)
    }

    /// The main part of [`FullConfig::parse`], with the built-in strategies.
    #[doc(hidden)]
    #[deprecated = "use `FullConfig::parse`"]
    pub fn parse(text: &str, file: &Path) -> Result<Self, Diagnostic> {
        FullConfig::parse(text, file, &Registry::default()).map(into_core)
    }

    /// The main part of [`FullConfig::from_nodes`], with the built-in strategies.
    #[doc(hidden)]
    #[deprecated = "use `FullConfig::from_nodes`"]
    pub fn from_nodes(nodes: &[Node]) -> Result<Self, Diagnostic> {
        FullConfig::from_nodes(nodes, &Registry::default()).map(into_core)
    }
}

impl TrustConfig {
    /// The nearest folder that exists at or above each of [`paths`](Self::paths), and above what each
    /// of them links to.
    #[doc(hidden)]
    #[deprecated = "use `paths`"]
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        const MAX_LINKS: usize = 8;
        let target_of = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
        let mut folders = BTreeSet::new();
        for path in self.paths() {
            let first = Path::new(".").join(path);
            for target in std::iter::successors(Some(first), target_of).take(MAX_LINKS) {
                folders
                    .extend(target.ancestors().find(|folder| folder.is_dir()).map(Path::to_owned));
            }
        }
        folders
    }
}

impl Location {
    /// Renamed to [`diagnostic`](Self::diagnostic).
    #[doc(hidden)]
    #[deprecated = "renamed to `diagnostic`"]
    pub fn remark(&self, message: impl Display) -> Diagnostic {
        self.diagnostic(message)
    }
}

impl FaceConfig {
    /// Renamed to [`new`](Self::new).
    #[doc(hidden)]
    #[deprecated = "renamed to `new`"]
    pub fn to(remote: FaceUri) -> Self {
        Self::new(remote)
    }

    /// Renamed to [`is_multicast`](Self::is_multicast).
    #[doc(hidden)]
    #[deprecated = "renamed to `is_multicast`"]
    pub fn is_group(&self) -> bool {
        self.is_multicast()
    }
}
