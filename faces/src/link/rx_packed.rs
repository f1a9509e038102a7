//! Reads this router's own frames (`docs/packing.md`): packed frames, lane frames, and frames that
//! have come wrapped in fragments.

use std::hash::{BuildHasher, RandomState};

use ndn_packet::counters::DropReason;
use ndn_packet::face::{Endpoint, Packing};
use ndn_packet::packed::{self, AckRange, Header, Lane, LaneBody, LaneSecret, Record, Records};
use ndn_packet::tlv::Element;
use ndn_packet::{FaceId, Instant, RawPacket};

use super::drops::record_drop;
use super::reassembly::{Fragment, Sender};
use super::rx::{LinkRx, RxBurst, RxContext, RxFace};
use super::tx::LinkTx;

/// A packed frame has at most the end of one packet, and the start of another.
const MAX_FRAGMENTS_PER_FRAME: usize = 2;
/// The most bytes that wait for [`LinkRx::take_foreign_frames`].
const MAX_FOREIGN_BYTES: usize = 8 << 20;

impl LinkRx {
    /// Lets the peer of a face spread its frames over this router's workers, if there are several.
    ///
    /// Every worker must call it with the face's one `packing`. The caller must then ask
    /// [`Self::face_of_lane`] about frames from unknown peers, and pass on what
    /// [`Self::take_foreign_frames`] gives.
    pub fn accept_lanes(&mut self, face: FaceId, packing: &Packing) {
        let Some(link) = self.links.get_mut(face).filter(|link| link.counters.len() > 1) else {
            return;
        };
        // The standard hasher is a pseudorandom function, with keys from the operating system.
        let proposal = LaneSecret::new(RandomState::new().hash_one(face));
        link.lane_secret = proposal.map(|proposal| packing.lane_secret.get_or_set(proposal));
        if let (Some(secret), Endpoint::Udp(_)) = (link.lane_secret, link.endpoint) {
            self.lane_faces.insert(secret, face);
        }
    }

    /// The UDP face whose secret is in the first of `frames`. A lane has a port of its own, and may
    /// have its own address too after a NAT, so [`Self::face_of`] does not know it.
    #[inline]
    pub fn face_of_lane(&self, frames: &[u8]) -> Option<RxFace> {
        self.face(*self.lane_faces.get(&Lane::of(frames)?.secret)?)
    }

    /// Shows `pass_on` each lane frame that has come here and is another worker's to read, with that
    /// worker and the face. It must get them to that worker's [`Self::read_foreign_frames`].
    ///
    /// The kernel steers a lane to its worker, but not with AF_XDP, nor when GRO has joined lanes that
    /// share a port.
    #[inline]
    pub fn take_foreign_frames(&mut self, mut pass_on: impl FnMut(usize, FaceId, &[u8])) {
        if self.foreign_frames.is_empty() {
            return;
        }
        for (worker, face, place) in self.foreign_frames.drain(..) {
            pass_on(worker, face, &self.foreign_bytes[place]);
        }
        self.foreign_bytes.clear();
    }

    /// As [`Self::read_frames`], for lane frames that another worker has passed on, back to back.
    pub fn read_foreign_frames<'a>(
        &mut self,
        burst: &mut RxBurst<'a>,
        mut frames: &'a [u8],
        link_tx: &mut LinkTx,
        now: Instant,
    ) {
        let face = burst.face();
        link_tx.with_feedback(face, now, |feedback| {
            let mut context = RxContext::new(Sender { face, member: 0 }, feedback);
            while let Ok((_, rest)) = Element::split(frames) {
                let frame = &frames[..frames.len() - rest.len()];
                frames = rest;
                if let Err(reason) = self.read_lane_frame(frame, &mut context, &mut burst.packets) {
                    record_drop(&self.drops, face, reason, 1);
                }
            }
        });
    }

    /// Reads one frame that has a packed frame's TLV-TYPE.
    #[inline(never)]
    pub(super) fn read_packed<'a>(
        &mut self,
        frame: &'a [u8],
        context: &mut RxContext<'_, '_>,
        packets: &mut Vec<RawPacket<'a>>,
    ) -> Result<(), DropReason> {
        match packed::decode(frame) {
            Ok((header, records)) => self.read_records(header, records, context, packets),
            Err(_) => self.read_lane_frame(frame, context, packets),
        }
    }

    /// Reads a lane frame, or keeps it for the worker that has its lane's fragments and Sequences.
    #[inline(never)]
    fn read_lane_frame<'a>(
        &mut self,
        frame: &'a [u8],
        context: &mut RxContext<'_, '_>,
        packets: &mut Vec<RawPacket<'a>>,
    ) -> Result<(), DropReason> {
        let (lane, body) = Lane::decode(frame).map_err(|_| DropReason::Malformed)?;
        let face = context.sender.face;
        // Another secret is one that an earlier face gave, or the router before it was restarted.
        let link = self.links.get(face).filter(|link| link.lane_secret == Some(lane.secret));
        let workers = link.ok_or(DropReason::NoFace)?.counters.len();
        let worker = lane.secret.worker_of(lane.number, workers);
        if worker != self.worker {
            return self.keep_foreign(worker, face, frame);
        }
        let feedback = &mut *context.feedback;
        match body {
            LaneBody::Packed(header, records) => {
                return self.read_records(header, records, context, packets);
            }
            LaneBody::Probe => feedback.on_lane_probe(lane.number, frame.len()),
            LaneBody::ProbeReply(size) => {
                feedback.link.lane_state.on_probe_reply(size, feedback.now)
            }
            _ => return Err(DropReason::Malformed),
        }
        Ok(())
    }

    fn keep_foreign(
        &mut self,
        worker: usize,
        face: FaceId,
        frame: &[u8],
    ) -> Result<(), DropReason> {
        let start = self.foreign_bytes.len();
        if start + frame.len() > MAX_FOREIGN_BYTES {
            return Err(DropReason::Overload);
        }
        self.foreign_bytes.extend_from_slice(frame);
        self.foreign_frames.push((worker, face, start..start + frame.len()));
        Ok(())
    }

    /// Reads a frame that has been put together from fragments, because it was too large for its path.
    /// Its packets are copied, since it does not outlast this call.
    #[cold]
    pub(super) fn read_wrapped(
        &mut self,
        frame: &[u8],
        context: &mut RxContext<'_, '_>,
        packets: &mut Vec<RawPacket<'_>>,
    ) -> Result<(), DropReason> {
        let mut inner = Vec::new();
        let already_whole = self.reassembled.len();
        self.is_unwrapping = true;
        let outcome = if frame.first() == Some(&packed::FRAME_TYPE) {
            self.read_packed(frame, context, &mut inner)
        } else {
            self.read_lp_packet(frame, context, &mut inner)
        };
        self.is_unwrapping = false;
        for reassembled in &mut self.reassembled[already_whole..] {
            reassembled.index += packets.len();
        }
        for packet in inner {
            if !packet.wire.is_empty() {
                let head = packed::content_head(packet.headers);
                self.unwrapped
                    .push((packets.len(), [&head, packet.headers.0, packet.wire].concat()));
            }
            packets.push(RawPacket::default());
        }
        outcome
    }

    /// Reads the body of a packed frame. The records before a malformed one stand.
    #[inline(always)]
    fn read_records<'a>(
        &mut self,
        header: Header,
        records: Records<'a>,
        context: &mut RxContext<'_, '_>,
        packets: &mut Vec<RawPacket<'a>>,
    ) -> Result<(), DropReason> {
        let is_acknowledged = context.feedback.is_reliable() && header.tx_sequence.is_some();
        let fragments_in_frame = records.clone().filter_map(|record| match record {
            Ok(Record::Fragment(fragment_info, _)) => Some(fragment_info),
            _ => None,
        });
        // The Acks of a frame count even if its packets are dropped.
        let mut drop_reason = None;
        if is_acknowledged
            && !self.reassembler.has_room_for(
                context.sender,
                fragments_in_frame,
                context.feedback.now,
            )
        {
            drop_reason = Some(DropReason::Reassembly);
        } else if !context.feedback.accept(header.sequence, header.tx_sequence, 0) {
            drop_reason = Some(DropReason::Repeated);
        }
        let mut fragments = 0;
        for record in records {
            match record.map_err(|_| DropReason::Malformed)? {
                Record::Acks(ranges) => {
                    for range in AckRange::all_in(ranges) {
                        context.feedback.on_acks(range);
                    }
                }
                _ if drop_reason.is_some() => break,
                Record::Packet(packet) => packets.push(packet),
                Record::Fragment(..) if fragments == MAX_FRAGMENTS_PER_FRAME => {
                    return Err(DropReason::Malformed);
                }
                Record::Fragment(fragment_info, payload) => {
                    fragments += 1;
                    let fragment =
                        Fragment { member: 0, info: fragment_info, head: [&[]; 2], payload };
                    let retention = context.retention(is_acknowledged);
                    let (face, now) = (context.sender.face, context.feedback.now);
                    match self.reassemble(face, &fragment, retention, now) {
                        Ok(Some(whole)) => self.add_whole(whole, packets),
                        Ok(None) => {}
                        Err(reason) => record_drop(&self.drops, face, reason, 1),
                    }
                }
            }
        }
        drop_reason.map_or(Ok(()), Err)
    }
}
