use ndn_forwarder::Update;
use ndn_packet::{FaceId, Frame, LinkHeaders, Name};

use crate::faces::Link;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Open the socket that this face needs, then call [`FaceTable::opened`](crate::faces::FaceTable::opened).
    Open(FaceId, Link),
    /// Advertise a host's prefix in the routing protocol at a cost, or with `None` withdraw it.
    Readvertise(Name, Option<u64>),
}

/// Publish `updates` before sending `frames`: then a command has taken effect when its reply goes.
#[derive(Debug, Default)]
pub struct Output {
    pub updates: Vec<Update>,
    /// To arrive at the forwarder on the internal face.
    pub frames: Vec<Vec<u8>>,
    pub actions: Vec<Action>,
}

impl Output {
    /// What the control plane says is never cached, so it is never out of date.
    pub fn reply(&mut self, data: &[u8]) {
        self.frames.push(
            Frame::whole(LinkHeaders { no_cache: true, ..LinkHeaders::default() }, data).encode(),
        );
    }

    /// Sends an Interest to `face`, or with `None` where the FIB says.
    pub fn ask(&mut self, interest: &[u8], face: Option<FaceId>) {
        self.frames.push(
            Frame::whole(LinkHeaders { next_hop_face: face, ..LinkHeaders::default() }, interest)
                .encode(),
        );
    }
}
