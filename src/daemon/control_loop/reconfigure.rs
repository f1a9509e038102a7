//! How the configuration changes while the router runs: by a reload, by new keys, and by a process
//! named `nlsr` that starts or ends.

use std::time::Duration;

use ndn_config::Credentials;
use ndn_control::ControlPlane;
use ndn_management::ControlCommand;
use ndn_management::protocol::{ControlResponse, status};
use ndn_packet::Now;

use super::ControlLoop;
use crate::daemon::configuration::{self, LoadedFiles, Refusal};
use crate::daemon::launch::{self, Launch};
use crate::daemon::messages::{Loaded, LoadedCredentials};
use crate::daemon::{file_problems, logging};

/// The status code of a reload that left some settings as they were.
const RELOADED_IN_PART: u64 = 206;
/// The least time between two reports on the files. The control plane wakes this thread every two seconds,
/// so they need no timer of their own.
const REPORT_INTERVAL: Duration = Duration::from_secs(1);

impl ControlLoop {
    /// Takes an authorized `reload` or `start-routing`. Both have the files read again.
    pub(super) fn on_config_command(&mut self, command: ControlCommand, plane: &mut ControlPlane) {
        if command.verb == launch::VERB {
            match self.check_launch(&command) {
                Ok(launch) => self.resources.configuration.launch = Some((command.face, launch)),
                Err(refusal) => return command.respond(&refusal, &mut plane.base.output),
            }
        }
        self.reloader.request_configuration(Some(command));
    }

    fn check_launch(&self, command: &ControlCommand) -> Result<Launch, ControlResponse> {
        // NFD's sample file gives the privilege to every local user, and this command makes the router
        // read and write files of the sender's choice.
        if !self.resources.listeners.is_owner(command.face) {
            let text = "only root or the router's own user may start routing, on the Unix socket";
            return Err(ControlResponse::new(status::FORBIDDEN, text));
        }
        let configuration = &self.resources.configuration;
        if configuration.launch.is_some() || configuration.running.core.routing.is_some() {
            return Err(ControlResponse::new(status::CONFLICT, "routing is running already"));
        }
        Launch::decode(&command.parameters)
            .ok_or_else(|| ControlResponse::new(status::BAD_REQUEST, "the request is malformed"))
    }

    /// Stops the routing that `nlsr` has started, once that process has gone. No file is read for this,
    /// so it cannot fail.
    pub(super) fn follow_launch(&mut self, plane: &mut ControlPlane, now: Now) {
        let configuration = &mut self.resources.configuration;
        let Some((face, _)) = configuration.launch else { return };
        // A load that is under way may still start routing.
        if !self.reloader.is_idle() {
            return;
        }
        if configuration.running.core.routing.is_none() {
            configuration.launch = None;
        } else if plane.base.manager.faces.get(face).is_none() {
            tracing::info!("routing stops, because nlsr has ended");
            plane.record_configuration_event("routing stopped", "nlsr has ended", now);
            configuration.launch = None;
            configuration.running.remove_routing();
            let credentials =
                Credentials { routing: Default::default(), ..plane.credentials().clone() };
            plane.configure_fully(&configuration.running, credentials, now);
            self.reloader.request_credentials();
        }
    }

    /// Has the files read when that is due, and keeps their problems up to date.
    pub(super) fn follow_files(&mut self, plane: &mut ControlPlane, now: Now) {
        if self.credential_watcher.take_due(now.instant) {
            self.reloader.request_credentials();
        }
        if self.next_file_report <= now.instant {
            self.report_files(plane, now);
            if self.resources.configuration.differs_from_files() {
                self.reloader.request_review(now.instant);
            }
        }
    }

    fn report_files(&mut self, plane: &mut ControlPlane, now: Now) {
        self.next_file_report = now.instant + REPORT_INTERVAL;
        let configuration = &self.resources.configuration;
        plane.set_driver_report(file_problems::report(configuration, &self.reloader.store, now));
    }

    pub(super) fn on_loaded(&mut self, loaded: Loaded, plane: &mut ControlPlane, now: Now) {
        let commands = self.reloader.finish();
        match loaded {
            Loaded::Credentials(Ok(loaded)) => self.take_up_credentials(*loaded, plane, now),
            Loaded::Credentials(Err(error)) => {
                let change = "the keys and certificates in use stay";
                tracing::error!("{change}: {error}");
                plane.record_configuration_event(change, &error.to_string(), now);
                self.credential_watcher.retry(now.instant);
            }
            Loaded::Review(config) => self.resources.configuration.review(config.map(|it| *it)),
            Loaded::Configuration(files) => {
                let response = self.reload(files.map(|files| *files), plane, now);
                let cause = if commands.is_empty() { "SIGHUP" } else { "a command" };
                plane.record_configuration_event(&response.text, cause, now);
                for command in commands {
                    command.respond(&response, &mut plane.base.output);
                }
                // That makes the watches for the configuration that is now in force.
                self.reloader.request_credentials();
            }
        }
        self.report_files(plane, now);
    }

    fn take_up_credentials(
        &mut self,
        loaded: LoadedCredentials,
        plane: &mut ControlPlane,
        now: Now,
    ) {
        let LoadedCredentials { credentials, copies, is_watched } = loaded;
        let configuration = &mut self.resources.configuration;
        self.credential_watcher.on_read(
            &configuration.running.core.trust,
            &credentials,
            &copies,
            now,
        );
        if !is_watched {
            self.credential_watcher.retry(now.instant);
        }
        if let Some((tls, earlier)) = copies.tls.as_ref().zip(configuration.copies.tls.as_ref())
            && tls.log_change_from(earlier)
        {
            self.resources.listeners.set_tls(tls.clone());
        }
        configuration.copies = copies;
        if credentials != *plane.credentials() {
            tracing::info!("keys or certificates have changed, and are taken up");
            configuration::log_notes(&credentials);
            plane.set_credentials(credentials, now);
        }
    }

    /// Applies the files that have been read again, and logs the result. Returns the reply for a
    /// reload command.
    fn reload(
        &mut self,
        files: anyhow::Result<LoadedFiles>,
        plane: &mut ControlPlane,
        now: Now,
    ) -> ControlResponse {
        let files = match files {
            Ok(files) => files,
            Err(error) => return self.refuse(&error, Refusal::Unreadable),
        };
        let first_warning = files.config.warnings.iter().chain(&files.credentials.notes).next();
        let first_warning = first_warning.map(ToString::to_string);
        if let Err(error) = self.apply(files, plane, now) {
            return self.refuse(&error, Refusal::NotApplied);
        }
        let needs_restart = &self.resources.configuration.needs_restart;
        if !needs_restart.is_empty() {
            let settings = needs_restart.join(", ");
            let text = format!("reloaded, but a change to {settings} needs a restart");
            tracing::warn!("{text}");
            return ControlResponse::new(RELOADED_IN_PART, text);
        }
        tracing::info!("the configuration is reloaded");
        let text = match first_warning {
            Some(warning) => format!("reloaded, with warnings in the log; the first is {warning}"),
            None => "reloaded".to_owned(),
        };
        ControlResponse::new(status::OK, text)
    }

    fn refuse(&mut self, error: &anyhow::Error, refusal: fn(String) -> Refusal) -> ControlResponse {
        let configuration = &mut self.resources.configuration;
        // An `nlsr` whose file is refused ends, and that file is then none of the router's.
        if configuration.launch.is_none() || configuration.running.core.routing.is_some() {
            configuration.refusal = Some(refusal(format!("{error:#}")));
        }
        let text = format!("the old configuration stays: {error:#}");
        tracing::error!("{text}");
        ControlResponse::new(status::BAD_REQUEST, text)
    }

    /// All that can fail comes before anything is applied, so an error leaves the old configuration in force.
    fn apply(
        &mut self,
        files: LoadedFiles,
        plane: &mut ControlPlane,
        now: Now,
    ) -> anyhow::Result<()> {
        let LoadedFiles { mut config, credentials, copies } = files;
        let configuration = &mut self.resources.configuration;
        let needs_restart = configuration.keep_fixed(&mut config);
        self.resources.listeners.configure(&config, copies.tls.clone())?;

        logging::configure(&config.core.log);
        configuration::log_remarks(&config);
        configuration::log_notes(&credentials);
        if let Some((tls, earlier)) = copies.tls.as_ref().zip(configuration.copies.tls.as_ref()) {
            tls.log_change_from(earlier);
        }
        plane.configure_fully(&config, credentials, now);
        configuration.running = config;
        configuration.copies = copies;
        configuration.refusal = None;
        configuration.needs_restart = needs_restart;
        Ok(())
    }
}
