//! Keeps the Interest of each aggregated downstream, so that a Nack returns what that downstream sent,
//! and so that its own lifetime, HopLimit and hint are used when the Interest is sent again for it.
//!
//! Downstreams nearly always differ only in the Nonce, which their in-records hold. Only the others
//! cost a copy.

use ndn_packet::{FaceId, Interest};

use crate::Forwarder;
use crate::containers::Id;
use crate::table::pit::OwnInterest;

impl Forwarder {
    /// Takes `self.retransmitted`, which came on `from`, as that face's Interest in the entry. A face
    /// that has used up its share of the PIT makes do with the entry's first Interest.
    #[inline(never)]
    pub(super) fn keep_own_interest(&mut self, id: Id, from: FaceId) {
        let entry = &mut self.shard.pit[id];
        if let Some(all) = entry.extras.as_mut().map(|extras| &mut extras.own_interests)
            && let Some(at) = all.iter().position(|own| own.face == from)
        {
            self.context.release_pit_quota(from, all.swap_remove(at).usage());
        }
        if !differs_only_in_nonce(entry.packet.wire(), &self.retransmitted)
            && self.has_pit_room(from, self.limits.ordinary)
        {
            let own = OwnInterest { face: from, wire: self.retransmitted.clone() };
            if self.context.take_pit_quota(from, own.usage()) {
                self.shard.pit[id].extras.get_or_insert_default().own_interests.push(own);
            }
        }
    }

    /// Frees the copies of an entry that is ending, and its other extras.
    #[inline(always)]
    pub(super) fn release_extras(&mut self, id: Id) {
        #[cold]
        fn release(forwarder: &mut Forwarder, id: Id) {
            for own in forwarder.shard.pit[id].extras.take().unwrap_or_default().own_interests {
                forwarder.context.release_pit_quota(own.face, own.usage());
            }
        }
        if self.shard.pit[id].extras.is_some() {
            release(self, id);
        }
    }
}

/// The two have one name, and so the same ApplicationParameters too.
fn differs_only_in_nonce(first: &[u8], later: &[u8]) -> bool {
    let (Ok(first), Ok(later)) = (Interest::decode(first), Interest::decode(later)) else {
        return false;
    };
    first.wire().len() == later.wire().len()
        && first.lifetime_ms() == later.lifetime_ms()
        && first.hop_limit() == later.hop_limit()
        && first.forwarding_hint().eq(later.forwarding_hint())
}
