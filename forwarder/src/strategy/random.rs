//! Random: any one next hop, whatever its cost.

use ndn_packet::face::NextHop;

use super::{Actions, Request};
use crate::Egress;

#[inline(never)]
pub fn on_interest(
    actions: &mut Actions<'_, impl Egress>,
    request: &Request<'_>,
    hops: &[NextHop],
) {
    let draw = actions.context.random.usize(..);
    let usable = || hops.iter().filter(|hop| actions.may_send(request, hop.face));
    match draw.checked_rem(usable().count()).and_then(|chosen| usable().nth(chosen)) {
        Some(hop) => actions.send_interest(request, hop.face),
        None => actions.refuse_unroutable(request),
    }
}
