//! The real clocks. Only the daemon and the workers read them.

use std::time::SystemTime;

use ndn_packet::{Instant, Now};

#[derive(Debug, Clone, Copy)]
pub struct Clock(std::time::Instant);

impl Clock {
    pub fn start() -> Self {
        Self(std::time::Instant::now())
    }

    #[inline]
    pub fn instant(self) -> Instant {
        Instant::ORIGIN + self.0.elapsed()
    }

    pub fn now(self) -> Now {
        Now { instant: self.instant(), unix_ms: unix_ms() }
    }
}

pub fn unix_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}
