//! Chooses the records that this router names in its Name LSA.
//!
//! If every router named each record that it holds, one revocation would change every Name LSA of the
//! network. So a router names the records that it was given, and any other only while no router that it
//! can reach does. Routers that join later then find a record even after its first router has gone.

use std::collections::BTreeSet;
use std::mem;
use std::time::Duration;

use ndn_packet::{Instant, Now};
use ndn_routing::Nlsr;
use ndn_routing::lsa::LsaKind;

use super::table::Table;

/// How often the routers that name our records are checked for being reachable.
const CHECK_INTERVAL: Duration = Duration::from_secs(5);
/// A router waits for a random time before it takes a record over, so that few do so at once. The
/// longest wait is this for each router of the network, up to [`MAX_SPREAD_MS`].
const SPREAD_PER_ROUTER_MS: u64 = 100;
const MAX_SPREAD_MS: u64 = 120_000;

#[derive(Debug, Default)]
pub(super) struct Announcer {
    /// The records that are named here although another router was given them.
    taken_over: BTreeSet<String>,
    /// When the records that no router names will be taken over.
    takeover: Option<Instant>,
    next_check: Option<Instant>,
    is_outdated: bool,
}

impl Announcer {
    /// Has the next [`Self::advance`] choose again.
    pub(super) fn mark_outdated(&mut self) {
        self.is_outdated = true;
    }

    pub(super) fn advance(
        &mut self,
        table: &Table,
        nlsr: &mut Nlsr,
        random: &mut fastrand::Rng,
        now: Now,
    ) {
        let is_due = self.poll_timeout().is_some_and(|due| due <= now.instant);
        if !mem::take(&mut self.is_outdated) && !is_due {
            return;
        }
        let mut named_by_any = BTreeSet::new();
        let mut named_by_earlier = BTreeSet::new();
        for (router, ids) in
            nlsr.announced_revocations().filter(|(router, _)| nlsr.best_next_hop(router).is_some())
        {
            named_by_any.extend(ids);
            if *router < nlsr.names().router {
                named_by_earlier.extend(ids);
            }
        }
        // Of two routers that have taken a record over, the one whose name sorts first keeps it.
        self.taken_over.retain(|id| table.get(id).is_some() && !named_by_earlier.contains(id));

        let (given, learnt): (Vec<_>, Vec<_>) =
            table.entries().partition(|(_, entry)| entry.is_given);
        let learnt_ids = learnt.iter().map(|(id, _)| (*id).to_owned());
        let unnamed: Vec<_> = learnt_ids
            .filter(|id| !named_by_any.contains(id) && !self.taken_over.contains(id))
            .collect();
        if unnamed.is_empty() {
            self.takeover = None;
        } else if self.takeover.take_if(|due| *due <= now.instant).is_some() {
            self.taken_over.extend(unnamed);
        } else if self.takeover.is_none() {
            let routers = nlsr.lsas(LsaKind::Name).count() as u64;
            let wait_ms = random.u64(..=(routers * SPREAD_PER_ROUTER_MS).min(MAX_SPREAD_MS));
            self.takeover = Some((now.instant + CHECK_INTERVAL).after_millis(wait_ms));
        }
        self.next_check = (!learnt.is_empty()).then_some(now.instant + CHECK_INTERVAL);

        let given_ids = given.iter().map(|(id, _)| (*id).to_owned());
        nlsr.announce_revocations(given_ids.chain(self.taken_over.iter().cloned()).collect(), now);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        ndn_packet::time::earliest([self.takeover, self.next_check])
    }
}
