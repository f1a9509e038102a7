//! What a [`Manager`] offers its driver as a gateway.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_security::SignerChain;

use super::Manager;
use super::requested_routes::check_route;
use crate::gateway::{Gateway, HostRoute, HostSelector};
use crate::output::Output;
use crate::protocol::ControlResponse;

impl Manager {
    /// The table of hosts.
    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// The table of hosts, to set its quotas, take its events or end an eviction.
    pub fn gateway_mut(&mut self) -> &mut Gateway {
        &mut self.gateway
    }

    /// Has the routes of the hosts that `selector` names removed, and refuses those hosts for `period`.
    /// A prefix names hosts only if no key has that name. Returns how many hosts there are.
    ///
    /// # Errors
    ///
    /// Status 404 if it names no host and no eviction, and 503 if too many evictions are in force.
    pub fn evict_hosts(
        &mut self,
        selector: &HostSelector,
        period: Duration,
        now: Instant,
    ) -> Result<usize, ControlResponse> {
        self.gateway.evict(selector, period, &self.faces, now)
    }

    /// Whether a host has added, changed or lost a route since the last call. A refresh is no change.
    pub fn take_host_routes_changed(&mut self) -> bool {
        self.gateway.take_changed()
    }

    /// The routes that hosts on UDP or Ethernet have registered, each with its host's keys. Those of one
    /// host are next to each other.
    pub fn routes_to_save(
        &self,
        now: Instant,
    ) -> impl Iterator<Item = (HostRoute, Option<&SignerChain>)> {
        self.gateway.hosts_from(0).flat_map(move |(_, host)| {
            host.routes(&self.rib).filter_map(move |(prefix, route)| {
                Some((HostRoute::new(prefix, route, &self.faces, now)?, host.chain()))
            })
        })
    }

    /// Adds a route that an earlier run gave in [`Self::routes_to_save`], with a face for its host. It
    /// does nothing if the router is no longer a gateway, no longer trusts that host, or would give it
    /// no face.
    pub fn restore_saved_route(
        &mut self,
        saved: &HostRoute,
        chain: Option<&SignerChain>,
        now: Instant,
        out: &mut Output,
    ) {
        let Self { gateway, faces, rib, .. } = self;
        if gateway.is_on()
            && let Some(route) = saved.to_route(faces, now, out)
            && check_route(&saved.prefix, &route, faces, rib).is_ok()
            && let Some(face) = faces.get(route.face)
            && gateway.restore(&saved.prefix, &route, face, chain)
        {
            faces.keep(route.face);
            rib.note_host(route.face);
            rib.add(&saved.prefix, route);
        }
    }
}
