//! Finds the hosts and gateways that have gone silent. `docs/liveness.md`, "Hosts and gateways", is the
//! specification.
//!
//! A peer has no timer until something is sent to it. The worker that sends then claims the [`peer`] and
//! runs a [`check`], which reads the face's counters. So the work follows the faces that a turn has used,
//! and neither the packets nor the number of peers.

mod check;
mod peer;

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::time::Duration;

use check::{Check, READING_GAP, Reading, Step};
use ndn_faces::{LinkTx, TrafficClass};
use ndn_packet::face::{FaceMap, LinkType};
use ndn_packet::{FaceId, Instant, LivenessProbe, LpHeaders, LpPacket};
pub(crate) use peer::Peer;

use crate::shared::Shared;

/// The first wait before a silent peer is probed again. Each later one is as long as the silence so far.
const FIRST_RETRY_WAIT: Duration = Duration::from_millis(250);
/// The longest such wait for a gateway. A host has few, and must register as soon as one is back.
const MAX_GATEWAY_RETRY_WAIT: Duration = Duration::from_secs(2);
/// The least time between two searches of the PIT for Interests that wait on a last resort.
const LAST_RESORT_GAP: Duration = Duration::from_millis(400);
/// The most timers that one turn runs, so that the failure of a switch cannot stall packets.
const TIMERS_PER_TURN: usize = 256;

#[derive(Debug)]
enum Task {
    Check(Check),
    /// Probe the peer again, if the silence that began at this time goes on.
    Retry(Instant),
}

/// The earliest is the greatest, as a [`BinaryHeap`] needs.
#[derive(Debug)]
struct Timer {
    due: Instant,
    peer: Arc<Peer>,
    task: Task,
}

impl Ord for Timer {
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.cmp(&self.due)
    }
}

impl PartialOrd for Timer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Timer {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl Eq for Timer {}

/// One worker's part in watching all hosts and gateways.
pub(crate) struct PeerWatch {
    shared: Arc<Shared>,
    is_enabled: bool,
    peers: FaceMap<Arc<Peer>>,
    timers: BinaryHeap<Timer>,
    next_last_resort: Instant,
    /// Working space, kept to avoid allocating.
    probe: Vec<u8>,
}

impl PeerWatch {
    pub(crate) fn new(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            is_enabled: true,
            peers: FaceMap::default(),
            timers: BinaryHeap::new(),
            next_last_resort: Instant::ORIGIN,
            probe: Vec::new(),
        }
    }

    pub(crate) fn set_enabled(&mut self, is_enabled: bool) {
        self.is_enabled = is_enabled;
        if !is_enabled {
            for peer in self.peers.values() {
                self.end_silence(peer);
            }
        }
    }

    pub(crate) fn set_peer(&mut self, face: FaceId, peer: Option<Arc<Peer>>) {
        match peer {
            Some(peer) => self.peers.insert(face, peer),
            None => _ = self.peers.remove(face),
        }
    }

    /// Starts a check of each peer for which frames wait, unless it has one. Probes start none.
    #[inline]
    pub(crate) fn on_queued(&mut self, link_tx: &LinkTx, now: Instant) {
        for (class, queues) in link_tx.queues_by_class() {
            for queue in queues.iter().filter(|_| class == TrafficClass::BestEffort) {
                if let Some(peer) = self.peers.get(queue.face).filter(|peer| peer.claim()) {
                    self.start_check(peer.clone(), link_tx, now);
                }
            }
        }
    }

    /// `peer` must have been claimed.
    #[cold]
    fn start_check(&mut self, peer: Arc<Peer>, link_tx: &LinkTx, now: Instant) {
        // A face that is not watched keeps its claim for a step too, so that its packets do not come here.
        let reading = self.read(&peer, link_tx).unwrap_or_default();
        let task = Task::Check(Check::new(reading));
        self.timers.push(Timer { due: now + READING_GAP, peer, task });
    }

    /// The counters of a peer's face, unless it is not to be watched. An application's face closes with it,
    /// a neighbour has checks of its own, and no Nack is sent on a link with several peers.
    fn read(&self, peer: &Arc<Peer>, link_tx: &LinkTx) -> Option<Reading> {
        let face = link_tx.face(peer.face)?;
        let is_watched = self.is_enabled
            && self.peers.get(peer.face).is_some_and(|known| Arc::ptr_eq(known, peer))
            && face.link_type == LinkType::PointToPoint
            && !(face.is_local || face.is_neighbor);
        is_watched.then(|| Reading::of(&face.counters))
    }

    /// Call it when a burst from `face` has been forwarded and counted.
    #[inline]
    pub(crate) fn on_received(&mut self, face: FaceId, link_tx: &mut LinkTx, now: Instant) {
        if let Some(peer) = self.peers.get(face).filter(|peer| peer.silent_since().is_some()) {
            self.on_received_while_silent(peer.clone(), link_tx, now);
        }
    }

    #[cold]
    fn on_received_while_silent(&mut self, peer: Arc<Peer>, link_tx: &mut LinkTx, now: Instant) {
        let reading = self.read(&peer, link_tx);
        if !peer.is_forwarder() {
            // A forwarder refuses this probe, which takes the false alarm back.
            if self.end_silence(&peer) {
                peer.note_false_alarm();
                self.send_probe(peer.face, link_tx, now);
            }
        } else if reading.is_none_or(|reading| reading.answers != peer.answers_when_silent()) {
            self.end_silence(&peer);
        } else if peer.claim() {
            // The link may work in this direction only. The check sends a probe.
            self.start_check(peer, link_tx, now);
        }
    }

    pub(crate) fn on_probe(&self, face: FaceId) {
        if let Some(peer) = self.peers.get(face) {
            peer.note_forwarder();
        }
    }

    pub(crate) fn on_probe_refused(&self, face: FaceId, round_trip: Duration) {
        if let Some(peer) = self.peers.get(face) {
            peer.note_forwarder();
            peer.note_round_trip(round_trip);
        }
    }

    /// Runs the timers that are due. Returns whether packets are still being sent to a silent peer, whose
    /// Interests should then be tried elsewhere too.
    #[inline]
    pub(crate) fn handle_timeout(
        &mut self,
        link_tx: &mut LinkTx,
        is_backlogged: bool,
        now: Instant,
    ) -> bool {
        self.is_due(now) && self.run_timers(link_tx, is_backlogged, now)
    }

    #[inline]
    fn is_due(&self, now: Instant) -> bool {
        self.poll_timeout().is_some_and(|due| due <= now)
    }

    #[cold]
    fn run_timers(&mut self, link_tx: &mut LinkTx, is_backlogged: bool, now: Instant) -> bool {
        let mut is_silent_peer_in_use = false;
        for _ in 0..TIMERS_PER_TURN {
            if !self.is_due(now) {
                break;
            }
            let Some(Timer { peer, task, .. }) = self.timers.pop() else { break };
            match task {
                Task::Check(check) => {
                    is_silent_peer_in_use |= peer.silent_since().is_some();
                    self.run_check(peer, check, link_tx, is_backlogged, now);
                }
                Task::Retry(since) => self.retry(peer, since, link_tx, now),
            }
        }
        let needs_search = is_silent_peer_in_use && self.next_last_resort <= now;
        if needs_search {
            self.next_last_resort = now + LAST_RESORT_GAP;
        }
        needs_search
    }

    fn run_check(
        &mut self,
        peer: Arc<Peer>,
        mut check: Check,
        link_tx: &mut LinkTx,
        is_backlogged: bool,
        now: Instant,
    ) {
        let Some(reading) = self.read(&peer, link_tx) else { return peer.release() };
        let wait = match check.step(&peer, reading, is_backlogged, now) {
            Step::Wait(wait) => wait,
            Step::Probe(wait) => {
                self.send_probe(peer.face, link_tx, now);
                wait
            }
            Step::Silent => {
                peer.begin_silence(reading.answers, now);
                peer.release();
                self.report(&peer);
                let task = Task::Retry(now);
                return self.timers.push(Timer { due: now + FIRST_RETRY_WAIT, peer, task });
            }
            Step::End => return peer.release(),
        };
        self.timers.push(Timer { due: now + wait, peer, task: Task::Check(check) });
    }

    /// A silent peer gets no traffic while there is another way, so nothing else would find it again.
    fn retry(&mut self, peer: Arc<Peer>, since: Instant, link_tx: &mut LinkTx, now: Instant) {
        if peer.silent_since() != Some(since) {
            return;
        }
        // Another worker may have read an answer just as the verdict was reached.
        let reading = self.read(&peer, link_tx);
        if reading.is_none_or(|reading| reading.answers != peer.answers_when_silent()) {
            self.end_silence(&peer);
            return;
        }
        self.send_probe(peer.face, link_tx, now);
        let longest = if peer.is_gateway() { MAX_GATEWAY_RETRY_WAIT } else { Duration::MAX };
        let due = now + (now - since).min(longest);
        self.timers.push(Timer { due, peer, task: Task::Retry(since) });
    }

    /// A probe goes ahead of what waits for a full link, and takes no room in the PIT.
    fn send_probe(&mut self, face: FaceId, link_tx: &mut LinkTx, now: Instant) {
        self.probe.clear();
        LivenessProbe::new(now).encode_into(&mut self.probe);
        _ = link_tx.push_for_any_path(
            face,
            &LpPacket::whole(LpHeaders::default(), &self.probe),
            now,
        );
    }

    /// Returns whether the peer was silent.
    fn end_silence(&self, peer: &Arc<Peer>) -> bool {
        let was_silent = peer.end_silence();
        if was_silent {
            self.report(peer);
        }
        was_silent
    }

    fn report(&self, peer: &Arc<Peer>) {
        if peer.begin_report() {
            self.shared.changed_peers.push(peer.clone());
            self.shared.control_notifier.notify();
        }
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.timers.peek().map(|timer| timer.due)
    }
}
