//! When each of a worker's links next needs a turn.

use ndn_packet::face::FaceMap;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant};

use super::congestion::SAMPLE_GAP_MS;
use super::queue::Queues;
use super::routing;
use super::send_state::{Scratch, SendState};

/// Up to this many timers are all looked at in every turn, which keeps the next deadline exact.
/// More are looked at only when the earliest is due.
const FEW_TIMERS: usize = 16;

/// The links that have a deadline. A link's deadline moves with nearly every burst, so they are
/// kept in a plain list and not in order.
#[derive(Debug, Default)]
pub(super) struct Timers {
    faces: Vec<FaceId>,
    /// No link is due before this, though none may be due then.
    pub earliest: Option<Instant>,
}

impl Timers {
    #[inline]
    pub(super) fn watch(&mut self, link: &mut SendState) {
        let Some(due) = deadline_of(link) else { return };
        self.earliest = earliest([self.earliest, Some(due)]);
        if !link.has_timer {
            link.has_timer = true;
            self.faces.push(link.spec.id);
        }
    }

    #[inline]
    pub(super) fn should_run(&self, now: Instant) -> bool {
        self.earliest.is_some_and(|due| due <= now || self.faces.len() <= FEW_TIMERS)
    }

    /// Has each link that is due queue its frames.
    pub(super) fn run(
        &mut self,
        links: &mut FaceMap<SendState>,
        queues: &mut Queues,
        probes: &mut Queues,
        scratch: &mut Scratch,
        now: Instant,
    ) {
        let is_due = |link: &SendState| link.poll_timeout().is_some_and(|due| due <= now);
        let mut next = None;
        self.faces.retain(|&face| {
            let Some(link) = links.get_mut(face) else { return false };
            let mut deadline = deadline_of(link);
            if deadline.is_some_and(|due| due <= now) {
                if let Some(state) = link.routing.as_deref_mut().filter(|state| is_due(state)) {
                    let at = routing::queue_of(state, queues, now);
                    state.handle_timeout(&mut queues.all[at], probes, scratch, now);
                }
                if is_due(link) {
                    let at = link.queue.unwrap_or_else(|| link.open_queue(queues, now));
                    link.handle_timeout(&mut queues.all[at], probes, scratch, now);
                }
                deadline = deadline_of(link);
            }
            next = earliest([next, deadline]);
            link.has_timer = deadline.is_some();
            link.has_timer
        });
        self.earliest = next;
    }
}

#[inline]
fn deadline_of(link: &SendState) -> Option<Instant> {
    match &link.routing {
        None => link.poll_timeout(),
        Some(routing) => earliest([link.poll_timeout(), routing.poll_timeout()]),
    }
}

/// The links whose queues in this worker count towards other workers' congestion marks. They are
/// sampled until they are empty, even if this worker sends no more on them.
#[derive(Debug, Default)]
pub(super) struct SampleTimer {
    faces: Vec<FaceId>,
    pub due: Option<Instant>,
}

impl SampleTimer {
    #[inline]
    pub(super) fn watch(&mut self, link: &mut SendState, now: Instant) {
        if link.marker.has_contributed() && !link.marker.is_listed {
            link.marker.is_listed = true;
            self.faces.push(link.spec.id);
            self.due.get_or_insert(now.after_millis(SAMPLE_GAP_MS));
        }
    }

    /// Gives each link a queue if that is due, since a link is sampled when it gives one up.
    #[inline]
    pub(super) fn run(
        &mut self,
        links: &mut FaceMap<SendState>,
        queues: &mut Queues,
        now: Instant,
    ) {
        if self.due.take_if(|due| *due <= now).is_none() {
            return;
        }
        for face in self.faces.drain(..) {
            let Some(link) = links.get_mut(face) else { continue };
            link.marker.is_listed = false;
            if link.queue.is_none() {
                link.open_queue(queues, now);
            }
        }
    }
}
