//! Reads the certificates that arguments name.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use ndn_config::read_certificate;
use ndn_security::Certificate;

pub(super) fn certificate_in(path: &Path) -> anyhow::Result<Certificate> {
    read_certificate(path).map_err(|why| anyhow!("{} cannot be used: {why}", path.display()))
}

pub(super) fn certificates_in(paths: &[PathBuf]) -> anyhow::Result<Vec<Certificate>> {
    paths.iter().map(|path| certificate_in(path)).collect()
}
