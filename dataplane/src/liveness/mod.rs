//! Checks the links to neighbours, as BFD does (RFC 5880). `docs/liveness.md` is the specification.
//!
//! Every worker answers the requests that it receives, and watches the [`traffic`] that it forwards.
//! Each link's [`session`] is in one worker, to which the others send notes. All of it runs once in a
//! turn or on timers, so it adds nothing to the cost of a packet.
//!
//! | Module | Job |
//! |---|---|
//! | [`adjacencies`] | In the control thread: tells the sessions what routing knows |
//! | [`shared`] | The queues between the threads |
//! | [`token`] | Makes and verifies the values that answers must repeat |
//! | [`traffic`] | Notices that Interests go unanswered |
//! | [`session`] | Agrees on checks with the far end, or else leaves the link to Hellos |
//! | [`suspicion`] | Says when such a link needs a Hello |
//! | [`checks`] | Times the requests, and finds the link silent |
//! | [`requests`] | Tells which requests were answered, and which were lost |
//! | [`delay`], [`load`] | How long an answer may take |
//! | [`loss`], [`large_frames`] | Whether the link loses too many frames, or all large ones |
//! | [`peers`] | Does the same for hosts and gateways, which may be thousands and answer no echoes |

pub(crate) mod adjacencies;
mod checks;
mod delay;
mod large_frames;
mod load;
mod loss;
pub(crate) mod peers;
mod requests;
mod session;
pub(crate) mod shared;
mod suspicion;
#[cfg(test)]
mod tests;
mod token;
mod traffic;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ndn_faces::{LinkRx, LinkTx};
use ndn_packet::counters::{FaceCounters, Traffic};
use ndn_packet::face::FaceSpec;
use ndn_packet::time::earliest;
use ndn_packet::{Echo, EchoKind, FaceId, Instant, LinkHealth, LivenessSettings, LpPacket};

use crate::shared::{Shared, WorkerEvent};
use load::Totals;
use session::Session;
use shared::{Command, Note};
use traffic::TrafficWatch;

/// How far behind a worker is taken to be while it leaves frames unread.
const BACKLOG_ALLOWANCE: Duration = Duration::from_millis(50);
/// The wait before a session asks again whether its replies have all been read.
const READER_WAIT_MS: u64 = 1;
/// The wait before a report is tried again that the control thread had no room for.
const REPORT_WAIT_MS: u64 = 100;

/// A link whose session is in this worker.
struct Link {
    session: Session,
    counters: Arc<[FaceCounters]>,
    /// The worker that received the last reply, and so will probably receive the next.
    reader: usize,
    reported: LinkHealth,
    due: Option<Instant>,
}

/// One worker's part in the checks of all links.
pub(crate) struct Liveness {
    worker: usize,
    shared: Arc<Shared>,
    settings: LivenessSettings,
    traffic: TrafficWatch,
    links: BTreeMap<FaceId, Link>,
    /// No link is due before this.
    next_due: Option<Instant>,
    /// Whether the present turn has left frames unread.
    pub(crate) is_backlogged: bool,
}

impl Liveness {
    pub(crate) fn new(worker: usize, shared: Arc<Shared>) -> Self {
        Self {
            worker,
            shared,
            settings: LivenessSettings::default(),
            traffic: TrafficWatch::new(worker),
            links: BTreeMap::new(),
            next_due: None,
            is_backlogged: false,
        }
    }

    pub(crate) fn configure(&mut self, settings: LivenessSettings, now: Instant) {
        self.settings = settings;
        for link in self.links.values_mut() {
            link.session.configure(settings, now);
            link.due = Some(now);
        }
        self.next_due = Some(now);
    }

    /// Only a neighbour's face is watched. It is sent requests only after a
    /// [`Command::Start`].
    pub(crate) fn set_face(&mut self, spec: &FaceSpec, now: Instant) {
        if !spec.is_neighbor {
            return self.remove_face(spec.id);
        }
        self.traffic.add_face(spec);
        if spec.id.worker(self.shared.workers.len()) == self.worker {
            self.links.entry(spec.id).or_insert_with(|| Link {
                session: Session::new(self.settings),
                counters: spec.counters.clone(),
                reader: self.worker,
                reported: LinkHealth::Unchecked,
                due: None,
            });
            self.with_link(spec.id, now, |link| link.session.set_mtu(spec.mtu));
        }
    }

    pub(crate) fn remove_face(&mut self, face: FaceId) {
        self.traffic.remove_face(face);
        self.links.remove(&face);
    }

    pub(crate) fn on_command(&mut self, face: FaceId, command: Command, now: Instant) {
        self.with_link(face, now, |link| {
            link.session.on_command(command, Totals::of(&link.counters), now);
        });
    }

    /// Leaves a packet that routing sends out of the face's traffic.
    pub(crate) fn on_routing_packet(&mut self, face: FaceId, packet: &LpPacket<'_>) {
        self.traffic.on_routing_packet(face, packet);
    }

    /// Changes a link, which then has its turn at the end of the worker's.
    fn with_link(&mut self, face: FaceId, now: Instant, change: impl FnOnce(&mut Link)) {
        if let Some(link) = self.links.get_mut(&face) {
            change(link);
            link.due = earliest([link.due, Some(now)]);
            self.next_due = Some(now);
        }
    }

    /// Ends a turn, by which the forwarder has `sent` so much on all faces together.
    #[inline]
    pub(crate) fn finish_turn(
        &mut self,
        sent: &Traffic,
        link_rx: &mut LinkRx,
        link_tx: &mut LinkTx,
        now: Instant,
    ) {
        while let Some((face, echo)) = link_rx.next_echo() {
            self.on_echo(face, echo, link_tx, now);
        }
        let backlog = if self.is_backlogged { BACKLOG_ALLOWANCE } else { Duration::ZERO };
        let read_until = now.as_nanos().saturating_sub(backlog.as_nanos() as u64);
        self.shared.liveness.set_read_until(self.worker, Instant::from_nanos(read_until));

        let notes = &self.shared.liveness;
        self.traffic.finish_turn(sent, link_tx, now, |face, note| notes.send(face, note));
        if notes.has_note_for(self.worker) || self.next_due.is_some_and(|due| due <= now) {
            self.run_sessions(link_tx, now);
        }
    }

    #[cold]
    fn on_echo(&mut self, face: FaceId, echo: Echo, link_tx: &mut LinkTx, now: Instant) {
        let shared = &self.shared.liveness;
        if echo.kind == EchoKind::Request {
            let kind = if self.settings.is_enabled { EchoKind::Reply } else { EchoKind::Refusal };
            link_tx.push_echo(face, Echo::new(kind, echo.token), 0, now);
            if self.traffic.is_request_news(face, now) {
                shared.send(face, Note::Requested);
            }
        } else if let Some((asked_face, sequence)) = shared.key.verify(&echo.token) {
            // A peer that has several addresses may answer from another, and so on another face.
            let note = match echo.kind {
                EchoKind::Reply => Note::Reply { sequence, arrival: now, reader: self.worker },
                _ => Note::Refusal { sequence },
            };
            shared.send(asked_face, note);
        }
    }

    #[cold]
    fn run_sessions(&mut self, link_tx: &mut LinkTx, now: Instant) {
        while let Some((face, note)) = self.shared.liveness.next_note(self.worker) {
            self.with_link(face, now, |link| {
                if let Note::Reply { reader, .. } = note {
                    link.reader = reader;
                }
                link.session.on_note(note, Totals::of(&link.counters), now);
            });
        }
        for (&face, link) in &mut self.links {
            if let Some(due) = link.due.filter(|&due| due <= now) {
                link.session.on_pause(now - due, now);
                link.run(face, self.worker, &self.shared, link_tx, now);
            }
        }
        self.next_due = earliest(self.links.values().map(|link| link.due));
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.traffic.poll_timeout(), self.next_due])
    }
}

impl Link {
    /// Carries out what is due in the session.
    fn run(
        &mut self,
        face: FaceId,
        worker: usize,
        shared: &Shared,
        link_tx: &mut LinkTx,
        now: Instant,
    ) {
        let Self { session, counters, reader, .. } = self;
        let read_until = shared.liveness.replies_read_until(*reader, worker);
        let totals = Totals::of(counters);
        session.handle_timeout(totals, read_until, now, |sequence, frame_size| {
            let token = shared.liveness.key.token(face, sequence);
            link_tx.push_echo(face, Echo::new(EchoKind::Request, token), frame_size, now);
        });
        if session.take_suspicion(totals, now) {
            shared.report(WorkerEvent::Suspect(face));
        }
        self.due = session.poll_timeout(now);
        if self.due.is_some_and(|due| due <= now) {
            // The verdict waits for the reader, which may be asleep.
            shared.workers[*reader].notifier.notify();
            self.due = Some(now.after_millis(READER_WAIT_MS));
        }
        let health = session.health();
        if health != self.reported {
            if shared.liveness.report(face, health) {
                self.reported = health;
            } else {
                self.due = earliest([self.due, Some(now.after_millis(REPORT_WAIT_MS))]);
            }
        }
    }
}
