//! Reads the configuration or the keys again on another thread, since a file may be long or slow.

use std::thread;
use std::time::Duration;

use ndn_forwarder::strategy::Registry;
use ndn_management::ControlCommand;
use ndn_packet::Instant;

use super::configuration::{self, Configuration, LoadedFiles};
use super::credential_watcher::Watches;
use super::messages::{Loaded, LoadedCredentials, Message, MessageQueue};
use super::state_dir::{self, FileStore};

/// Commands beyond this many, which all wait for one reload, are left to time out.
const MAX_WAITING_COMMANDS: usize = 1024;
/// How long an anchor or a revocation still counts after it has gone from the files. That is enough to
/// write a file again in place, or to put one folder in place of another.
const REWRITE_GRACE: Duration = Duration::from_secs(2);
/// How often the configuration is read while it differs from what is in force.
const REVIEW_INTERVAL: Duration = Duration::from_secs(3);

/// Runs one load at a time. Requests that come meanwhile share the next, so that each sees the files
/// as they were when it was made, or later.
pub(super) struct Reloader {
    pub(super) store: FileStore,
    watches: Watches,
    is_loading: bool,
    wants_configuration: bool,
    wants_credentials: bool,
    wants_review: bool,
    next_review: Instant,
    /// The commands that the next load of the configuration will answer.
    waiting: Vec<ControlCommand>,
    /// The commands that the load in progress will answer.
    in_progress: Vec<ControlCommand>,
}

impl Reloader {
    pub(super) fn new(store: FileStore, watches: Watches) -> Self {
        Self {
            store,
            watches,
            is_loading: false,
            wants_configuration: false,
            wants_credentials: false,
            wants_review: false,
            next_review: Instant::ORIGIN,
            waiting: Vec::new(),
            in_progress: Vec::new(),
        }
    }

    /// Asks for the configuration and its keys, for a command or else for a signal.
    pub(super) fn request_configuration(&mut self, command: Option<ControlCommand>) {
        self.wants_configuration = true;
        if self.waiting.len() < MAX_WAITING_COMMANDS {
            self.waiting.extend(command);
        }
    }

    pub(super) fn request_credentials(&mut self) {
        self.wants_credentials = true;
    }

    /// Asks for a look at the configuration, unless there has been one lately.
    pub(super) fn request_review(&mut self, now: Instant) {
        if self.next_review <= now {
            self.next_review = now + REVIEW_INTERVAL;
            self.wants_review = true;
        }
    }

    /// Whether no load is running, and none of the configuration is wanted.
    pub(super) fn is_idle(&self) -> bool {
        !self.is_loading && !self.wants_configuration
    }

    /// Starts the next load, if one is wanted and none is running. A [`Message::Loaded`] follows.
    pub(super) fn advance(
        &mut self,
        configuration: &Configuration,
        registry: &Registry,
        messages: &MessageQueue,
    ) {
        if self.is_loading {
            return;
        }
        let running = &configuration.running;
        if std::mem::take(&mut self.wants_configuration) {
            self.in_progress = std::mem::take(&mut self.waiting);
            let load = loader_of(configuration, registry);
            let folder_in_use = running.core.routing.as_ref().map(|it| it.state_dir.clone());
            let store = self.store.clone();
            self.spawn(messages, Loaded::Configuration, move || {
                let files = load()?;
                if let Some(routing) = &files.config.core.routing {
                    let outcome = state_dir::create(&routing.state_dir);
                    // A fault in the folder that is in use is a problem of its own.
                    if folder_in_use.as_ref() != Some(&routing.state_dir) {
                        outcome?;
                    }
                    store.refresh(&routing.state_dir);
                }
                Ok(files)
            });
        } else if std::mem::take(&mut self.wants_credentials) {
            let trust = running.core.trust.clone();
            let wss = running.wss.clone();
            let earlier = configuration.copies.clone();
            let watches = self.watches.clone();
            self.spawn(messages, Loaded::Credentials, move || {
                let is_watched = watches.follow(&trust, wss.as_ref());
                let (credentials, copies) =
                    configuration::load_credentials(&trust, wss.as_ref(), &earlier, REWRITE_GRACE)?;
                Ok(LoadedCredentials { credentials, copies, is_watched })
            });
        } else if std::mem::take(&mut self.wants_review) {
            let load = loader_of(configuration, registry);
            self.spawn(messages, Loaded::Review, move || Ok(load()?.config));
        }
    }

    /// Takes note that the load has ended, and returns the commands that wait for its result.
    pub(super) fn finish(&mut self) -> Vec<ControlCommand> {
        self.is_loading = false;
        std::mem::take(&mut self.in_progress)
    }

    fn spawn<T: 'static>(
        &mut self,
        messages: &MessageQueue,
        wrap: fn(anyhow::Result<Box<T>>) -> Loaded,
        load: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
    ) {
        self.is_loading = true;
        let queue = messages.clone();
        let work = move || {
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(load))
                .unwrap_or_else(|_| Err(anyhow::anyhow!("reading the files has failed")));
            queue.send(Message::Loaded(wrap(result.map(Box::new))));
        };
        if let Err(error) = thread::Builder::new().name("reloader".into()).spawn(work) {
            messages.send(Message::Loaded(wrap(Err(error.into()))));
        }
    }
}

/// A function that reads the files of `configuration` again, on any thread.
fn loader_of(
    configuration: &Configuration,
    registry: &Registry,
) -> impl FnOnce() -> anyhow::Result<LoadedFiles> + use<> {
    let files = configuration.files.clone();
    let launch = configuration.launch.clone().map(|(_, launch)| launch);
    let earlier = configuration.copies.clone();
    let registry = registry.clone();
    move || configuration::load_with(&files, launch.as_ref(), &earlier, &registry)
}
