//! The control plane's access to the files that outlast a restart.

use std::io;
use std::path::Path;

/// The files in the state folder. The daemon's are on disk, and the simulator's are in memory.
pub trait Store {
    /// Returns the content of a file, or `None` if there is no such file.
    fn read(&mut self, path: &Path) -> io::Result<Option<String>>;

    /// Creates or replaces a file atomically: after a failure or a crash it has either the old
    /// content or the new. With `is_durable`, the new content must also survive a power cut once
    /// this returns.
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
