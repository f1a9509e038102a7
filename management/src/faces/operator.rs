//! The faces of an operator's commands, which must get through when the router is full.

use ndn_packet::{FaceId, Instant};

use super::face::{Face, Persistency};
use super::table::FaceTable;
use crate::link::Link;
use crate::output::Output;

impl FaceTable {
    /// As [`accept`](Self::accept) for a connection to the Unix socket, but even if
    /// [`MAX_APPLICATIONS`](super::MAX_APPLICATIONS) are connected. The caller must bound these faces.
    pub fn accept_operator(
        &mut self,
        uris: (String, String),
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        let prepare = |face: &mut Face| {
            (face.remote_uri, face.local_uri) = uris;
            face.spec.is_local = true;
        };
        self.insert(Link::Accepted(None), Persistency::OnDemand, prepare, now, out)
    }
}
