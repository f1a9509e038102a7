//! The sockets that belong to one face each, as their worker keeps them.

use std::collections::VecDeque;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_faces::FrameQueue;
use ndn_faces::connection::{Connection, ReadBuffer};
use ndn_packet::FaceId;
use ndn_packet::face::FaceMap;

use super::Engine;

/// What one peer that has stopped reading can hold up, and all of a worker's together.
const MAX_BACKLOG: usize = 4 << 20;
const MAX_TOTAL_BACKLOG: usize = 64 << 20;
/// Even then, a peer that keeps up may fall this far behind.
const MIN_BACKLOG: usize = 64 << 10;
/// Connections read in one turn.
const READ_BUDGET: usize = 16;

struct Attached {
    connection: Box<dyn Connection>,
    is_ready: bool,
    /// As last counted. While it is not zero, we ask to hear when the socket is writable.
    backlog: usize,
}

/// A connection's poll token is its face id.
pub struct Connections {
    registry: Registry,
    attached: FaceMap<Attached>,
    ready: VecDeque<FaceId>,
    buffer: ReadBuffer,
    total_backlog: usize,
}

impl Connections {
    pub fn new(registry: Registry) -> Self {
        Self {
            registry,
            attached: FaceMap::default(),
            ready: VecDeque::new(),
            buffer: ReadBuffer::default(),
            total_backlog: 0,
        }
    }

    pub fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Takes the connections that the control thread has sent, and closes those of ended faces.
    pub fn update(&mut self, engine: &mut Engine) {
        while let Some((face, connection)) = engine.address().connections.pop() {
            engine.catch_up();
            if engine.outbox().face(face).is_none() {
                continue;
            }
            self.detach(face);
            match self.registry.register(
                &mut SourceFd(&connection.descriptor()),
                Token(face.0 as usize),
                Interest::READABLE,
            ) {
                Ok(()) => {
                    self.attached.insert(face, Attached { connection, is_ready: false, backlog: 0 })
                }
                Err(error) => self.close(face, &error, engine),
            }
        }
        engine.ended.drain(..).for_each(|face| self.detach(face));
    }

    fn detach(&mut self, face: FaceId) {
        self.total_backlog -= self.attached.remove(face).map_or(0, |attached| attached.backlog);
    }

    fn close(&mut self, face: FaceId, why: &std::io::Error, engine: &Engine) {
        self.detach(face);
        engine.exchange.closures.push((face, format!("its connection has closed ({why})")));
        engine.exchange.control_bell.ring();
    }

    pub fn on_event(&mut self, face: FaceId) {
        let Some(attached) = self.attached.get_mut(face) else { return };
        attached.connection.resume();
        if !std::mem::replace(&mut attached.is_ready, true) {
            self.ready.push_back(face);
        }
        self.count_backlog(face);
    }

    fn count_backlog(&mut self, face: FaceId) {
        let Some(Attached { connection, backlog, .. }) = self.attached.get_mut(face) else {
            return;
        };
        let before = std::mem::replace(backlog, connection.backlog_bytes());
        self.total_backlog = self.total_backlog - before + *backlog;
        if (before == 0) != (*backlog == 0) {
            let interest = if *backlog == 0 {
                Interest::READABLE
            } else {
                Interest::READABLE | Interest::WRITABLE
            };
            _ = self.registry.reregister(
                &mut SourceFd(&connection.descriptor()),
                Token(face.0 as usize),
                interest,
            );
        }
    }

    /// Reads once from some of those that are ready, in turn.
    pub fn read(&mut self, engine: &mut Engine) {
        for _ in 0..self.ready.len().min(READ_BUDGET) {
            let Some(face) = self.ready.pop_front() else { return };
            let Some(attached) = self.attached.get_mut(face) else { continue };
            let outcome = attached.connection.receive(&mut self.buffer);
            attached.is_ready = matches!(outcome, Ok(true));
            self.ready.extend(attached.is_ready.then_some(face));
            engine.catch_up();
            self.buffer
                .frames()
                .for_each(|(member, frame)| engine.on_connection_frame(face, member, frame));
            if let Err(why) = outcome {
                self.close(face, &why, engine);
            }
        }
    }

    /// Returns whether the frames were taken.
    pub fn send(&mut self, queue: &FrameQueue) -> bool {
        let limit = if self.total_backlog < MAX_TOTAL_BACKLOG { MAX_BACKLOG } else { MIN_BACKLOG };
        let is_taken = self
            .attached
            .get_mut(queue.face)
            .is_some_and(|attached| attached.connection.send(queue, limit));
        self.count_backlog(queue.face);
        is_taken
    }

    pub fn unsent_bytes(&self, face: FaceId) -> usize {
        self.attached.get(face).map_or(0, |attached| attached.connection.unsent_bytes())
    }
}
