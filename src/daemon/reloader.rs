//! Reads the configuration or the keys again on another thread, since a file may be long or slow.

use std::thread;

use ndn_forwarder::strategy::Registry;
use ndn_management::ControlCommand;

use super::configuration::{self, Configuration};
use super::credential_watcher::Watches;
use super::messages::{Loaded, LoadedFiles, Message, MessageQueue};
use super::state_dir::{self, FileStore};
use super::tls_files::TlsFiles;

/// Commands beyond this many, which all wait for one reload, are left to time out.
const MAX_WAITING_COMMANDS: usize = 1024;

/// Runs one load at a time. Requests that come meanwhile share the next, so that each sees the files
/// as they were when it was made, or later.
pub(super) struct Reloader {
    store: FileStore,
    watches: Watches,
    is_loading: bool,
    wants_configuration: bool,
    wants_credentials: bool,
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
        if std::mem::take(&mut self.wants_configuration) {
            self.in_progress = std::mem::take(&mut self.waiting);
            let files = configuration.files.clone();
            let launch = configuration.launch.clone().map(|(_, launch)| launch);
            let registry = registry.clone();
            let wss_in_use = configuration.running.wss.clone();
            let store = self.store.clone();
            let watches = self.watches.clone();
            self.spawn(messages, Loaded::Configuration, move || {
                let (config, credentials) =
                    configuration::load_with(&files, launch.as_ref(), &registry)?;
                // The files in use are not read again, since the router may have given up the right to.
                let new_wss = config.wss.as_ref().filter(|wss| wss_in_use.as_ref() != Some(wss));
                let tls = new_wss.map(TlsFiles::load).transpose()?;
                if let Some(routing) = &config.core.routing {
                    state_dir::create(&routing.state_dir)?;
                    store.refresh(&routing.state_dir);
                }
                watches.add(&config.core.trust);
                Ok(LoadedFiles { config, credentials, tls })
            });
        } else if std::mem::take(&mut self.wants_credentials) {
            let trust = configuration.running.core.trust.clone();
            let watches = self.watches.clone();
            self.spawn(messages, Loaded::Credentials, move || {
                watches.add(&trust);
                Ok(trust.load()?)
            });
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
