//! Decides which routes are passed on to others. NFD calls this readvertising.
//!
//! A host passes them to its gateways, and a gateway to routing. Each direction has a file, and this
//! one shows both the routes that they must look at.

mod client_to_nlsr;
mod context;
mod host_to_gateway;
mod local_prefixes;

use std::collections::BTreeSet;

use client_to_nlsr::ClientToNlsr;
pub(super) use context::ReadvertiseContext;
use host_to_gateway::HostToGateway;
pub use local_prefixes::LocalPrefixStatus;
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Name, Now, Packet};

use crate::output::Output;
use crate::propagation::{PropagationChange, PropagationSettings, PropagationStatus};
use crate::rib::Slice;
use crate::settings::Trust;

/// What is to be passed on. The fields are those of [`Settings`](crate::Settings).
#[derive(Default, PartialEq)]
pub(super) struct ReadvertiseSettings {
    pub(super) propagation: Option<PropagationSettings>,
    pub(super) readvertises: bool,
    pub(super) has_routing: bool,
}

/// What is being passed on, in both directions.
pub(super) struct Readvertise {
    settings: ReadvertiseSettings,
    to_gateways: HostToGateway,
    to_nlsr: ClientToNlsr,
    /// The routes from this prefix on must be looked at again.
    outdated_from: Option<Name>,
}

impl Readvertise {
    pub(super) fn new(random: &mut fastrand::Rng) -> Self {
        Self {
            settings: ReadvertiseSettings::default(),
            to_nlsr: ClientToNlsr::new(random.u64(..)),
            to_gateways: HostToGateway::new(random.u64(..)),
            outdated_from: None,
        }
    }

    pub(super) fn handle_reply(&mut self, packet: &Packet<'_>, now: Instant) {
        self.to_gateways.handle_reply(packet, now);
        self.to_nlsr.handle_reply(packet, now);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.to_gateways.poll_timeout(), self.to_nlsr.poll_timeout()])
    }

    pub(super) fn configure(
        &mut self,
        settings: ReadvertiseSettings,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        // An operator who has mended the cause of a refusal need not wait for the back-off.
        self.to_gateways.retry_refused(now.instant);
        // This looks at every route, so it is done only if it can make a difference.
        if settings != self.settings {
            self.to_gateways.configure(settings.propagation);
            self.to_nlsr.configure(settings.readvertises, settings.has_routing);
            self.settings = settings;
            self.update_all(context, now, out);
        }
    }

    pub(super) fn set_local_prefixes(&mut self, listed: &BTreeSet<Name>) {
        if *listed != self.to_nlsr.local_prefixes.listed {
            self.to_nlsr.local_prefixes.listed.clone_from(listed);
            self.outdated_from = Some(Name::default());
        }
    }

    pub(super) fn local_status(&self) -> Option<LocalPrefixStatus> {
        self.to_nlsr.local_status()
    }

    pub(super) fn propagation_status(&self, trust: &Trust) -> PropagationStatus {
        self.to_gateways.status(trust)
    }

    pub(super) fn take_propagation_changes(&mut self) -> Vec<PropagationChange> {
        self.to_gateways.take_changes()
    }

    /// The prefixes that routing should advertise, each with its cost.
    pub(super) fn client_prefixes(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.to_nlsr.client_prefixes()
    }

    /// Starts to look at every route again, because settings or keys have changed.
    pub(super) fn update_all(
        &mut self,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        self.outdated_from = Some(Name::default());
        self.update_outdated(context, now, out);
    }

    /// Whether [`Self::update_outdated`] has more to do.
    pub(super) fn has_work(&self) -> bool {
        self.outdated_from.is_some()
    }

    /// Goes on with [`Self::update_all`] for one slice.
    pub(super) fn update_outdated(
        &mut self,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let Some(first) = self.outdated_from.take() else { return };
        let mut slice = Slice::TURN;
        let mut prefixes = BTreeSet::new();
        for (prefix, next_hops) in context.rib.fib_from(&first) {
            if slice.is_spent() {
                self.outdated_from = Some(prefix.clone());
                break;
            }
            slice.spend(next_hops.len());
            prefixes.insert(prefix.clone());
        }
        self.update(&prefixes, context, now, out);
        if !self.has_work() {
            self.to_gateways.renew(context, now, out);
        }
    }

    /// Looks at the prefixes whose routes have changed, and sends the commands that are due.
    pub(super) fn update(
        &mut self,
        changed: &BTreeSet<Name>,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        self.to_gateways.update(changed, context, now, out);
        self.to_nlsr.update(changed, context, now, out);
    }
}
