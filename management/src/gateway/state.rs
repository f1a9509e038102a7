//! A gateway's state, and what can be read of it.

use std::collections::VecDeque;

use ndn_packet::Instant;
use ndn_packet::time::DeadlineQueue;
use ndn_packet::tlv::Encode;

use super::events::{Departure, Events, HostEvent};
use super::evictions::{Eviction, Evictions};
use super::host::{Host, HostNumber};
use super::name_lsa::Promised;
use super::quotas::HostQuotas;
use super::settings::GatewaySettings;
use super::table::HostTable;
use super::trust::HostTrust;

/// The hosts that have registered routes under `/localhop/nfd/rib`, and the rules that they are held to.
#[derive(Debug, Default)]
pub struct Gateway {
    pub(super) settings: GatewaySettings,
    pub(super) quotas: HostQuotas,
    pub(super) readvertises: bool,
    pub(super) trust: HostTrust,
    pub(super) table: HostTable,
    pub(super) evictions: Evictions,
    pub(super) events: Events,
    pub(super) promised: Promised,
    /// When each host's chain no longer holds and it has had time to show a new one, with the reason.
    pub(super) certificate_ends: DeadlineQueue<HostNumber, Departure>,
    /// The hosts from this one on have yet to be judged by a new policy.
    pub(super) unreviewed_from: Option<HostNumber>,
    /// The hosts whose routes are being removed.
    pub(super) departing: VecDeque<(HostNumber, Departure)>,
}

impl Gateway {
    pub(crate) fn configure(&mut self, settings: GatewaySettings, readvertises: bool) {
        self.settings = settings;
        self.readvertises = readvertises;
    }

    /// Puts quotas in force. Routes that exceed them stay, and can be refreshed.
    pub fn set_quotas(&mut self, quotas: HostQuotas) {
        self.quotas = quotas;
    }

    pub(crate) fn settings(&self) -> &GatewaySettings {
        &self.settings
    }

    /// Whether the router takes commands from hosts.
    pub fn is_on(&self) -> bool {
        self.trust.policy().is_some()
    }

    /// As [`Settings::readvertises`](crate::Settings::readvertises).
    pub fn readvertises(&self) -> bool {
        self.readvertises
    }

    /// The hosts with their numbers, which rise in the order in which they came, from `first` on.
    pub fn hosts_from(&self, first: u64) -> impl DoubleEndedIterator<Item = (u64, &Host)> {
        self.table.hosts_from(first)
    }

    /// How many hosts there are.
    pub fn host_count(&self) -> usize {
        self.table.len()
    }

    /// How many routes they have.
    pub fn route_count(&self) -> usize {
        self.table.total().routes
    }

    /// The sum of each [`Host::bytes`].
    pub fn bytes(&self) -> usize {
        self.table.total().bytes
    }

    /// How many hosts have registered their first route. Restored hosts do not count.
    pub fn arrivals(&self) -> u64 {
        self.events.arrivals
    }

    /// How many hosts have lost their last route, for each reason.
    pub fn departures(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.events.departures()
    }

    /// How many commands the gateway's rules have refused, for each reason that has occurred.
    pub(crate) fn refusals(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.events.refusals.iter().map(|(reason, count)| (*reason, *count))
    }

    /// The last refusal of the past ten minutes for lack of room that many hosts share.
    pub fn shortage(&self, now: Instant) -> Option<&str> {
        self.events.shortage(now)
    }

    /// The evictions that have not ended, oldest first.
    pub fn evictions(&self, now: Instant) -> impl Iterator<Item = &Eviction> {
        self.evictions.in_force(now)
    }

    /// Takes the events since the last call, oldest first.
    pub fn take_events(&mut self) -> impl Iterator<Item = HostEvent> {
        self.events.take()
    }

    pub(crate) fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.table.has_changed)
    }

    /// The prefixes that hosts may publish under, as a sequence of Names. See "Local hub prefix
    /// discovery" in NFD's manual.
    pub(crate) fn routable_prefixes_dataset(&self) -> Vec<u8> {
        let mut content = Vec::new();
        for prefix in &self.settings.routable_prefixes {
            content.put_name(prefix.view());
        }
        content
    }
}
