//! How the configuration changes while the router runs: by a reload, by new keys, and by a process
//! named `nlsr` that starts or ends.

use ndn_config::Credentials;
use ndn_control::ControlPlane;
use ndn_management::ControlCommand;
use ndn_management::protocol::{ControlResponse, status};
use ndn_packet::Now;

use super::ControlLoop;
use crate::daemon::configuration::{self, Reloaded};
use crate::daemon::launch::{self, Launch};
use crate::daemon::logging;
use crate::daemon::messages::{Loaded, LoadedFiles};
use crate::daemon::tls_files::TlsFiles;

/// The status code of a reload that left some settings as they were.
const RELOADED_IN_PART: u64 = 206;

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
        }
    }

    pub(super) fn on_loaded(&mut self, loaded: Loaded, plane: &mut ControlPlane, now: Now) {
        let commands = self.reloader.finish();
        match loaded {
            Loaded::Credentials(credentials) => self.take_up_credentials(credentials, plane, now),
            Loaded::Configuration(files) => {
                let response = self.reload(files.map(|files| *files), plane, now);
                let cause = if commands.is_empty() { "SIGHUP" } else { "a command" };
                plane.record_configuration_event(&response.text, cause, now);
                for command in commands {
                    command.respond(&response, &mut plane.base.output);
                }
            }
        }
    }

    fn take_up_credentials(
        &mut self,
        loaded: anyhow::Result<Box<Credentials>>,
        plane: &mut ControlPlane,
        now: Now,
    ) {
        match loaded {
            Ok(credentials) => {
                self.credential_watcher.on_success();
                if *credentials != *plane.credentials() {
                    tracing::info!("keys or certificates have changed, and are taken up");
                    configuration::log_notes(&credentials);
                    plane.set_credentials(*credentials, now);
                }
            }
            Err(error) => {
                tracing::error!("the keys and certificates in use stay: {error}");
                plane.record_configuration_event(
                    "the keys and certificates in use stay",
                    &error.to_string(),
                    now,
                );
                self.credential_watcher.on_failure(now.instant);
            }
        }
        self.credential_watcher.watch_dates(plane.credentials(), now);
    }

    /// Applies the files that have been read again, and logs the result. Returns the reply for a
    /// reload command.
    fn reload(
        &mut self,
        files: anyhow::Result<LoadedFiles>,
        plane: &mut ControlPlane,
        now: Now,
    ) -> ControlResponse {
        let configuration = &self.resources.configuration;
        let first_warning =
            files.as_ref().ok().and_then(|LoadedFiles { config, credentials, .. }| {
                config.warnings.iter().chain(&credentials.notes).next().cloned()
            });
        let reloaded =
            files.map(|files| (configuration.compare(files.config, files.credentials), files.tls));
        match reloaded.and_then(|(reloaded, tls)| self.apply(reloaded, tls, plane, now)) {
            Ok(needs_restart) if needs_restart.is_empty() => {
                tracing::info!("the configuration is reloaded");
                let text = match first_warning {
                    Some(warning) => {
                        format!("reloaded, with warnings in the log; the first is {warning}")
                    }
                    None => "reloaded".to_owned(),
                };
                ControlResponse::new(status::OK, text)
            }
            Ok(needs_restart) => {
                let settings = needs_restart.join(", ");
                let text = format!("reloaded, but a change to {settings} needs a restart");
                tracing::warn!("{text}");
                ControlResponse::new(RELOADED_IN_PART, text)
            }
            Err(error) => {
                let text = format!("the old configuration stays: {error:#}");
                tracing::error!("{text}");
                ControlResponse::new(status::BAD_REQUEST, text)
            }
        }
    }

    /// Returns the changed settings that need a restart. All that can fail comes before anything is
    /// applied, so an error leaves the old configuration in force.
    fn apply(
        &mut self,
        Reloaded { config, credentials, needs_restart }: Reloaded,
        tls: Option<TlsFiles>,
        plane: &mut ControlPlane,
        now: Now,
    ) -> anyhow::Result<Vec<&'static str>> {
        self.resources.listeners.configure(&config, tls)?;

        logging::configure(&config.core.log);
        configuration::log_remarks(&config);
        configuration::log_notes(&credentials);
        self.credential_watcher.schedule_refresh(&config.core.trust, now.instant);
        self.credential_watcher.watch_dates(&credentials, now);
        plane.configure_fully(&config, credentials, now);
        self.resources.configuration.running = config;
        Ok(needs_restart)
    }
}
