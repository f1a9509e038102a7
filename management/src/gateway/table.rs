//! The table of hosts: who has registered which route, and what each account has in use.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use ahash::AHashMap;
use ndn_packet::{FaceId, Name};

use super::host::{Host, HostNumber, Registration, RouteKey};
use super::quotas::{Account, Usage};
use crate::rib::Route;

/// Whose one route of a prefix is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Owner {
    pub(super) host: HostNumber,
    pub(super) face: FaceId,
    pub(super) origin: u64,
}

#[derive(Debug, Default)]
struct Accounts {
    /// It has only the accounts that have routes.
    used: AHashMap<Account, Usage>,
    total: Usage,
}

impl Accounts {
    /// Takes one amount off each of `accounts`, and puts another on.
    fn replace(&mut self, accounts: &[Account], old: Usage, new: Usage) {
        if old == new {
            return;
        }
        self.total = self.total + new - old;
        for account in accounts {
            let used = self.used.entry(account.clone()).or_default();
            *used = *used + new - old;
            if used.routes == 0 {
                self.used.remove(account);
            }
        }
    }
}

/// A host is in the table for as long as it has a route.
#[derive(Debug, Default)]
pub(super) struct HostTable {
    hosts: BTreeMap<HostNumber, Host>,
    last_number: HostNumber,
    numbers: BTreeMap<(Option<Name>, FaceId), HostNumber>,
    owners: AHashMap<Name, Vec<Owner>>,
    accounts: Accounts,
    /// Whether more than times have changed since this was last taken.
    pub(super) has_changed: bool,
}

impl HostTable {
    pub(super) fn len(&self) -> usize {
        self.hosts.len()
    }

    pub(super) fn total(&self) -> Usage {
        self.accounts.total
    }

    pub(super) fn used(&self, account: &Account) -> Usage {
        self.accounts.used.get(account).copied().unwrap_or_default()
    }

    pub(super) fn get(&self, number: HostNumber) -> Option<&Host> {
        self.hosts.get(&number)
    }

    pub(super) fn find(&self, key: Option<&Name>, face: FaceId) -> Option<HostNumber> {
        self.numbers.get(&(key.cloned(), face)).copied()
    }

    /// The hosts from the one numbered `first` on.
    pub(super) fn hosts_from(
        &self,
        first: HostNumber,
    ) -> impl DoubleEndedIterator<Item = (HostNumber, &Host)> {
        self.hosts.range(first..).map(|(number, host)| (*number, host))
    }

    /// The host that `key` is on each of its faces.
    pub(super) fn hosts_of(&self, key: &Name) -> impl Iterator<Item = (HostNumber, &Host)> {
        let range = (Some(key.clone()), FaceId(0))..=(Some(key.clone()), FaceId(u32::MAX));
        self.numbers.range(range).filter_map(|(_, &number)| Some((number, self.get(number)?)))
    }

    pub(super) fn owners(&self, prefix: &Name) -> &[Owner] {
        self.owners.get(prefix).map_or(&[], Vec::as_slice)
    }

    pub(super) fn owner(&self, prefix: &Name, face: FaceId, origin: u64) -> Option<HostNumber> {
        let mut owners = self.owners(prefix).iter();
        Some(owners.find(|owner| owner.face == face && owner.origin == origin)?.host)
    }

    /// Adds or renews a route, which no other host may have. `host` has no routes, and says what is
    /// now known of the host that has its key and face.
    pub(super) fn add(
        &mut self,
        mut host: Host,
        prefix: &Name,
        route: &Route,
        usage: Usage,
    ) -> HostNumber {
        let number = *self.numbers.entry((host.key().cloned(), host.face)).or_insert_with(|| {
            self.last_number += 1;
            self.last_number
        });
        if let Some(known) = self.hosts.remove(&number) {
            if known.accounts != host.accounts {
                self.accounts.replace(&known.accounts, known.usage, Usage::default());
                self.accounts.replace(&host.accounts, Usage::default(), known.usage);
            }
            self.has_changed |= known.chain != host.chain;
            host.routes = known.routes;
            host.usage = known.usage;
        }
        let old =
            host.routes.insert((prefix.clone(), route.origin), Registration::new(route, usage));
        if old.is_none() {
            let owner = Owner { host: number, face: host.face, origin: route.origin };
            self.owners.entry(prefix.clone()).or_default().push(owner);
        }
        self.has_changed |= old.is_none_or(|old| !old.matches(route));
        let old_usage = old.map(|old| old.usage).unwrap_or_default();
        self.accounts.replace(&host.accounts, old_usage, usage);
        host.usage = host.usage + usage - old_usage;
        self.hosts.insert(number, host);
        number
    }

    /// Removes a route. If that was the host's last, the host is removed too, and returned.
    pub(super) fn remove(&mut self, number: HostNumber, route: &RouteKey) -> Option<Host> {
        let host = self.hosts.get_mut(&number)?;
        let usage = host.routes.remove(route)?.usage;
        host.usage = host.usage - usage;
        self.accounts.replace(&host.accounts, usage, Usage::default());
        self.has_changed = true;
        let (prefix, origin) = route;
        if let Entry::Occupied(mut owners) = self.owners.entry(prefix.clone()) {
            owners.get_mut().retain(|owner| owner.host != number || owner.origin != *origin);
            if owners.get().is_empty() {
                owners.remove();
            }
        }
        if !host.routes.is_empty() {
            return None;
        }
        self.numbers.remove(&(host.key().cloned(), host.face));
        self.hosts.remove(&number)
    }
}
