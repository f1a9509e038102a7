//! Keeps the table in `revocations.txt`, whose format is ndn-router's own.
//!
//! ```text
//! ndn-router revocations 1
//! /ndn/west/%C1.Router/two/KEY/%12%34 all 2 given Bv0BKgc7CANuZG4I...
//! /ndn/west/laptop/KEY/%56%78 hosts 1 learnt Bv0BGAcuCANuZG4I...
//! ```
//!
//! A line has the revoked key, the record's scope, its signer's depth, how it came, and the record in base64.

use std::fmt::Write;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ndn_management::protocol::ControlResponse;
use ndn_management::{ControlCommand, Output};
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Name};
use ndn_security::{RevocationRecord, key_name_of};

use super::table::{Entry, Scope, Table};
use crate::context::ControlContext;
use crate::operator::save_queue::{MAX_WAIT, MAX_WAITING, not_saved};
use crate::store::{REVOCATIONS_FILE as FILE, Store};

/// The first line. Its number is the version of the format.
const HEADER: &str = "ndn-router revocations 1";
/// How soon a write that has failed, as on a full disk, is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct SavedRevocations {
    /// A router that only forwards has no state folder, and so no file.
    path: Option<PathBuf>,
    /// Why the file could not be read. It is then never replaced, since it may hold records.
    read_error: Option<String>,
    /// They are written back as they are.
    damaged_lines: Vec<String>,
    is_outdated: bool,
    write: Option<PendingWrite>,
    next_retry: Option<Instant>,
    /// The responses that wait for a write which has not begun.
    waiting: Vec<WaitingResponse>,
}

struct PendingWrite {
    text: String,
    waiting: Vec<WaitingResponse>,
}

struct WaitingResponse {
    command: ControlCommand,
    response: ControlResponse,
    deadline: Instant,
}

impl SavedRevocations {
    /// The file, and what is wrong with it, if anything is.
    pub(crate) fn fault(&self) -> Option<(&Path, String)> {
        let fault = match (&self.read_error, self.damaged_lines.len()) {
            (Some(error), _) => format!("it cannot be read: {error}"),
            (None, 0) => return None,
            (None, count) => format!("{count} of its lines are damaged"),
        };
        Some((self.path.as_deref()?, fault))
    }

    /// Adds the records of the folder's file to `table`, unless that has been done.
    pub(super) fn set_folder(
        &mut self,
        folder: Option<&Path>,
        table: &mut Table,
        store: &mut dyn Store,
    ) {
        let path = folder.map(|folder| folder.join(FILE));
        if path == self.path && self.read_error.is_none() {
            return;
        }
        self.path = path;
        self.read_error = None;
        self.damaged_lines.clear();
        self.is_outdated = table.entries().next().is_some();
        let Some(path) = &self.path else { return };
        match store.read(path) {
            Ok(text) => self.damaged_lines = parse(&text.unwrap_or_default(), table),
            Err(error) => self.read_error = Some(error.to_string()),
        }
    }

    pub(super) fn mark_outdated(&mut self) {
        self.is_outdated = true;
    }

    /// Sends `response` once all that the table has now would outlast a power cut.
    pub(super) fn respond_when_written(
        &mut self,
        command: ControlCommand,
        response: ControlResponse,
        output: &mut Output,
        now: Instant,
    ) {
        if self.waiting.len() == MAX_WAITING {
            command.respond(&not_saved("too many commands wait for the disk"), output);
            return;
        }
        self.waiting.push(WaitingResponse { command, response, deadline: now + MAX_WAIT });
        self.is_outdated = true;
        self.next_retry = None;
    }

    pub(super) fn advance(&mut self, table: &Table, context: &mut ControlContext, now: Instant) {
        self.next_retry.take_if(|due| *due <= now);
        while self.write.is_some() || (self.is_outdated && self.next_retry.is_none()) {
            let mut write = self.write.take().unwrap_or_else(|| self.begin_write(table));
            let result = match (&self.path, &self.read_error) {
                (Some(path), None) => context.store.write(path, &write.text, true),
                (Some(_), Some(error)) => Err(std::io::Error::other(error.clone())),
                (None, _) => Err(std::io::Error::other("routing has stopped")),
            };
            if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
                for waiting in [&mut write.waiting, &mut self.waiting] {
                    for late in waiting.extract_if(.., |waiting| waiting.deadline <= now) {
                        late.command
                            .respond(&not_saved("the disk does not answer"), &mut context.output);
                    }
                }
                self.write = Some(write);
                return;
            }
            let failure = result.err().map(not_saved);
            for WaitingResponse { command, response, .. } in &write.waiting {
                command.respond(failure.as_ref().unwrap_or(response), &mut context.output);
            }
            if failure.is_some() && self.path.is_some() && self.read_error.is_none() {
                self.is_outdated = true;
                self.next_retry = self.waiting.is_empty().then_some(now + RETRY_INTERVAL);
            }
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let waiting = self.write.iter().flat_map(|write| &write.waiting).chain(&self.waiting);
        earliest([self.next_retry, waiting.map(|waiting| waiting.deadline).min()])
    }

    fn begin_write(&mut self, table: &Table) -> PendingWrite {
        self.is_outdated = false;
        let mut text = format!("{HEADER}\n");
        for (_, Entry { record, scope, signer_depth, is_given }) in table.entries() {
            let source = if *is_given { "given" } else { "learnt" };
            let base64 = record.to_base64().replace('\n', "");
            _ = writeln!(
                text,
                "{} {} {signer_depth} {source} {base64}",
                record.key(),
                scope.label()
            );
        }
        for line in &self.damaged_lines {
            _ = writeln!(text, "{line}");
        }
        PendingWrite { text, waiting: std::mem::take(&mut self.waiting) }
    }
}

/// Adds what the lines say to `table`, and returns those that are damaged. The key that such a line begins
/// with is still revoked.
fn parse(text: &str, table: &mut Table) -> Vec<String> {
    let mut damaged = Vec::new();
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    for line in lines.filter(|line| !line.is_empty() && *line != HEADER) {
        if parse_entry(line).is_some_and(|entry| table.insert(entry).is_ok()) {
            continue;
        }
        let first: Option<Name> = line.split_whitespace().next().and_then(|word| word.parse().ok());
        if let Some(key) = first.filter(|name| key_name_of(name.view()) == Some(name.view())) {
            table.revoke_without_record(key);
        }
        damaged.push(line.to_owned());
    }
    damaged
}

fn parse_entry(line: &str) -> Option<Entry> {
    let words: Vec<_> = line.split_whitespace().collect();
    let [key, scope, depth, source @ ("given" | "learnt"), base64] = words[..] else { return None };
    let key: Name = key.parse().ok()?;
    Some(Entry {
        record: RevocationRecord::from_base64(base64).filter(|record| *record.key() == key)?,
        scope: [Scope::Hosts, Scope::All].into_iter().find(|known| known.label() == scope)?,
        signer_depth: depth.parse().ok()?,
        is_given: source == "given",
    })
}
