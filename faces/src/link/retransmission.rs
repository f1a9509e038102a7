//! How a reliable link sends a lost frame again: as it was, later, or cut into smaller frames.
//!
//! The frame keeps its Sequence, its records and its lane in every case. So the worker that has the
//! other fragments of its packets gets it, and knows it if it had come after all.

use ndn_packet::packed::{self, Header, Lane, LaneBody, Records};
use ndn_packet::{EncodedHeaders, Instant, LpFields};

use super::fragmentation::fragments;
use super::packing::{negotiation, put_frame};
use super::queue::{FrameQueue, Queues};
use super::reliability::{Attempts, Format};
use super::send_state::{Scratch, SendState};

/// A frame that has been lost so many times may be too large for a path that has narrowed.
const WRAP_AFTER_LOSSES: u8 = 3;

impl SendState {
    /// Queues the retransmissions that are due.
    pub(super) fn retransmit(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        scratch: &mut Scratch,
        now: Instant,
    ) {
        let Scratch { frame, headers } = scratch;
        while let Some(reliability) = &mut self.reliability
            && let Some(attempts) = reliability.unacked.next_lost(now, frame)
        {
            if attempts.has_timed_out() {
                self.lane_state.on_timeout();
            }
            let may_go = self.peer_takes(Format::of(frame), now);
            if may_go && !self.should_wrap(frame, attempts) {
                self.resend(frame, attempts, headers, queue, now);
            } else if let Some(reliability) = &mut self.reliability {
                reliability.unacked.cancel_retransmission();
                if may_go {
                    self.resend_wrapped(frame, attempts, headers, queue, now);
                } else if !reliability.held.push(frame, attempts, now) {
                    reliability.unacked.abandoned += 1;
                }
            }
        }
        let held_until = self.reliability.as_ref().and_then(|it| it.held.poll_timeout());
        if held_until.is_some_and(|due| due <= now) {
            self.release_held(queue, probes, headers, now);
        }
    }

    /// Whether the peer is known to take frames of a format now. Its Acks for such frames show that
    /// too, so those in flight are not lost when packing is switched off at either end.
    fn peer_takes(&self, format: Format, now: Instant) -> bool {
        let is_agreed = self.packing.as_ref().is_some_and(|packing| match format {
            Format::Standard => true,
            Format::Packed => now < packing.agreed_until.get(),
            Format::Lane => packing.has_lanes(now),
        });
        let is_acked = self.reliability.as_ref().is_some_and(|it| it.unacked.is_taken(format, now));
        format == Format::Standard || is_agreed || is_acked
    }

    /// Retransmits the held frames that may go, and asks the peer about the rest.
    #[cold]
    fn release_held(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        scratch: &mut Vec<u8>,
        now: Instant,
    ) {
        let takes_packed = self.peer_takes(Format::Packed, now);
        let takes_lanes = self.peer_takes(Format::Lane, now);
        let Some(reliability) = &mut self.reliability else { return };
        let may_go = |frame: &[u8]| Lane::of(frame).map_or(takes_packed, |_| takes_lanes);
        let (released, expired) = reliability.held.release(now, may_go);
        reliability.unacked.abandoned += expired;
        if released.is_empty()
            && self.packing.as_ref().is_some_and(|packing| negotiation::may_request(packing, now))
        {
            self.push_request(queue, probes, now);
        }
        for held in released {
            if self.should_wrap(&held.frame, held.attempts) {
                self.resend_wrapped(&held.frame, held.attempts, scratch, queue, now);
            } else {
                self.resend(&held.frame, held.attempts, scratch, queue, now);
            }
        }
    }

    /// Retransmits a frame without its old Acks, which would spoil the peer's RTT estimate.
    fn resend(
        &mut self,
        frame: &[u8],
        attempts: Attempts,
        scratch: &mut Vec<u8>,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        self.packer.close_frame();
        if let Some((mut lane, mut header, records)) = self.decode_packed(frame) {
            if let Some(lane) = &mut lane {
                lane.takes_own_flow =
                    attempts.losses() == 1 && self.lane_state.is_proven(frame.len(), now);
            }
            let Some(reliability) = &mut self.reliability else { return };
            let position = queue.bytes.len();
            let format = Format::packed(lane);
            header.tx_sequence = Some(reliability.unacked.push(position, format, attempts, now));
            queue.push_with(|out| put_again(lane, header, &records, out));
        } else if let Some(fields) = without_acks(frame, scratch) {
            // New Acks take no more room than the old did, in case the path has narrowed.
            self.push_lp_packet(fields, attempts, frame.len(), queue, now);
        }
    }

    /// Whether a frame may be too large for the path, and the peer can take it in parts.
    fn should_wrap(&self, frame: &[u8], attempts: Attempts) -> bool {
        let Some(packing) = &self.packing else { return false };
        let exceeds_proof = Format::of(frame) != Format::Standard
            && frame.len() > packing.frame_size_for(&self.spec);
        (exceeds_proof || attempts.losses() >= WRAP_AFTER_LOSSES)
            && frame.len() > self.wrapping_size()
            && negotiation::is_peer_extended(packing)
    }

    fn wrapping_size(&self) -> usize {
        negotiation::SIZE_FOR_ANY_PATH.min(self.spec.mtu)
    }

    /// Sends a whole frame as the payload of small NDNLPv2 fragments, which then answer for it. See
    /// `docs/packing.md`, "When a path narrows".
    #[cold]
    fn resend_wrapped(
        &mut self,
        frame: &[u8],
        attempts: Attempts,
        scratch: &mut Vec<u8>,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        self.packer.close_frame();
        let mut inner = Vec::with_capacity(frame.len());
        if let Some((lane, header, records)) = self.decode_packed(frame) {
            put_again(lane, header, &records, &mut inner);
        } else if let Some(fields) = without_acks(frame, scratch) {
            fields.encode_into(0, || 0, &mut inner);
        }
        let mut whole = LpFields::new(EncodedHeaders::default(), &inner);
        whole.tx_sequence = Some(0);
        // Without its Acks the frame may fit in one part, but the receiver looks only in fragments.
        let size = self.wrapping_size().min(inner.len());
        match fragments(whole, size) {
            Ok(parts) => {
                for part in parts {
                    self.push_new(part, attempts.for_parts(), size, queue, now);
                }
            }
            Err(_) => self.resend(frame, attempts, scratch, queue, now),
        }
    }

    /// The parts of a packed frame that this link has sent. A lane has the peer's latest secret.
    fn decode_packed<'a>(&self, frame: &'a [u8]) -> Option<(Option<Lane>, Header, Records<'a>)> {
        if let Ok((old, LaneBody::Packed(header, records))) = Lane::decode(frame) {
            return Some((self.own_lane().or(Some(old)), header, records));
        }
        packed::decode(frame).ok().map(|(header, records)| (None, header, records))
    }
}

fn put_again(lane: Option<Lane>, header: Header, records: &Records<'_>, out: &mut Vec<u8>) {
    put_frame(lane, header, out, |out| out.extend_from_slice(records.without_acks()));
}

/// The fields of an LpPacket. Its headers are written again in `room`, as Acks may lie among them.
fn without_acks<'a>(frame: &'a [u8], room: &'a mut Vec<u8>) -> Option<LpFields<'a>> {
    let mut fields = LpFields::decode(frame, |_| {}).ok()?;
    room.clear();
    fields.headers.decode().unwrap_or_default().encode_into(room);
    fields.headers = EncodedHeaders(room);
    Some(fields)
}
