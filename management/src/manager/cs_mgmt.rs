//! [CsMgmt]: the commands `cs/config` and `cs/erase`, and the dataset `cs/info`.
//!
//! [CsMgmt]: https://redmine.named-data.net/projects/nfd/wiki/CsMgmt

use std::sync::Arc;

use ndn_forwarder::{CsErase, Settings, Update};
use ndn_packet::tlv::{self, Encode};

use super::forwarder_status::ForwarderStatus;
use crate::control_command::ControlCommand;
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field, cs_flag, status, types};

/// A larger Capacity is cut down to this many packets.
const MAX_CAPACITY: u64 = 1 << 31;
/// The most packets that one command erases.
const ERASE_LIMIT: u64 = 256;

/// A `cs/erase` that the workers have not all finished.
struct PendingErase {
    erase: Arc<CsErase>,
    command: ControlCommand,
}

impl PendingErase {
    /// The response, once the workers have finished.
    fn response(&self) -> Option<ControlResponse> {
        let (erased, has_more) = self.erase.outcome()?;
        let requested = self.command.parameters.number(Field::Count).unwrap_or(u64::MAX);
        // Capacity in the response tells the requester to repeat the command for the rest.
        let was_limited = has_more && requested > ERASE_LIMIT;
        let body = ControlParameters::named(&self.erase.prefix)
            .with(Field::Capacity, was_limited.then_some(ERASE_LIMIT))
            .with(Field::Count, erased as u64);
        Some(ControlResponse::ok(body))
    }
}

/// The workers' settings, of which commands can change the Content Store's, and the erasures that
/// are under way.
#[derive(Default)]
pub(super) struct CsManager {
    /// What the configuration last gave.
    configured: Settings,
    /// What the workers have.
    running: Settings,
    pending_erases: Vec<PendingErase>,
}

impl CsManager {
    pub(super) fn running_settings(&self) -> &Settings {
        &self.running
    }

    /// Gives the workers new settings. What `cs/config` has set stays, unless they change it too.
    pub(super) fn configure(&mut self, mut settings: Settings, out: &mut Output) {
        if settings == self.configured {
            return;
        }
        let before = std::mem::replace(&mut self.configured, settings.clone());
        if settings.cs_max_packets == before.cs_max_packets {
            settings.cs_max_packets = self.running.cs_max_packets;
        }
        if settings.cs_admits == before.cs_admits {
            settings.cs_admits = self.running.cs_admits;
        }
        if settings.cs_serves == before.cs_serves {
            settings.cs_serves = self.running.cs_serves;
        }
        self.publish(settings, out);
    }

    /// `cs/config`: changes the capacity, and whether the Content Store admits and serves.
    pub(super) fn change_config(
        &mut self,
        parameters: &ControlParameters,
        out: &mut Output,
    ) -> Result<ControlParameters, ControlResponse> {
        parameters.check_allowed(&[Field::Capacity, Field::Flags, Field::Mask])?;
        let mut settings = self.running.clone();
        if let Some(capacity) = parameters.number(Field::Capacity) {
            settings.cs_max_packets = capacity.min(MAX_CAPACITY) as usize;
        }
        if let Some(admits) = parameters.flag(cs_flag::ENABLE_ADMIT) {
            settings.cs_admits = admits;
        }
        if let Some(serves) = parameters.flag(cs_flag::ENABLE_SERVE) {
            settings.cs_serves = serves;
        }
        self.publish(settings, out);
        Ok(ControlParameters::default()
            .with(Field::Capacity, self.running.cs_max_packets as u64)
            .with(Field::Flags, self.flags()))
    }

    /// `cs/erase`: asks the workers to remove Data under a prefix. [`Self::finish_erases`] answers.
    pub(super) fn start_erase(
        &mut self,
        command: &ControlCommand,
        worker_count: usize,
        out: &mut Output,
    ) -> Result<(), ControlResponse> {
        let parameters = &command.parameters;
        parameters.check_allowed(&[Field::Name, Field::Count])?;
        let limit = parameters.number(Field::Count).unwrap_or(u64::MAX).min(ERASE_LIMIT);
        if limit == 0 {
            return Err(ControlResponse::new(status::BAD_REQUEST, "Count must be above zero"));
        }
        let prefix = parameters.name(Field::Name)?.clone();
        let erase = Arc::new(CsErase::new(prefix, limit as usize, worker_count));
        out.updates.push(Update::Erase(erase.clone()));
        self.pending_erases.push(PendingErase { erase, command: command.clone() });
        Ok(())
    }

    /// Answers each `cs/erase` that the workers have finished.
    pub(super) fn finish_erases(&mut self, out: &mut Output) {
        for pending in std::mem::take(&mut self.pending_erases) {
            match pending.response() {
                Some(response) => pending.command.respond(&response, out),
                None => self.pending_erases.push(pending),
            }
        }
    }

    pub(super) fn info_dataset(&self, forwarder: &ForwarderStatus) -> Vec<u8> {
        tlv::encode(types::CS_INFO, |out| {
            out.put_number(types::CAPACITY, self.running.cs_max_packets as u64);
            out.put_number(types::FLAGS, self.flags());
            out.put_number(types::N_CS_ENTRIES, forwarder.total(|stats| stats.cs_entries.get()));
            out.put_number(types::N_HITS, forwarder.total(|stats| stats.cs_hits.get()));
            out.put_number(types::N_MISSES, forwarder.total(|stats| stats.cs_misses.get()));
        })
    }

    fn publish(&mut self, settings: Settings, out: &mut Output) {
        out.updates.push(Update::Settings(Box::new(settings.clone())));
        self.running = settings;
    }

    fn flags(&self) -> u64 {
        u64::from(self.running.cs_admits) << cs_flag::ENABLE_ADMIT
            | u64::from(self.running.cs_serves) << cs_flag::ENABLE_SERVE
    }
}
