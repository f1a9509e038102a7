//! Revocation records: signed statements that a key is no longer to be trusted.
//!
//! NDN's packet format has no such record, so the format is ndn-router's own.

mod authority;
mod record;

pub use authority::RevocationError;
pub use record::RevocationRecord;
