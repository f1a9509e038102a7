//! The link service of earlier releases, which takes one frame at a time. It is kept so that programs
//! written for them still compile.

use ndn_packet::counters::DropReason;
use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant, LpFields, LpPacket, Packet};

use super::drops::record_drop;
use super::duplicates::fingerprint;
use super::reassembly::{self, Retention, Sender};
use super::reliability::GIVE_UP_AFTER;
use super::rx::{LinkRx, RxBurst, take_bare, unpadded};
use super::tx::LinkTx;

impl LinkTx {
    /// Queues a whole packet, in fragments if it is too large for the face. If the face belongs to
    /// another worker, it queues nothing and returns that worker.
    #[doc(hidden)]
    #[deprecated = "use `push_frame`"]
    #[must_use]
    pub fn send(&mut self, face: FaceId, frame: &LpPacket<'_>, now: Instant) -> Option<usize> {
        let owner = self.face(face).and_then(|spec| spec.owner());
        if owner.is_some_and(|owner| owner != self.worker()) {
            return owner;
        }
        self.push_frame(face, frame, now)
    }

    /// Applies the Acks in a received frame, and queues an Ack for it if the link is reliable.
    /// Returns false for a duplicate, which must not be given to [`LinkRx::receive`].
    #[doc(hidden)]
    #[deprecated = "`LinkRx::read_frames` acknowledges"]
    pub fn acknowledge(&mut self, face: FaceId, frame: &[u8], now: Instant) -> bool {
        let is_new = self.with_feedback(face, now, |feedback| {
            let on_ack = |ack| feedback.on_ack(ack);
            let Ok(fields) = LpFields::decode(unpadded(frame), on_ack) else { return true };
            !feedback.is_reliable()
                || fields.tx_sequence.is_none()
                || feedback.accept(fields.sequence, fields.tx_sequence, fingerprint(fields.payload))
        });
        // Acks that name another worker have nowhere to go.
        drop(self.take_foreign_acks());
        let is_duplicate = is_new == Some(false);
        if is_duplicate {
            record_drop(self.drops(), face, DropReason::Repeated, 1);
        }
        !is_duplicate
    }
}

impl LinkRx {
    /// Decodes one frame, and gives `deliver` the packet that it holds or completes.
    /// `sender` is its face and [`GroBatch::member`](crate::GroBatch::member).
    #[doc(hidden)]
    #[deprecated = "use `read_frames`"]
    pub fn receive(
        &mut self,
        sender: (FaceId, u64),
        wire: &[u8],
        now: Instant,
        deliver: impl FnOnce(&Packet<'_>),
    ) {
        let (face, member) = sender;
        let mut burst = self.start_burst(face);
        let outcome = self.read_acknowledged(&mut burst, member, wire, now);
        let counters = self.links.get(face).map(|link| link.counters.clone());
        let worker = self.worker;
        let delivery = self.finish_burst(burst, |packets| {
            if let (Some(packet), Some(counters)) = (packets.first(), counters) {
                let packet = packet.decode().map_err(|_| DropReason::Malformed)?;
                counters[worker].received.count(&packet.to_lp_packet());
                deliver(&packet);
            }
            Ok(())
        });
        if let Err(reason) = outcome.and(delivery) {
            record_drop(&self.drops, face, reason, 1);
        }
    }

    /// [`Self::read_frames`], less the steps that [`LinkTx::acknowledge`] has taken.
    fn read_acknowledged<'a>(
        &mut self,
        burst: &mut RxBurst<'a>,
        member: u64,
        wire: &'a [u8],
        now: Instant,
    ) -> Result<(), DropReason> {
        let face = burst.face();
        let is_reliable = self.face(face).is_some_and(|link| link.reliable_at.is_some());
        let link = self.links.get(face).ok_or(DropReason::NoFace)?;
        let is_padded = matches!(link.endpoint, Endpoint::Ethernet { .. });
        let mut bytes = 0;
        let lp_packet =
            take_bare(&mut std::iter::once(wire), is_padded, &mut burst.packets, &mut bytes);
        link.counters[self.worker].received.bytes.add(bytes as u64);
        let Some(lp_packet) = lp_packet else { return Ok(()) };
        let fields = LpFields::decode(lp_packet, |_| {}).map_err(|_| DropReason::Malformed)?;
        let expiry = now + if is_reliable { GIVE_UP_AFTER } else { reassembly::TIMEOUT };
        let retention = || Retention { expiry, has_room: false };
        let sender = Sender { face, member };
        if let Some(whole) =
            self.take_payload(sender, &fields, retention, now, &mut burst.packets)?
        {
            self.add_whole(whole, &mut burst.packets);
        }
        Ok(())
    }
}
