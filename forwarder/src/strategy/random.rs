//! The random strategy sends each Interest to any one next hop, whatever its cost, unless that leads to a
//! silent host or gateway and another does not.

use ndn_packet::face::NextHop;

use super::{IncomingInterest, Strategy, StrategyContext};
use crate::Egress;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Random;

impl Strategy for Random {
    #[inline(never)]
    fn after_receive_interest<E: Egress + ?Sized>(
        &self,
        cx: &mut StrategyContext<'_, E>,
        interest: &IncomingInterest<'_>,
        hops: &[NextHop],
    ) {
        let is_heard = |hop: &NextHop| !hop.is_last_resort();
        let heard = &hops[..hops.partition_point(is_heard)];
        let has_choice =
            heard.len() < hops.len() && heard.iter().any(|hop| cx.may_send(interest, hop.face));
        let hops = if has_choice { heard } else { hops };
        let count = hops.iter().filter(|hop| cx.may_send(interest, hop.face)).count();
        let chosen = cx.random_below(count as u64) as usize;
        match hops.iter().filter(|hop| cx.may_send(interest, hop.face)).nth(chosen) {
            Some(hop) => cx.send_interest(interest, hop.face),
            None => cx.reject_unroutable(interest),
        }
    }
}
