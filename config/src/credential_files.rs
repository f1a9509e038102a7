//! Reads the files that hold credentials, each by itself, and decides what stands in for one that can no
//! longer be read.
//!
//! | File | While it cannot be used |
//! |---|---|
//! | A trust anchor | It is not trusted |
//! | A certificate to publish | It is still served, but is no anchor for commands |
//! | A revocation list | Its keys stay revoked |
//! | The keychain | The keys in memory stay in use |
//!
//! A file that the earlier load did not name has nothing to stand in for it, so it fails the load.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use ndn_packet::Name;
use ndn_security::Certificate;

use crate::diagnostic::{Diagnostic, Location, Result};
use crate::keychain_copy::KeychainCopy;
use crate::validator::ConfiguredPath;
use crate::{revocation, text};

/// Linux's ENOMEM, ENFILE and EMFILE, which say nothing about the file.
const SHORTAGES: [i32; 3] = [12, 23, 24];

/// What one load has read from the files. [`TrustConfig::load_after`](crate::TrustConfig::load_after)
/// falls back on it. The default has read nothing.
#[derive(Debug, Clone, Default)]
pub struct CredentialFiles {
    /// The files and folders that the configuration named.
    named: BTreeSet<PathBuf>,
    certificates: BTreeMap<PathBuf, CertificateCopy>,
    revocation_lists: BTreeMap<PathBuf, BTreeMap<Name, RevokedKey>>,
    pub(crate) keychain: Option<KeychainCopy>,
    pub(crate) is_incomplete: bool,
    grace_end: Option<Instant>,
}

impl CredentialFiles {
    /// Whether some file could not be read. The cause may pass with no file changing, so load them again
    /// from time to time.
    pub fn is_incomplete(&self) -> bool {
        self.is_incomplete
    }

    /// When something that has gone from the files will cease to count. Load them again then.
    pub fn grace_end(&self) -> Option<Instant> {
        self.grace_end
    }
}

#[derive(Debug, Clone)]
struct CertificateCopy {
    certificate: Certificate,
    version: FileVersion,
    /// It was read by the first load, which may have had rights that the process has since given up.
    is_from_first_load: bool,
    /// Set while the file lacks the certificate.
    counts_until: Option<Instant>,
}

#[derive(Debug, Clone)]
struct RevokedKey {
    location: Location,
    /// Set while the list lacks the key.
    counts_until: Option<Instant>,
}

/// A file's inode, and when it was last written.
type FileVersion = (u64, Option<SystemTime>);

/// Why a certificate file could not be used.
struct Unusable {
    error: io::Error,
    /// What it last held.
    last: Option<Certificate>,
    /// Whether the fault lies with this process, and nothing suggests that the file has changed.
    is_unchanged: bool,
}

/// Reads a certificate file, which holds the Data packet itself or its base64 form.
///
/// # Errors
///
/// Says why the file cannot be read or is no certificate. The text does not name the file.
pub fn read_certificate(path: &Path) -> Result<Certificate, String> {
    decode_certificate(path).map_err(|error| error.to_string())
}

fn decode_certificate(path: &Path) -> io::Result<Certificate> {
    let bytes = text::read_bytes(path)?;
    Certificate::decode(&bytes)
        .or_else(|_| Certificate::from_base64(&text::decode(&bytes)))
        .map_err(|reason| io::Error::other(reason.to_string()))
}

/// The reading of the files for one load.
pub(crate) struct FileReader<'a> {
    pub(crate) earlier: &'a CredentialFiles,
    pub(crate) current: CredentialFiles,
    pub(crate) notes: Vec<Diagnostic>,
    grace: Duration,
    now: Instant,
}

impl<'a> FileReader<'a> {
    pub(crate) fn new(earlier: &'a CredentialFiles, grace: Duration) -> Self {
        let current = CredentialFiles::default();
        Self { earlier, current, notes: Vec::new(), grace, now: Instant::now() }
    }

    /// The keys that `list` revokes, each with its line.
    pub(crate) fn revoked_keys(&mut self, list: &ConfiguredPath) -> Result<Vec<(Name, Location)>> {
        self.current.named.insert(list.path.clone());
        let earlier = self.earlier.revocation_lists.get(&list.path);
        let mut keys = BTreeMap::new();
        let text = self.version_of(&list.path).and_then(|_| text::read(&list.path));
        if let Ok(text) = &text {
            for (key, location) in revocation::parse(text, &list.path, &mut self.notes) {
                keys.insert(key, RevokedKey { location, counts_until: None });
            }
        }
        let is_whole = text.as_ref().is_ok_and(|text| !revocation::has_line_without_key(text));
        let listed = keys.len();
        for (key, revoked) in earlier.into_iter().flatten() {
            if keys.contains_key(key) {
                continue;
            }
            let counts_until = is_whole.then(|| self.grace_end(revoked.counts_until));
            if counts_until.is_none_or(|end| self.is_in_grace(end)) {
                keys.insert(key.clone(), RevokedKey { counts_until, ..revoked.clone() });
            }
        }
        match text {
            Err(error) => self.fault(list, error, "the keys that it last had stay revoked")?,
            Ok(_) if !is_whole && keys.len() > listed => self
                .notes
                .push(list.location.diagnostic(format!(
                "{} has a line that names no key, so the keys that have gone from it stay revoked; \
                     mend that line",
                list.path.display()
            ))),
            Ok(_) => {}
        }
        let lines = keys.iter().map(|(key, revoked)| (key.clone(), revoked.location.clone()));
        let lines = lines.collect();
        self.current.revocation_lists.insert(list.path.clone(), keys);
        Ok(lines)
    }

    /// The anchor in `file`, unless it is no longer to be trusted.
    pub(crate) fn anchor(&mut self, file: &ConfiguredPath) -> Result<Option<Certificate>> {
        self.current.named.insert(file.path.clone());
        match self.certificate(&file.path) {
            Ok(anchor) => Ok(Some(anchor)),
            Err(Unusable { error, last, is_unchanged }) => {
                self.fault(file, error, anchor_consequence(is_unchanged))?;
                Ok(last.filter(|_| is_unchanged))
            }
        }
    }

    /// The anchors in `folder`, in the order of their paths, so that an unchanged folder gives equal
    /// credentials.
    pub(crate) fn anchors_in(&mut self, folder: &ConfiguredPath) -> Result<Vec<Certificate>> {
        self.current.named.insert(folder.path.clone());
        let mut paths: BTreeSet<_> = self.earlier_files_in(&folder.path).cloned().collect();
        let listing = fs::read_dir(&folder.path).map(|entries| {
            let all = entries.flatten().map(|entry| entry.path());
            // A link that leads nowhere is a fault to report.
            paths.extend(all.filter(|path| path.is_file() || !path.exists()));
        });
        let mut anchors = Vec::new();
        for path in paths {
            match self.certificate(&path) {
                Ok(anchor) => anchors.push(anchor),
                Err(Unusable { error, last, is_unchanged }) => {
                    anchors.extend(last.filter(|_| is_unchanged));
                    if !is_unchanged {
                        self.current.certificates.remove(&path);
                    }
                    // To take a file out of the folder is the way to end trust in it, and no fault.
                    if listing.is_ok() && (is_unchanged || path.symlink_metadata().is_ok()) {
                        self.current.is_incomplete |= error.raw_os_error().is_some();
                        let file = ConfiguredPath { path, location: folder.location.clone() };
                        self.notes.push(fault_note(&file, error, anchor_consequence(is_unchanged)));
                    }
                }
            }
        }
        if let Err(error) = listing {
            self.fault(folder, error, anchor_consequence(!anchors.is_empty()))?;
        }
        Ok(anchors)
    }

    /// The anchors in a file or folder that need not exist yet.
    pub(crate) fn awaited_anchors(&mut self, source: &ConfiguredPath) -> Result<Vec<Certificate>> {
        let was_folder = self.earlier_files_in(&source.path).next().is_some();
        let was_file = self.earlier.certificates.contains_key(&source.path);
        match fs::metadata(&source.path).map(|metadata| metadata.is_dir()) {
            Ok(true) => self.anchors_in(source),
            Err(_) if was_folder => self.anchors_in(source),
            Err(error) if !was_file => {
                self.current.named.insert(source.path.clone());
                let reason = format!("{error}; nothing is trusted through it until it exists");
                self.notes.push(unusable(source, reason));
                Ok(Vec::new())
            }
            _ => self.anchor(source).map(Vec::from_iter),
        }
    }

    /// The certificate to serve from `file`, and whether it is an anchor for commands too.
    pub(crate) fn published(
        &mut self,
        file: &ConfiguredPath,
    ) -> Result<Option<(Certificate, bool)>> {
        self.current.named.insert(file.path.clone());
        match self.certificate(&file.path) {
            Ok(certificate) => Ok(Some((certificate, true))),
            Err(Unusable { error, last, is_unchanged }) => {
                self.fault(file, error, "the certificate that it last had is still served")?;
                Ok(last.map(|certificate| (certificate, is_unchanged)))
            }
        }
    }

    /// The certificate in `path`. Within the grace, that is the one which it last had.
    fn certificate(&mut self, path: &Path) -> Result<Certificate, Unusable> {
        let read =
            self.version_of(path).and_then(|version| Ok((version, decode_certificate(path)?)));
        let error = match read {
            Ok((version, certificate)) => {
                let copy = CertificateCopy {
                    certificate: certificate.clone(),
                    version,
                    is_from_first_load: self.earlier.named.is_empty(),
                    counts_until: None,
                };
                self.current.certificates.insert(path.to_owned(), copy);
                return Ok(certificate);
            }
            Err(error) => error,
        };
        let Some(mut copy) = self.earlier.certificates.get(path).cloned() else {
            return Err(Unusable { error, last: None, is_unchanged: false });
        };
        let is_unchanged = copy.counts_until.is_none() && self.seems_unchanged(path, &copy, &error);
        if !is_unchanged {
            copy.counts_until = Some(self.grace_end(copy.counts_until));
        }
        let is_in_grace = copy.counts_until.is_some_and(|end| self.is_in_grace(end));
        let last = copy.certificate.clone();
        self.current.certificates.insert(path.to_owned(), copy);
        if is_in_grace { Ok(last) } else { Err(Unusable { error, last: Some(last), is_unchanged }) }
    }

    /// Neither a shortage of descriptors nor the change to `general.user` withdraws an anchor.
    fn seems_unchanged(&self, path: &Path, copy: &CertificateCopy, error: &io::Error) -> bool {
        let is_denied = |error: &io::Error| error.kind() == ErrorKind::PermissionDenied;
        let is_shortage = error.raw_os_error().is_some_and(|code| SHORTAGES.contains(&code));
        let has_lost_the_right = copy.is_from_first_load && is_denied(error);
        (is_shortage || has_lost_the_right)
            && match self.version_of(path) {
                Ok(version) => version == copy.version,
                Err(error) => is_denied(&error),
            }
    }

    fn version_of(&self, path: &Path) -> io::Result<FileVersion> {
        let metadata = fs::metadata(path)?;
        // To wait for a writer would hold up all the other files.
        if metadata.file_type().is_fifo() && self.earlier.named.contains(path) {
            return Err(io::Error::other("it is a pipe"));
        }
        Ok((metadata.ino(), metadata.modified().ok()))
    }

    /// When something that is missing ceases to count. A later load with a longer grace cannot put that off.
    fn grace_end(&self, earlier: Option<Instant>) -> Instant {
        let latest = self.now + self.grace;
        earlier.map_or(latest, |end| end.min(latest))
    }

    /// Whether `end` is still to come. If so, it is noted for the caller of the load.
    fn is_in_grace(&mut self, end: Instant) -> bool {
        if self.now < end {
            self.current.grace_end =
                Some(self.current.grace_end.map_or(end, |other| other.min(end)));
        }
        self.now < end
    }

    fn earlier_files_in(&self, folder: &'_ Path) -> impl Iterator<Item = &'a PathBuf> {
        self.earlier.certificates.keys().filter(move |path| path.parent() == Some(folder))
    }

    /// Notes that `file` cannot be used, or fails if the configuration has only now named it.
    fn fault(&mut self, file: &ConfiguredPath, error: io::Error, consequence: &str) -> Result<()> {
        if !self.earlier.named.contains(&file.path) {
            return Err(unusable(file, error));
        }
        self.current.is_incomplete = true;
        self.notes.push(fault_note(file, error, consequence));
        Ok(())
    }
}

fn anchor_consequence(is_kept: bool) -> &'static str {
    if is_kept {
        "what was read from it earlier is still trusted"
    } else {
        "nothing is trusted through it"
    }
}

fn fault_note(file: &ConfiguredPath, error: io::Error, consequence: &str) -> Diagnostic {
    let cure = match error.kind() {
        ErrorKind::PermissionDenied => "let the router's user read it",
        _ => "mend it, or stop using it",
    };
    unusable(file, format_args!("{error}, so {consequence}; {cure}"))
}

fn unusable(file: &ConfiguredPath, reason: impl Display) -> Diagnostic {
    file.location.diagnostic(format!("{} cannot be used: {reason}", file.path.display()))
}
