//! Flap damping, which keeps an unstable link from flooding the network with LSAs.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::time::backoff;

/// A link may fail this many times in quick succession before it is damped.
const UNDAMPED_FLAPS: u32 = 3;
/// No more flaps than this are remembered, so that a link that has recovered is soon undamped.
const MAX_FLAPS: u32 = 12;
/// The count of flaps falls by one for each such time without a flap.
const FLAP_DECAY: Duration = Duration::from_secs(30);
/// How long the first damped flap holds a link out of use. Each further flap doubles it.
const FIRST_DAMPING: Duration = Duration::from_secs(2);
const MAX_DAMPING: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(super) struct Damping {
    flaps: u32,
    last_flap: Instant,
}

impl Damping {
    pub(super) fn count_flap(&mut self, now: Instant) {
        let decayed = (now - self.last_flap).as_secs() / FLAP_DECAY.as_secs();
        self.flaps = (self.flaps.saturating_sub(decayed as u32) + 1).min(MAX_FLAPS);
        self.last_flap = now;
    }

    /// The earliest time at which the link may be used again.
    pub(super) fn held_until(&self) -> Instant {
        match self.flaps.checked_sub(UNDAMPED_FLAPS + 1) {
            Some(excess) => self.last_flap + backoff(FIRST_DAMPING, excess, MAX_DAMPING),
            None => Instant::ORIGIN,
        }
    }
}
