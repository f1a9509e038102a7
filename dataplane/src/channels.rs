//! A worker's list of channels: the sockets and rings that its faces share.

use std::io;
use std::os::fd::RawFd;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_faces::PollSet;
use ndn_faces::transport::{Channel, QueuedSender, Receiver, WaitMode};
use ndn_packet::Instant;
use ndn_packet::counters::DropReason;
use ndn_packet::time::earliest;

use super::connections::Connections;
use super::drops::drop_in_kernel;
use super::engine::Engine;
use super::helpers::Backlog;
use super::shared::WorkerEvent;

/// Once this much is queued for each face, it is sent before the rest of the burst is handled. Each face
/// costs a system call, so a burst that goes to many is gathered for longer.
const FLUSH_BYTES: usize = 60 << 10;
/// More faces than this do not raise that amount, which bounds how long a packet waits.
const MAX_FLUSH_FACES: usize = 16;
/// How long after frames have arrived the kernel is asked how many more it had no room for.
const DROP_CHECK_MS: u64 = 200;

/// The channels of one worker. In each turn it takes one burst from each, in the order in which
/// they were added.
#[derive(Default)]
pub struct Channels {
    entries: Vec<Entry>,
    next_drop_check: Option<Instant>,
}

struct Entry {
    channel: Box<dyn WorkerChannel>,
    wait_mode: WaitMode,
    /// Whether the channel may have frames. A ring stays ready until a burst from it is empty.
    is_ready: bool,
}

impl Channels {
    /// Adds a channel. Every sender is offered every frame, so no two may serve the same peers.
    pub fn push(&mut self, channel: impl Channel + 'static) {
        let wait_mode = channel.wait_mode();
        self.entries.push(Entry { channel: Box::new(channel), wait_mode, is_ready: true });
    }

    /// Lends each channel, for setting up before the worker starts.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut dyn Channel> {
        self.entries.iter_mut().map(|entry| &mut *entry.channel as &mut dyn Channel)
    }

    /// The descriptors to wait on with poll(2), in the order that [`Self::on_poll`] expects.
    pub(crate) fn socket_descriptors(&self) -> impl Iterator<Item = RawFd> {
        let sockets = self.entries.iter().filter(|entry| entry.wait_mode == WaitMode::Socket);
        sockets.map(|entry| entry.channel.descriptor())
    }

    /// Has epoll report `ring` when any ring has frames, and `writable` when any sender has room.
    pub(crate) fn register(
        &mut self,
        registry: &Registry,
        ring: Token,
        writable: Token,
    ) -> io::Result<()> {
        for entry in &mut self.entries {
            if let Some(sender) = entry.channel.sender() {
                let signal = sender.writable_signal();
                registry.register(&mut SourceFd(&signal), writable, Interest::READABLE)?;
            }
            if entry.wait_mode == WaitMode::Ring {
                let descriptor = entry.channel.descriptor();
                registry.register(&mut SourceFd(&descriptor), ring, Interest::READABLE)?;
            }
        }
        Ok(())
    }

    pub(crate) fn has_ready(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_ready)
    }

    /// Takes the outcome of a wait on [`Self::socket_descriptors`]. Returns whether any is ready.
    pub(crate) fn on_poll(&mut self, poll_set: &PollSet, engine: &Engine) -> bool {
        let sockets = self.entries.iter_mut().filter(|entry| entry.wait_mode == WaitMode::Socket);
        let mut has_input = false;
        for (index, entry) in sockets.enumerate() {
            if poll_set.is_ready(index) {
                entry.is_ready = true;
                has_input = true;
            }
            if poll_set.has_error(index) {
                report_unreachable(&*entry.channel, engine);
            }
        }
        has_input
    }

    /// Marks every ring ready. Looking at one costs no system call, so they share an epoll token.
    pub(crate) fn on_ring_event(&mut self) {
        for entry in &mut self.entries {
            entry.is_ready |= entry.wait_mode == WaitMode::Ring;
        }
    }

    /// Receives and forwards one burst from each channel that is ready.
    pub(crate) fn receive(&mut self, engine: &mut Engine, connections: &mut Connections) {
        for index in 0..self.entries.len() {
            let (before, rest) = self.entries.split_at_mut(index);
            let Some((entry, after)) = rest.split_first_mut() else { return };
            if entry.is_ready {
                self.next_drop_check.get_or_insert(engine.now().after_millis(DROP_CHECK_MS));
                let others = Senders { before, receiving: None, after };
                entry.is_ready = entry.channel.forward_burst(engine, others, connections);
            }
            engine.drops.add(DropReason::Overload, entry.channel.shed_load(engine.now()));
        }
    }

    /// Sends all that the engine has queued, on channels and on connections.
    pub(crate) fn flush(&mut self, engine: &mut Engine, connections: &mut Connections) {
        let mut senders = Senders { before: &mut self.entries, receiving: None, after: &mut [] };
        senders.flush(engine, connections);
    }

    /// Sends the frames that were waiting for room in the kernel.
    pub(crate) fn handle_writable(&mut self, engine: &Engine) {
        for sender in senders_of(&mut self.entries) {
            engine.drops.add(DropReason::SendFailed, sender.handle_writable(engine.now()));
        }
    }

    /// When the worker must next take a turn for a channel's sake, even if nothing arrives.
    pub(crate) fn poll_timeout(&mut self) -> Option<Instant> {
        let of_receivers = earliest(self.entries.iter().map(|entry| entry.channel.poll_timeout()));
        let of_senders =
            earliest(senders_of(&mut self.entries).map(|sender| sender.poll_timeout()));
        earliest([of_receivers, of_senders, self.next_drop_check])
    }

    /// Retries waiting frames, reclaims idle sockets and counts the kernel's drops, where that is due.
    #[inline]
    pub(crate) fn handle_timeout(&mut self, engine: &Engine) {
        for sender in senders_of(&mut self.entries) {
            engine.drops.add(DropReason::SendFailed, sender.handle_timeout(engine.now()));
        }
        if self.next_drop_check.take_if(|due| *due <= engine.now()).is_some() {
            for entry in &mut self.entries {
                drop_in_kernel(&engine.drops, entry.channel.take_kernel_drops());
            }
        }
    }
}

/// A [`Channel`] together with the engine's receive loop, compiled for that channel's own type.
/// So a burst costs one dynamic call, and a frame costs none.
trait WorkerChannel: Channel {
    /// Receives one burst and forwards it. Returns whether more may be waiting.
    fn forward_burst(
        &mut self,
        engine: &mut Engine,
        others: Senders<'_>,
        connections: &mut Connections,
    ) -> bool;
}

impl<C: Channel> WorkerChannel for C {
    fn forward_burst(
        &mut self,
        engine: &mut Engine,
        others: Senders<'_>,
        connections: &mut Connections,
    ) -> bool {
        let (receiver, sender) = self.split();
        let mut senders = Senders {
            before: others.before,
            receiving: sender.map(|sender| sender as &mut dyn QueuedSender),
            after: others.after,
        };
        let may_have_more = receiver.receive();
        engine.poll_updates();
        engine.start_channel_burst(Backlog::of(receiver));
        engine.on_burst(receiver.burst(), |engine| {
            let link_tx = engine.link_tx();
            let faces = link_tx.queues().len().clamp(1, MAX_FLUSH_FACES);
            if link_tx.queued_bytes() >= faces * FLUSH_BYTES {
                senders.flush(engine, connections);
            }
        });
        engine.finish_channel_burst();
        may_have_more
    }
}

/// The sending halves of all channels, even while one channel's receiver is lent to a burst.
struct Senders<'a> {
    before: &'a mut [Entry],
    /// The sender of the channel whose burst is being read.
    receiving: Option<&'a mut dyn QueuedSender>,
    after: &'a mut [Entry],
}

impl Senders<'_> {
    #[inline]
    fn iter_mut(&mut self) -> impl Iterator<Item = &mut dyn QueuedSender> {
        let receiving = self.receiving.as_deref_mut().map(|sender| sender as &mut dyn QueuedSender);
        senders_of(self.before).chain(receiving).chain(senders_of(self.after))
    }

    /// Sends the link service's queues, and tells it each face's backlog for congestion marking.
    fn flush(&mut self, engine: &mut Engine, connections: &mut Connections) {
        connections.update(engine);
        let now = engine.now();
        if engine.link_tx().queues().is_empty() {
            return;
        }
        engine.note_queued_frames();
        let link_tx = engine.link_tx();
        let mut lost = 0;
        for (class, queues) in link_tx.queues_by_class() {
            for sender in self.iter_mut() {
                lost += sender.send_as(class, queues, now);
            }
            for queue in queues.iter().filter(|queue| !queue.endpoint.is_shared()) {
                lost += connections.send(class, queue, now);
            }
        }
        if !link_tx.probes().is_empty() {
            for sender in self.iter_mut() {
                sender.send_probes(link_tx.probes());
            }
        }
        link_tx.clear(now, |queue| {
            if queue.endpoint.is_shared() {
                self.iter_mut().map(|sender| sender.peer_backlog(&queue.endpoint)).sum()
            } else {
                connections.unsent_bytes(queue.face)
            }
        });
        engine.drops.add(DropReason::SendFailed, lost);
    }
}

#[inline]
fn senders_of(entries: &mut [Entry]) -> impl Iterator<Item = &mut dyn QueuedSender> {
    entries.iter_mut().filter_map(|entry| entry.channel.sender())
}

/// Tells the control thread of ICMP errors, once for a run of them from one peer. Any error counts
/// for a neighbour, and only a refusal for another peer.
#[cold]
fn report_unreachable(channel: &dyn Channel, engine: &Engine) {
    let mut last_reported = None;
    while let Some(error) = channel.next_unreachable() {
        if let Some(face) = engine.face_of(&error.peer)
            && (face.is_neighbor || error.is_refusal)
            && last_reported != Some(face.id)
        {
            last_reported = Some(face.id);
            engine.shared.report(WorkerEvent::Suspect(face.id));
        }
    }
}
