//! How a host's route enters the table.

use std::time::Duration;

use ndn_packet::{FaceId, Instant, Name, Now};
use ndn_security::SignerChain;

use super::events::Departure;
use super::host::Host;
use super::name_lsa::NameLsa;
use super::quotas::{Limits, Usage};
use super::refusal::Refusal;
use super::room::{Room, Wanted};
use super::saved_route::MAX_REFRESH_INTERVAL;
use super::state::Gateway;
use crate::control_command::ControlCommand;
use crate::faces::{Face, FaceTable};
use crate::protocol::{ControlResponse, status};
use crate::rib::{Rib, Route, origin};

/// A response has the prefix twice, in its name and in its body, and must fit in a packet.
const MAX_PREFIX_BYTES: usize = 4000;

/// A route that a command asks for.
pub(crate) struct RouteRequest<'a> {
    pub(crate) command: &'a ControlCommand,
    pub(crate) prefix: &'a Name,
    pub(crate) route: &'a Route,
}

/// A route that the gateway will take. It goes to [`Gateway::record`] if the RIB will too.
pub(crate) struct Admission {
    host: Host,
    usage: Usage,
    room: Room,
    /// Whether its prefix is to be advertised, and is not yet.
    pub(crate) is_new_to_lsa: bool,
}

impl Gateway {
    /// The longest that a route from `command` may last.
    pub(crate) fn max_lifetime(&self, command: &ControlCommand) -> Option<Duration> {
        self.settings.route_lifetime.filter(|_| command.is_from_host())
    }

    /// Checks a host's command to add a route. `lsa` is `None` if routing does not run in this process.
    pub(crate) fn admit(
        &mut self,
        request: &RouteRequest<'_>,
        faces: &FaceTable,
        rib: &Rib,
        lsa: Option<&dyn NameLsa>,
        now: Instant,
    ) -> Result<Admission, ControlResponse> {
        let RouteRequest { command, prefix, route } = *request;
        let host = self.sender_of(command, faces, now)?;
        let usage = Usage::of_route(prefix, route.announcement.as_deref(), host.chain());
        let wanted = Wanted { host: &host, prefix, origin: route.origin, usage };
        let lsa = lsa.filter(|_| self.readvertises && route.origin == origin::CLIENT);
        let outcome = self
            .check_right(&host, prefix, route.face)
            .and_then(|()| self.evictions.check(&host, faces, now))
            .and_then(|()| self.find_room(&wanted, rib, lsa));
        match outcome {
            Ok((room, is_new_to_lsa)) => Ok(Admission { host, usage, room, is_new_to_lsa }),
            Err(refusal) => Err(self.refuse(&host, &refusal, now)),
        }
    }

    /// Checks a host's command to remove a route, and takes that route out of the table.
    pub(crate) fn unregister(
        &mut self,
        command: &ControlCommand,
        prefix: &Name,
        origin: u64,
        faces: &FaceTable,
        now: Instant,
    ) -> Result<(), ControlResponse> {
        let host = self.sender_of(command, faces, now)?;
        if let Err(refusal) = self.check_right(&host, prefix, command.target_face()) {
            return Err(self.refuse(&host, &refusal, now));
        }
        if let Some(number) = self.table.owner(prefix, host.face, origin) {
            self.forget(number, &(prefix.clone(), origin), Departure::Unregistered, now);
        }
        Ok(())
    }

    /// Enters a route that has been admitted, and removes those that it replaces.
    pub(crate) fn record(
        &mut self,
        admission: Admission,
        prefix: &Name,
        route: &Route,
        rib: &mut Rib,
        now: Now,
    ) {
        let Admission { host, usage, room, is_new_to_lsa } = admission;
        let known = self.table.find(host.key(), host.face);
        for (number, replaced) in room.replaced {
            let Some(face) = self.table.get(number).map(Host::face) else { continue };
            if face != host.face {
                rib.remove(&replaced.0, face, replaced.1);
            }
            if Some(number) != known {
                self.forget(number, &replaced, Departure::Replaced, now.instant);
            }
        }
        if known.is_none() {
            self.events.record_arrival(&host, prefix, now.instant);
        }
        if is_new_to_lsa {
            self.promised.add(prefix.clone(), usage.bytes);
        }
        let trusted_for = host.chain().map(|chain| time_left(chain, now.unix_ms));
        let number = self.table.add(host, prefix, route, usage);
        // A renewed certificate is fetched only when the old one has ended, at the host's next refresh.
        if let Some(trusted_for) = trusted_for {
            let end = now.instant + trusted_for.max(MAX_REFRESH_INTERVAL);
            self.certificate_ends.insert(number, end, Departure::CertificateEnded);
        }
    }

    /// Enters a route of an earlier run, unless its host could no longer register it. Quotas do not
    /// apply, since it was within those of its time and soon ends. Returns whether it is entered.
    pub(crate) fn restore(
        &mut self,
        prefix: &Name,
        route: &Route,
        face: &Face,
        chain: Option<&SignerChain>,
    ) -> bool {
        let host = self.new_host(face, chain, None);
        // Either way the file is out of date.
        self.table.has_changed = true;
        let is_allowed = self.settings.check_prefix(prefix, host.key()).is_ok()
            && self.trust.objection(&host, [prefix].into_iter()).is_none()
            && self.table.owner(prefix, route.face, route.origin).is_none();
        if is_allowed {
            self.table.add(host, prefix, route, Usage::of_route(prefix, None, chain));
        }
        is_allowed
    }

    fn sender_of(
        &self,
        command: &ControlCommand,
        faces: &FaceTable,
        now: Instant,
    ) -> Result<Host, ControlResponse> {
        let face = faces
            .get(command.face)
            .ok_or_else(|| ControlResponse::new(status::GONE, "no such face"))?;
        Ok(self.new_host(face, command.chain.as_ref(), Some(now)))
    }

    fn new_host(
        &self,
        face: &Face,
        chain: Option<&SignerChain>,
        refreshed: Option<Instant>,
    ) -> Host {
        let is_anchored = chain.is_some_and(|chain| self.trust.is_anchored(chain));
        Host::new(face, chain.cloned(), is_anchored, refreshed)
    }

    /// Checks that `host` may change the route of `prefix` through `face`.
    fn check_right(&self, host: &Host, prefix: &Name, face: FaceId) -> Result<(), Refusal> {
        if face != host.face {
            let text = "a host may change only the routes of its own face".into();
            return Err(Refusal { label: "other_face", text });
        }
        if prefix.view().as_bytes().len() > MAX_PREFIX_BYTES {
            let text = format!("a host's prefix has at most {MAX_PREFIX_BYTES} bytes");
            return Err(Refusal { label: Refusal::TOO_LONG, text });
        }
        // The command may have waited for its announcement since it was validated.
        if let Some(key) = host.chain().and_then(|chain| self.trust.revoked_key(chain)) {
            return Err(Refusal { label: "revoked", text: format!("the key {key} is revoked") });
        }
        self.settings.check_prefix(prefix, host.key())
    }

    /// Also returns whether the prefix is new to `lsa`.
    fn find_room(
        &self,
        wanted: &Wanted<'_>,
        rib: &Rib,
        lsa: Option<&dyn NameLsa>,
    ) -> Result<(Room, bool), Refusal> {
        let limits = Limits::new(self.settings.max_routes_per_host, self.quotas);
        let room = Room::find(wanted, &limits, &self.table, rib)?;
        let is_new = match lsa {
            Some(lsa) => {
                self.promised.check(wanted.prefix, wanted.usage.bytes, room.is_first_route, lsa)?
            }
            None => false,
        };
        Ok((room, is_new))
    }

    fn refuse(&mut self, host: &Host, refusal: &Refusal, now: Instant) -> ControlResponse {
        let response = refusal.response();
        self.events.record_refusal(host, refusal, &response.text, now);
        response
    }
}

/// How long the certificates of `chain` are still valid.
pub(crate) fn time_left(chain: &SignerChain, unix_ms: u64) -> Duration {
    let end = Duration::from_secs(u64::try_from(chain.not_after()).unwrap_or(0).saturating_add(1));
    end.saturating_sub(Duration::from_millis(unix_ms))
}
