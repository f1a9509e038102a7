//! Keeps out an LSA that expired long ago, such as one of a retired router that a neighbour has kept.
//!
//! Its signature is still good, so only its ExpirationTime shows its age. That is by its origin's clock,
//! which may be wrong, and ours may be too. So the test gives way to whatever shows that one of them is.

use std::time::Duration;

use ndn_packet::Data;

use super::Nlsr;
use crate::lsa::{self, LsaId};

/// A clock that is set to the wrong time zone is out by no more than this.
const TOLERANCE: Duration = Duration::from_secs(14 * 3600);
/// A time in the first year of Unix time is from a clock that has never been set.
const UNSET_CLOCK_MS: u64 = 365 * 86_400_000;
/// The reason that the fetcher keeps for such an LSA.
pub(super) const LONG_EXPIRED: &str = "it expired long ago";

impl Nlsr {
    /// Whether `segment`, which is valid, is the first of an LSA that expired long ago.
    pub(super) fn has_long_expired(&self, id: &LsaId, segment: &Data<'_>) -> bool {
        // A version above the installed one was made after that, whatever its origin's clock says.
        if self.lsdb.sequence(id) > 0 {
            return false;
        }
        let is_first = segment.name().split_last().is_some_and(|(_, last)| last.number() == Ok(0));
        let Some(expiration_ms) = lsa::expiration_of(segment.content()).filter(|_| is_first) else {
            return false;
        };
        let unix_ms = self.context.clock.unix_ms.saturating_add_signed(self.clock_lag_ms(id));
        expiration_ms >= UNSET_CLOCK_MS
            && Duration::from_millis(unix_ms.saturating_sub(expiration_ms)) > TOLERANCE
    }

    /// What to add to our clock before it is compared with that of the LSA's origin. It is never positive.
    fn clock_lag_ms(&self, id: &LsaId) -> i64 {
        let up = || self.neighbors.iter().filter(|link| link.is_up());
        let of_origin = up().find(|link| *link.name() == id.origin);
        // If ours is ahead of every neighbour's, it is the one that is wrong.
        let latest = || up().max_by_key(|link| link.status.clock_skew_ms);
        of_origin.or_else(latest).map_or(0, |link| link.status.clock_skew_ms.min(0))
    }
}
