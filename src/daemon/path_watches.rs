//! Watches what paths lead to, through every folder and symbolic link on the way.
//!
//! inotify watches an inode, not a path. So each path is resolved step by step, as in
//! path_resolution(7), and whatever could make a step come out differently is watched.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, InotifyEvent, WatchDescriptor};
use parking_lot::Mutex;

/// As many symbolic links as Linux follows in one path.
const MAX_LINKS: usize = 40;

const MOVED_OR_DELETED: AddWatchFlags =
    AddWatchFlags::IN_MOVE_SELF.union(AddWatchFlags::IN_DELETE_SELF);
const ENTRY_REPLACED: AddWatchFlags =
    AddWatchFlags::IN_CREATE.union(AddWatchFlags::IN_DELETE).union(AddWatchFlags::IN_MOVE);
const CONTENT_CHANGED: AddWatchFlags =
    ENTRY_REPLACED.union(AddWatchFlags::IN_CLOSE_WRITE).union(AddWatchFlags::IN_ATTRIB);
/// One folder may lie on several paths, for different reasons.
const ADD_TO_MASK: AddWatchFlags = AddWatchFlags::from_bits_retain(nix::libc::IN_MASK_ADD);

/// Which entries of a watched folder matter. What happens to the folder itself always does.
#[derive(Default)]
struct Entries {
    all: bool,
    named: BTreeSet<OsString>,
}

enum Subject<'a> {
    /// A folder on the way. To watch it and not its parent keeps a busy `/tmp` from waking the router.
    Folder,
    /// An entry of a folder, which is a link, a file or missing.
    Entry(&'a OsStr),
    /// The file or folder at the end of the way.
    Content,
}

type WatchTable = BTreeMap<WatchDescriptor, Entries>;

pub(super) struct PathWatches {
    inotify: Inotify,
    /// It is never held while the disk is used.
    table: Mutex<WatchTable>,
}

impl PathWatches {
    pub(super) fn new() -> nix::Result<Self> {
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
        Ok(Self { inotify, table: Mutex::default() })
    }

    /// Watches `paths` as they now resolve, and nothing else. Call it again after each change, before the
    /// files are read. It waits for the disk, and returns whether every watch could be made.
    pub(super) fn replace(&self, paths: &BTreeSet<PathBuf>) -> bool {
        let mut walk = Walk { watches: self, wanted: WatchTable::new(), is_complete: true };
        for path in paths {
            let Some(end) = walk.follow(path) else { continue };
            for entry in fs::read_dir(end).into_iter().flatten().flatten() {
                if entry.file_type().is_ok_and(|kind| kind.is_symlink()) {
                    walk.follow(&entry.path());
                }
            }
        }
        let kept: BTreeSet<_> = walk.wanted.keys().copied().collect();
        let old = std::mem::replace(&mut *self.table.lock(), walk.wanted);
        for watch in old.into_keys().filter(|watch| !kept.contains(watch)) {
            // The watch of a deleted file has gone already.
            _ = self.inotify.rm_watch(watch);
        }
        walk.is_complete
    }

    /// Takes the events that wait, and returns whether any concerns the paths.
    pub(super) fn take_changes(&self) -> bool {
        let mut has_changed = false;
        while let Ok(events) = self.inotify.read_events() {
            let table = self.table.lock();
            has_changed |= events.iter().any(|event| matters(event, &table));
        }
        has_changed
    }
}

impl AsFd for PathWatches {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}

fn matters(event: &InotifyEvent, table: &WatchTable) -> bool {
    let is_watched = |entries: &Entries| {
        event.name.as_ref().is_none_or(|name| entries.all || entries.named.contains(name))
    };
    event.mask.contains(AddWatchFlags::IN_Q_OVERFLOW)
        || table.get(&event.wd).is_some_and(is_watched)
}

/// One pass over the paths.
struct Walk<'a> {
    watches: &'a PathWatches,
    wanted: WatchTable,
    is_complete: bool,
}

impl Walk<'_> {
    /// Returns what `path` leads to, if anything.
    fn follow(&mut self, path: &Path) -> Option<PathBuf> {
        let steps_of = |path: &Path| path.iter().rev().map(OsStr::to_owned).collect::<Vec<_>>();
        let mut steps = steps_of(path);
        // It has no link in it, so `..` after it means what it does to the kernel.
        let mut reached = PathBuf::from(".");
        let mut links = 0;
        while let Some(step) = steps.pop() {
            let next = reached.join(&step);
            // A look that decides comes after its watch, so that no change falls between the two.
            let is_folder = || next.symlink_metadata().is_ok_and(|entry| entry.is_dir());
            if is_folder() {
                self.watch(&next, &Subject::Folder);
            }
            if !is_folder() {
                self.watch(&reached, &Subject::Entry(&step));
            }
            match next.read_link() {
                Ok(_) if links == MAX_LINKS => return None,
                Ok(target) => {
                    links += 1;
                    steps.extend(steps_of(&target));
                }
                Err(_) if next.exists() => reached = next,
                Err(_) => return None,
            }
        }
        // A file that is mounted by itself, as in a container, changes with no event in its folder.
        self.watch(&reached, &Subject::Content);
        Some(reached)
    }

    fn watch(&mut self, path: &Path, subject: &Subject<'_>) {
        let events = match subject {
            Subject::Folder => AddWatchFlags::empty(),
            Subject::Entry(_) => ENTRY_REPLACED,
            Subject::Content => CONTENT_CHANGED,
        };
        let watch =
            match self.watches.inotify.add_watch(path, events | MOVED_OR_DELETED | ADD_TO_MASK) {
                Ok(watch) => watch,
                // It has just gone, which the watch of the step before reports.
                Err(Errno::ENOENT) => return,
                Err(error) => {
                    tracing::debug!("cannot watch {}: {error}", path.display());
                    self.is_complete = false;
                    return;
                }
            };
        for table in [&mut self.wanted, &mut *self.watches.table.lock()] {
            let entries = table.entry(watch).or_default();
            match subject {
                Subject::Folder => {}
                Subject::Entry(name) => _ = entries.named.insert((*name).to_owned()),
                Subject::Content => entries.all = true,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    /// Whether `change` is noticed by the watch of `path` in a folder that `setup` has filled.
    fn notices(setup: &str, path: &str, change: &str) -> bool {
        let folder = tempfile::tempdir().unwrap();
        let shell = |script| {
            let status = Command::new("sh").args(["-ec", script]).current_dir(&folder).status();
            assert!(status.unwrap().success(), "{script}");
        };
        shell("mkdir -p one/sub two/sub; touch one/sub/list two/sub/list");
        shell(setup);
        let watches = PathWatches::new().unwrap();
        watches.replace(&[folder.path().join(path)].into());
        assert!(!watches.take_changes());
        shell(change);
        watches.take_changes()
    }

    #[test]
    fn a_change_at_any_step_of_a_path_is_noticed() {
        let chain = "ln -s one first; ln -s first second; ln -s second/sub third";
        let kubernetes = "ln -s one ..data; ln -s ..data/sub/list list";
        for (setup, path, change) in [
            ("", "one/sub/list", "echo key >>one/sub/list"),
            ("", "one/sub/list", "mv two/sub/list one/sub/list"),
            ("", "one/sub/list", "chmod 0 one/sub/list"),
            ("", "one/sub/list", "mv one last; mv two one"),
            ("", "one/sub/list", "rm -r one"),
            ("", "one/sub", "touch one/sub/new"),
            ("", "later/sub/list", "mv two later"),
            ("", "two/../one/sub/list", "rm one/sub/list"),
            (chain, "third/list", "ln -sfn two first"),
            (chain, "third/list", "echo key >one/sub/list"),
            (kubernetes, "list", "ln -s two ..tmp; mv -T ..tmp ..data"),
            ("ln -s $PWD/two/sub/list one/sub/link", "one/sub", "echo key >two/sub/list"),
            ("ln one/sub/list hard", "hard", "echo key >one/sub/list"),
            ("ln -s loop loop", "loop/list", "rm loop"),
        ] {
            assert!(notices(setup, path, change), "{path}: {change}");
        }
    }

    #[test]
    fn a_change_beside_a_path_is_not() {
        let change = "touch log one/log one/sub/log; rm -r two";
        assert!(!notices("ln -s one current", "current/sub/list", change));
    }
}
