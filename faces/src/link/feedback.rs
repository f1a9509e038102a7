//! What received frames tell the sending half of their link: Acks for its frames, TxSequences to
//! acknowledge, and packing offers.

use std::time::Duration;

use ndn_packet::packed::{AckRange, ExtendedOffer, Offer};
use ndn_packet::{FaceId, Instant};

use super::packing::negotiation;
use super::reliability::{GIVE_UP_AFTER, GIVE_UP_TIMEOUTS, sender_of};
use super::send_state::SendState;

/// The sending half of one link, lent to the receiving half for one burst of frames.
pub(crate) struct Feedback<'a> {
    pub link: &'a mut SendState,
    pub worker: usize,
    /// Acks for frames that other workers sent, to be passed on to those.
    pub foreign_acks: &'a mut Vec<(FaceId, AckRange)>,
    pub now: Instant,
    /// Consecutive Acks that have been read and not yet applied.
    pub run: AckRange,
}

impl Feedback<'_> {
    #[inline]
    pub(crate) fn is_reliable(&self) -> bool {
        self.link.reliability.is_some()
    }

    /// How long the peer of a reliable link may go on sending a frame again.
    pub(crate) fn retransmission_span(&self) -> Option<Duration> {
        self.link
            .reliability
            .as_ref()
            .map(|link| GIVE_UP_AFTER + GIVE_UP_TIMEOUTS * link.unacked.timeout())
    }

    /// Takes one NDNLPv2 Ack. Consecutive ones are gathered, and applied together by
    /// [`Self::finish_run`].
    #[inline]
    pub(crate) fn on_ack(&mut self, tx_sequence: u64) {
        if self.run.end() == tx_sequence && self.run.count < u16::MAX {
            self.run.count += 1;
        } else {
            self.finish_run();
            self.run = AckRange { first: tx_sequence, count: 1 };
        }
    }

    /// Applies the gathered Acks. It must be called at the end of the burst.
    #[inline]
    pub(crate) fn finish_run(&mut self) {
        if self.run.count > 0 {
            self.on_acks(self.run);
        }
    }

    /// Applies Acks for this worker's frames, or keeps them for the worker that sent the frames.
    #[inline(never)]
    pub(crate) fn on_acks(&mut self, range: AckRange) {
        let Some(reliability) = &mut self.link.reliability else { return };
        if sender_of(range.first) == self.worker {
            if let Some(routing) = self.link.routing.as_mut().and_then(|it| it.reliability.as_mut())
            {
                routing.unacked.on_acks(range, self.now);
            }
            return reliability.unacked.on_acks(range, self.now);
        }
        let face = self.link.spec.id;
        if let Some((last_face, last)) = self.foreign_acks.last_mut()
            && (*last_face, last.end()) == (face, range.first)
            && let Some(count) = last.count.checked_add(range.count)
        {
            last.count = count;
        } else if sender_of(range.first) < self.link.spec.counters.len() {
            // A face has counters for each worker, so that is a worker that exists.
            self.foreign_acks.push((face, range));
        }
    }

    /// Queues an Ack for a frame that asks for one, and returns whether the frame is new. A
    /// duplicate is acknowledged too, since the first Ack may have been lost.
    #[inline(always)]
    pub(crate) fn accept(
        &mut self,
        sequence: Option<u64>,
        tx_sequence: Option<u64>,
        fingerprint: u32,
    ) -> bool {
        if let Some(reliability) = &mut self.link.reliability
            && let Some(tx_sequence) = tx_sequence
        {
            reliability.ack_queue.add(tx_sequence, self.now);
        }
        sequence.is_none_or(|sequence| self.link.duplicates.insert(sequence, fingerprint, self.now))
    }

    /// Renews the agreement to pack, since only a router that takes packed frames sends them.
    #[inline]
    pub(crate) fn on_packed_frame(&self) {
        if let Some(packing) = &self.link.packing {
            negotiation::renew_agreement(packing, &self.link.spec, self.now);
        }
    }

    /// Takes a probe of the peer's lane `number`, which came in a frame of `frame_size` bytes.
    #[cold]
    pub(crate) fn on_lane_probe(&mut self, number: u8, frame_size: usize) {
        self.link.lane_state.on_probe(number, u16::try_from(frame_size).unwrap_or(u16::MAX));
    }

    /// Takes the value of an offer, which came in a frame of `frame_size` bytes.
    #[cold]
    pub(crate) fn on_offer(&mut self, value: &[u8], frame_size: usize) {
        let extended = ExtendedOffer::decode(value);
        let Some(offer) = extended.map(|it| it.offer).or(Offer::decode(value)) else { return };
        self.on_packed_frame();
        if let Some(packing) = &self.link.packing {
            negotiation::on_version(packing, offer, extended, self.now);
        }
        match (offer, &self.link.packing) {
            (Offer::Request, _) => {
                let size = u16::try_from(frame_size).unwrap_or(u16::MAX);
                self.link.pending_reply = self.link.pending_reply.max(Some(size));
            }
            (Offer::Reply(size), Some(packing)) => {
                negotiation::on_reply(packing, &self.link.spec, size.into(), self.now);
            }
            (Offer::Reply(_), None) => {}
        }
    }
}
