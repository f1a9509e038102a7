//! Tells the sessions of what one worker forwards on their links.
//!
//! It reads the faces' counters, on a timer that runs only while there is traffic.

use std::sync::Arc;

use ndn_faces::LinkTx;
use ndn_packet::counters::{FaceCounters, Traffic};
use ndn_packet::face::FaceSpec;
use ndn_packet::{FaceId, Instant, LpPacket};

use super::shared::Note;

/// The time between two readings of the counters.
const TICK_MS: u64 = 5;
/// The least time between one face's [`Note::Traffic`]s.
const TRAFFIC_GAP_MS: u64 = 50;
/// The least time between one face's [`Note::Requested`]s.
const REQUESTED_GAP_MS: u64 = 500;

#[derive(Debug)]
struct WatchedFace {
    id: FaceId,
    counters: Arc<[FaceCounters]>,
    /// What routing itself has sent. Many of its Interests are not meant to be answered soon.
    routing: Traffic,
    /// The other Interests and Data that this worker had sent by the last tick.
    interests: u64,
    data: u64,
    /// The Data and Nacks that all workers had received by the last tick.
    answers: u64,
    /// Whether the last tick found new answers, but fewer than new Interests.
    is_waiting: bool,
    next_traffic_note: Instant,
    next_requested_note: Instant,
}

impl WatchedFace {
    fn count_answers(&self) -> u64 {
        self.counters.iter().map(|counters| counters.received.answers()).sum()
    }

    fn tick(
        &mut self,
        worker: usize,
        link_tx: &mut LinkTx,
        now: Instant,
        send: &mut impl FnMut(FaceId, Note),
    ) {
        let Some(FaceCounters { sent, .. }) = self.counters.get(worker) else { return };
        let interests = sent.interests.get().saturating_sub(self.routing.interests.get());
        let data = sent.data.get().saturating_sub(self.routing.data.get());
        let answers = self.count_answers();
        let new_interests = advance(&mut self.interests, interests);
        let new_data = advance(&mut self.data, data);
        let new_answers = advance(&mut self.answers, answers);

        if new_answers == 0 && (new_interests > 0 || self.is_waiting) {
            send(self.id, Note::Unanswered { answers });
        }
        self.is_waiting = (1..new_interests).contains(&new_answers);
        if new_interests + new_data > 0 && self.next_traffic_note <= now {
            self.next_traffic_note = now.after_millis(TRAFFIC_GAP_MS);
            send(self.id, Note::Traffic { largest_frame: link_tx.take_largest_frame(self.id) });
        }
    }
}

/// Raises `count` to `latest`, and returns by how much.
fn advance(count: &mut u64, latest: u64) -> u64 {
    let increase = latest.saturating_sub(*count);
    *count += increase;
    increase
}

/// One worker's watch over the faces that have sessions, in whichever worker.
#[derive(Debug)]
pub(super) struct TrafficWatch {
    worker: usize,
    faces: Vec<WatchedFace>,
    /// The Interests and Data that the forwarder had sent, on all faces, by the last turn.
    total_sent: u64,
    next_tick: Option<Instant>,
}

impl TrafficWatch {
    pub(super) fn new(worker: usize) -> Self {
        Self { worker, faces: Vec::new(), total_sent: 0, next_tick: None }
    }

    pub(super) fn add_face(&mut self, spec: &FaceSpec) {
        if self.face_mut(spec.id).is_none() {
            self.faces.push(WatchedFace {
                id: spec.id,
                counters: spec.counters.clone(),
                routing: Traffic::default(),
                interests: 0,
                data: 0,
                answers: 0,
                is_waiting: false,
                next_traffic_note: Instant::ORIGIN,
                next_requested_note: Instant::ORIGIN,
            });
        }
    }

    pub(super) fn remove_face(&mut self, id: FaceId) {
        self.faces.retain(|face| face.id != id);
    }

    fn face_mut(&mut self, id: FaceId) -> Option<&mut WatchedFace> {
        self.faces.iter_mut().find(|face| face.id == id)
    }

    pub(super) fn on_routing_packet(&mut self, id: FaceId, packet: &LpPacket<'_>) {
        if let Some(face) = self.face_mut(id) {
            face.routing.count(packet);
        }
    }

    /// Whether the face's session should hear of a request that has come now.
    pub(super) fn is_request_news(&mut self, id: FaceId, now: Instant) -> bool {
        let Some(face) = self.face_mut(id).filter(|face| face.next_requested_note <= now) else {
            return false;
        };
        face.next_requested_note = now.after_millis(REQUESTED_GAP_MS);
        true
    }

    /// Ends a turn, by which the forwarder has `sent` so much on all faces together.
    #[inline]
    pub(super) fn finish_turn(
        &mut self,
        sent: &Traffic,
        link_tx: &mut LinkTx,
        now: Instant,
        mut send: impl FnMut(FaceId, Note),
    ) {
        if self.next_tick.take_if(|due| *due <= now).is_some() {
            for face in &mut self.faces {
                face.tick(self.worker, link_tx, now, &mut send);
            }
            if self.faces.iter().any(|face| face.is_waiting) {
                self.next_tick = Some(now.after_millis(TICK_MS));
            }
        }
        let total_sent = sent.interests.get().wrapping_add(sent.data.get());
        if total_sent != std::mem::replace(&mut self.total_sent, total_sent) {
            self.start_ticks(now);
        }
    }

    fn start_ticks(&mut self, now: Instant) {
        if self.next_tick.is_some() || self.faces.is_empty() {
            return;
        }
        // What came before these Interests is no answer to them.
        for face in &mut self.faces {
            face.answers = face.count_answers();
        }
        self.next_tick = Some(now.after_millis(TICK_MS));
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.next_tick
    }
}
