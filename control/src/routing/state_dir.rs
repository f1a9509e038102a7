//! Reads and writes the sequence numbers and saved prefixes. Routing starts whatever the files hold.

use std::io::{self, ErrorKind};
use std::path::Path;

use ndn_routing::SequenceNumbers;

use super::saved_prefixes::SavedPrefixes;
use crate::store::{PREFIXES_FILE, SEQUENCES_FILE, Store, read_or_warn};

/// Returns zeros if the file is missing or garbled.
pub(super) fn load_sequences(folder: &Path, store: &mut dyn Store) -> SequenceNumbers {
    let path = folder.join(SEQUENCES_FILE);
    let Some(text) = read_or_warn(&path, store) else { return SequenceNumbers::default() };
    let Some(sequences) = SequenceNumbers::parse(&text) else {
        tracing::warn!("{} is garbled; the numbers will be taken from the clock", path.display());
        return SequenceNumbers::default();
    };
    sequences
}

/// The clock keeps the numbers rising too, so the write need not be durable. If it fails, the next
/// LSA brings another.
pub(super) fn save_sequences(folder: &Path, sequences: &SequenceNumbers, store: &mut dyn Store) {
    let path = folder.join(SEQUENCES_FILE);
    if let Err(error) = store.write(&path, &sequences.to_string(), false) {
        tracing::warn!("cannot write {}: {error}", path.display());
    }
}

/// Returns the lines that can be read. If some cannot, a copy of the file is kept for the
/// operator, because the next save will drop them.
pub(super) fn load_prefixes(folder: &Path, store: &mut dyn Store) -> SavedPrefixes {
    let path = folder.join(PREFIXES_FILE);
    let Some(text) = read_or_warn(&path, store) else { return SavedPrefixes::default() };
    let (saved, is_intact) = SavedPrefixes::parse(&text);
    if !is_intact {
        let copy = path.with_extension("unreadable");
        let outcome = match store.write(&copy, &text, true) {
            Err(error) if error.kind() != ErrorKind::WouldBlock => {
                format!("could not be kept: {error}")
            }
            _ => format!("is kept in {}", copy.display()),
        };
        tracing::warn!("part of {} cannot be read; the whole {outcome}", path.display());
    }
    saved
}

/// The write is durable, since nothing else remembers what the operator has saved.
pub(super) fn save_prefixes(
    folder: &Path,
    saved: &SavedPrefixes,
    store: &mut dyn Store,
) -> io::Result<()> {
    let path = folder.join(PREFIXES_FILE);
    store.write(&path, &saved.to_string(), true).map_err(|error| {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}
