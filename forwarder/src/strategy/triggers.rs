//! The trait that a strategy implements. See the NFD Developer's Guide, "Triggers".

use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Interest, NackReason};

use super::context::StrategyContext;
use super::incoming::{IncomingData, IncomingInterest, IncomingNack};
use super::measurements::MeasurementsAccessor;
use crate::egress::Egress;

/// Decides where Interests go. One instance serves all workers at once, so its own state must be
/// atomic. A trigger runs on the packet path: it should not block, and a panic ends the router.
pub trait Strategy: Send + Sync + 'static {
    /// An Interest has missed the Content Store, and has its in-record. `hops` are those of its FIB
    /// entry, cheapest first. It may be a retransmission, or another consumer's: see
    /// [`StrategyContext::awaits_upstream`].
    ///
    /// It is also called for a pending Interest whose path has failed, or was not ready. The entry then
    /// shows no out-records, and `hops` has only those that are worth trying, which may be none.
    fn after_receive_interest<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        interest: &IncomingInterest<'_>,
        hops: &[NextHop],
    );

    /// Data is about to be sent to the entry's in-records, which ends the entry.
    #[inline(always)]
    fn before_satisfy_interest<E: Egress + ?Sized>(
        &self,
        _cx: &mut StrategyContext<'_, E>,
        _data: &IncomingData<'_>,
    ) {
    }

    /// An upstream has sent a Nack, which is in its out-record. The entry then ends, unless another
    /// upstream may still answer or this sets a timer. By default, the Nack is passed down once no
    /// upstream is left.
    fn after_receive_nack<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        nack: &IncomingNack<'_>,
        _hops: &[NextHop],
    ) {
        cx.pass_nack_down(nack);
    }

    /// The Content Store has answered an Interest with the packet `data`. There is no PIT entry.
    fn after_content_store_hit(&self, _from: FaceId, _interest: &Interest<'_>, _data: &[u8]) {}

    /// Data has come that satisfies no PIT entry. It may be a slower upstream's answer to an Interest
    /// that another has satisfied.
    fn after_receive_unsolicited_data(
        &self,
        _measurements: &MeasurementsAccessor<'_>,
        _data: &IncomingData<'_>,
    ) {
    }

    /// Routes have changed since [`StrategyContext::await_new_next_hops`]. The entry's `hops` may
    /// be the same as before.
    fn after_new_next_hop<E: Egress + ?Sized>(
        &self,
        _cx: &mut StrategyContext<'_, E>,
        _hops: &[NextHop],
    ) {
    }

    /// An Interest has come round in a loop, and is dropped. Returns the Nack to send, if any.
    fn on_interest_loop(&self, _from: FaceId, _interest: &Interest<'_>) -> Option<NackReason> {
        Some(NackReason::Duplicate)
    }

    /// The time given to [`StrategyContext::set_timer`] has come, and the entry is still pending.
    fn on_timer<E: Egress + ?Sized>(&self, _cx: &mut StrategyContext<'_, E>, _hops: &[NextHop]) {}
}
