//! Where a worker's packets go: to a face, to another worker, or to the control thread.

use std::sync::Arc;

use ndn_faces::Outbox;
use ndn_forwarder::{Egress, Report, Tour};
use ndn_packet::counters::{BareKind, DropReason, Drops};
use ndn_packet::face::FaceMap;
use ndn_packet::{FaceId, Frame, Instant, LinkHeaders, Packet};

use super::mailbox::{Letter, Sender};
use super::{Exchange, Lane, Notice};

/// What a remote face may send the control thread: the time that each packet is charged, and the
/// burst. A neighbour's burst covers a whole LSDB.
const NEIGHBOR_RATE: (u64, u64) = (100_000, 8192);
const OTHER_RATE: (u64, u64) = (1_000_000, 1024);

/// When a face's packets so far would be paid for. Hellos and their replies have accounts of their
/// own, so that no flood of sync or LSA packets can end an adjacency.
type Accounts = [Instant; 4];

pub struct Exits {
    pub outbox: Outbox,
    pub now: Instant,
    to_workers: Vec<Sender>,
    to_control: [Sender; 3],
    accounts: FaceMap<Accounts>,
    exchange: Arc<Exchange>,
    drops: Arc<Drops>,
}

impl Exits {
    pub fn new(outbox: Outbox, exchange: Arc<Exchange>, drops: Arc<Drops>) -> Self {
        let to_workers =
            exchange.workers.iter().map(|worker| Sender::new(&worker.from_workers)).collect();
        let to_control = exchange.lanes.each_ref().map(Sender::new);
        Self {
            outbox,
            now: Instant::ORIGIN,
            to_workers,
            to_control,
            accounts: FaceMap::default(),
            exchange,
            drops,
        }
    }

    pub fn remove_face(&mut self, face: FaceId) {
        self.outbox.remove_face(face);
        self.accounts.remove(face);
    }

    /// Sends a whole packet on a face, by way of its owner if that is another worker.
    #[inline]
    pub fn transmit(&mut self, face: FaceId, frame: &Frame<'_>) {
        if let Some(owner) = self.outbox.send(face, frame, self.now) {
            self.to_workers[owner].post(Letter::Send(face), |bytes| frame.encode_into(bytes));
        }
    }

    #[cold]
    fn send_whole(&mut self, face: FaceId, packet: &[u8]) {
        self.send(face, &Frame::whole(LinkHeaders::default(), packet));
    }

    /// Leaves frames to another worker. All but the last are `size` long.
    #[inline]
    pub fn pass_unread<'a>(
        &mut self,
        worker: usize,
        face: FaceId,
        size: usize,
        frames: impl Iterator<Item = &'a [u8]>,
    ) {
        self.to_workers[worker].post(Letter::Unread(face, size), |bytes| {
            frames.for_each(|frame| bytes.extend_from_slice(frame))
        });
    }

    #[inline(never)]
    fn send_to_control(&mut self, letter: Letter, origin: FaceId, frame: &Frame<'_>) {
        let (lane, rate) = match self.outbox.face(origin) {
            Some(spec) if spec.is_neighbor => (Lane::Neighbors, Some(NEIGHBOR_RATE)),
            Some(spec) if !spec.is_local => (Lane::Others, Some(OTHER_RATE)),
            _ => (Lane::Applications, None),
        };
        if rate.is_none_or(|rate| self.charge(origin, frame, rate)) {
            self.to_control[lane as usize].post(letter, |bytes| frame.encode_into(bytes));
        } else {
            self.drops.add(DropReason::ControlRate, 1);
        }
    }

    fn charge(&mut self, face: FaceId, frame: &Frame<'_>, (cost_ns, burst): (u64, u64)) -> bool {
        let Ok(packet) = Packet::with_headers(frame.headers, frame.payload) else { return false };
        if self.accounts.get(face).is_none() {
            self.accounts.insert(face, Accounts::default());
        }
        let is_hello = packet.name().components().any(|component| component.value == b"INFO");
        let account = 2 * usize::from(is_hello) + usize::from(packet.as_data().is_some());
        let Some(accounts) = self.accounts.get_mut(face) else { return false };
        let paid = accounts[account].max(self.now).as_nanos();
        let is_affordable = paid - self.now.as_nanos() < cost_ns * burst;
        accounts[account] = Instant::from_nanos(paid + if is_affordable { cost_ns } else { 0 });
        is_affordable
    }

    /// Sends what has been posted to other threads.
    pub fn flush_mail(&mut self) {
        let lost = self.to_workers.iter_mut().chain(&mut self.to_control).map(Sender::flush).sum();
        self.drops.add(DropReason::MailboxFull, lost);
    }
}

impl Egress for Exits {
    #[inline(never)]
    fn send(&mut self, face: FaceId, frame: &Frame<'_>) {
        if face == FaceId::INTERNAL {
            self.send_to_control(
                Letter::Send(face),
                frame.headers.incoming_face.unwrap_or(face),
                frame,
            );
        } else {
            self.transmit(face, frame);
        }
    }

    #[inline(always)]
    fn send_bare(&mut self, face: FaceId, kind: BareKind, packet: &[u8]) {
        if !self.outbox.try_append(face, kind, packet) {
            self.send_whole(face, packet);
        }
    }

    fn report(&mut self, report: Report) {
        match report {
            Report::Unanswered(face) => self.exchange.notify(Notice::Suspect(face)),
            Report::Erased => self.exchange.notify(Notice::Erased),
        }
    }

    #[inline(never)]
    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.send_to_control(Letter::Arrived(from), from, &packet.frame());
    }

    #[inline(never)]
    fn hand_over(&mut self, shard: usize, from: FaceId, packet: &Packet<'_>, tour: &Tour) {
        self.to_workers[shard]
            .post(Letter::Visit(from, tour.clone()), |bytes| packet.frame().encode_into(bytes));
    }
}
