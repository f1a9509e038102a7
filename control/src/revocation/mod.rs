//! Revokes a key in the whole network, from a signed record that one router has been given.
//!
//! 1. [`judgement`] checks a record against this router's trust, and says where it has effect.
//! 2. [`table`] holds the records that have passed, and [`saved`] keeps them across restarts.
//! 3. [`announcer`] chooses which of them this router names in its Name LSA. NLSR routers flood that
//!    like any other.
//! 4. [`fetcher`] asks for the records that other routers name, which then go to step 1.
//!
//! The control plane adds the table's keys to the policies that it puts in force.

mod announcer;
mod fetcher;
mod judgement;
mod saved;
mod table;

use std::mem;
use std::path::Path;

use announcer::Announcer;
pub(crate) use fetcher::Wanted;
use fetcher::{Fetcher, Refused};
use ndn_config::Credentials;
use ndn_management::protocol::{ControlResponse, Field, status};
use ndn_management::{ControlCommand, Output};
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Interest, Now, Packet};
use ndn_routing::Nlsr;
use ndn_security::RevocationRecord;
use saved::SavedRevocations;
use table::{Entry, Table};
pub(crate) use table::{MAX_RECORDS, Scope};

use crate::context::ControlContext;
use crate::history::EventKind;
use crate::routing::Routing;
use crate::store::Store;

/// How many held records are judged again in one turn.
const JUDGEMENTS_PER_TURN: usize = 4;

#[derive(Default)]
pub(crate) struct Revocations {
    pub(crate) table: Table,
    pub(crate) fetcher: Fetcher,
    pub(crate) saved: SavedRevocations,
    announcer: Announcer,
    /// The records that have effect only on hosts, and might have more under the trust that is now in force.
    to_judge_again: Vec<String>,
    /// Whether the table has changed since [`Self::take_changed`].
    has_changed: bool,
}

impl Revocations {
    /// Sets the state folder, and takes in the records that it has.
    pub(crate) fn set_folder(&mut self, folder: Option<&Path>, store: &mut dyn Store) {
        self.saved.set_folder(folder, &mut self.table, store);
    }

    /// Returns `loaded` with the revoked keys added to each policy in which they have effect.
    pub(crate) fn apply_to(&self, loaded: &Credentials) -> Credentials {
        judgement::apply(self.table.revoked_keys(), loaded)
    }

    /// Takes note that the files have changed whom this router trusts.
    pub(crate) fn handle_new_trust(&mut self, now: Instant) {
        self.fetcher.retry_all(now);
        let for_hosts = self.table.entries().filter(|(_, entry)| entry.scope == Scope::Hosts);
        self.to_judge_again = for_hosts.map(|(id, _)| id.to_owned()).collect();
    }

    /// Whether [`Self::apply_to`] may give something new since the last call.
    pub(crate) fn take_changed(&mut self) -> bool {
        mem::take(&mut self.has_changed)
    }

    /// Carries out `revocation/add`, whose Name has the record as its one component. The response
    /// waits until the record is on disk.
    pub(crate) fn execute(
        &mut self,
        command: ControlCommand,
        routing: Option<&Routing>,
        credentials: &Credentials,
        context: &mut ControlContext,
        now: Now,
    ) {
        let result = record_of(&command).and_then(|record| {
            let no_routing = "this router runs no routing, so it can neither keep a record nor pass it on; \
                              list the key in its revoked-keys-file";
            let routing = routing
                .ok_or_else(|| ControlResponse::new(status::SERVICE_UNAVAILABLE, no_routing))?;
            self.admit(&record, true, routing, credentials, context, now)
                .map_err(|reason| ControlResponse::new(status::FORBIDDEN, reason))?;
            Ok(ControlResponse::new(status::OK, format!("{} is revoked", record.key())))
        });
        match result {
            Ok(response) => {
                self.saved.respond_when_written(command, response, &mut context.output, now.instant)
            }
            Err(response) => command.respond(&response, &mut context.output),
        }
    }

    /// Answers an Interest under `ROUTER/nlsr/REVOKED`, and returns false for any other.
    pub(crate) fn handle_interest(
        &self,
        interest: &Interest<'_>,
        nlsr: &Nlsr,
        output: &mut Output,
    ) -> bool {
        let prefix = ndn_routing::revocation_prefix(&nlsr.names().router);
        let Some(rest) = interest.name().strip_prefix(prefix.view()) else { return false };
        let id = rest.get(0).and_then(|component| component.text().ok());
        if let Some(entry) = id.and_then(|id| self.table.get(id)) {
            fetcher::reply(interest, &entry.record, output);
        }
        true
    }

    /// Takes Data or a Nack, which may answer an Interest for a record.
    pub(crate) fn handle_reply(
        &mut self,
        packet: &Packet<'_>,
        routing: &Routing,
        credentials: &Credentials,
        context: &mut ControlContext,
        now: Now,
    ) {
        let Some(record) = self.fetcher.handle_reply(packet) else { return };
        if let Err(reason) = self.admit(&record, false, routing, credentials, context, now) {
            let is_under_our_anchor =
                judgement::is_under_an_anchor(&record, &credentials.routing.packets);
            let key = record.key().clone();
            let refused =
                Refused { key, signer: record.signer().clone(), reason, is_under_our_anchor };
            self.fetcher.note_refusal(&record.id(), refused);
        }
    }

    pub(crate) fn advance(
        &mut self,
        routing: Option<&mut Routing>,
        credentials: &Credentials,
        context: &mut ControlContext,
        now: Now,
    ) {
        if let Some(routing) = routing {
            let first = self.to_judge_again.len().saturating_sub(JUDGEMENTS_PER_TURN);
            for id in self.to_judge_again.split_off(first) {
                if let Some(record) = self.table.get(&id).map(|entry| entry.record.clone()) {
                    // A record that has once passed stays, whatever the verdict is now.
                    _ = self.admit(&record, false, routing, credentials, context, now);
                }
            }
            let nlsr = &mut routing.nlsr;
            if nlsr.take_revocations_changed() {
                self.fetcher.set_announced(nlsr, &self.table, now.instant);
                self.announcer.mark_outdated();
            }
            self.fetcher.advance(nlsr, context, now.instant);
            self.announcer.advance(&self.table, nlsr, &mut context.random, now);
        } else {
            self.fetcher = Fetcher::default();
            self.announcer = Announcer::default();
            self.to_judge_again.clear();
        }
        self.saved.advance(&self.table, context, now.instant);
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            (self.has_changed || !self.to_judge_again.is_empty()).then_some(Instant::ORIGIN),
            self.fetcher.poll_timeout(),
            self.announcer.poll_timeout(),
            self.saved.poll_timeout(),
        ])
    }

    /// Puts a record in the table if it has effect here. The error says why it has none.
    fn admit(
        &mut self,
        record: &RevocationRecord,
        is_given: bool,
        routing: &Routing,
        credentials: &Credentials,
        context: &mut ControlContext,
        now: Now,
    ) -> Result<(), String> {
        let id = record.id();
        let held = self.table.get(&id);
        let entry = match judgement::judge(record, credentials, &routing.trust, now.unix_ms) {
            Ok(entry) => entry,
            Err(reason) => held.cloned().ok_or_else(|| reason.to_string())?,
        };
        let is_new = held.is_none_or(|held| held.scope < entry.scope);
        if !self.table.insert(Entry { is_given, ..entry }).map_err(|full| full.to_string())? {
            return Ok(());
        }
        self.fetcher.forget(&id);
        self.announcer.mark_outdated();
        self.saved.mark_outdated();
        self.has_changed = true;
        if is_new {
            let cause = format!("a record signed by {}", record.signer());
            tracing::info!("{} is revoked by {cause}", record.key());
            context.history.record(
                EventKind::Certificate,
                record.key(),
                "revoked",
                Some(cause),
                now,
            );
        }
        Ok(())
    }
}

fn record_of(command: &ControlCommand) -> Result<RevocationRecord, ControlResponse> {
    if command.verb != "add" {
        return Err(ControlResponse::unknown_command());
    }
    let component = command.parameters.name(Field::Name)?.view().get(0);
    component
        .and_then(|component| RevocationRecord::decode(component.value).ok())
        .ok_or_else(|| ControlResponse::new(status::BAD_REQUEST, "that is not a revocation record"))
}
