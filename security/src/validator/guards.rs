//! Checks that do not depend on keys: the rate of work for each face, and replays.

use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::{FaceId, Instant, NameRef};

use crate::Refusal;
use crate::bounded::BoundedMap;

/// A face may have 1,000 packets a second verified, after a burst that covers a whole LSDB.
const COST: Duration = Duration::from_millis(1);
const BURST: u32 = 5000;
const MAX_CLOCK_DIFFERENCE_MS: u64 = 120_000;
const MAX_REMEMBERED_KEYS: usize = 100_000;

#[derive(Debug, Default)]
pub struct RateLimit {
    /// When each face's work so far would be done, at the steady rate.
    busy_until: AHashMap<FaceId, Instant>,
    next_sweep: Instant,
}

impl RateLimit {
    pub fn admit(&mut self, face: FaceId, now: Instant) -> Result<(), Refusal> {
        if now >= self.next_sweep {
            self.busy_until.retain(|_, until| *until > now);
            self.next_sweep = now + COST * BURST;
        }
        let until = self.busy_until.entry(face).or_default();
        if *until - now >= COST * BURST {
            return Err(Refusal::Busy);
        }
        *until = (*until).max(now) + COST;
        Ok(())
    }
}

/// Each key's signed Interests must be recent, and each later than the last.
#[derive(Debug)]
pub struct Replays(BoundedMap<u64>);

impl Default for Replays {
    fn default() -> Self {
        Self(BoundedMap::new(MAX_REMEMBERED_KEYS))
    }
}

impl Replays {
    pub fn check_clock(signed_ms: Option<u64>, now_ms: u64) -> Result<u64, Refusal> {
        let signed_ms = signed_ms.ok_or(Refusal::NoTimestamp)?;
        match signed_ms.abs_diff(now_ms) <= MAX_CLOCK_DIFFERENCE_MS {
            true => Ok(signed_ms),
            false => Err(Refusal::ClockOff((signed_ms / 1000) as i64 - (now_ms / 1000) as i64)),
        }
    }

    /// Only for an Interest whose signature is good, or a forger could block the key.
    pub fn record(&mut self, key: NameRef<'_>, signed_ms: u64) -> Result<(), Refusal> {
        if self.0.get(key).is_some_and(|&last| signed_ms <= last) {
            return Err(Refusal::Replay);
        }
        self.0.insert(key, signed_ms);
        Ok(())
    }
}
