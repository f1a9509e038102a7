//! The control plane's access to the files that outlast a restart.

use std::io;
use std::path::{Path, PathBuf};

/// The name and the format are NLSR's, so that a router can take over from it.
pub(crate) const SEQUENCES_FILE: &str = "nlsrSeqNo.txt";
pub(crate) const PREFIXES_FILE: &str = "saved-prefixes.txt";
pub(crate) const HOST_ROUTES_FILE: &str = "host-routes.txt";
pub(crate) const REVOCATIONS_FILE: &str = "revocations.txt";

/// The files that the control plane may read when it is given a configuration with this state folder.
pub fn state_files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    [SEQUENCES_FILE, PREFIXES_FILE, HOST_ROUTES_FILE, REVOCATIONS_FILE]
        .into_iter()
        .map(|name| folder.join(name))
}

/// The files in the state folder. The daemon's are on disk, and the simulator's are in memory.
pub trait Store {
    /// Returns the content of a file, or `None` if there is no such file.
    fn read(&mut self, path: &Path) -> io::Result<Option<String>>;

    /// Creates or replaces a file atomically: after a failure or a crash it has either the old
    /// content or the new. With `is_durable`, the new content must also survive a power cut once
    /// this returns.
    ///
    /// A store that must not wait may write later. For a durable write it then gives
    /// [`WouldBlock`](io::ErrorKind::WouldBlock) until a call with the same text can be given the result,
    /// and its driver calls [`advance`](crate::ControlPlane::advance) when that is so.
    fn write(&mut self, path: &Path, text: &str, is_durable: bool) -> io::Result<()>;
}

/// The content of a file. One that cannot be read is logged, and counts as missing.
pub(crate) fn read_or_warn(path: &Path, store: &mut dyn Store) -> Option<String> {
    match store.read(path) {
        Ok(text) => text,
        Err(error) => {
            tracing::warn!("cannot read {}: {error}", path.display());
            None
        }
    }
}
