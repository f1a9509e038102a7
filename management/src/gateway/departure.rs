//! How a host's route leaves the table: because the RIB has lost it, or because the gateway removes it.

use std::collections::BTreeSet;
use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Name};
use ndn_security::Policy;

use super::events::Departure;
use super::evictions::MAX_EVICTIONS;
use super::host::{HostNumber, RouteKey};
use super::name_lsa::Promised;
use super::saved_route::MAX_REFRESH_INTERVAL;
use super::selector::HostSelector;
use super::state::Gateway;
use super::trust::HostTrust;
use crate::faces::FaceTable;
use crate::protocol::{ControlResponse, status};
use crate::rib::{Rib, Slice};

impl Gateway {
    /// Takes the policy for hosts' commands, or `None` if the router is no gateway. The hosts that it
    /// does not trust lose their routes.
    pub(crate) fn set_policy(&mut self, policy: Option<&Policy>) {
        if policy != self.trust.policy() {
            self.trust = HostTrust::new(policy.cloned());
            self.unreviewed_from = Some(0);
        }
    }

    /// See [`Manager::evict_hosts`](crate::Manager::evict_hosts).
    pub(crate) fn evict(
        &mut self,
        selector: &HostSelector,
        period: Duration,
        faces: &FaceTable,
        now: Instant,
    ) -> Result<usize, ControlResponse> {
        let mut hosts: Vec<_> =
            self.table.hosts_from(0).filter(|(_, host)| selector.matches(host, faces)).collect();
        if hosts.iter().any(|(_, host)| selector.identifies(host, faces)) {
            hosts.retain(|(_, host)| selector.identifies(host, faces));
        }
        if hosts.is_empty() && !self.evictions.contains(selector, now) {
            return Err(ControlResponse::new(
                status::NOT_FOUND,
                format!("{selector} names no host"),
            ));
        }
        if !self.evictions.add(selector, hosts.iter().map(|(_, host)| *host), now + period, now) {
            let text = format!("{MAX_EVICTIONS} evictions are in force, which is the limit");
            return Err(ControlResponse::new(status::SERVICE_UNAVAILABLE, text));
        }
        self.departing.extend(hosts.iter().map(|(number, _)| (*number, Departure::Evicted)));
        Ok(hosts.len())
    }

    /// Ends the eviction that has this selector, or that of the keys which it names. Returns whether
    /// there was one.
    pub fn readmit(&mut self, selector: &HostSelector, now: Instant) -> bool {
        self.evictions.lift(selector, now)
    }

    /// Begins a turn, and removes a slice of the routes whose hosts are evicted or no longer trusted.
    pub(crate) fn advance(&mut self, rib: &mut Rib, now: Instant) {
        let mut slice = Slice::TURN;
        self.promised = Promised::default();
        self.events.handle_timeout(now);
        self.review(&mut { Slice::TURN });
        while let Some((number, departure)) = self.certificate_ends.pop_due_entry(now) {
            self.departing.push_back((number, departure));
        }
        while !slice.is_spent()
            && let Some(&(number, departure)) = self.departing.front()
        {
            let host = self.table.get(number);
            match host.and_then(|host| Some((host.face, host.routes.keys().next()?.clone()))) {
                Some((face, route)) => {
                    let (prefix, origin) = &route;
                    slice.spend(rib.explicit_routes(prefix.view()).len());
                    rib.remove(prefix, face, *origin);
                    self.forget(number, &route, departure, now);
                }
                None => _ = self.departing.pop_front(),
            }
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let has_work = self.unreviewed_from.is_some() || !self.departing.is_empty();
        earliest([
            has_work.then_some(Instant::ORIGIN),
            self.certificate_ends.next_deadline(),
            self.events.poll_timeout(),
        ])
    }

    fn review(&mut self, slice: &mut Slice) {
        let Some(first) = self.unreviewed_from.take() else { return };
        for (number, host) in self.table.hosts_from(first) {
            if slice.is_spent() {
                self.unreviewed_from = Some(number);
                return;
            }
            slice.spend(host.routes.len());
            if let Some(departure) =
                self.trust.objection(host, host.routes.keys().map(|(prefix, _)| prefix))
            {
                self.departing.push_back((number, departure));
            } else if let Some(refreshed) =
                host.refreshed.filter(|_| self.trust.awaits_new_chain(host))
            {
                self.certificate_ends.insert(
                    number,
                    refreshed + MAX_REFRESH_INTERVAL,
                    Departure::Untrusted,
                );
            }
        }
    }

    /// Forgets the routes of the `changed` prefixes that the RIB no longer has.
    pub(crate) fn forget_ended(
        &mut self,
        changed: &BTreeSet<Name>,
        faces: &FaceTable,
        rib: &Rib,
        now: Instant,
    ) {
        for prefix in changed {
            let owners = self.table.owners(prefix);
            if owners.is_empty() {
                continue;
            }
            let routes = rib.explicit_routes(prefix.view()).iter();
            let routes: AHashMap<_, _> =
                routes.map(|route| ((route.face, route.origin), route)).collect();
            let mut ended = Vec::new();
            for owner in owners {
                let key = (prefix.clone(), owner.origin);
                let Some(known) = self.table.get(owner.host).and_then(|host| host.routes.get(&key))
                else {
                    continue;
                };
                let departure = match routes.get(&(owner.face, owner.origin)) {
                    Some(route) if known.matches(route) => continue,
                    None if faces.get(owner.face).is_none() => Departure::FaceClosed,
                    None if known.expiry.is_some_and(|expiry| expiry <= now) => Departure::Expired,
                    _ => Departure::Removed,
                };
                ended.push((owner.host, key, departure));
            }
            for (number, key, departure) in ended {
                self.forget(number, &key, departure, now);
            }
        }
    }

    /// Takes a route out of the table, and leaves the RIB alone.
    pub(super) fn forget(
        &mut self,
        number: HostNumber,
        route: &RouteKey,
        departure: Departure,
        now: Instant,
    ) {
        if let Some(host) = self.table.remove(number, route) {
            self.certificate_ends.remove(&number);
            self.events.record_departure(&host, departure, now);
        }
    }
}
