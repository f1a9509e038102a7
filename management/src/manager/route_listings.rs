//! Builds the datasets `rib/list` and `fib/list`, a slice in each turn.
//!
//! A listing has each prefix once, as it was when its slice was built.

use std::collections::VecDeque;

use ndn_packet::{Name, NameRef, Now};

use super::{fib_mgmt, rib_mgmt};
use crate::dispatcher::Dispatcher;
use crate::output::Output;
use crate::protocol::{ControlResponse, status};
use crate::rib::Rib;
use crate::status_dataset;

/// Only the oldest request grows beyond its first slice, so this bounds little more than the wait.
const MAX_UNFINISHED: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum RouteTable {
    Rib,
    Fib,
}

struct Listing {
    /// The name of the Interest that asked for it.
    name: Name,
    table: RouteTable,
    content: Vec<u8>,
    /// The first prefix that is not yet listed.
    next: Name,
}

/// The listings that are being built, oldest first.
#[derive(Default)]
pub(super) struct RouteListings {
    unfinished: VecDeque<Listing>,
}

impl RouteListings {
    /// Takes a request. A table that fits one slice is published at once.
    pub(super) fn request(
        &mut self,
        name: NameRef<'_>,
        table: RouteTable,
        rib: &Rib,
        dispatcher: &mut Dispatcher,
        now: Now,
        out: &mut Output,
    ) {
        // The Data that answers the earlier Interest satisfies this one too.
        if self.unfinished.iter().any(|listing| listing.name.view() == name) {
            return;
        }
        if self.unfinished.len() >= MAX_UNFINISHED {
            let text = "too many listings of routes are being made";
            let response = ControlResponse::new(status::SERVICE_UNAVAILABLE, text);
            status_dataset::reject(name, &response, out);
            return;
        }
        let listing =
            Listing { name: name.to_name(), table, content: Vec::new(), next: Name::default() };
        self.unfinished.extend(listing.advance(rib, dispatcher, now, out));
    }

    /// Builds a slice of the oldest listing.
    pub(super) fn advance(
        &mut self,
        rib: &Rib,
        dispatcher: &mut Dispatcher,
        now: Now,
        out: &mut Output,
    ) {
        if let Some(oldest) = self.unfinished.pop_front()
            && let Some(unfinished) = oldest.advance(rib, dispatcher, now, out)
        {
            self.unfinished.push_front(unfinished);
        }
    }

    pub(super) fn has_work(&self) -> bool {
        !self.unfinished.is_empty()
    }
}

impl Listing {
    /// Adds a slice. Returns the listing, unless that was the last and it has been published.
    fn advance(
        mut self,
        rib: &Rib,
        dispatcher: &mut Dispatcher,
        now: Now,
        out: &mut Output,
    ) -> Option<Self> {
        let next = match self.table {
            RouteTable::Rib => {
                rib_mgmt::list_slice(rib, &self.next, now.instant, &mut self.content)
            }
            RouteTable::Fib => fib_mgmt::list_slice(rib, &self.next, &mut self.content),
        };
        let Some(next) = next else {
            dispatcher.publish_with_digests(self.name.view(), self.content, now, out);
            return None;
        };
        Some(Self { next, ..self })
    }
}
