//! What the validator gives back to its caller.

use std::time::Duration;

use ndn_packet::{FaceId, Name};

use crate::validation_error::ValidationError;

/// Identifies one call of [`Validator::submit`](crate::Validator::submit), so that the caller can
/// match the verdict to it. A validator never gives out the same one twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket(pub(super) u64);

/// The outcome of validating a packet. Success carries the name of the key that signed it, or
/// `None` under a policy that accepts anything.
pub type Verdict = Result<Option<Name>, ValidationError>;

/// Something that the caller of [`Validator::poll_event`](crate::Validator::poll_event) must act
/// on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Event {
    /// The validation of a submitted packet has finished.
    Verdict {
        /// What `submit` returned for the packet.
        ticket: Ticket,
        /// The face that the packet came on.
        face: FaceId,
        /// The bytes that were submitted.
        packet: Vec<u8>,
        /// Whether the packet is trusted.
        verdict: Verdict,
    },
    /// A certificate is needed. Send a CanBePrefix Interest, and pass the Data or Nack that comes
    /// back to [`Validator::handle_reply`](crate::Validator::handle_reply).
    Fetch {
        /// The Interest's name, which is that of a key or a certificate.
        name: Name,
        /// The face to send it on, or `None` to follow the FIB.
        face: Option<FaceId>,
        /// The InterestLifetime. The validator times its own retries.
        lifetime: Duration,
    },
    /// The key of this name has a newly trusted certificate, or has been evicted from the cache.
    /// [`Validator::certificates`](crate::Validator::certificates) tells which.
    Certified(Name),
}
