//! All that a worker does between receiving bytes and sending them. It touches no socket.

use std::sync::Arc;

use ndn_faces::{Handling, Inbox, Outbox, Train};
use ndn_forwarder::{Forwarder, Update};
use ndn_packet::counters::{DropReason, Drops, Tally};
use ndn_packet::face::Endpoint;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Frame, Instant, Packet, tlv};

use super::exits::Exits;
use super::mailbox::{Letter, Parcel};
use super::publication::Reader;
use super::strangers::{Parked, Strangers};
use super::{Address, Exchange, Notice};

/// Parcels from other workers in one turn.
const MAIL_BUDGET: usize = 16;

pub struct Engine {
    pub(super) index: usize,
    pub(super) forwarder: Forwarder,
    inbox: Inbox,
    exits: Exits,
    strangers: Strangers,
    /// Working space: for each worker, the places of its frames in a train, one bit each.
    shares: Vec<u64>,
    updates: Reader<Vec<Update>>,
    /// Faces that have ended since the worker last closed their connections.
    pub(super) ended: Vec<FaceId>,
    link_deadline: Option<Instant>,
    pub(super) exchange: Arc<Exchange>,
    pub(super) drops: Arc<Drops>,
}

impl Engine {
    pub fn new(
        index: usize,
        forwarder: Forwarder,
        updates: Reader<Vec<Update>>,
        exchange: Arc<Exchange>,
        first_sequence: u64,
    ) -> Self {
        let drops = forwarder.stats().drops.clone();
        let exits = Exits::new(
            Outbox::new(index, first_sequence, drops.clone()),
            exchange.clone(),
            drops.clone(),
        );
        let (inbox, strangers) = (Inbox::new(index, drops.clone()), Strangers::default());
        Self {
            index,
            forwarder,
            inbox,
            exits,
            strangers,
            shares: vec![0; exchange.workers.len()],
            updates,
            ended: Vec::new(),
            link_deadline: None,
            exchange,
            drops,
        }
    }

    pub(super) fn address(&self) -> &Address {
        &self.exchange.workers[self.index]
    }

    #[inline]
    pub fn outbox(&mut self) -> &mut Outbox {
        &mut self.exits.outbox
    }

    pub fn now(&self) -> Instant {
        self.exits.now
    }

    pub fn set_time(&mut self, now: Instant) {
        self.exits.now = now;
    }

    /// Says whether the source of the packets that follow is about to overflow.
    pub fn set_overloaded(&mut self, is_overloaded: bool) {
        self.forwarder.is_overloaded = is_overloaded;
    }

    pub(super) fn has_work(&self) -> bool {
        let address = self.address();
        self.updates.has_news()
            || address.from_control.has_mail()
            || address.from_workers.has_mail()
            || !address.connections.is_empty()
    }

    /// Applies what has been published. Call it after receiving and before handling: a packet may
    /// have been sent because of an update.
    #[inline]
    pub fn catch_up(&mut self) {
        if self.updates.has_news() {
            self.apply_updates();
        }
    }

    #[cold]
    fn apply_updates(&mut self) {
        let mut released = Vec::new();
        while let Some(batch) = self.updates.advance() {
            for update in batch {
                match update {
                    Update::Face(spec) => {
                        self.inbox.set_face(spec);
                        self.exits.outbox.set_face(spec);
                        released.extend(
                            self.strangers
                                .release(&spec.endpoint)
                                .into_iter()
                                .map(|frame| (spec.endpoint, frame)),
                        );
                    }
                    Update::RemoveFace(face) => {
                        self.inbox.remove_face(*face);
                        self.exits.remove_face(*face);
                        self.ended.push(*face);
                    }
                    _ => {}
                }
            }
            self.forwarder.apply(batch, self.exits.now, &mut self.exits);
        }
        for (from, bytes) in &released {
            self.on_train(&Train { from: *from, member: 0, bytes, frame_size: bytes.len() });
        }
    }

    /// Handles what one source has received. `after_train` may send what has been queued so far.
    #[inline]
    pub fn on_burst<'a>(
        &mut self,
        trains: impl Iterator<Item = Train<'a>> + Clone,
        mut after_train: impl FnMut(&mut Self),
    ) {
        let (mut ahead, mut trains_seen) = (trains.clone(), 0);
        let looks_ahead = self.forwarder.gains_by_looking_ahead();
        for (number, train) in trains.enumerate() {
            if looks_ahead && number == trains_seen {
                // Whole trains, until they hold half of what one look can take.
                let mut frames = 0;
                let next = std::iter::from_fn(|| {
                    (frames < Forwarder::LOOK_AHEAD / 2).then(|| ahead.next())?.inspect(|train| {
                        frames += train.frames().len();
                        trains_seen += 1;
                    })
                });
                self.forwarder.look_ahead(next.flat_map(|train| train.frames()));
            }
            self.on_train(&train);
            after_train(self);
        }
    }

    #[inline]
    fn on_train(&mut self, train: &Train<'_>) {
        match self.inbox.face_of(&train.from) {
            Some(handling) => {
                self.sort(handling, train.member, train.bytes, train.frame_size.max(1))
            }
            None => self.on_stranger(train),
        }
    }

    pub(super) fn on_connection_frame(&mut self, face: FaceId, member: u64, frame: &[u8]) {
        if let Some(handling) = self.inbox.handling(face) {
            self.sort(handling, member, frame, frame.len().max(1));
        }
    }

    /// Gives each worker its frames of a train. They are sorted first and handled after, because a
    /// branch on each frame's shard would be mispredicted half the time.
    #[inline(never)]
    fn sort(&mut self, handling: Handling, member: u64, train: &[u8], size: usize) {
        if self.shares.len() == 1 || handling.reliable_at.is_some() {
            return self.on_frames(handling, member, train.chunks(size));
        }
        for run in train.chunks(u64::BITS as usize * size) {
            for (place, frame) in run.chunks(size).enumerate() {
                self.shares[self.forwarder.shard_for(frame)] |= 1 << place;
            }
            for worker in 0..self.shares.len() {
                match std::mem::take(&mut self.shares[worker]) {
                    0 => {}
                    share if worker == self.index => {
                        self.on_frames(handling, member, pick(run, size, share))
                    }
                    share => {
                        self.exits.pass_unread(worker, handling.face, size, pick(run, size, share))
                    }
                }
            }
        }
    }

    #[inline(never)]
    fn on_frames<'a>(
        &mut self,
        handling: Handling,
        member: u64,
        frames: impl Iterator<Item = &'a [u8]>,
    ) {
        if handling.reliable_at.is_some() {
            return frames.for_each(|frame| self.on_frame(handling, member, frame));
        }
        let mut tally = Tally::default();
        let (face, now) = (handling.face, self.exits.now);
        for frame in frames {
            match self.forwarder.handle_bare(face, frame, now, &mut self.exits) {
                Some(kind) => tally.count(kind, frame),
                None => self.on_frame(handling, member, frame),
            }
        }
        self.inbox.count(handling.face, &tally);
        self.forwarder.stats().received.add(&tally);
    }

    /// The long way, through the link service.
    #[inline(never)]
    fn on_frame(&mut self, Handling { face, reliable_at }: Handling, member: u64, frame: &[u8]) {
        let now = self.exits.now;
        match reliable_at {
            Some(owner) if owner != self.index => {
                self.exits.pass_unread(owner, face, frame.len().max(1), [frame].into_iter())
            }
            Some(_) if !self.exits.outbox.acknowledge(face, frame, now) => {}
            _ => self.inbox.receive((face, member), frame, now, |packet| {
                self.forwarder.handle_packet(face, packet, now, &mut self.exits);
            }),
        }
    }

    /// Only what looks like NDN earns its sender a face.
    #[cold]
    fn on_stranger(&mut self, train: &Train<'_>) {
        let now = self.exits.now;
        self.drops.add(DropReason::Stranger, self.strangers.sweep(now));
        let is_group =
            matches!(train.from, Endpoint::Ethernet { remote, .. } if remote.is_multicast());
        for frame in train.frames() {
            let unpadded = tlv::Element::split(frame)
                .map(|(_, padding)| &frame[..frame.len() - padding.len()]);
            let is_plausible = !is_group && unpadded.and_then(Frame::decode).is_ok();
            match if is_plausible {
                self.strangers.park(train.from, frame, now)
            } else {
                Parked::Refused
            } {
                Parked::First => self.exchange.notify(Notice::Stranger(train.from)),
                Parked::Later => {}
                Parked::Refused => self.drops.add(DropReason::Stranger, 1),
            }
        }
    }

    /// An ICMP error has come for this peer.
    pub(super) fn on_unreachable(&self, peer: &Endpoint) -> Option<FaceId> {
        let face = self.inbox.face_of(peer)?.face;
        self.exits.outbox.face(face).filter(|spec| spec.is_neighbor).map(|_| face)
    }

    /// Handles some of the mail, the control thread's first.
    pub fn read_mail(&mut self) {
        let address = self.address();
        if !address.from_control.has_mail() && !address.from_workers.has_mail() {
            return;
        }
        for mailbox in [address.from_control.clone(), address.from_workers.clone()] {
            self.set_overloaded(mailbox.is_half_full());
            _ = (0..MAIL_BUDGET).all(|_| mailbox.collect(|parcel| self.on_parcel(parcel)));
        }
        self.set_overloaded(false);
    }

    fn on_parcel(&mut self, parcel: &Parcel) {
        self.catch_up();
        let now = self.exits.now;
        if self.forwarder.gains_by_looking_ahead() {
            self.forwarder.look_ahead(parcel.frames());
        }
        for (letter, frame) in parcel.letters() {
            let exits = &mut self.exits;
            let handled = match letter {
                Letter::Arrived(face) => Packet::decode(frame)
                    .map(|packet| self.forwarder.handle_packet(*face, &packet, now, exits)),
                Letter::Visit(face, tour) => Packet::decode(frame)
                    .map(|packet| self.forwarder.handle_visit(*face, &packet, tour, now, exits)),
                Letter::Send(face) => {
                    Frame::decode(frame).map(|frame| exits.transmit(*face, &frame))
                }
                Letter::Unread(face, size) => {
                    if let Some(handling) = self.inbox.handling(*face) {
                        self.on_frames(handling, 0, frame.chunks(*size));
                    }
                    Ok(())
                }
            };
            self.drops.add(DropReason::Malformed, usize::from(handled.is_err()));
        }
    }

    /// Runs the timers, and sends what has been posted to other threads.
    pub fn finish_turn(&mut self) {
        let now = self.exits.now;
        self.forwarder.handle_timeout(now, &mut self.exits);
        self.link_deadline = self.exits.outbox.handle_timeout(now);
        self.exits.flush_mail();
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.forwarder.poll_timeout(), self.link_deadline])
    }
}

/// The frames of `size` bytes at the places in `train` that `places` has bits for.
#[inline]
fn pick(train: &[u8], size: usize, mut places: u64) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let rest = &train[std::num::NonZero::new(places)?.trailing_zeros() as usize * size..];
        places &= places - 1;
        Some(&rest[..size.min(rest.len())])
    })
}
