//! A router's state directory, in memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ndn_control::Store;

/// The files in which a simulated router keeps its sequence numbers and prefixes. Clones share the
/// files, so they outlast a restart, and a test can read or change them.
#[derive(Debug, Clone, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct MemoryStore(
    /// The text of each file, by its path.
    pub Rc<RefCell<BTreeMap<PathBuf, String>>>,
);

impl Store for MemoryStore {
    fn read(&mut self, path: &Path) -> io::Result<Option<String>> {
        Ok(self.0.borrow().get(path).cloned())
    }

    fn write(&mut self, path: &Path, text: &str, _: bool) -> io::Result<()> {
        self.0.borrow_mut().insert(path.to_owned(), text.to_owned());
        Ok(())
    }
}
