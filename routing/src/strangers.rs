//! Remembers the routers that send Hellos but are not configured as neighbours. Such a Hello shows a
//! misspelt name, or a link that only one end lists. It also bounds the unknown faces whose sync
//! Interests are answered.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::{FaceId, Instant, Name};

use crate::names::is_router_name;

/// Hello Interests are not signed, so anyone can add to the list. The oldest go.
const MAX_STRANGERS: usize = 16;
/// The sync protocol keeps an Interest and a reply for each caller. The one that has waited longest
/// goes, and is answered again when it repeats its Interest.
const MAX_CALLERS: usize = 32;
/// How long a Hello is remembered. That is over the longest `hello-interval`.
const MEMORY: Duration = Duration::from_secs(100);

#[derive(Debug)]
struct Hello {
    sender: Name,
    face: FaceId,
    heard_at: Instant,
}

#[derive(Debug, Default)]
pub(crate) struct Strangers {
    /// The last Hello on each face, oldest first.
    hellos: VecDeque<Hello>,
    /// The unknown faces that have sent sync Interests, in the order of their latest.
    callers: VecDeque<FaceId>,
}

impl Strangers {
    pub(crate) fn record(&mut self, sender: Name, face: FaceId, now: Instant) {
        if !is_router_name(&sender) {
            return;
        }
        self.hellos.retain(|hello| hello.face != face);
        if self.hellos.len() == MAX_STRANGERS {
            self.hellos.pop_front();
        }
        self.hellos.push_back(Hello { sender, face, heard_at: now });
    }

    /// Notes a sync Interest on an unknown face. Returns the face that must make room for it, if any.
    pub(crate) fn admit_caller(&mut self, face: FaceId) -> Option<FaceId> {
        self.callers.retain(|caller| *caller != face);
        self.callers.push_back(face);
        if self.callers.len() > MAX_CALLERS { self.callers.pop_front() } else { None }
    }

    /// The name that each recent Hello gave as its sender, and the face that it came on.
    pub(crate) fn recent(&self, now: Instant) -> impl Iterator<Item = (&Name, FaceId)> {
        let recent = self.hellos.iter().filter(move |hello| now - hello.heard_at < MEMORY);
        recent.map(|hello| (&hello.sender, hello.face))
    }
}
