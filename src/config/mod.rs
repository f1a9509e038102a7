//! From configuration files to the typed settings of each crate. Nothing else knows the syntax.

mod client;
mod credentials;
mod faces;
mod forwarding;
pub mod info;
mod process;
mod routing;
mod section;
pub mod text;
mod trust;
mod validator;

use std::path::{Path, PathBuf};

pub use client::{default_key_folder, default_keychain, default_socket};
pub use credentials::{Credentials, RoutingCredentials, read_certificate};
pub use faces::{DEFAULT_SOCKET, FaceConfig, StaticFace};
pub use info::Remark;
use info::{Node, Place};
pub use process::{DataplaneConfig, LogConfig, ProcessConfig};
pub use routing::{DiscoveryConfig, NeighborConfig, RoutingConfig};
use section::Section;
pub use trust::TrustConfig;

const SECTIONS: [&str; 15] = [
    "general",
    "log",
    "forwarder",
    "tables",
    "face_system",
    "authorizations",
    "rib",
    "neighbors",
    "hyperbolic",
    "fib",
    "advertising",
    "security",
    "dataplane",
    "faces",
    "http",
];
const GENERAL_KEYS: [&str; 16] = [
    "user",
    "group",
    "network",
    "site",
    "router",
    "lsa-refresh-time",
    "router-dead-interval",
    "lsa-interest-lifetime",
    "sync-protocol",
    "sync-interest-lifetime",
    "state-dir",
    "name-lsa-format",
    "seq-dir",
    "log-level",
    "log-dir",
    "log4cxx-conf",
];

#[derive(Debug, Clone, PartialEq)]
pub struct Config {
    pub management: ndn_management::Settings,
    pub faces: Vec<StaticFace>,
    /// `None` for a forwarder alone.
    pub routing: Option<RoutingConfig>,
    pub trust: TrustConfig,
    pub log: LogConfig,
    pub process: ProcessConfig,
    /// Settings that are accepted but have no effect, each with the reason.
    pub notes: Vec<Remark>,
}

impl Config {
    /// With no files, it has NFD's defaults.
    pub fn load(files: &[PathBuf]) -> Result<Self, Remark> {
        let nodes = files.iter().map(|file| info::read(file)).collect::<Result<Vec<_>, _>>()?;
        let mut config = Self::from_nodes(&nodes.concat())?;
        let empty = files.iter().zip(&nodes).filter(|(_, nodes)| nodes.is_empty());
        config.notes.extend(empty.map(|(file, _)| Place::of_file(file).remark("has no settings")));
        Ok(config)
    }

    /// Reads `text` as if it were the content of `file`.
    pub fn parse(text: &str, file: &Path) -> Result<Self, Remark> {
        Self::from_nodes(&info::parse(text, file)?)
    }

    pub fn from_nodes(nodes: &[Node]) -> Result<Self, Remark> {
        let top = Section::top(nodes).with_keys(&SECTIONS)?;
        let (general, mut notes) = (top.section("general", &GENERAL_KEYS)?, Vec::new());
        let face_settings = faces::read_face_system(&top)?;
        let routing = routing::read(&top, &general, &face_settings, &mut notes)?;
        let faces = faces::read_static_faces(&top, &face_settings)?;
        let management = forwarding::read(&top, face_settings, routing.is_some())?;
        Ok(Self {
            trust: trust::read(&top, routing.as_ref(), management.propagation.is_some())?,
            log: process::read_log(&top, &general, &mut notes)?,
            process: process::read(&top, &general, management.faces.ethernet.is_some())?,
            management,
            faces,
            routing,
            notes,
        })
    }
}
