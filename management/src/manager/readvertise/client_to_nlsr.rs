//! A gateway has routing advertise what hosts have registered, as in "NDN Automatic Prefix
//! Propagation" (Li et al.), section 4.2. Any router may do the same for its local applications.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ndn_packet::{Instant, Name, Now, Packet};

use super::context::{ReadvertiseContext, faces_towards};
use super::local_prefixes::{LocalPrefixStatus, LocalPrefixes};
use crate::output::{Action, Output};
use crate::propagation::{Propagator, Registration};

const NLSR_REFRESH_INTERVAL: Duration = Duration::from_secs(3600);

/// The routes that routing advertises.
pub(super) struct ClientToNlsr {
    readvertises: bool,
    has_routing: bool,
    /// It is used only when routing is a separate `nlsr` process.
    propagator: Propagator,
    pub(super) local_prefixes: LocalPrefixes,
    /// The prefixes of hosts and local applications that routing advertises, each with its cost.
    client_prefixes: BTreeMap<Name, u64>,
}

/// A separate `nlsr` process registers this prefix.
fn nlsr_prefix() -> Name {
    Name::from_words(["localhost", "nlsr"])
}

impl ClientToNlsr {
    pub(super) fn new(seed: u64) -> Self {
        let mut propagator = Propagator::new(nlsr_prefix().with_generic("rib"), seed);
        propagator.settings.refresh_interval = NLSR_REFRESH_INTERVAL;
        Self {
            readvertises: false,
            has_routing: false,
            propagator,
            local_prefixes: LocalPrefixes::default(),
            client_prefixes: BTreeMap::new(),
        }
    }

    /// Takes those fields of [`Settings`](crate::Settings). Every prefix must then be updated.
    pub(super) fn configure(&mut self, readvertises: bool, has_routing: bool) {
        self.readvertises = readvertises;
        self.has_routing = has_routing;
    }

    pub(super) fn handle_reply(&mut self, packet: &Packet<'_>, now: Instant) {
        self.propagator.handle_reply(packet, now);
    }

    pub(super) fn local_status(&self) -> Option<LocalPrefixStatus> {
        self.local_prefixes.status(self.has_routing || !self.propagator.destinations().is_empty())
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.propagator.poll_timeout()
    }

    /// The prefixes that routing should advertise, each with its cost.
    pub(super) fn client_prefixes(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.client_prefixes.iter().map(|(prefix, cost)| (prefix, *cost))
    }

    /// Looks at the prefixes whose routes have changed, and sends the commands that are due.
    pub(super) fn update(
        &mut self,
        changed: &BTreeSet<Name>,
        context: &ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        for prefix in changed {
            self.update_prefix(prefix, context, now, out);
        }
        while let Some(prefix) = self.local_prefixes.next_with_room().cloned() {
            self.update_prefix(&prefix, context, now, out);
        }
        let nlsr = faces_towards(&nlsr_prefix(), context.faces, context.rib);
        self.propagator.set_destinations(nlsr, now.instant);
        self.propagator.handle_timeout(now, out);
    }

    fn update_prefix(
        &mut self,
        prefix: &Name,
        context: &ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let ReadvertiseContext { rib, trust, .. } = context;
        let host_cost = if self.readvertises { rib.advertised_cost(prefix) } else { None };
        let local_cost = self.local_prefixes.update(prefix, context);
        let new_cost = host_cost.into_iter().chain(local_cost).min();
        let old_cost = match new_cost {
            Some(cost) => self.client_prefixes.insert(prefix.clone(), cost),
            None => self.client_prefixes.remove(prefix),
        };
        if new_cost == old_cost {
            return;
        }
        if self.has_routing {
            out.actions.push(Action::Readvertise(prefix.clone(), new_cost));
        } else if let Some(cost) = new_cost {
            let registration = Registration { signer: trust.default_signer(), cost };
            self.propagator.advertise(prefix, registration, now.instant);
        } else {
            self.propagator.withdraw(prefix, now, out);
        }
    }
}
