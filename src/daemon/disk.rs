//! The state folder.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::Context;

use crate::config::text;
use crate::control::Store;

pub fn prepare(folder: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder).with_context(|| {
        format!(
            "cannot make the state folder {}; make it, or set state-dir to another",
            folder.display()
        )
    })
}

pub struct Disk;

impl Store for Disk {
    fn read(&mut self, path: &Path) -> io::Result<Option<String>> {
        text::read(path).map(Some).or_else(|error| {
            if error.kind() == ErrorKind::NotFound { Ok(None) } else { Err(error) }
        })
    }

    fn write(&mut self, path: &Path, text: &str, is_precious: bool) -> io::Result<()> {
        let temporary = path.with_extension("new");
        let replace = || {
            let mut file = File::create(&temporary)?;
            file.write_all(text.as_bytes())?;
            if is_precious {
                file.sync_all()?;
            }
            fs::rename(&temporary, path)
        };
        replace().inspect_err(|_| _ = fs::remove_file(&temporary))
    }
}
