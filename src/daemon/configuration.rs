//! Reads the configuration files, at start and on a reload.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ndn_config::info::Location;
use ndn_config::{Config, CredentialFiles, Credentials, FullConfig, TrustConfig, WssConfig};
use ndn_forwarder::strategy::Registry;
use ndn_packet::FaceId;

use super::launch::Launch;
use super::sockets;
use super::tls_files::TlsFiles;

/// What was last read from the files of credentials, to stand in for those that can no longer be read. The
/// default is for a start, at which every file must be read.
#[derive(Clone, Default)]
pub(crate) struct FileCopies {
    pub(super) credentials: Arc<CredentialFiles>,
    pub(super) tls: Option<TlsFiles>,
}

impl FileCopies {
    /// Whether some file could not be used.
    pub(super) fn is_incomplete(&self) -> bool {
        self.credentials.is_incomplete() || self.tls.as_ref().is_some_and(|tls| tls.fault.is_some())
    }
}

/// A configuration, and the files that it names.
pub(crate) struct LoadedFiles {
    pub(crate) config: FullConfig,
    pub(crate) credentials: Credentials,
    pub(super) copies: FileCopies,
}

/// Reads and merges `files`, and then the keys and certificates that they name.
pub(crate) fn load(files: &[PathBuf], registry: &Registry) -> anyhow::Result<LoadedFiles> {
    load_with(files, None, &FileCopies::default(), registry)
}

/// As [`load`], with what `nlsr` has asked for on top, for a router that has read `earlier`.
pub(super) fn load_with(
    files: &[PathBuf],
    launch: Option<&Launch>,
    earlier: &FileCopies,
    registry: &Registry,
) -> anyhow::Result<LoadedFiles> {
    let files: Vec<_> = files.iter().chain(launch.map(|launch| &launch.file)).cloned().collect();
    let mut config = FullConfig::load(&files, registry)?;
    let mut remarks = config.core.log.apply_ndn_log(&std::env::var("NDN_LOG").unwrap_or_default());
    if let Some(launch) = launch {
        anyhow::ensure!(config.core.routing.is_some(), "{} names no router", launch.file.display());
        remarks.extend(config.core.log.apply_ndn_log(&launch.ndn_log));
        config.core.trust.set_default_keychain(launch.keychain.clone());
    }
    let environment = Location::of_file("the environment".as_ref());
    config.core.notes.extend(remarks.iter().map(|remark| environment.diagnostic(remark)));
    // Whoever asks for a reload has finished with the files, so what has gone from them gets no grace.
    let (credentials, copies) =
        load_credentials(&config.core.trust, config.wss.as_ref(), earlier, Duration::ZERO)?;
    config.remark_on(&credentials, ndn_faces::clock::unix_ms());
    Ok(LoadedFiles { config, credentials, copies })
}

/// See [`TrustConfig::load_after`].
pub(super) fn load_credentials(
    trust: &TrustConfig,
    wss: Option<&WssConfig>,
    earlier: &FileCopies,
    grace: Duration,
) -> anyhow::Result<(Credentials, FileCopies)> {
    let (credentials, files) = trust.load_after(&earlier.credentials, grace)?;
    let tls = wss.map(|wss| TlsFiles::load(wss, earlier.tls.as_ref())).transpose()?;
    Ok((credentials, FileCopies { credentials: Arc::new(files), tls }))
}

/// Logs what has no effect, and warns of what is probably a mistake.
pub(super) fn log_remarks(config: &FullConfig) {
    for note in &config.core.notes {
        tracing::info!("{note}");
    }
    for warning in &config.warnings {
        tracing::warn!("{warning}");
    }
}

/// Warns of the problems that were found in the keys and certificates.
pub(super) fn log_notes(credentials: &Credentials) {
    for note in &credentials.notes {
        tracing::warn!("{note}");
    }
}

/// The configuration of a running router, and where it came from.
pub(super) struct Configuration {
    pub(super) files: Vec<PathBuf>,
    /// What `nlsr` has asked for, and its face.
    pub(super) launch: Option<(FaceId, Launch)>,
    /// What the files said at start. A reload is compared with this to find what the operator has
    /// changed.
    pub(super) at_start: Config,
    /// What is in force. It leaves out what could not be opened, such as Ethernet or IPv6.
    pub(super) running: FullConfig,
    pub(super) copies: FileCopies,
    /// Set from a reload that fails until the files say what is in force.
    pub(super) refusal: Option<Refusal>,
    /// The settings that the files have changed and that only a restart can, in words for the operator.
    pub(super) needs_restart: Vec<&'static str>,
}

/// Why the files are not in force.
pub(super) enum Refusal {
    Unreadable(String),
    /// They could be read, but ask for something that cannot be had, such as a port.
    NotApplied(String),
    /// They could not be read then, but can now.
    Mended,
}

impl Configuration {
    pub(super) fn new(
        files: Vec<PathBuf>,
        at_start: Config,
        running: FullConfig,
        copies: FileCopies,
    ) -> Self {
        let needs_restart = Vec::new();
        Self { files, launch: None, at_start, running, copies, refusal: None, needs_restart }
    }

    /// Gives `config` the running values of the settings that only a restart can change. Returns those
    /// of them that it had changed.
    pub(super) fn keep_fixed(&self, config: &mut FullConfig) -> Vec<&'static str> {
        let mut needs_restart =
            sockets::keep_fixed(&mut config.core, &self.at_start, &self.running.core);
        if config.links.udp_offload != self.running.links.udp_offload {
            config.links.udp_offload = self.running.links.udp_offload;
            needs_restart.push("UDP's offload");
        }
        needs_restart
    }

    /// Whether the files were last seen to say something other than what is in force.
    pub(super) fn differs_from_files(&self) -> bool {
        self.refusal.is_some() || !self.needs_restart.is_empty()
    }

    /// Takes what the files now say, only to see whether they still differ.
    pub(super) fn review(&mut self, on_disk: anyhow::Result<FullConfig>) {
        let mut config = match on_disk {
            Ok(config) => config,
            Err(error) => {
                if let Some(refusal) = &mut self.refusal {
                    *refusal = Refusal::Unreadable(format!("{error:#}"));
                }
                return;
            }
        };
        self.needs_restart = self.keep_fixed(&mut config);
        config.warnings.clone_from(&self.running.warnings);
        config.core.notes.clone_from(&self.running.core.notes);
        self.refusal = match self.refusal.take().filter(|_| config != self.running) {
            Some(Refusal::Unreadable(_)) => Some(Refusal::Mended),
            other => other,
        };
    }
}
