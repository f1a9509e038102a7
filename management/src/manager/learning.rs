//! Routes from prefix announcements, and the announcements that self-learning sends for our routes.

use std::time::Duration;

use ndn_forwarder::{StrategyChoice, Update};
use ndn_packet::{FaceId, Name, Now, Packet};

use super::Manager;
use super::route_commands::describe;
use crate::announcement::Announcement;
use crate::protocol::Response;
use crate::rib::{Route, origin};
use crate::{Command, GateEvent, Output};

const ANNOUNCED_COST: u64 = 2048;
/// The longest that a route from self-learning lasts, and how long we announce ours for.
const LEARNT_LIFETIME: Duration = Duration::from_secs(600);
const MAX_LEARNT_PER_FACE: usize = 10_000;

/// Where self-learning is in use.
#[derive(Debug, Default)]
pub struct Learning {
    prefixes: Vec<Name>,
    has_changed: bool,
}

impl Learning {
    pub fn note_strategies<'a>(
        &mut self,
        all: impl Iterator<Item = (&'a Name, &'a (StrategyChoice, Name))>,
    ) {
        self.prefixes = all
            .filter(|(_, (choice, _))| choice.is_self_learning())
            .map(|(prefix, _)| prefix.clone())
            .collect();
        self.has_changed = true;
    }

    fn concerns(&self, route: &Name) -> bool {
        let overlaps = |prefix: &Name| {
            route.view().starts_with(prefix.view()) || prefix.view().starts_with(route.view())
        };
        !route.view().is_localhost() && self.prefixes.iter().any(overlaps)
    }
}

impl Manager {
    /// Takes Data with an announcement, or a Nack, that self-learning saw on `face`.
    pub fn learn(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        if packet.headers.nack.is_some() {
            let is_learnt =
                |route: &Route| (route.face, route.origin) == (face, origin::ANNOUNCEMENT);
            let learnt = packet
                .name()
                .prefixes()
                .take(ndn_packet::MAX_PREFIX_DEPTH)
                .filter(|&p| self.rib.explicit_routes(p).iter().any(is_learnt));
            if let Some(prefix) = learnt.last() {
                self.rib.remove(&prefix.to_name(), face, origin::ANNOUNCEMENT);
            }
        } else if let Some(Announcement { prefix, .. }) =
            Announcement::decode(packet.headers.announcement, now.unix_ms)
            && packet.name().starts_with(prefix.view())
            && self.rib.route_count_of(face) < MAX_LEARNT_PER_FACE
        {
            self.announcements.submit(face, packet.headers.announcement, None, now);
        }
    }

    pub(super) fn submit_announcement(
        &mut self,
        command: &Command,
        now: Now,
    ) -> Result<(), Response> {
        Announcement::decode(&command.payload, now.unix_ms)
            .ok_or(Response::new(400, "not a prefix announcement"))?;
        self.announcements.submit(command.face, &command.payload, Some(command.clone()), now);
        Ok(())
    }

    pub(super) fn take_announcements(&mut self, now: Now, out: &mut Output) {
        while let Some(event) = self.announcements.poll(now, out) {
            let GateEvent::Verdict { context: command, face, packet, verdict } = event else {
                continue;
            };
            let checked = verdict.map_err(|why| {
                Response::new(403, format!("the announcement is not trusted: {why}"))
            });
            let outcome = checked
                .and_then(|signer| self.add_announced(face, packet, signer, command.as_ref(), now));
            let (Ok(response) | Err(response)) = outcome;
            match command {
                Some(command) => command.respond(&response, out),
                None if response.is_success() => {}
                None => tracing::warn!("learnt no route from face {face}: {}", response.text),
            }
        }
    }

    fn add_announced(
        &mut self,
        face: FaceId,
        wire: Vec<u8>,
        signer: Option<Name>,
        command: Option<&Command>,
        now: Now,
    ) -> Result<Response, Response> {
        let announcement =
            Announcement::decode(&wire, now.unix_ms).filter(|a| !a.lifetime.is_zero());
        let Announcement { prefix, lifetime } =
            announcement.ok_or(Response::new(403, "the announcement has expired"))?;
        let longest = match command {
            // A validated announcement speaks for its prefix, whoever brings it.
            Some(command) if signer.is_some() => {
                self.permit(&command.unsigned(), &prefix, face, Some(origin::ANNOUNCEMENT))?
            }
            Some(command) => self.permit(command, &prefix, face, Some(origin::ANNOUNCEMENT))?,
            None => Some(LEARNT_LIFETIME),
        };
        let lifetime = longest.map_or(lifetime, |longest| longest.min(lifetime));
        let (expiry, announcement) = (Some(now.instant + lifetime), Some(wire.into()));
        let route = Route {
            expiry,
            announcement,
            ..Route::new(face, origin::ANNOUNCEMENT, ANNOUNCED_COST)
        };
        let body = describe(&prefix, &route, Some(lifetime));
        self.add_route(&prefix, route).map(|()| Response::ok(body))
    }

    /// Gives the workers the announcement of each changed prefix that self-learning may need.
    pub(super) fn announce<'a>(
        &mut self,
        changed: impl Iterator<Item = &'a Name>,
        now: Now,
        out: &mut Output,
    ) {
        let mut update = |manager: &Self, prefix: &Name, is_routed: bool| {
            let received = manager
                .rib
                .explicit_routes(prefix.view())
                .iter()
                .find_map(|r| r.announcement.as_deref());
            let ours = || {
                Announcement { prefix: prefix.clone(), lifetime: LEARNT_LIFETIME }
                    .sign(&*manager.signer(), now.unix_ms)
            };
            let wire = (is_routed && manager.learning.concerns(prefix))
                .then(|| received.map_or_else(ours, <[u8]>::to_vec));
            out.updates.push(Update::Announcement(prefix.clone(), wire));
        };
        if std::mem::take(&mut self.learning.has_changed) {
            self.rib.fib().for_each(|(prefix, _)| update(self, prefix, true));
        }
        for prefix in changed.filter(|prefix| self.learning.concerns(prefix)) {
            update(
                self,
                prefix,
                self.rib.longest_match(prefix.view()).is_some_and(|(found, _)| found == prefix),
            );
        }
    }
}
