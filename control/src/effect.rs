//! The I/O that the control plane asks its driver to do.

use ndn_management::ControlCommand;
use ndn_management::faces::Link;
use ndn_packet::FaceId;
use ndn_packet::face::FaceUri;

/// Something that the driver must do, beside passing on the updates and frames of the
/// [`Output`](ndn_management::Output). After an effect that calls back into the control plane, the
/// driver must call [`advance`](crate::ControlPlane::advance) again.
#[derive(Debug)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Effect {
    /// Send this frame on the face, bypassing the PIT and the FIB.
    Transmit(FaceId, Vec<u8>),
    /// Open the face's socket, then call
    /// [`FaceTable::opened`](ndn_management::faces::FaceTable::opened).
    Open(FaceId, Link),
    /// Look up the host name in this URI, then call
    /// [`handle_resolved`](crate::ControlPlane::handle_resolved), even if the lookup fails.
    Resolve(FaceUri),
    /// Read the configuration again and put it in force, then [respond](ControlCommand::respond)
    /// to the command, which has been authorized. If its verb is `start-routing`, it names one more file.
    Reload(Box<ControlCommand>),
}
