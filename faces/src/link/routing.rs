//! A link's second [`SendState`], for [`TrafficClass::Routing`](super::TrafficClass::Routing).
//!
//! Routing's frames overtake those that wait for a full link. So they have Sequences and
//! TxSequences of their own. Otherwise each Ack for one would make all that it had passed look lost.

use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

use super::queue::Queues;
use super::send_state::SendState;

/// The UDP payload that fits in IPv6's minimum MTU of 1,280 bytes (RFC 8200, section 5).
const UDP_PAYLOAD_FOR_ANY_PATH: usize = 1232;

/// Gives a link's routing state, if it has one, the link's settings. It must have no queue.
pub(super) fn configure(link: &mut SendState, worker: usize) {
    let Some(state) = &mut link.routing else { return };
    state.is_connection_shared = link.is_connection_shared;
    // A lane that is blocked or has an old secret loses frames for up to a second.
    state.avoids_lanes = true;
    state.packing.clone_from(&link.packing);
    state.configure(&link.spec, worker);
    if matches!(link.spec.endpoint, Endpoint::Udp(_) | Endpoint::Socket) {
        state.max_frame_size = link.spec.mtu.min(UDP_PAYLOAD_FOR_ANY_PATH);
    }
}

/// The index of a routing state's queue in the present burst.
pub(super) fn queue_of(state: &mut SendState, queues: &mut Queues, now: Instant) -> usize {
    state.queue.unwrap_or_else(|| {
        let at = state.open_queue(queues, now);
        queues.routing.push(at);
        at
    })
}
