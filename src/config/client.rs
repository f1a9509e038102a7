//! ndn-cxx's `client.conf`, which says where the keychain and the router's socket are.

use std::env;
use std::path::PathBuf;

use super::{DEFAULT_SOCKET, text};

fn own_folder() -> PathBuf {
    env::home_dir().unwrap_or_default().join(".ndn")
}

/// The path after `scheme` in an environment variable, or else in the first `client.conf` there is.
fn setting(variable: &str, key: &str, scheme: &str) -> Option<PathBuf> {
    let in_file = || {
        let folders = [own_folder(), "/usr/local/etc/ndn".into(), "/etc/ndn".into()];
        let text =
            folders.iter().find_map(|folder| text::read(&folder.join("client.conf")).ok())?;
        let mut pairs = text.lines().filter_map(|line| line.split_once('='));
        pairs.find(|pair| pair.0.trim() == key).map(|pair| pair.1.trim().to_owned())
    };
    let locator = env::var(variable).ok().or_else(in_file)?;
    locator.strip_prefix(scheme).filter(|path| !path.is_empty()).map(PathBuf::from)
}

pub fn default_keychain() -> PathBuf {
    setting("NDN_CLIENT_PIB", "pib", "pib-sqlite3:").unwrap_or_else(own_folder)
}

/// Where the default keychain's private keys are, if that is set apart.
pub fn default_key_folder() -> Option<PathBuf> {
    setting("NDN_CLIENT_TPM", "tpm", "tpm-file:")
}

pub fn default_socket() -> PathBuf {
    setting("NDN_CLIENT_TRANSPORT", "transport", "unix://").unwrap_or(DEFAULT_SOCKET.into())
}
