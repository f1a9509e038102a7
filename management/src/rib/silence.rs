//! The faces whose far ends have stopped answering.

use ndn_packet::FaceId;

use super::table::Rib;

impl Rib {
    /// Whether the host or gateway on `face` has stopped answering, as of now. A face is judged only when
    /// Interests go unanswered on it, so an idle one is not silent.
    pub fn is_silent(&self, face: FaceId) -> bool {
        self.silent_faces.contains(&face)
    }

    /// The number of faces that are [silent](Self::is_silent).
    pub fn silent_face_count(&self) -> usize {
        self.silent_faces.len()
    }

    /// Says whether `face` is [silent](Self::is_silent).
    pub fn set_silent(&mut self, face: FaceId, is_silent: bool) {
        if is_silent {
            self.silent_faces.insert(face);
        } else {
            self.silent_faces.remove(&face);
        }
    }
}
