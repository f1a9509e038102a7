//! Counts what happens to hosts, and tells of as much of it as an operator can read.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;
use std::time::Duration;

use ndn_packet::{Instant, Name};

use super::host::Host;
use super::refusal::Refusal;

/// In one period, each kind of change is told of this often, and the rest is summed up at its end.
const MAX_EVENTS_PER_PERIOD: u64 = 10;
const PERIOD: Duration = Duration::from_secs(30);
/// The oldest events are dropped if nobody takes them.
const MAX_UNTAKEN: usize = 256;
/// A shortage is forgotten when it has caused no refusal for this long.
const SHORTAGE_MEMORY: Duration = Duration::from_secs(600);

/// Why a host has lost its last route.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Departure {
    Unregistered,
    Expired,
    FaceClosed,
    /// It has registered the route on another face, or with another key.
    Replaced,
    /// A local command has removed or changed the route.
    Removed,
    Evicted,
    Revoked,
    Untrusted,
    CertificateEnded,
}

impl Departure {
    /// Each value with its label and its words, in the order of declaration.
    const ALL: [(Self, &str, &str); 9] = [
        (Self::Unregistered, "unregistered", "it has unregistered its last prefix"),
        (Self::Expired, "expired", "it has not refreshed its routes"),
        (Self::FaceClosed, "face_closed", "its face has closed"),
        (Self::Replaced, "replaced", "it has registered on another face or with another key"),
        (Self::Removed, "removed", "a local command has removed or changed its last route"),
        (Self::Evicted, "evicted", "an operator has evicted it"),
        (Self::Revoked, "revoked", "its key, or one above it, is revoked"),
        (Self::Untrusted, "untrusted", "no trust anchor of localhop_security covers it any more"),
        (
            Self::CertificateEnded,
            "certificate_ended",
            "its certificate, or one above it, has ended",
        ),
    ];
}

/// Something that has happened to a host, or to many, in words for an operator.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostEvent {
    /// The host's key, address and face, or how many more hosts there were.
    pub subject: String,
    /// `registered`, `refused`, or a label of [`Gateway::departures`](super::Gateway::departures).
    pub change: &'static str,
    /// The first prefix, or the reason.
    pub cause: Option<String>,
}

#[derive(Debug, Default)]
pub(super) struct Events {
    untaken: VecDeque<HostEvent>,
    in_period: BTreeMap<&'static str, u64>,
    period_end: Instant,
    pub(super) arrivals: u64,
    departures: [u64; Departure::ALL.len()],
    pub(super) refusals: BTreeMap<&'static str, u64>,
    last_shortage: Option<(Instant, String)>,
}

impl Events {
    pub(super) fn record_arrival(&mut self, host: &Host, prefix: &Name, now: Instant) {
        tracing::info!("the host {host} has registered {prefix}");
        self.arrivals += 1;
        self.record(host, "registered", prefix, now);
    }

    pub(super) fn record_departure(&mut self, host: &Host, departure: Departure, now: Instant) {
        let (_, label, words) = Departure::ALL[departure as usize];
        tracing::info!("the host {host} has no more routes: {words}");
        self.departures[departure as usize] += 1;
        self.record(host, label, words, now);
    }

    pub(super) fn record_refusal(
        &mut self,
        host: &Host,
        refusal: &Refusal,
        text: &str,
        now: Instant,
    ) {
        tracing::warn!("refused a registration from {host}: {text}");
        *self.refusals.entry(refusal.label).or_default() += 1;
        if refusal.is_shortage() {
            self.last_shortage = Some((now, text.to_owned()));
        }
        self.record(host, "refused", text, now);
    }

    fn record(&mut self, host: &Host, change: &'static str, cause: impl Display, now: Instant) {
        self.handle_timeout(now);
        if self.in_period.is_empty() {
            self.period_end = now + PERIOD;
        }
        let count = self.in_period.entry(change).or_default();
        *count += 1;
        if *count <= MAX_EVENTS_PER_PERIOD {
            self.push(HostEvent {
                subject: host.to_string(),
                change,
                cause: Some(cause.to_string()),
            });
        }
    }

    fn push(&mut self, event: HostEvent) {
        if self.untaken.len() == MAX_UNTAKEN {
            self.untaken.pop_front();
        }
        self.untaken.push_back(event);
    }

    pub(super) fn handle_timeout(&mut self, now: Instant) {
        if now < self.period_end {
            return;
        }
        for (change, count) in std::mem::take(&mut self.in_period) {
            if count > MAX_EVENTS_PER_PERIOD {
                let subject = format!("{} more hosts", count - MAX_EVENTS_PER_PERIOD);
                self.push(HostEvent { subject, change, cause: None });
            }
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.in_period
            .values()
            .any(|&count| count > MAX_EVENTS_PER_PERIOD)
            .then_some(self.period_end)
    }

    pub(super) fn take(&mut self) -> impl Iterator<Item = HostEvent> {
        self.untaken.drain(..)
    }

    pub(super) fn departures(&self) -> impl Iterator<Item = (&'static str, u64)> {
        Departure::ALL
            .iter()
            .map(|&(departure, label, _)| (label, self.departures[departure as usize]))
    }

    pub(super) fn shortage(&self, now: Instant) -> Option<&str> {
        let (at, text) = self.last_shortage.as_ref()?;
        (now - *at < SHORTAGE_MEMORY).then_some(text)
    }
}
