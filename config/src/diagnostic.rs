//! Errors and notes that point at a line of a file.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A line of a file, or the file as a whole.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Location {
    /// The path by which the file was opened, which may be relative.
    pub file: Arc<Path>,
    /// Lines count from 1. Line 0 stands for the whole file.
    pub line: usize,
}

impl Location {
    /// The whole of `file`, for a fault that is on no one line.
    pub fn of_file(file: &Path) -> Self {
        Self { file: file.into(), line: 0 }
    }

    /// The configuration as a whole, for a fault that is in no one file.
    pub(crate) fn of_configuration() -> Self {
        Self::of_file("the configuration".as_ref())
    }

    /// Makes an error or a note that points here.
    pub fn diagnostic(&self, message: impl fmt::Display) -> Diagnostic {
        Diagnostic { place: self.clone(), message: message.to_string() }
    }

    /// Resolves a path that is written here. A relative one starts at this file's folder.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// An error or a note for the operator. It displays as `FILE:LINE: MESSAGE`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Diagnostic {
    /// Where the operator should look.
    pub place: Location,
    /// What is wrong, and what to do. It may quote the file, so pass it through
    /// [`printable`](crate::text::printable) on the way to a terminal.
    pub message: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.place.file.display();
        match self.place.line {
            0 => write!(out, "{file}: {}", self.message),
            line => write!(out, "{file}:{line}: {}", self.message),
        }
    }
}
