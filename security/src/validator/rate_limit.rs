//! Limits how many signatures each sender can make the router verify.
//!
//! Each face has a rate. A sender could multiply that by using many ports, so the faces of an address
//! that have lately sent a bad packet also share one rate. Honest hosts behind a NAT never meet that.

use std::net::IpAddr;
use std::time::Duration;

use ahash::AHashMap;
use ndn_packet::time::{Rate, RateLimiter};
use ndn_packet::{FaceId, Instant};

use super::sender::Sender;

/// 1,000 packets a second, after a burst that is large enough for a whole LSDB.
const RATE: Rate = Rate { interval: Duration::from_millis(1), burst: 5000 };
/// How long after a bad packet a face shares the rate of its address.
const SHARING_PERIOD: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
struct FaceRate {
    limiter: RateLimiter,
    shares_until: Instant,
}

/// The rate limiters of the senders that have recently sent packets to validate.
#[derive(Debug, Default)]
pub(super) struct RateLimits {
    by_face: AHashMap<FaceId, FaceRate>,
    by_address: AHashMap<Option<IpAddr>, RateLimiter>,
    /// When to forget the idle limiters. The validator is not told when a face closes.
    next_sweep: Instant,
}

impl RateLimits {
    /// Whether one more packet from `sender` may be validated now.
    pub(super) fn try_acquire(&mut self, sender: Sender, now: Instant) -> bool {
        if now >= self.next_sweep {
            self.by_face.retain(|_, face| !face.limiter.is_idle(now) || now < face.shares_until);
            self.by_address.retain(|_, limiter| !limiter.is_idle(now));
            self.next_sweep = now + RATE.burst_duration();
        }
        let face = self.by_face.entry(sender.face).or_default();
        face.limiter.try_acquire(RATE, now)
            && (face.shares_until <= now
                || self.by_address.entry(sender.address).or_default().try_acquire(RATE, now))
    }

    pub(super) fn note_bad_packet(&mut self, face: FaceId, now: Instant) {
        self.by_face.entry(face).or_default().shares_until = now + SHARING_PERIOD;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_faces_of_an_address_share_a_rate_only_once_they_send_bad_packets() {
        let mut limits = RateLimits::default();
        let now = Instant::ORIGIN;
        let sender = |face| Sender::new(FaceId(face), Some([192, 0, 2, 1].into()));
        let mut passed = 0;
        for face in (1..=10).cycle().take(20_000) {
            if limits.try_acquire(sender(face), now) {
                passed += 1;
                limits.note_bad_packet(FaceId(face), now);
            }
        }
        assert_eq!(passed, 10 + RATE.burst);
        assert!((11..10_000).all(|face| limits.try_acquire(sender(face), now)));
    }
}
