//! The commands that drain a router, and that ask how far that has come.

use ndn_management::protocol::ControlResponse;
use ndn_packet::Now;

use super::status_code;
use crate::drain::{Drain, Progress};
use crate::routing::Routing;

pub(super) fn set_drained(is_drained: bool, routing: &mut Routing, now: Now) -> ControlResponse {
    let (code, text) = match (routing.nlsr.is_drained(), is_drained) {
        (false, true) => (status_code::OK, "draining: transit traffic moves to other routers"),
        (true, false) => (status_code::OK, "transit traffic returns"),
        (true, true) => (status_code::NO_CHANGE, "the router is drained already"),
        (false, false) => (status_code::NO_CHANGE, "nothing to undo: the router is not drained"),
    };
    tracing::info!("{text}");
    routing.nlsr.set_drained(is_drained, now);
    ControlResponse::new(code, text)
}

pub(super) fn progress(drain: &mut Drain, now: Now) -> ControlResponse {
    let (code, text) = match drain.progress(now.instant) {
        Progress::NotDrained => (status_code::CONFLICT, "the router is not drained"),
        Progress::Draining => (status_code::STILL_DRAINING, "transit traffic may still come"),
        Progress::Finished => (status_code::OK, "drained: transit traffic has ended"),
        Progress::Stuck => (
            status_code::CONFLICT,
            "the router is drained, but transit traffic still comes, so it has no other path",
        ),
    };
    ControlResponse::new(code, text)
}
