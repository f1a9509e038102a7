//! Queues work for a shard that cannot be had, and does what has been queued for one that is in hand.

use ndn_packet::counters::{BurstCounters, DropReason};
use ndn_packet::{Instant, RawPacket};

use crate::egress::{Egress, Report};
use crate::forwarder::Forwarder;
use crate::pipeline::Ingress;
use crate::shard::task::{PacketBuffer, QueuedPackets, Task, Work};

impl Forwarder {
    /// Does `work` in a shard now, or else has its holder do it.
    pub(crate) fn submit(
        &mut self,
        shard: usize,
        work: Work,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        let mut work = Some(work);
        self.with_shard(shard, now, egress, |this, egress| {
            if let Some(work) = work.take() {
                this.run_work(work, egress);
            }
        });
        if let Some(work) = work {
            self.queue_work(shard, work);
        }
    }

    /// Queues `work` however full the queue is.
    pub(crate) fn queue_work(&mut self, shard: usize, work: Work) {
        let access = &mut self.access;
        if let Some(shared) = &access.shared {
            access.queue_budget += work.packet_count();
            access.to_visit.insert(shard);
            let layout = access.layout.clone();
            shared.shards[shard].push(Task { updates_seen: access.updates_seen, layout, work });
        }
    }

    /// Queues those of `packets` that pass admission. So routing's packets never wait for a shard, and
    /// a queue that fills up sheds Interests as a socket does.
    #[cold]
    pub(super) fn queue_packets<'a>(
        &mut self,
        shard: usize,
        ingress: &Ingress,
        generation: u64,
        packets: impl Iterator<Item = &'a RawPacket<'a>>,
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) {
        let packets = self.copy_admitted(shard, ingress, packets, received, egress);
        self.queue_copies(
            shard,
            QueuedPackets { from: ingress.from, generation, packets, progress: None },
        );
    }

    pub(super) fn copy_admitted<'a>(
        &mut self,
        shard: usize,
        ingress: &Ingress,
        packets: impl Iterator<Item = &'a RawPacket<'a>>,
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) -> PacketBuffer {
        let Some(shared) = &self.access.shared else { return PacketBuffer::default() };
        let mut admitted = shared.empty_buffer();
        let was_overloaded = self.is_overloaded;
        self.is_overloaded |= shared.shards[shard].is_half_full();
        for packet in packets {
            if self.admit_alone(ingress, packet, received, egress) {
                admitted.push(*packet);
            }
        }
        self.is_overloaded = was_overloaded;
        admitted
    }

    pub(super) fn queue_copies(&mut self, shard: usize, queued: QueuedPackets) {
        let Some(shared) = &self.access.shared else { return };
        if queued.packets.len() == 0 {
            shared.recycle(queued.packets);
        } else if shared.shards[shard].is_full() {
            self.context.drop_packets(DropReason::MailboxFull, queued.from, queued.packets.len());
        } else {
            self.queue_work(shard, Work::Forward(queued));
        }
    }

    /// Sees to the queues that this worker has added to, or has found waiting as it left their shards.
    /// One whose shard is taken has become its holder's to see to.
    #[inline(never)]
    pub(super) fn visit_queues(&mut self, now: Instant, egress: &mut impl Egress) {
        while self.access.queue_budget > 0
            && let Some(shard) = self.access.to_visit.next()
        {
            self.with_shard(shard, now, egress, |_, _| {});
        }
    }

    #[inline(always)]
    pub(super) fn has_queue(&self, index: usize) -> bool {
        self.access.shared.as_ref().is_some_and(|shared| {
            shared.shards[index].slot.has_tasks() || self.shard.next_task.is_some()
        })
    }

    /// Does the work that waits for the shard in hand. Returns whether it has done all of it.
    #[inline(never)]
    pub(super) fn run_queue(&mut self, index: usize, egress: &mut impl Egress) -> bool {
        self.shard.last_worker = self.access.worker;
        loop {
            let put_off = self.shard.next_task.take().map(|task| *task);
            if put_off.is_none() && self.access.queue_budget == 0 {
                return !self.has_queue(index);
            }
            let Some(task) = put_off.or_else(|| self.access.shared.as_ref()?.shards[index].pop())
            else {
                return true;
            };
            if task.updates_seen > self.access.updates_seen {
                self.shard.next_task = Some(Box::new(task));
                return false;
            }
            if task.layout.generation > self.access.layout.generation {
                self.learn_layout(&task.layout);
            }
            self.access.queue_budget =
                self.access.queue_budget.saturating_sub(task.work.packet_count());
            self.run_work(task.work, egress);
        }
    }

    fn run_work(&mut self, work: Work, egress: &mut impl Egress) {
        match work {
            Work::Forward(queued) => self.forward_queued(queued, egress),
            Work::Restore(moved) => self.restore_entries(moved, egress),
            Work::Erase(request) => {
                self.shard.cs.erase(&request);
                self.shard.erasures += 1;
                if request.finish_part() {
                    egress.report(Report::Erased);
                }
            }
            Work::NewNextHops(updates) => self.on_new_next_hops(&updates, egress),
            Work::Repair => self.start_repair_scan(),
            Work::SweepClosedFaces => self.shard.sweep_left = self.shard.pit.capacity(),
        }
    }

    fn forward_queued(&mut self, mut queued: QueuedPackets, egress: &mut impl Egress) {
        let from = queued.from;
        let Some(face) = self.context.face(from) else {
            return self.context.drop_packets(DropReason::NoFace, from, queued.packets.len());
        };
        let ingress = Ingress { from, face, now: self.shard.now, is_admitted: true };
        if queued.generation < self.access.layout.generation {
            let mut matches = queued.progress.take().map(|progress| progress.matches);
            for packet in queued.packets.iter() {
                self.send_again(from, packet, matches.take().unwrap_or_default());
            }
        } else if let Some(mut progress) = queued.progress.take() {
            let goes_on =
                queued.packets.iter().any(|raw| self.visit(&ingress, &raw, &mut progress, egress));
            if let Some(rest) = progress.rest.filter(|_| goes_on) {
                return self.queue_for_next_shard(rest, from, queued.packets, progress.matches);
            }
        } else {
            self.run_gathered(
                &ingress,
                queued.packets.iter(),
                &mut BurstCounters::default(),
                egress,
            );
        }
        if let Some(shared) = &self.access.shared {
            shared.recycle(queued.packets);
        }
    }
}
