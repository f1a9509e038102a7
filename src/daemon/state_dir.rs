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
use nix::sys::statvfs::statvfs;
use nix::unistd::{AccessFlags, access};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::messages::{Message, MessageQueue};

/// How soon a write that has failed, as on a full disk, is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);
/// A disk that takes longer than this for one write counts as hung.
const MAX_WRITE_TIME: Duration = Duration::from_secs(10);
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
    /// It is taken only while `files` is held.
    check: Mutex<FolderCheck>,
}

/// Whether the folder could be written, which shows a fault before any write meets it.
#[derive(Default)]
struct FolderCheck {
    folder: PathBuf,
    is_due: bool,
    fault: Option<String>,
}

struct StoredFile {
    /// What a read gives.
    content: io::Result<Option<String>>,
    /// The last write that was asked for.
    write: Option<FileWrite>,
    /// How many have been asked for.
    writes: u64,
    /// Why the last write failed, if it is one that is tried again.
    failure: Option<String>,
    /// When the write that is with the disk began.
    writing_since: Option<Instant>,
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
        Self { content, write: None, writes: 0, failure: None, writing_since: None }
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

    /// Has `folder` checked again, and returns what was last found to keep it from being written.
    pub(super) fn check(&self, folder: &Path) -> Option<String> {
        let files = self.0.files.lock();
        let mut check = self.0.check.lock();
        if check.folder != folder {
            *check = FolderCheck { folder: folder.to_owned(), ..FolderCheck::default() };
        }
        check.is_due = true;
        self.0.changed.notify_all();
        let mut in_folder = files.iter().filter(|(path, _)| path.parent() == Some(folder));
        check.fault.clone().or_else(|| {
            in_folder.find_map(|(path, file)| {
                let is_hung =
                    file.writing_since.is_some_and(|since| since.elapsed() > MAX_WRITE_TIME);
                let reason =
                    if is_hung { "the disk does not answer" } else { file.failure.as_ref()? };
                Some(format!("{} cannot be written: {reason}", path.display()))
            })
        })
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

    fn check_if_due(&self, files: &mut MutexGuard<'_, BTreeMap<PathBuf, StoredFile>>) {
        let check = self.0.check.lock();
        if !check.is_due {
            return;
        }
        let folder = check.folder.clone();
        drop(check);
        let outcome = MutexGuard::unlocked(files, || check_writable(&folder));
        let mut check = self.0.check.lock();
        if check.folder == folder {
            check.is_due = false;
            check.fault =
                outcome.err().map(|error| format!("the state folder cannot be written: {error}"));
        }
    }

    fn run(&self, messages: &MessageQueue) {
        let mut files = self.0.files.lock();
        loop {
            self.check_if_due(&mut files);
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
    let Some(file) = files.get_mut(path) else { return };
    let Some(write) = &mut file.write else { return };
    write.progress = Progress::Running;
    let text = write.text.clone();
    let is_durable = write.is_durable;
    let has_failed_before = file.failure.is_some();
    file.writing_since = Some(Instant::now());
    let result = MutexGuard::unlocked(files, || replace_file(path, &text, is_durable));
    if let Err(error) = &result
        && !has_failed_before
    {
        tracing::warn!("cannot write {}: {error}", path.display());
    }
    let Some(file) = files.get_mut(path) else { return };
    file.writing_since = None;
    file.failure = result.as_ref().err().filter(|_| !is_durable).map(ToString::to_string);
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
    result?;
    if must_sync {
        // The rename is a change of the folder, which a power cut could otherwise undo.
        File::open(Path::new(".").join(path).with_file_name(""))?.sync_all()?;
    }
    Ok(())
}

/// It writes nothing, so that an idle router does not wear its disk.
fn check_writable(folder: &Path) -> io::Result<()> {
    // The final dot makes a file in the folder's place an error.
    let folder = folder.join(".");
    access(&folder, AccessFlags::W_OK | AccessFlags::X_OK)?;
    let disk = statvfs(&folder)?;
    // Some file systems keep no count, and give 0 for the total too.
    let has_no_blocks = disk.blocks() > 0 && disk.blocks_available() == 0;
    let has_no_inodes = disk.files() > 0 && disk.files_available() == 0;
    if has_no_blocks || has_no_inodes { Err(io::Error::other("its disk is full")) } else { Ok(()) }
}

fn write_file(path: &Path, text: &str, must_sync: bool) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(text.as_bytes())?;
    if must_sync {
        file.sync_all()?;
    }
    Ok(())
}
