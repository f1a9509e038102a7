//! The simulator's queue of future events.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use ndn_packet::Instant;

use crate::addressing::LinkEnd;

/// Something that the network must do at a given time. Routers are given by their index.
#[derive(Debug)]
pub(crate) enum Event {
    /// A frame reaches this end of its link.
    Delivery(LinkEnd, Box<[u8]>),
    /// A router's control thread wakes.
    Wake(usize),
    /// A router that is shutting down exits.
    Exit(usize),
}

#[derive(Debug)]
struct Scheduled {
    due: Instant,
    /// Orders the events that are due together.
    serial: u64,
    event: Event,
}

impl Ord for Scheduled {
    /// The earliest is the greatest, because that is what a `BinaryHeap` pops first.
    fn cmp(&self, other: &Self) -> Ordering {
        (other.due, other.serial).cmp(&(self.due, self.serial))
    }
}

impl PartialOrd for Scheduled {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Scheduled {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Scheduled {}

/// Events in the order of their times. Those that are due together keep the order in which they
/// were scheduled, so a link never reorders frames and a run repeats exactly.
#[derive(Debug, Default)]
pub(crate) struct EventQueue {
    heap: BinaryHeap<Scheduled>,
    next_serial: u64,
}

impl EventQueue {
    pub(crate) fn schedule(&mut self, due: Instant, event: Event) {
        self.heap.push(Scheduled { due, serial: self.next_serial, event });
        self.next_serial += 1;
    }

    /// The events that are still to come, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Event> {
        self.heap.iter().map(|scheduled| &scheduled.event)
    }

    /// Takes out the next event and its time, if that is `limit` or before.
    pub(crate) fn pop_due(&mut self, limit: Instant) -> Option<(Instant, Event)> {
        if self.heap.peek()?.due > limit {
            return None;
        }
        self.heap.pop().map(|next| (next.due, next.event))
    }
}
