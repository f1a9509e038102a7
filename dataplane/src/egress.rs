//! Takes the forwarder's output to where it belongs: the link service of a face, or the control
//! thread. It also passes other workers the Acks and frames that have come for them.

use std::sync::Arc;

use ndn_faces::LinkTx;
use ndn_forwarder::{Egress, Report};
use ndn_packet::counters::{DropReason, Drops, PacketType};
use ndn_packet::{
    EncodedHeaders, FaceId, Instant, LivenessProbe, LpHeaders, LpPacket, Packet, RawPacket,
};

use crate::drops::{drop_at_full_queue, drop_packet};
use crate::liveness::peers::PeerWatch;
use crate::policer::{ControlClass, ControlPlanePolicer};
use crate::queue::{Descriptor, QueueWriter};
use crate::shared::{Shared, WorkerEvent};

/// One worker's [`Egress`].
pub(crate) struct WorkerEgress {
    pub(crate) link_tx: LinkTx,
    /// The time of the present turn. It is kept here because [`Egress`] passes none.
    pub(crate) now: Instant,
    pub(crate) peers: PeerWatch,
    /// Indexed by worker.
    to_workers: Vec<QueueWriter>,
    /// Indexed by [`ControlClass`].
    to_control: [QueueWriter; ControlClass::ALL.len()],
    policer: ControlPlanePolicer,
    shared: Arc<Shared>,
    drops: Arc<Drops>,
}

impl WorkerEgress {
    pub(crate) fn new(mut link_tx: LinkTx, shared: Arc<Shared>, drops: Arc<Drops>) -> Self {
        link_tx.share_connections();
        let to_workers = shared.workers.iter().map(|worker| QueueWriter::new(&worker.from_workers));
        Self {
            link_tx,
            now: Instant::ORIGIN,
            peers: PeerWatch::new(shared.clone()),
            to_workers: to_workers.collect(),
            to_control: shared.to_control.each_ref().map(QueueWriter::new),
            policer: ControlPlanePolicer::default(),
            shared,
            drops,
        }
    }

    pub(crate) fn remove_face(&mut self, face: FaceId) {
        self.link_tx.remove_face(face);
        self.policer.remove_face(face);
    }

    /// Connections are shared, so the link service never gives a packet back for another worker.
    #[inline]
    fn transmit_raw(&mut self, face: FaceId, packet: RawPacket<'_>) {
        _ = self.link_tx.push(face, packet, self.now);
    }

    /// The slow path of [`Egress::send_bare`], for a packet that cannot simply be appended to its
    /// face's queue.
    #[inline(never)]
    fn send_bare_slow(&mut self, face: FaceId, packet: &[u8]) {
        if face == FaceId::INTERNAL {
            self.send(face, &LpPacket::whole(LpHeaders::default(), packet));
        } else {
            self.transmit_raw(face, RawPacket::bare(packet));
        }
    }

    /// Queues a packet for the control thread, unless `origin`, the face that it came on, is over
    /// its limit.
    #[inline(never)]
    fn send_to_control(&mut self, descriptor: Descriptor, origin: FaceId, packet: &LpPacket<'_>) {
        let class = ControlClass::of(self.link_tx.face(origin));
        if self.policer.admit(class, origin, packet, self.now) {
            self.to_control[class as usize].push(descriptor, |bytes| packet.encode_into(bytes));
        } else {
            drop_packet(&self.drops, DropReason::ControlRate, origin, packet);
        }
    }

    /// Queues a frame that this worker has received for the worker that reads its lane.
    pub(crate) fn pass_lane_frame(&mut self, worker: usize, face: FaceId, frame: &[u8]) {
        if let Some(writer) = self.to_workers.get_mut(worker) {
            writer.push_coalesced(Descriptor::LaneFrames(face), |out| out.extend_from_slice(frame));
        }
    }

    /// Hands other threads all that has been queued for them, along with any Acks that this worker
    /// has received for their frames.
    pub(crate) fn flush_queues(&mut self) {
        for (worker, face, range) in self.link_tx.take_foreign_acks() {
            // The number of the worker comes from the wire, so there may be no such worker.
            if let Some(writer) = self.to_workers.get_mut(worker) {
                writer.push_coalesced(Descriptor::Acks(face), |bytes| range.encode_into(bytes));
            }
        }
        let writers = self.to_workers.iter_mut().chain(&mut self.to_control);
        let dropped = writers.map(QueueWriter::flush).sum();
        if dropped > 0 {
            drop_at_full_queue(&self.drops, dropped);
        }
    }
}

impl Egress for WorkerEgress {
    #[inline(never)]
    fn send(&mut self, face: FaceId, packet: &LpPacket<'_>) {
        if face == FaceId::INTERNAL {
            let origin = packet.headers.incoming_face.unwrap_or(face);
            self.send_to_control(Descriptor::Send(face), origin, packet);
        } else {
            _ = self.link_tx.push_frame(face, packet, self.now);
        }
    }

    #[inline(always)]
    fn send_bare(&mut self, face: FaceId, packet_type: PacketType, packet: &[u8]) {
        if !self.link_tx.try_append(face, packet_type, packet) {
            self.send_bare_slow(face, packet);
        }
    }

    #[inline(never)]
    fn send_with_token(&mut self, face: FaceId, token: &[u8], data: &[u8]) {
        if face == FaceId::INTERNAL {
            self.send(face, &LpPacket::whole(LpHeaders::with_token(token), data));
            return;
        }
        let mut buffer = [0; EncodedHeaders::MAX_TOKEN_FIELD];
        let headers = EncodedHeaders::of_token(token, &mut buffer);
        self.transmit_raw(face, RawPacket { headers, wire: data });
    }

    fn report(&mut self, report: Report) {
        match report {
            Report::Unanswered(face) => self.shared.report(WorkerEvent::Suspect(face)),
            Report::Erased => self.shared.report(WorkerEvent::Erased),
        }
    }

    fn on_probe(&mut self, from: FaceId) {
        self.peers.on_probe(from);
    }

    fn on_probe_refused(&mut self, from: FaceId, probe: LivenessProbe) {
        self.peers.on_probe_refused(from, self.now.max(probe.sent) - probe.sent);
    }

    #[inline(never)]
    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.send_to_control(Descriptor::Received(from), from, &packet.to_lp_packet());
    }
}
