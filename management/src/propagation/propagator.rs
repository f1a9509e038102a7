//! The state machine of "NDN Automatic Prefix Propagation" (Li et al.), section 3.3.5.
//!
//! The paper has one gateway. Here each prefix has an entry for each destination. The paper also backs
//! off after every failure, which leaves a host cut off for as long again as its gateway was away.
//! Here a host sends a command again every few seconds until it has an answer, whatever that is.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::time::{DeadlineQueue, backoff, earliest};
use ndn_packet::{FaceId, Instant, Interest, InterestBuilder, Name, Now, Packet, Signer};

use super::settings::PropagationSettings;
use super::status::{CommandCounts, PropagatedEntry, PropagationChange, PropagationState};
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field};
use crate::rib::{CHILD_INHERIT, origin};

/// Timestamps run ahead of the clock by less than this, so that they always increase. A larger gap
/// means that the clock was set back, and they follow it.
const MAX_TIMESTAMP_LEAD_MS: u64 = 60_000;
/// The time from a command to the next, while there is no answer. Like each range here, it is drawn
/// from at random, so that hosts which have lost the same gateway do not stay in step.
const RESEND_INTERVAL_MS: RangeInclusive<u64> = 2000..=4000;
/// The wait before registering again at a destination that is back.
const RETURN_DELAY_MS: RangeInclusive<u64> = 0..=500;
/// The share of its full length that the wait for a retry, or for a first refresh, has.
const SHORTENED_PERCENT: RangeInclusive<u32> = 75..=100;
/// A gateway cannot make a host refresh more often than this, by granting a short lifetime.
const MIN_FORCED_REFRESH_INTERVAL: Duration = Duration::from_millis(500);
/// Older changes are forgotten, if nobody takes them.
const MAX_UNTAKEN_CHANGES: usize = 256;

/// How one prefix is to be registered.
#[derive(Clone)]
pub(crate) struct Registration {
    pub(crate) signer: Arc<dyn Signer>,
    pub(crate) cost: u64,
}

#[derive(Debug, Default)]
struct Entry {
    state: PropagationState,
    /// If so, the destination may hold the route, and must be told when it is withdrawn.
    has_sent: bool,
    /// The commands that await a response. A response to any of them will do, so a
    /// destination that is slow has the whole timeout.
    commands: Vec<Name>,
    /// The refusals in a row, or the commands in a row that were not answered.
    failures: u32,
    last_success: Option<Instant>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct EntryKey {
    prefix: Name,
    destination: FaceId,
}

/// Registers each of a set of prefixes through each of a set of faces, as soft state.
pub(crate) struct Propagator {
    /// The prefix of the remote module that takes `register` and `unregister`.
    module: Name,
    pub(crate) settings: PropagationSettings,
    registrations: BTreeMap<Name, Registration>,
    destinations: BTreeSet<FaceId>,
    /// Each is due when its next command is.
    entries: DeadlineQueue<EntryKey, Entry>,
    /// The commands that await a response, by name. Each is due when it times out.
    pending_commands: DeadlineQueue<Name, EntryKey>,
    changes: VecDeque<PropagationChange>,
    counts: CommandCounts,
    last_timestamp: u64,
    random: fastrand::Rng,
}

impl Propagator {
    pub(crate) fn new(module: Name, seed: u64) -> Self {
        Self {
            module,
            settings: PropagationSettings::default(),
            registrations: BTreeMap::new(),
            destinations: BTreeSet::new(),
            entries: DeadlineQueue::default(),
            pending_commands: DeadlineQueue::default(),
            changes: VecDeque::new(),
            counts: CommandCounts::default(),
            last_timestamp: 0,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Has the next [`Self::handle_timeout`] register `prefix` at every destination, even where it
    /// is registered already.
    pub(crate) fn advertise(&mut self, prefix: &Name, registration: Registration, now: Instant) {
        self.registrations.insert(prefix.clone(), registration);
        for destination in self.destinations.clone() {
            let key = EntryKey { prefix: prefix.clone(), destination };
            let mut entry = self.entries.remove(&key).unwrap_or_default();
            // A response to an earlier command says nothing about this signer or cost.
            self.cancel_commands(&mut entry);
            self.entries.insert(key, now, Entry { failures: 0, ..entry });
        }
    }

    /// Unregisters `prefix` wherever it may be registered. The command is sent only once, because
    /// the route expires if it is lost (section 3.3.2).
    pub(crate) fn withdraw(&mut self, prefix: &Name, now: Now, out: &mut Output) {
        let Some(Registration { signer, .. }) = self.registrations.remove(prefix) else { return };
        let parameters = ControlParameters::named(prefix).with(Field::Origin, origin::CLIENT);
        for destination in self.destinations.clone() {
            let key = EntryKey { prefix: prefix.clone(), destination };
            if self.release(&key) {
                self.send_command("unregister", &parameters, &*signer, destination, now, out);
                self.record_change(&key, None);
            }
        }
    }

    /// Sets the faces to register through. A new one is due every prefix, and one that is gone is
    /// sent nothing more: the paper's events "hub connect" and "hub disconnect" (section 3.3.3).
    pub(crate) fn set_destinations(&mut self, destinations: BTreeSet<FaceId>, now: Instant) {
        let changed = &self.destinations ^ &destinations;
        self.destinations = destinations;
        for key in changed.into_iter().flat_map(|face| self.keys_at(face)).collect::<Vec<_>>() {
            if self.destinations.contains(&key.destination) {
                self.entries.insert(key, now, Entry::default());
            } else {
                self.release(&key);
            }
        }
    }

    pub(crate) fn destinations(&self) -> &BTreeSet<FaceId> {
        &self.destinations
    }

    /// Soon registers everything at a destination that was away, since it may have lost its routes.
    pub(crate) fn handle_return(&mut self, destination: FaceId, now: Instant) {
        let due = now.after_millis(self.random.u64(RETURN_DELAY_MS));
        for key in self.keys_at(destination) {
            self.bring_forward(key, due);
        }
    }

    /// Ends the wait of every registration that has been refused.
    pub(crate) fn retry_refused(&mut self, now: Instant) {
        let is_refused = |entry: &Entry| matches!(entry.state, PropagationState::Refused(_));
        for destination in self.destinations.clone() {
            for key in self.keys_at(destination) {
                if self.entries.get(&key).is_some_and(is_refused) {
                    self.bring_forward(key, now);
                }
            }
        }
    }

    /// Takes Data or a Nack, which may answer a command.
    pub(crate) fn handle_reply(&mut self, packet: &Packet<'_>, now: Instant) {
        let Some(key) = self.pending_commands.remove(packet.name().as_bytes()) else { return };
        let Some((resend_at, mut entry)) = self.take_entry(&key) else { return };
        self.cancel_commands(&mut entry);
        let Some(data) = packet.as_data() else {
            self.retry_later(key, entry, PropagationState::Nacked, resend_at, now);
            return;
        };
        if entry.state.is_unanswered() && self.is_remote() {
            self.handle_return(key.destination, now);
        }
        let reason = match ControlResponse::decode(data.content()) {
            Ok(response) if response.is_success() => {
                self.refresh_later(key, entry, &response, now);
                return;
            }
            Ok(response) => format!("{} {:?}", response.code, response.text),
            Err(error) => format!("its response cannot be read: {error}"),
        };
        self.retry_later(key, entry, PropagationState::Refused(reason), resend_at, now);
    }

    /// Gives up on the commands whose response is overdue, and sends those that are due.
    pub(crate) fn handle_timeout(&mut self, now: Now, out: &mut Output) {
        while let Some((command, key)) = self.pending_commands.pop_due_entry(now.instant) {
            if let Some((resend_at, mut entry)) = self.take_entry(&key) {
                entry.commands.retain(|pending| *pending != command);
                self.retry_later(key, entry, PropagationState::NoReply, resend_at, now.instant);
            }
        }
        while let Some((key, entry)) = self.entries.pop_due_entry(now.instant) {
            self.register(key, entry, now, out);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.entries.next_deadline(), self.pending_commands.next_deadline()])
    }

    /// When to try a destination again that has not answered by then.
    pub(crate) fn next_resend(&mut self, now: Instant) -> Instant {
        now.after_millis(self.random.u64(RESEND_INTERVAL_MS))
    }

    /// How `prefix` fares at each destination.
    pub(crate) fn entries_of(&self, prefix: &Name) -> Vec<PropagatedEntry> {
        let describe = |&destination| {
            let key = EntryKey { prefix: prefix.clone(), destination };
            let entry = self.entries.get(&key)?;
            Some(PropagatedEntry {
                gateway: destination,
                state: entry.state.clone(),
                last_success: entry.last_success,
                next_command: self.entries.deadline(&key)?,
            })
        };
        self.destinations.iter().filter_map(describe).collect()
    }

    pub(crate) fn counts(&self) -> CommandCounts {
        self.counts
    }

    /// Takes the changes since the last call, oldest first.
    pub(crate) fn take_changes(&mut self) -> Vec<PropagationChange> {
        mem::take(&mut self.changes).into()
    }

    /// A local destination loses no command, and its face ends when it goes away.
    fn is_remote(&self) -> bool {
        !self.module.view().is_localhost()
    }

    fn keys_at(&self, destination: FaceId) -> Vec<EntryKey> {
        let prefixes = self.registrations.keys().cloned();
        prefixes.map(|prefix| EntryKey { prefix, destination }).collect()
    }

    /// Removes an entry, and returns it with the time of its next command.
    fn take_entry(&mut self, key: &EntryKey) -> Option<(Instant, Entry)> {
        self.entries.deadline(key).zip(self.entries.remove(key))
    }

    /// Has an entry's next command go by `due`, and its back-off begin again.
    fn bring_forward(&mut self, key: EntryKey, due: Instant) {
        if let Some((planned, entry)) = self.take_entry(&key) {
            self.entries.insert(key, planned.min(due), Entry { failures: 0, ..entry });
        }
    }

    fn register(&mut self, key: EntryKey, mut entry: Entry, now: Now, out: &mut Output) {
        let Some(Registration { signer, cost }) = self.registrations.get(&key.prefix).cloned()
        else {
            return;
        };
        // The route must have CHILD_INHERIT, whatever the local routes have (section 3.2.2).
        let parameters = ControlParameters::named(&key.prefix)
            .with(Field::Origin, origin::CLIENT)
            .with(Field::Cost, cost)
            .with(Field::Flags, CHILD_INHERIT)
            .with(Field::Expiration, self.settings.route_lifetime().as_millis() as u64);
        let command =
            self.send_command("register", &parameters, &*signer, key.destination, now, out);
        let timeout_at = now.instant + self.settings.timeout;
        self.pending_commands.insert(command.clone(), timeout_at, key.clone());
        entry.commands.push(command);
        entry.has_sent = true;
        let next_at = if self.is_remote() {
            self.next_resend(now.instant)
        } else {
            // The timeout is handled first, and puts the entry off.
            timeout_at
        };
        self.entries.insert(key, next_at, entry);
    }

    fn refresh_later(
        &mut self,
        key: EntryKey,
        mut entry: Entry,
        response: &ControlResponse,
        now: Instant,
    ) {
        self.counts.accepted += 1;
        let mut wait = self.settings.refresh_interval;
        // A gateway may grant a shorter lifetime than was asked for.
        let granted_ms = response.body.as_ref().and_then(|body| body.number(Field::Expiration));
        if let Some(granted) = granted_ms.map(Duration::from_millis) {
            wait = wait.min((granted / 2).max(MIN_FORCED_REFRESH_INTERVAL));
        }
        // One shorter wait sets hosts apart for good, and later refreshes are no more frequent for it.
        if entry.state != PropagationState::Registered {
            wait = self.shorten(wait);
        }
        self.set_state(&key, &mut entry, PropagationState::Registered);
        self.entries.insert(
            key,
            now + wait,
            Entry { failures: 0, last_success: Some(now), ..entry },
        );
    }

    /// Backs off exponentially after a failure (section 3.3.2), but not beyond `resend_at` unless the
    /// destination has answered.
    fn retry_later(
        &mut self,
        key: EntryKey,
        mut entry: Entry,
        state: PropagationState,
        resend_at: Instant,
        now: Instant,
    ) {
        let is_unanswered = state.is_unanswered();
        if is_unanswered {
            self.counts.unanswered += 1;
        } else {
            self.counts.refused += 1;
        }
        if is_unanswered != entry.state.is_unanswered() {
            entry.failures = 0;
        }
        let PropagationSettings { base_retry_wait, max_retry_wait, .. } = self.settings;
        let retry_at = now + self.shorten(backoff(base_retry_wait, entry.failures, max_retry_wait));
        let next_at = if !is_unanswered || !self.is_remote() {
            retry_at
        } else if entry.commands.is_empty() {
            retry_at.min(resend_at)
        } else {
            resend_at
        };
        entry.failures = entry.failures.saturating_add(1);
        self.set_state(&key, &mut entry, state);
        self.entries.insert(key, next_at, entry);
    }

    fn shorten(&mut self, wait: Duration) -> Duration {
        wait / 100 * self.random.u32(SHORTENED_PERCENT)
    }

    /// Only a change is logged, since a destination that is away fails every few seconds.
    fn set_state(&mut self, key: &EntryKey, entry: &mut Entry, state: PropagationState) {
        if state == entry.state {
            return;
        }
        let EntryKey { prefix, destination } = key;
        if let Some(reason) = state.reason() {
            tracing::warn!("could not register {prefix} through face {destination}: {reason}");
        } else if entry.state.reason().is_some() {
            tracing::info!("registered {prefix} through face {destination}");
        } else {
            tracing::debug!(face = %destination, %prefix, "propagated a prefix");
        }
        self.record_change(key, Some(state.clone()));
        entry.state = state;
    }

    fn record_change(&mut self, key: &EntryKey, state: Option<PropagationState>) {
        if self.changes.len() == MAX_UNTAKEN_CHANGES {
            self.changes.pop_front();
        }
        let prefix = key.prefix.clone();
        self.changes.push_back(PropagationChange { prefix, gateway: key.destination, state });
    }

    /// Removes an entry, and returns whether a command for it has ever been sent.
    fn release(&mut self, key: &EntryKey) -> bool {
        let Some(mut entry) = self.entries.remove(key) else { return false };
        self.cancel_commands(&mut entry);
        entry.has_sent
    }

    /// Stops waiting for responses to an entry's commands.
    fn cancel_commands(&mut self, entry: &mut Entry) {
        for command in entry.commands.drain(..) {
            self.pending_commands.remove(&command);
        }
    }

    /// Sends a signed command, and returns the name that its response will have.
    fn send_command(
        &mut self,
        verb: &str,
        parameters: &ControlParameters,
        signer: &dyn Signer,
        face: FaceId,
        now: Now,
        out: &mut Output,
    ) -> Name {
        tracing::debug!(%face, module = %self.module, verb, %parameters, "sent a command");
        let timestamp = self.next_timestamp(now.unix_ms);
        let name = self.module.clone().with_generic(verb).with_generic(parameters.encode());
        let nonce = self.random.u32(..);
        let mut interest = InterestBuilder::new(name.view(), nonce).lifetime(self.settings.timeout);
        interest.must_be_fresh = true;
        let wire = interest.sign(signer, timestamp, self.random.u64(..));
        out.express_interest(&wire, Some(face));
        // Signing has appended the ParametersSha256DigestComponent.
        Interest::decode(&wire).map(|signed| signed.name().to_name()).unwrap_or_default()
    }

    /// A validator takes a command whose timestamp does not increase for a replay.
    fn next_timestamp(&mut self, unix_ms: u64) -> u64 {
        let is_ahead = (unix_ms..unix_ms + MAX_TIMESTAMP_LEAD_MS).contains(&self.last_timestamp);
        self.last_timestamp = if is_ahead { self.last_timestamp + 1 } else { unix_ms };
        self.last_timestamp
    }
}
