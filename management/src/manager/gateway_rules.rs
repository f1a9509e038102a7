//! Applies a gateway's limits to the commands of other hosts, and counts those that it refuses.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::tlv::Encode;
use ndn_packet::{FaceId, Name};

use crate::control_command::ControlCommand;
use crate::gateway::{GatewaySettings, RegistrationError};
use crate::protocol::{ControlResponse, status};
use crate::rib::Rib;

/// A change of route that a command asks for, as the gateway's rules need to see it.
pub(super) struct RouteRequest<'a> {
    pub(super) prefix: &'a Name,
    /// The face of the route.
    pub(super) face: FaceId,
    /// The origin of the route, if the command adds one.
    pub(super) added_origin: Option<u64>,
    /// The key whose identity must cover the prefix, if any must.
    pub(super) signer: Option<&'a Name>,
}

#[derive(Default)]
pub(super) struct GatewayRules {
    settings: GatewaySettings,
    /// How many commands have been refused, by reason.
    refusals: BTreeMap<&'static str, u64>,
}

impl GatewayRules {
    pub(super) fn configure(&mut self, settings: GatewaySettings) {
        self.settings = settings;
    }

    pub(super) fn settings(&self) -> &GatewaySettings {
        &self.settings
    }

    pub(super) fn refusals(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.refusals.iter().map(|(reason, count)| (*reason, *count))
    }

    /// Checks a command from another host, and returns the longest that its route may last. A
    /// command under `/localhost` always passes, and its route has no such limit.
    pub(super) fn apply(
        &mut self,
        command: &ControlCommand,
        request: &RouteRequest<'_>,
        rib: &Rib,
    ) -> Result<Option<Duration>, ControlResponse> {
        if command.module.view().is_localhost() {
            return Ok(None);
        }
        if let Err(RegistrationError { label, text }) = self.check_host(command.face, request, rib)
        {
            tracing::warn!("refused a registration from face {}: {text}", command.face);
            *self.refusals.entry(label).or_default() += 1;
            return Err(ControlResponse::new(status::FORBIDDEN, text));
        }
        Ok(self.settings.route_lifetime)
    }

    fn check_host(
        &self,
        host: FaceId,
        request: &RouteRequest<'_>,
        rib: &Rib,
    ) -> Result<(), RegistrationError> {
        let rules = &self.settings;
        if request.face != host {
            let text = "a host may change only the routes of its own face".into();
            return Err(RegistrationError { label: "other_face", text });
        }
        if let Some(origin) = request.added_origin
            && !rib.has_route(request.prefix.view(), host, origin)
            && rib.route_count_of(host) >= rules.max_routes_per_host
        {
            let text = format!("this host has its quota of {} routes", rules.max_routes_per_host);
            return Err(RegistrationError { label: "quota", text });
        }
        rules.check_prefix(request.prefix, request.signer)
    }

    /// The prefixes that hosts may publish under, as a sequence of Names. See "Local hub prefix
    /// discovery" in NFD's manual.
    pub(super) fn routable_prefixes_dataset(&self) -> Vec<u8> {
        let mut content = Vec::new();
        for prefix in &self.settings.routable_prefixes {
            content.put_name(prefix.view());
        }
        content
    }
}
