//! Keeps prefixes registered at other routers: a host's at its gateways, or a gateway's at `nlsr`.
//!
//! This is the state machine of "NDN Automatic Prefix Propagation" (Li et al.), section 3.3.5. The
//! paper has one gateway. Here each prefix has an entry for each destination.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::time::{DeadlineQueue, backoff};
use ndn_packet::{FaceId, Instant, Interest, InterestBuilder, Name, Now, Packet, Signer};

use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field};
use crate::rib::{CHILD_INHERIT, origin};

/// Timestamps run ahead of the clock by less than this, so that they always increase. A larger gap
/// means that the clock was set back, and they follow it.
const MAX_TIMESTAMP_LEAD_MS: u64 = 60_000;

/// The cost and the timers with which a host registers its prefixes at a gateway.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct PropagationSettings {
    /// The cost of the route at the gateway. The default is 15.
    pub cost: u64,
    /// How long to wait for the response to a command. The default is 10 s.
    pub timeout: Duration,
    /// The time from a successful registration to its refresh. The default is 25 s.
    pub refresh_interval: Duration,
    /// The wait after a first failure, which doubles with each further one. The default is 5 s.
    pub base_retry_wait: Duration,
    /// The longest wait after a failure. The default is an hour.
    pub max_retry_wait: Duration,
}

impl Default for PropagationSettings {
    fn default() -> Self {
        Self {
            cost: 15,
            timeout: Duration::from_secs(10),
            refresh_interval: Duration::from_secs(25),
            base_retry_wait: Duration::from_secs(5),
            max_retry_wait: Duration::from_secs(3600),
        }
    }
}

impl PropagationSettings {
    /// The ExpirationPeriod of a remote route, which outlasts one lost refresh and its first retry.
    fn route_lifetime(&self) -> Duration {
        2 * (self.refresh_interval + self.timeout) + self.base_retry_wait
    }
}

/// How one prefix is to be registered.
#[derive(Clone)]
pub(crate) struct Registration {
    pub(crate) signer: Arc<dyn Signer>,
    pub(crate) cost: u64,
}

/// The paper's states. An entry in its state RELEASED is simply removed.
#[derive(Debug, Clone, PartialEq, Eq)]
enum State {
    /// No command has been sent yet.
    New,
    /// The command with this name awaits its response.
    Propagating(Name),
    /// The entry waits for its refresh timer.
    Propagated,
    /// The entry waits for its retry timer.
    PropagateFail,
}

enum Event {
    /// The entry's one timer has fired. Its state says what the timer was for.
    Timer,
    PropagateSucceed,
    /// With the reason.
    PropagateFail(String),
}

#[derive(Debug)]
struct PropagatedEntry {
    state: State,
    /// Failures since the last success.
    failures: u32,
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
    entries: DeadlineQueue<EntryKey, PropagatedEntry>,
    /// The entries in the state `Propagating`, by the name of their command.
    pending_commands: AHashMap<Name, EntryKey>,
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
            pending_commands: AHashMap::new(),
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
            // A destination that may hold the route must still be told if it is withdrawn.
            let state = if self.release(&key) { State::Propagated } else { State::New };
            self.insert(key, now, PropagatedEntry { state, failures: 0 });
        }
    }

    /// Unregisters `prefix` wherever it may be registered. The command is sent only once, because
    /// the route expires if it is lost (section 3.3.2).
    pub(crate) fn withdraw(&mut self, prefix: &Name, now: Now, out: &mut Output) {
        let Some(Registration { signer, .. }) = self.registrations.remove(prefix) else { return };
        let parameters = ControlParameters::named(prefix).with(Field::Origin, origin::CLIENT);
        for destination in self.destinations.clone() {
            if self.release(&EntryKey { prefix: prefix.clone(), destination }) {
                self.send_command("unregister", &parameters, &*signer, destination, now, out);
            }
        }
    }

    /// Sets the faces to register through. A new one is due every prefix, and one that is gone is
    /// sent nothing more: the paper's events "hub connect" and "hub disconnect" (section 3.3.3).
    pub(crate) fn set_destinations(&mut self, destinations: BTreeSet<FaceId>, now: Instant) {
        let changed = &self.destinations ^ &destinations;
        self.destinations = destinations;
        for destination in changed {
            let prefixes: Vec<Name> = self.registrations.keys().cloned().collect();
            for prefix in prefixes {
                let key = EntryKey { prefix, destination };
                if self.destinations.contains(&destination) {
                    self.insert(key, now, PropagatedEntry { state: State::New, failures: 0 });
                } else {
                    self.release(&key);
                }
            }
        }
    }

    /// Takes Data or a Nack, which may answer a command.
    pub(crate) fn handle_reply(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        let Some(key) = self.pending_commands.remove(packet.name().as_bytes()) else { return };
        let Some(entry) = self.entries.remove(&key) else { return };
        let event = match packet.as_data().map(|data| ControlResponse::decode(data.content())) {
            Some(Ok(response)) if response.is_success() => Event::PropagateSucceed,
            Some(Ok(response)) => {
                Event::PropagateFail(format!("{} {:?}", response.code, response.text))
            }
            Some(Err(error)) => Event::PropagateFail(error.to_string()),
            None => Event::PropagateFail("it does not take registrations".into()),
        };
        self.transition(key, entry, event, now, out);
    }

    /// Sends the registrations that are due, and gives up on those whose response is overdue.
    pub(crate) fn handle_timeout(&mut self, now: Now, out: &mut Output) {
        while let Some((key, entry)) = self.entries.pop_due_entry(now.instant) {
            self.cancel_command(&entry);
            self.transition(key, entry, Event::Timer, now, out);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.entries.next_deadline()
    }

    /// Puts an entry that was taken out of `entries` back, in the state that `event` leads to.
    fn transition(
        &mut self,
        key: EntryKey,
        entry: PropagatedEntry,
        event: Event,
        now: Now,
        out: &mut Output,
    ) {
        let PropagatedEntry { state, failures } = entry;
        match (state, event) {
            (_, Event::PropagateSucceed) => {
                tracing::debug!(face = %key.destination, prefix = %key.prefix, "propagated a prefix");
                let refresh_at = now.instant + self.settings.refresh_interval;
                self.insert(
                    key,
                    refresh_at,
                    PropagatedEntry { state: State::Propagated, failures: 0 },
                );
            }
            (_, Event::PropagateFail(reason)) => self.retry_later(key, failures, &reason, now),
            (State::Propagating(_), Event::Timer) => {
                self.retry_later(key, failures, "no reply", now);
            }
            (State::New | State::Propagated | State::PropagateFail, Event::Timer) => {
                self.register(key, failures, now, out);
            }
        }
    }

    fn register(&mut self, key: EntryKey, failures: u32, now: Now, out: &mut Output) {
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
        let entry = PropagatedEntry { state: State::Propagating(command), failures };
        self.insert(key, now.instant + self.settings.timeout, entry);
    }

    /// Backs off exponentially after a failure (section 3.3.2).
    fn retry_later(&mut self, key: EntryKey, earlier_failures: u32, reason: &str, now: Now) {
        let EntryKey { prefix, destination } = &key;
        tracing::warn!("could not register {prefix} through face {destination}: {reason}");
        let PropagationSettings { base_retry_wait, max_retry_wait, .. } = self.settings;
        let wait = backoff(base_retry_wait, earlier_failures, max_retry_wait);
        let entry = PropagatedEntry { state: State::PropagateFail, failures: earlier_failures + 1 };
        self.insert(key, now.instant + wait, entry);
    }

    fn insert(&mut self, key: EntryKey, deadline: Instant, entry: PropagatedEntry) {
        if let State::Propagating(command) = &entry.state {
            self.pending_commands.insert(command.clone(), key.clone());
        }
        self.entries.insert(key, deadline, entry);
    }

    /// Removes an entry, and returns whether a command for it has ever been sent.
    fn release(&mut self, key: &EntryKey) -> bool {
        let Some(entry) = self.entries.remove(key) else { return false };
        self.cancel_command(&entry);
        entry.state != State::New
    }

    /// Stops waiting for the response to an entry's command, if it has one pending.
    fn cancel_command(&mut self, entry: &PropagatedEntry) {
        if let State::Propagating(command) = &entry.state {
            self.pending_commands.remove(command);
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
