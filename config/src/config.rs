//! The whole configuration, put together from its sections.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use ndn_forwarder::strategy::Registry;
use ndn_management::faces::FaceSettings;
use ndn_management::gateway::HostQuotas;
use ndn_packet::Name;
use ndn_routing::PrefixFilters;

use crate::diagnostic::{Diagnostic, Location};
use crate::info::{self, Node};
use crate::links::{self, LinkConfig};
use crate::listeners::{self, ListenerConfig};
use crate::process::{self, ProcessConfig};
use crate::routing::{self, RoutingConfig};
use crate::section::Section;
use crate::sections::face_system::WssConfig;
use crate::sections::faces::{self, StaticFace};
use crate::sections::log::{self, LogConfig};
use crate::sections::{self, face_system, forwarder, general, prefix_filters, rib, tables};
use crate::trust::{self, TrustConfig};
use crate::{leniency, lint};

/// Everything that the files say.
///
/// Other crates build a [`Config`] and its parts field by field, so those cannot gain a field. A
/// new setting goes into a `#[non_exhaustive]` part of this type, which is what the daemon reads
/// and gives to the control plane.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FullConfig {
    /// The tables, faces, routing, trust and process.
    pub core: Config,
    /// Packing, liveness checks and UDP offload.
    pub links: LinkConfig,
    /// Who may use the Unix socket, and how far WebSocket clients are trusted.
    pub listeners: ListenerConfig,
    /// A gateway's quotas, apart from `max_routes_per_host`.
    pub host_quotas: HostQuotas,
    /// WebSocket over TLS, or `None` if it is off.
    pub wss: Option<WssConfig>,
    /// What each router may advertise.
    pub prefix_filters: PrefixFilters,
    /// Routing advertises what local applications register or announce under these prefixes.
    pub readvertised_local_prefixes: BTreeSet<Name>,
    /// What is probably a mistake, but would not stop NFD or NLSR, such as a misspelt key. The caller
    /// should show them to the operator.
    pub warnings: Vec<Diagnostic>,
    /// Where each section last sets each of its keys, by `section.key` in lower case.
    locations: BTreeMap<String, Location>,
}

impl FullConfig {
    /// Reads and merges `files`, of which a later one overrides an earlier one. With no files, the
    /// result has NFD's defaults. The files may choose any strategy of `registry`.
    ///
    /// # Errors
    ///
    /// Returns the first fault: a file that cannot be read, bad syntax, or a key or value
    /// that cannot be used. Certificates are not opened until [`TrustConfig::load`].
    pub fn load(files: &[PathBuf], registry: &Registry) -> Result<Self, Diagnostic> {
        let mut nodes = Vec::new();
        let mut notes = Vec::new();
        for file in files {
            let nodes_of_file = info::read(file)?;
            if nodes_of_file.is_empty() {
                notes.push(Location::of_file(file).diagnostic("has no settings"));
            }
            nodes.extend(nodes_of_file);
        }
        let mut config = Self::from_nodes(&nodes, registry)?;
        config.core.notes.extend(notes);
        let mut all_files = lint::files_of(&nodes);
        all_files.extend(files.iter().map(PathBuf::as_path));
        for file in all_files {
            lint::check_includes(file, &mut config.warnings);
        }
        Ok(config)
    }

    /// As [`load`](Self::load), for `text` as if it were the content of `file`. Errors name that file,
    /// and paths are relative to it, but it need not exist.
    pub fn parse(text: &str, file: &Path, registry: &Registry) -> Result<Self, Diagnostic> {
        Self::from_nodes(&info::parse(text, file)?, registry)
    }

    /// As [`load`](Self::load), for files that have been parsed. `nodes` holds the top-level
    /// entries of all of them, in order.
    pub fn from_nodes(nodes: &[Node], registry: &Registry) -> Result<Self, Diagnostic> {
        let mut warnings = Vec::new();
        let nodes = leniency::apply(nodes, &mut warnings);
        let top = Section::top(&nodes).with_keys(&sections::NAMES)?;
        let core = Config::read(&top, registry, &mut warnings)?;
        let links = links::read(&top, &core.management.faces, &core.faces, core.routing.as_ref())?;
        let prefix_filters = prefix_filters::read(&top, core.routing.as_ref(), &mut warnings)?;
        let readvertised_local_prefixes =
            rib::read_readvertise_local(&rib::open(&top)?, core.routing.is_some(), &mut warnings)?;
        let host_quotas = rib::read_host_quotas(&rib::open(&top)?)?;
        lint::check(&nodes, &mut warnings);
        let mut locations = BTreeMap::new();
        for section in nodes.iter().filter(|section| !section.is("advertising")) {
            for entry in &section.children {
                locations.insert(
                    format!("{}.{}", section.key, entry.key).to_lowercase(),
                    entry.place.clone(),
                );
            }
        }
        Ok(Self {
            core,
            links,
            listeners: listeners::read(&top)?,
            host_quotas,
            wss: face_system::read_wss(&top)?,
            prefix_filters,
            readvertised_local_prefixes,
            warnings,
            locations,
        })
    }

    /// The line that sets a key such as `general.user`, or else the configuration as a whole.
    pub fn location_of(&self, key: &str) -> Location {
        self.locations.get(key).cloned().unwrap_or_else(Location::of_configuration)
    }

    /// Takes out all that `nlsr.conf` says about routing, so that the router only forwards.
    pub fn remove_routing(&mut self) {
        self.core.routing = None;
        self.core.management.has_routing = false;
        self.core.trust.routing = None;
        self.links.neighbor_packing.clear();
    }
}

impl From<Config> for FullConfig {
    /// The other parts have their defaults.
    fn from(core: Config) -> Self {
        Self {
            core,
            links: LinkConfig::default(),
            listeners: ListenerConfig::default(),
            host_quotas: HostQuotas::default(),
            wss: None,
            prefix_filters: PrefixFilters::default(),
            readvertised_local_prefixes: BTreeSet::new(),
            warnings: Vec::new(),
            locations: BTreeMap::new(),
        }
    }
}

/// The main part of a [`FullConfig`].
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Config {
    /// What `nfd.conf` says in `forwarder`, `tables`, `face_system` and `rib`, apart from trust.
    pub management: ndn_management::Settings,
    /// The permanent faces of the `faces` section, in the order of the files.
    pub faces: Vec<StaticFace>,
    /// What `nlsr.conf` says, apart from trust. It is `None` if the router only forwards.
    pub routing: Option<RoutingConfig>,
    /// Who may give commands and who may take part in routing.
    pub trust: TrustConfig,
    /// How much each part of the router logs.
    pub log: LogConfig,
    /// The settings that take effect only at a start.
    pub process: ProcessConfig,
    /// Settings that are accepted but have no effect, each with the reason. The caller should
    /// show them to the operator.
    pub notes: Vec<Diagnostic>,
}

impl Config {
    fn read(
        top: &Section<'_>,
        registry: &Registry,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut notes = Vec::new();
        let general = general::open(top)?;
        let face_settings = face_system::read(top)?;
        let routing = routing::read(top, &general, &face_settings, &mut notes, warnings)?;
        let faces = faces::read(top, &face_settings)?;
        let management = read_management(top, face_settings, routing.is_some(), registry)?;
        let trust = trust::read(top, &general, routing.as_ref(), &management)?;
        let log = log::read(top, &general, &mut notes)?;
        general::note_obsolete_keys(&general, &mut notes);
        face_system::note_obsolete_keys(top, &mut notes)?;
        let process = process::read(top, &general, &management.faces)?;
        Ok(Self { management, faces, routing, trust, log, process, notes })
    }
}

fn read_management(
    top: &Section<'_>,
    faces: FaceSettings,
    has_routing: bool,
    registry: &Registry,
) -> Result<ndn_management::Settings, Diagnostic> {
    let tables = tables::open(top)?;
    let rib = rib::open(top)?;
    let mut forwarder = ndn_forwarder::Settings::default();
    forwarder::read(top, &mut forwarder)?;
    tables::read(&tables, &mut forwarder)?;
    Ok(ndn_management::Settings {
        forwarder,
        strategies: tables::read_strategy_choice(&tables, registry)?,
        gateway: rib::read_gateway(&rib)?,
        propagation: rib::read_propagation(&rib)?,
        readvertises: rib::read_readvertise(&rib)?,
        faces,
        has_routing,
    })
}
