//! The outputs of the protocol, which its driver carries out.

use ndn_packet::route::RouteChange;
use ndn_packet::{FaceId, Name};

use crate::sequence_numbers::SequenceNumbers;

/// Something that the driver must do. Actions must be carried out in the order in which
/// [`Nlsr::poll_action`](crate::Nlsr::poll_action) gives them.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Action {
    /// Transmit a packet, without passing it through the forwarding pipelines.
    Send {
        /// The face to transmit on.
        face: FaceId,
        /// An Interest or Data, either bare or in an LpPacket that returns a PIT token.
        frame: Vec<u8>,
    },
    /// Validate a Hello Data or an LSA segment against the trust schema, and then call
    /// [`Nlsr::handle_validation_result`](crate::Nlsr::handle_validation_result).
    Verify {
        /// The face that the Data came on, which is the first place to ask for certificates.
        face: FaceId,
        /// The whole Data packet, without link headers.
        data: Vec<u8>,
    },
    /// Apply a change to the RIB.
    Route(RouteChange),
    /// Start (`true`) or stop (`false`) taking packets under this prefix away from the forwarding
    /// pipelines and passing them to [`Nlsr::handle_packet`](crate::Nlsr::handle_packet).
    Divert(Name, bool),
    /// A Hello has shown which of several candidate faces leads to a neighbour. The protocol has
    /// stopped using the others.
    LinkFound {
        /// The neighbour's router name.
        neighbor: Name,
        /// The face that its validated Hello Data came on.
        face: FaceId,
    },
    /// A Hello Interest in a neighbour's name came on a face that is not known to be its own. Hello
    /// Interests are not signed, so the driver must judge the face by other means. If it does belong
    /// to the neighbour, as does the connection that a TCP neighbour opens, call
    /// [`Nlsr::accept_face`](crate::Nlsr::accept_face).
    GreetedOn {
        /// The router name that the Interest gave as its sender.
        neighbor: Name,
        /// The face that the Interest came on.
        face: FaceId,
    },
    /// Store these numbers, to pass to [`Nlsr::new`](crate::Nlsr::new) after a restart. Only the
    /// latest need be written.
    SaveSequences(SequenceNumbers),
}
