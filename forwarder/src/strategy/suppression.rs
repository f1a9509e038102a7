//! Retransmission suppression, which is also how Interests are aggregated.

use ndn_packet::Instant;

/// After an Interest is forwarded, later ones are held back for a time that grows with each
/// retransmission.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Suppression {
    pub initial_ms: u32,
    pub max_ms: u32,
    pub multiplier: f32,
}

impl Default for Suppression {
    fn default() -> Self {
        Self { initial_ms: 10, max_ms: 250, multiplier: 2.0 }
    }
}

impl Suppression {
    pub fn is_valid(self) -> bool {
        (1..=self.max_ms).contains(&self.initial_ms) && self.multiplier >= 1.0
    }

    pub fn holds_back(self, last_sent: Instant, retransmissions: u8, now: Instant) -> bool {
        let grown = self.initial_ms as f32 * self.multiplier.powi(retransmissions.into());
        now < last_sent.after_millis((grown as u64).min(self.max_ms.into()))
    }
}
