//! Finds room for a host's route within the quotas.
//!
//! A host that has moved leaves its routes behind on its old face, where they still count. So at a
//! quota those routes make way, and the host is refused only if that is not enough.

use ahash::AHashMap;
use ndn_packet::Name;

use super::host::{Host, HostNumber, RouteKey};
use super::quotas::{Account, Limits, Usage};
use super::refusal::Refusal;
use super::table::HostTable;
use crate::rib::Rib;

/// The most routes of a key that are looked at for one command.
const MAX_SEARCHED_ROUTES: usize = 1024;

/// How a route fits in.
#[derive(Debug, Default)]
pub(super) struct Room {
    /// The routes that must go.
    pub(super) replaced: Vec<(HostNumber, RouteKey)>,
    /// What they give back.
    freed: AHashMap<Account, Usage>,
    /// See [`Usage::is_first_route`].
    pub(super) is_first_route: bool,
}

/// A route that a host asks for.
pub(super) struct Wanted<'a> {
    pub(super) host: &'a Host,
    pub(super) prefix: &'a Name,
    pub(super) origin: u64,
    pub(super) usage: Usage,
}

impl Room {
    pub(super) fn find(
        wanted: &Wanted<'_>,
        limits: &Limits,
        table: &HostTable,
        rib: &Rib,
    ) -> Result<Self, Refusal> {
        let mut room = Self::default();
        if let Some(owner) = table.owner(wanted.prefix, wanted.host.face, wanted.origin) {
            room.replace(owner, (wanted.prefix.clone(), wanted.origin), table);
        }
        let on_face = room.after(&Account::Face(wanted.host.face), wanted, table);
        room.is_first_route = on_face.is_first_route();
        let Err(refusal) = room.check(wanted, limits, table) else { return Ok(room) };
        for (number, route) in left_behind(wanted, table, rib) {
            room.replace(number, route, table);
            if room.check(wanted, limits, table).is_ok() {
                return Ok(room);
            }
        }
        Err(refusal)
    }

    fn replace(&mut self, number: HostNumber, route: RouteKey, table: &HostTable) {
        let Some(host) = table.get(number) else { return };
        let Some(registration) = host.routes.get(&route) else { return };
        for account in &host.accounts {
            let freed = self.freed.entry(account.clone()).or_default();
            *freed = *freed + registration.usage;
        }
        self.replaced.push((number, route));
    }

    fn after(&self, account: &Account, wanted: &Wanted<'_>, table: &HostTable) -> Usage {
        table.used(account) + wanted.usage - self.freed.get(account).copied().unwrap_or_default()
    }

    fn check(
        &self,
        wanted: &Wanted<'_>,
        limits: &Limits,
        table: &HostTable,
    ) -> Result<(), Refusal> {
        for account in &wanted.host.accounts {
            if wanted.host.chain.is_none() || !matches!(account, Account::Face(_)) {
                let after = self.after(account, wanted, table);
                limits.check(account, table.used(account), after, self.is_first_route)?;
            }
        }
        Ok(())
    }
}

/// The host's routes on other faces that it no longer needs, each once: first those of the wanted
/// prefix, and then those that it has on this face too, or on a silent one. A host without a key is
/// known only by its address and the prefix.
fn left_behind(wanted: &Wanted<'_>, table: &HostTable, rib: &Rib) -> Vec<(HostNumber, RouteKey)> {
    let Wanted { host, prefix, origin, .. } = *wanted;
    let route = (prefix.clone(), origin);
    let is_same_host = |other: &Host| {
        other.face != host.face
            && other.key() == host.key()
            && (host.chain.is_some() || other.address == host.address)
    };
    let owners = table.owners(prefix).iter().filter(|owner| owner.origin == origin);
    let mut same_prefix: Vec<_> = owners
        .map(|owner| owner.host)
        .filter(|&number| table.get(number).is_some_and(is_same_host))
        .collect();
    same_prefix.sort_by_key(|&number| table.get(number).and_then(Host::refreshed));
    let mut found: Vec<_> = same_prefix.into_iter().map(|number| (number, route.clone())).collect();

    let here = table.find(host.key(), host.face).and_then(|number| table.get(number));
    let elsewhere = host.key().into_iter().flat_map(|key| table.hosts_of(key));
    let routes = elsewhere
        .filter(|(_, other)| is_same_host(other))
        .flat_map(|(number, other)| other.routes.keys().map(move |old| (number, other.face, old)));
    for (number, face, old) in routes.take(MAX_SEARCHED_ROUTES) {
        let is_here_too = here.is_some_and(|here| here.routes.contains_key(old));
        if *old != route && (is_here_too || rib.is_silent(face)) {
            found.push((number, old.clone()));
        }
    }
    found
}
