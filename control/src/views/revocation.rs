//! The view of the revocation records.

use serde::{Deserialize, Serialize};

/// An item of the view `/revocations`: a record that this router holds, or that another announces.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Revocation {
    /// The record's ID.
    pub id: String,
    /// `in_force`, `refused` if it has no effect here, or `fetching` if it has not come.
    pub state: String,
    /// The key that it revokes, once the record has come.
    pub key: Option<String>,
    /// The key that has signed it, once the record has come.
    pub signer: Option<String>,
    /// When it was signed, as a Unix time in milliseconds, while it is in force.
    pub signed_unix_ms: Option<u64>,
    /// Where it is in force: `all`, or `hosts` if its signer could have certified only a host of that name.
    pub scope: Option<String>,
    /// The routers that announce it.
    pub announced_by: Vec<String>,
    /// Why it is refused.
    pub reason: Option<String>,
}
