//! `ndn-router check`: loads the configuration as the daemon does, and stops there.

use std::io::Write;
use std::path::PathBuf;

use anyhow::ensure;
use clap::Args;
use ndn_forwarder::strategy::Registry;

use super::args::ConfigFiles;
use crate::daemon;

/// Check configuration files, and the certificates that they name, without starting
#[derive(Args)]
#[command(after_help = "Example:\n  ndn-router check --config nfd.conf --config nlsr.conf")]
pub(super) struct Check {
    #[command(flatten)]
    files: ConfigFiles,
    /// More files, as with --config
    #[arg(value_name = "FILE", required_unless_present = "config")]
    more: Vec<PathBuf>,
    /// Exit with 1 if there is any warning
    #[arg(long)]
    strict: bool,
}

impl Check {
    pub(super) fn execute(self, registry: &Registry, out: &mut impl Write) -> anyhow::Result<()> {
        let files = [self.files.config, self.more].concat();
        let loaded = daemon::load(&files, registry)?;
        let obstacles = daemon::preflight::obstacles(&loaded.config);
        let of_files = daemon::preflight::file_warnings(&files, &loaded, registry)?;
        let warnings =
            [loaded.config.warnings, loaded.credentials.notes, obstacles, of_files].concat();
        let config = loaded.config.core;
        for note in &config.notes {
            super::report("note", note);
        }
        for warning in &warnings {
            super::report("warning", warning);
        }
        ensure!(!self.strict || warnings.is_empty(), "--strict allows no warnings");
        let caveat = if warnings.is_empty() { "" } else { "; but see the warnings" };
        if let Some(routing) = config.routing {
            let router = routing.settings.router();
            let neighbors = routing.neighbors.len();
            let prefixes = routing.prefixes.len();
            writeln!(
                out,
                "ok: router {router}, {neighbors} neighbors, {prefixes} prefixes{caveat}"
            )?;
        } else {
            let faces = config.faces.len();
            writeln!(out, "ok: a forwarder without routing, {faces} declared faces{caveat}")?;
        }
        Ok(())
    }
}
