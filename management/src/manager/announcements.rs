//! Routes from [prefix announcements], and the announcements that this router gives out.
//!
//! An announcement comes with the command `rib/announce`, or on Data that the self-learning
//! strategy has seen. Either way it is validated before it becomes a route.
//!
//! [prefix announcements]: https://redmine.named-data.net/projects/nfd/wiki/PrefixAnnouncement

use std::collections::BTreeSet;
use std::time::Duration;

use ndn_forwarder::Update;
use ndn_packet::{Data, FaceId, Instant, MAX_PREFIX_DEPTH, Name, NameRef, Now, Packet};
use ndn_security::{Policy, Verdict};

use super::requested_routes::{RouteTables, add_route, remote_ip};
use super::rib_mgmt::route_parameters;
use super::route_replies::RouteReplies;
use crate::control_command::ControlCommand;
use crate::faces::FaceTable;
use crate::fetching_validator::{FetchingValidator, ValidationEvent};
use crate::gateway::{RouteRequest, time_left};
use crate::output::Output;
use crate::prefix_announcement::PrefixAnnouncement;
use crate::protocol::{ControlParameters, ControlResponse, status};
use crate::rib::{Rib, Route, Slice, origin};
use crate::settings::Trust;

/// An announcement has no cost, so all routes from announcements have this one.
const ANNOUNCED_ROUTE_COST: u64 = 2048;
/// The longest that a route from self-learning lasts, and the lifetime of this router's own
/// announcements.
const SELF_LEARNING_LIFETIME: Duration = Duration::from_secs(600);
/// Self-learning ignores the announcements from a face that has this many routes.
const MAX_ROUTES_PER_FACE: usize = 10_000;
/// What a signature takes of a [`Slice`], as a number of next hops.
const SIGNATURE_COST: usize = 512;

/// Validates the announcements that come in, and supplies those that self-learning sends out.
pub(super) struct Announcements {
    /// The context is the `rib/announce` that brought the announcement, unless self-learning did.
    validator: FetchingValidator<Option<ControlCommand>>,
    self_learning_prefixes: Vec<Name>,
    /// The FIB entries from this prefix on must be looked at again.
    outdated_from: Option<Name>,
    /// Whether an announcement has ever become a route.
    has_added_routes: bool,
    /// The announced routes from this prefix on have yet to be judged by a new policy.
    unreviewed_from: Option<Name>,
}

impl Announcements {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            validator: FetchingValidator::new(Policy::default(), seed),
            self_learning_prefixes: Vec::new(),
            outdated_from: None,
            has_added_routes: false,
            unreviewed_from: None,
        }
    }

    /// Sets who may sign announcements. A route whose announcement it refuses is removed.
    pub(super) fn set_policy(&mut self, policy: Policy) {
        if self.validator.validator.set_policy(policy) && self.has_added_routes {
            self.unreviewed_from = Some(Name::default());
        }
    }

    /// Validates the announcements of a slice of the routes again, after the policy has changed.
    pub(super) fn review_routes(&mut self, rib: &mut Rib, now: Now) {
        let Some(first) = self.unreviewed_from.take() else { return };
        let mut slice = Slice::TURN;
        let mut untrusted = Vec::new();
        for (prefix, routes) in rib.routes_from(first.view()) {
            if slice.is_spent() {
                self.unreviewed_from = Some(prefix.clone());
                break;
            }
            slice.spend(routes.len());
            for route in routes {
                let Some(Ok(data)) = route.announcement.as_deref().map(Data::decode) else {
                    continue;
                };
                slice.spend(SIGNATURE_COST);
                if let Err(error) = self.validator.validator.validate_offline(&data, now.unix_ms) {
                    tracing::info!(
                        "removed the route of {prefix} through face {}, whose announcement is no longer trusted: {error}",
                        route.face
                    );
                    untrusted.push((prefix.clone(), route.face));
                }
            }
        }
        for (prefix, face) in untrusted {
            rib.remove(&prefix, face, origin::ANNOUNCEMENT);
        }
    }

    pub(super) fn set_self_learning_prefixes(&mut self, prefixes: Vec<Name>) {
        self.self_learning_prefixes = prefixes;
        self.outdated_from = Some(Name::default());
    }

    /// Has the announcements signed again, because the keys have changed.
    pub(super) fn renew(&mut self) {
        if !self.self_learning_prefixes.is_empty() {
            self.outdated_from = Some(Name::default());
        }
    }

    /// Whether [`Self::update_outdated`] or [`Self::review_routes`] has more to do.
    pub(super) fn has_work(&self) -> bool {
        self.outdated_from.is_some() || self.unreviewed_from.is_some()
    }

    /// Takes Data or a Nack, which may answer an Interest for a certificate.
    pub(super) fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        self.validator.validator.handle_reply(packet, now);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.validator.validator.poll_timeout()
    }

    /// Takes Data or a Nack that the self-learning strategy has seen on `face`.
    pub(super) fn handle_self_learning(
        &mut self,
        face: FaceId,
        packet: &Packet<'_>,
        faces: &FaceTable,
        rib: &mut Rib,
        now: Now,
    ) {
        let name = packet.name();
        if packet.headers.nack.is_some() {
            remove_announced_route(face, name, rib);
            return;
        }
        let wire = packet.headers.announcement;
        let reason = match PrefixAnnouncement::decode(wire, now.unix_ms) {
            None => "it is missing or malformed",
            Some(announcement) if !name.starts_with(announcement.prefix.view()) => {
                "its prefix does not cover the Data"
            }
            Some(_) if rib.route_count_of(face) >= MAX_ROUTES_PER_FACE => {
                "the face has too many routes"
            }
            Some(_) => {
                self.validator.submit_from(face, remote_ip(face, faces), wire, None, now);
                return;
            }
        };
        tracing::debug!(%face, %name, reason, "dropped a prefix announcement");
    }

    /// `rib/announce`: starts to validate the announcement in the command's ApplicationParameters.
    /// [`Self::finish_validations`] answers.
    pub(super) fn start_announce(
        &mut self,
        command: &ControlCommand,
        faces: &FaceTable,
        now: Now,
    ) -> Result<(), ControlResponse> {
        let wire = &command.payload;
        if PrefixAnnouncement::decode(wire, now.unix_ms).is_none() {
            return Err(ControlResponse::new(status::BAD_REQUEST, "not a prefix announcement"));
        }
        let address = remote_ip(command.face, faces);
        self.validator.submit_from(command.face, address, wire, Some(command.clone()), now);
        Ok(())
    }

    /// Acts on the announcements whose validation has ended.
    pub(super) fn finish_validations(
        &mut self,
        tables: &mut RouteTables<'_>,
        replies: &mut RouteReplies,
        now: Now,
        out: &mut Output,
    ) {
        while let Some(event) = self.validator.poll(now, out) {
            let ValidationEvent::Verdict { context: command, face, packet, verdict } = event else {
                continue;
            };
            let trusted_for = match &verdict {
                Ok(Some(key)) => {
                    time_left(&self.validator.validator.signer_chain(key, now.unix_ms), now.unix_ms)
                }
                _ => Duration::MAX,
            };
            let validated = Validated { face, wire: packet, verdict, trusted_for };
            let outcome = add_announced_route(validated, command.as_ref(), tables, now, out);
            self.has_added_routes |= outcome.is_ok();
            match (command, outcome) {
                (Some(command), Ok(body)) => replies.respond(&command, body, tables.rib, out),
                (Some(command), Err(response)) => command.respond(&response, out),
                (None, Ok(route)) => tracing::debug!(%face, %route, "learnt a route"),
                (None, Err(response)) => {
                    tracing::warn!("learnt no route from face {face}: {}", response.text);
                }
            }
        }
    }

    /// Keeps the workers supplied with the announcement that self-learning attaches to Data, for
    /// each FIB entry that it may use.
    pub(super) fn update_workers(
        &self,
        changed: &BTreeSet<Name>,
        rib: &Rib,
        trust: &Trust,
        now: Now,
        out: &mut Output,
    ) {
        for prefix in changed {
            if self.may_use(prefix) {
                let longest = rib.longest_match(prefix.view());
                let is_in_fib = longest.is_some_and(|(found, _)| found == prefix);
                let wire = is_in_fib.then(|| announcement_for(prefix, rib, trust, now));
                out.updates.push(Update::Announcement(prefix.clone(), wire));
            }
        }
    }

    /// Does the same for a slice of the FIB, after the strategies or the keys have changed.
    pub(super) fn update_outdated(&mut self, rib: &Rib, trust: &Trust, now: Now, out: &mut Output) {
        let Some(first) = self.outdated_from.take() else { return };
        let mut slice = Slice::TURN;
        for (prefix, _) in rib.fib_from(&first) {
            if slice.is_spent() {
                self.outdated_from = Some(prefix.clone());
                return;
            }
            let wire = self.may_use(prefix).then(|| announcement_for(prefix, rib, trust, now));
            slice.spend(if wire.is_some() { SIGNATURE_COST } else { 0 });
            out.updates.push(Update::Announcement(prefix.clone(), wire));
        }
    }

    /// Whether self-learning may forward some Interest by the FIB entry of `routed`.
    fn may_use(&self, routed: &Name) -> bool {
        let routed = routed.view();
        let overlaps =
            |prefix: &Name| routed.starts_with(prefix.view()) || prefix.view().starts_with(routed);
        !routed.is_localhost() && self.self_learning_prefixes.iter().any(overlaps)
    }
}

/// An announcement whose validation has ended.
struct Validated {
    /// The face that it arrived on.
    face: FaceId,
    wire: Vec<u8>,
    verdict: Verdict,
    /// How long the certificates of its signer are still valid.
    trusted_for: Duration,
}

fn add_announced_route(
    validated: Validated,
    command: Option<&ControlCommand>,
    tables: &mut RouteTables<'_>,
    now: Now,
    out: &mut Output,
) -> Result<ControlParameters, ControlResponse> {
    let Validated { face, wire, verdict, trusted_for } = validated;
    verdict.map_err(|error| {
        let text = format!("the announcement is not trusted: {error}");
        ControlResponse::new(status::FORBIDDEN, text)
    })?;
    let expired = || ControlResponse::new(status::FORBIDDEN, "the announcement has expired");
    let announcement = PrefixAnnouncement::decode(&wire, now.unix_ms).ok_or_else(expired)?;
    let max_lifetime = match command {
        // Self-learning hands one announcement out for as long as its route lasts, so its age says nothing.
        None => SELF_LEARNING_LIFETIME,
        Some(command) if command.is_from_host() => announcement
            .lifetime_from_signing(now.unix_ms)
            .min(tables.gateway.max_lifetime(command).unwrap_or(Duration::MAX)),
        Some(_) => Duration::MAX,
    };
    let lifetime = announcement.lifetime.min(max_lifetime).min(trusted_for);
    if lifetime.is_zero() {
        return Err(expired());
    }
    let prefix = &announcement.prefix;
    let route = Route {
        expiry: Some(now.instant + lifetime),
        announcement: Some(wire.into()),
        ..Route::new(face, origin::ANNOUNCEMENT, ANNOUNCED_ROUTE_COST)
    };
    let body = route_parameters(prefix, &route, Some(lifetime));
    match command {
        // Anyone can copy an announcement, so the key of a host's command must cover the prefix too.
        Some(command) => tables.add(&RouteRequest { command, prefix, route: &route }, now, out)?,
        None => add_route(prefix, route, tables.faces, tables.rib)?,
    }
    Ok(body)
}

fn remove_announced_route(face: FaceId, name: NameRef<'_>, rib: &mut Rib) {
    let longest = name
        .prefixes()
        .take(MAX_PREFIX_DEPTH)
        .filter(|&prefix| rib.has_route(prefix, face, origin::ANNOUNCEMENT))
        .last();
    if let Some(prefix) = longest {
        tracing::debug!(%face, %prefix, "removed an announced route after a Nack");
        rib.remove(&prefix.to_name(), face, origin::ANNOUNCEMENT);
    }
}

/// The announcement that a route of `prefix` came from, or else a new one of this router's own.
fn announcement_for(prefix: &Name, rib: &Rib, trust: &Trust, now: Now) -> Vec<u8> {
    let routes = rib.explicit_routes(prefix.view());
    if let Some(received) = routes.iter().find_map(|route| route.announcement.as_deref()) {
        return received.to_vec();
    }
    let own = PrefixAnnouncement::new(prefix.clone(), SELF_LEARNING_LIFETIME);
    own.sign(&*trust.default_signer(), now.unix_ms)
}
