//! A bounded history of what has changed in the router, for `ndn-router events`.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Display;

use ndn_packet::Now;

/// The most events of each kind. The kinds are apart, so that a flood of one leaves the others whole.
pub(crate) const MAX_EVENTS_PER_KIND: usize = 250;

/// What an event is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EventKind {
    Adjacency,
    Face,
    /// A face that a peer has caused. A gateway has many.
    OnDemandFace,
    Route,
    /// A host's registration at a gateway.
    Propagation,
    /// A host that has registered at this gateway.
    Host,
    Certificate,
    Configuration,
    Problem,
}

impl EventKind {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Adjacency => "adjacency",
            Self::Face | Self::OnDemandFace => "face",
            Self::Route => "route",
            Self::Propagation => "propagation",
            Self::Host => "host",
            Self::Certificate => "certificate",
            Self::Configuration => "configuration",
            Self::Problem => "problem",
        }
    }
}

#[derive(Debug)]
pub(crate) struct Event {
    /// Events are numbered from 1, in order.
    pub(crate) id: u64,
    pub(crate) unix_ms: u64,
    pub(crate) kind: EventKind,
    /// The neighbour, face, prefix or certificate.
    pub(crate) subject: String,
    pub(crate) change: String,
    pub(crate) cause: Option<String>,
}

#[derive(Debug, Default)]
pub(crate) struct History {
    /// While this is false, nothing is kept. The simulator's many routers need no history.
    pub(crate) is_on: bool,
    last_id: u64,
    by_kind: BTreeMap<EventKind, VecDeque<Event>>,
}

impl History {
    pub(crate) fn record(
        &mut self,
        kind: EventKind,
        subject: impl Display,
        change: impl Display,
        cause: Option<String>,
        now: Now,
    ) {
        if !self.is_on {
            return;
        }
        self.last_id += 1;
        let events = self.by_kind.entry(kind).or_default();
        if events.len() == MAX_EVENTS_PER_KIND {
            events.pop_front();
        }
        let subject = subject.to_string();
        let change = change.to_string();
        events.push_back(Event {
            id: self.last_id,
            unix_ms: now.unix_ms,
            kind,
            subject,
            change,
            cause,
        });
    }

    /// The events that came after the one numbered `id` and are still kept, oldest first.
    pub(crate) fn after(&self, id: u64) -> Vec<&Event> {
        let mut events: Vec<_> =
            self.by_kind.values().flatten().filter(|event| event.id > id).collect();
        events.sort_by_key(|event| event.id);
        events
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_one_kind_is_bounded_and_leaves_the_others() {
        let mut history = History { is_on: true, ..History::default() };
        history.record(EventKind::Adjacency, "/b", "up", None, Now::default());
        for number in 0..1000 {
            history.record(EventKind::Route, number, "removed", None, Now::default());
        }
        let events = history.after(0);
        assert_eq!(events.len(), 1 + MAX_EVENTS_PER_KIND);
        assert_eq!([&events[0].subject, &events[1].subject], ["/b", "750"]);
        assert_eq!(history.after(1000).len(), 1);
    }
}
