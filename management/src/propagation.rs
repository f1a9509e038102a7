//! Keeps prefixes registered at other routers: a host's at its gateways, or a gateway's at `nlsr`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::time::backoff;
use ndn_packet::{FaceId, Instant, Interest, InterestBuilder, Name, Now, Packet, Signer};

use crate::Output;
use crate::protocol::{Field, Parameters, Response};
use crate::rib::{CHILD_INHERIT, origin};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PropagationSettings {
    pub cost: u64,
    pub timeout: Duration,
    pub refresh_interval: Duration,
    pub base_retry_wait: Duration,
    pub max_retry_wait: Duration,
}

impl Default for PropagationSettings {
    fn default() -> Self {
        let [timeout, refresh_interval, base_retry_wait, max_retry_wait] =
            [10, 25, 5, 3600].map(Duration::from_secs);
        Self { cost: 15, timeout, refresh_interval, base_retry_wait, max_retry_wait }
    }
}

#[derive(Clone)]
pub struct Wanted {
    pub signer: Arc<dyn Signer>,
    pub cost: u64,
}

/// One prefix at one destination. Each state ends at the entry's deadline.
#[derive(Debug, Clone, PartialEq, Eq)]
enum State {
    New,
    /// With the name of the command that is out.
    Propagating(Name),
    Propagated,
    Failed,
}

enum Event {
    Deadline,
    Succeeded,
    Refused(String),
}

#[derive(Debug)]
struct Entry {
    state: State,
    deadline: Instant,
    failures: u32,
}

type Key = (Name, FaceId);

pub struct Propagator {
    /// The module that takes `register` and `unregister`.
    module: Name,
    pub settings: PropagationSettings,
    wanted: BTreeMap<Name, Wanted>,
    destinations: BTreeSet<FaceId>,
    entries: BTreeMap<Key, Entry>,
    schedule: BTreeSet<(Instant, Key)>,
    commands: AHashMap<Name, Key>,
    last_timestamp: u64,
    random: fastrand::Rng,
}

impl Propagator {
    pub fn new(module: Name, seed: u64) -> Self {
        let (settings, wanted, destinations, entries, schedule, commands, last_timestamp) =
            Default::default();
        let random = fastrand::Rng::with_seed(seed);
        Self {
            module,
            settings,
            wanted,
            destinations,
            entries,
            schedule,
            commands,
            last_timestamp,
            random,
        }
    }

    /// Registers `prefix` everywhere, afresh, or with `None` withdraws it.
    pub fn set_wanted(
        &mut self,
        prefix: &Name,
        wanted: Option<Wanted>,
        now: Now,
        out: &mut Output,
    ) {
        let before = match &wanted {
            Some(wanted) => self.wanted.insert(prefix.clone(), wanted.clone()),
            None => self.wanted.remove(prefix),
        };
        for face in self.destinations.clone() {
            let key = (prefix.clone(), face);
            let is_known_there = self.take(&key).is_some_and(|entry| entry.state != State::New);
            match (&wanted, &before) {
                (Some(_), _) if is_known_there => self.put(
                    key,
                    Entry { state: State::Propagated, deadline: now.instant, failures: 0 },
                ),
                (Some(_), _) => self.start(key, now.instant),
                // It is sent once. If it is lost, the route expires.
                (None, Some(before)) if is_known_there => {
                    let parameters = Parameters::named(prefix).with(Field::Origin, origin::CLIENT);
                    self.command("unregister", &parameters, &*before.signer, face, now, out);
                }
                (None, _) => {}
            }
        }
    }

    /// One that goes is forgotten, and one that comes is told everything.
    pub fn set_destinations(&mut self, destinations: BTreeSet<FaceId>, now: Instant) {
        let before = std::mem::replace(&mut self.destinations, destinations);
        for face in &before ^ &self.destinations {
            for prefix in self.wanted.keys().cloned().collect::<Vec<_>>() {
                if before.contains(&face) {
                    self.take(&(prefix, face));
                } else {
                    self.start((prefix, face), now);
                }
            }
        }
    }

    fn start(&mut self, key: Key, now: Instant) {
        self.put(key, Entry { state: State::New, deadline: now, failures: 0 });
    }

    fn take(&mut self, key: &Key) -> Option<Entry> {
        let entry = self.entries.remove(key)?;
        self.schedule.remove(&(entry.deadline, key.clone()));
        if let State::Propagating(command) = &entry.state {
            self.commands.remove(command);
        }
        Some(entry)
    }

    fn put(&mut self, key: Key, entry: Entry) {
        self.schedule.insert((entry.deadline, key.clone()));
        if let State::Propagating(command) = &entry.state {
            self.commands.insert(command.clone(), key.clone());
        }
        self.entries.insert(key, entry);
    }

    /// Takes Data or a Nack, which may answer a command.
    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        let Some(key) = self.commands.get(packet.name().as_bytes()).cloned() else { return };
        let event = match packet.as_data().map(|data| Response::decode(data.content())) {
            Some(Ok(response)) if response.is_success() => Event::Succeeded,
            Some(Ok(response)) => Event::Refused(format!("{} {:?}", response.code, response.text)),
            Some(Err(error)) => Event::Refused(error.to_string()),
            None => Event::Refused("it does not take registrations".into()),
        };
        self.handle(key, event, now, out);
    }

    pub fn handle_timeout(&mut self, now: Now, out: &mut Output) {
        while let Some((_, key)) =
            self.schedule.first().filter(|(due, _)| *due <= now.instant).cloned()
        {
            self.handle(key, Event::Deadline, now, out);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.schedule.first().map(|(due, _)| *due)
    }

    fn handle(&mut self, key: Key, event: Event, now: Now, out: &mut Output) {
        let Some(Entry { state, failures, .. }) = self.take(&key) else { return };
        let ((prefix, face), settings) = (&key, self.settings);
        let failed = |why: &str| {
            tracing::warn!("could not register {prefix} through face {face}: {why}");
            (
                State::Failed,
                backoff(settings.base_retry_wait, failures, settings.max_retry_wait),
                failures + 1,
            )
        };
        let (state, wait, failures) = match (state, event) {
            (_, Event::Succeeded) => (State::Propagated, settings.refresh_interval, 0),
            (_, Event::Refused(why)) => failed(&why),
            (State::Propagating(_), Event::Deadline) => failed("no reply"),
            (State::New | State::Propagated | State::Failed, Event::Deadline) => {
                let Some(Wanted { signer, cost }) = self.wanted.get(prefix).cloned() else {
                    return;
                };
                // Long enough to outlast one lost refresh and its first retry.
                let lifetime =
                    2 * (settings.refresh_interval + settings.timeout) + settings.base_retry_wait;
                let parameters = Parameters::named(prefix)
                    .with(Field::Origin, origin::CLIENT)
                    .with(Field::Cost, cost)
                    .with(Field::Flags, CHILD_INHERIT)
                    .with(Field::Expiration, lifetime.as_millis() as u64);
                let command = self.command("register", &parameters, &*signer, *face, now, out);
                (State::Propagating(command), settings.timeout, failures)
            }
        };
        self.put(key, Entry { state, deadline: now.instant + wait, failures });
    }

    /// Returns the command's name.
    fn command(
        &mut self,
        verb: &str,
        parameters: &Parameters,
        signer: &dyn Signer,
        face: FaceId,
        now: Now,
        out: &mut Output,
    ) -> Name {
        let is_repeat = (now.unix_ms..now.unix_ms + 60_000).contains(&self.last_timestamp);
        self.last_timestamp = if is_repeat { self.last_timestamp + 1 } else { now.unix_ms };
        let name = self.module.clone().with_generic(verb).with_generic(parameters.encode());
        let interest =
            InterestBuilder::new(name.view(), self.random.u32(..)).lifetime(self.settings.timeout);
        let wire = InterestBuilder { must_be_fresh: true, ..interest }.sign(
            signer,
            self.last_timestamp,
            self.random.u64(..),
        );
        out.ask(&wire, Some(face));
        Interest::decode(&wire).map(|interest| interest.name().to_name()).unwrap_or_default()
    }
}
