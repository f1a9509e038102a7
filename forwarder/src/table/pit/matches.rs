//! What one Data packet has done so far, where it may match several PIT entries.

use ndn_packet::FaceId;
use smallvec::SmallVec;

#[derive(Debug, Default)]
pub(crate) struct Matches {
    /// It has satisfied an entry.
    pub is_solicited: bool,
    /// The faces that it has been sent to, in order.
    served: SmallVec<[FaceId; 8]>,
}

impl Matches {
    /// Notes that the Data is sent to `face`. Returns whether it has been sent there before.
    pub(crate) fn serve(&mut self, face: FaceId) -> bool {
        let found = self.served.binary_search(&face);
        if let Err(at) = found {
            self.served.insert(at, face);
        }
        found.is_ok()
    }
}
