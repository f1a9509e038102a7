//! The StatusCode values of this crate's ControlResponses: NFD's, and those that NLSR adds.

pub(super) use ndn_management::protocol::status::{
    BAD_REQUEST, CONFLICT, NOT_FOUND, OK, SERVICE_UNAVAILABLE,
};

/// The StatusCode with which `transit/progress` asks to be sent again, as the drain has not finished.
pub const STILL_DRAINING: u64 = 202;
/// The prefix was already advertised or withdrawn as asked.
pub(super) const NO_CHANGE: u64 = 204;
/// The change is made, and will outlast a restart.
pub(super) const SAVED: u64 = 205;
/// The change is made, but could not be written to disk.
pub(super) const NOT_SAVED: u64 = 500;
