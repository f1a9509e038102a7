//! The files in `state-dir`, which hold what must outlast a restart.
//!
//! The control thread answers Hellos, so it never waits for the disk. It works on copies in memory, which a
//! thread of this module writes out, and which the reloader refreshes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;
use ndn_config::text;
use ndn_control::{Store, state_files};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::messages::{Message, MessageQueue};

/// How soon a write that has failed, as on a full disk, is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(30);
/// How long a router that is stopping waits for its last writes.
const MAX_WAIT_AT_EXIT: Duration = Duration::from_secs(2);

/// Makes the folder and its parents, unless they exist.
pub(super) fn create(folder: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder).with_context(|| {
        format!(
            "cannot make the state folder {}; make it, or set state-dir to another",
            folder.display()
        )
    })
}

/// The control plane's [`Store`], on the real file system. Its clones are handles on one store.
#[derive(Clone, Default)]
pub(super) struct FileStore(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// It is never held while the disk is used.
    files: Mutex<BTreeMap<PathBuf, StoredFile>>,
    changed: Condvar,
}

struct StoredFile {
    /// What a read gives.
    content: io::Result<Option<String>>,
    /// The last write that was asked for.
    write: Option<FileWrite>,
    /// How many have been asked for.
    writes: u64,
}

struct FileWrite {
    text: String,
    is_durable: bool,
    progress: Progress,
}

enum Progress {
    Due(Instant),
    Running,
    /// Only a durable write keeps its result, until the control plane asks for it.
    Finished(io::Result<()>),
}

impl StoredFile {
    fn new(content: io::Result<Option<String>>) -> Self {
        Self { content, write: None, writes: 0 }
    }

    fn progress(&self) -> Option<&Progress> {
        self.write.as_ref().map(|write| &write.progress)
    }

    fn due(&self) -> Option<Instant> {
        if let Some(Progress::Due(due)) = self.progress() { Some(*due) } else { None }
    }

    fn is_unwritten(&self) -> bool {
        matches!(self.progress(), Some(Progress::Due(_) | Progress::Running))
    }
}

impl FileStore {
    /// Starts the thread that writes. It sends [`Message::Written`] after each durable write.
    pub(super) fn start(messages: MessageQueue) -> io::Result<Self> {
        let store = Self::default();
        let writer = store.clone();
        thread::Builder::new().name("state files".into()).spawn(move || writer.run(&messages))?;
        Ok(store)
    }

    /// Reads the folder's files again, apart from those whose copies are newer. It waits for the disk.
    pub(super) fn refresh(&self, folder: &Path) {
        for path in state_files(folder) {
            let state = |file: &StoredFile| (file.writes, file.is_unwritten());
            let before = self.0.files.lock().get(&path).map(state).unwrap_or_default();
            let content = read_file(&path);
            let mut files = self.0.files.lock();
            let file = files.entry(path).or_insert_with(|| StoredFile::new(Ok(None)));
            if before == (file.writes, false) {
                file.content = content;
            }
        }
    }

    /// Waits a little for the writes that are due.
    pub(super) fn finish(&self) {
        let now = Instant::now();
        let is_busy =
            |file: &StoredFile| file.is_unwritten() && file.due().is_none_or(|due| due <= now);
        let mut files = self.0.files.lock();
        self.0.changed.wait_while_for(
            &mut files,
            |files| files.values().any(is_busy),
            MAX_WAIT_AT_EXIT,
        );
    }

    fn run(&self, messages: &MessageQueue) {
        let mut files = self.0.files.lock();
        loop {
            let next = files.iter().filter_map(|(path, file)| Some((file.due()?, path))).min();
            match next.map(|(due, path)| (due, path.clone())) {
                None => self.0.changed.wait(&mut files),
                Some((due, _)) if Instant::now() < due => {
                    _ = self.0.changed.wait_until(&mut files, due)
                }
                Some((_, path)) => {
                    write_out(&path, &mut files, messages);
                    self.0.changed.notify_all();
                }
            }
        }
    }
}

/// Carries out the write that waits for `path`.
fn write_out(
    path: &Path,
    files: &mut MutexGuard<'_, BTreeMap<PathBuf, StoredFile>>,
    messages: &MessageQueue,
) {
    let Some(write) = files.get_mut(path).and_then(|file| file.write.as_mut()) else { return };
    write.progress = Progress::Running;
    let text = write.text.clone();
    let is_durable = write.is_durable;
    let result = MutexGuard::unlocked(files, || replace_file(path, &text, is_durable));
    if let Err(error) = &result {
        tracing::warn!("cannot write {}: {error}", path.display());
    }
    let Some(file) = files.get_mut(path) else { return };
    if is_durable && result.is_ok() {
        file.content = Ok(Some(text));
    }
    // A later write may have taken its place.
    let Some(write) =
        file.write.as_mut().filter(|write| matches!(write.progress, Progress::Running))
    else {
        return;
    };
    if is_durable {
        write.progress = Progress::Finished(result);
        messages.send(Message::Written);
    } else if result.is_err() {
        write.progress = Progress::Due(Instant::now() + RETRY_INTERVAL);
    } else {
        file.write = None;
    }
}

impl Store for FileStore {
    /// A file that [`FileStore::refresh`] has not read counts as missing.
    fn read(&mut self, path: &Path) -> io::Result<Option<String>> {
        match self.0.files.lock().get(path).map(|file| &file.content) {
            None => Ok(None),
            Some(Ok(text)) => Ok(text.clone()),
            Some(Err(error)) => Err(io::Error::new(error.kind(), error.to_string())),
        }
    }

    fn write(&mut self, path: &Path, text: &str, is_durable: bool) -> io::Result<()> {
        let mut files = self.0.files.lock();
        let file = files.entry(path.to_owned()).or_insert_with(|| StoredFile::new(Ok(None)));
        if is_durable && file.write.as_ref().is_some_and(|write| write.text == text) {
            let is_finished = !file.is_unwritten();
            return match file.write.take_if(|_| is_finished).map(|write| write.progress) {
                Some(Progress::Finished(result)) => result,
                _ => Err(ErrorKind::WouldBlock.into()),
            };
        }
        let progress = Progress::Due(Instant::now());
        file.write = Some(FileWrite { text: text.to_owned(), is_durable, progress });
        file.writes += 1;
        self.0.changed.notify_all();
        if is_durable {
            return Err(ErrorKind::WouldBlock.into());
        }
        file.content = Ok(Some(text.to_owned()));
        Ok(())
    }
}

fn read_file(path: &Path) -> io::Result<Option<String>> {
    match text::read(path) {
        Ok(text) => Ok(Some(text)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Writes a new file and renames it, so that a kill or a full disk leaves the old one whole.
fn replace_file(path: &Path, text: &str, must_sync: bool) -> io::Result<()> {
    let temporary = path.with_extension("new");
    let result =
        write_file(&temporary, text, must_sync).and_then(|()| fs::rename(&temporary, path));
    if result.is_err() {
        _ = fs::remove_file(&temporary);
    }
    result
}

fn write_file(path: &Path, text: &str, must_sync: bool) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(text.as_bytes())?;
    if must_sync {
        file.sync_all()?;
    }
    Ok(())
}
