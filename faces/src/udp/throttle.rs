//! How many of a flooding peer's Interests the kernel should let through.
//!
//! Receiving a lone datagram costs about as much as forwarding it, so shedding it afterwards saves
//! too little. The heaviest sender's share is cut while the worker stays behind, and all shares
//! grow back while it keeps up.

use std::net::SocketAddr;
use std::time::Duration;

use ndn_packet::Instant;

const MAX_PEERS: usize = 16;
const STEP: Duration = Duration::from_millis(10);
/// Fewer full bursts in a row may only mean that the worker was paused.
const BURSTS_BEHIND: u32 = 32;
const CUT: f32 = 15.0 / 16.0;
const LEAST_SHARE: f32 = 1.0 / 64.0;
/// Each calm step raises a share by this much more than the last, so that it soon recovers.
const GROWTH: f32 = 1.0 / 256.0;

#[derive(Debug, Default)]
pub struct Throttle {
    /// The part of its Interests that each peer may send. Other peers may send all.
    pub shares: Vec<(SocketAddr, f32)>,
    step_began: Instant,
    full_bursts: u32,
    calm_steps: u16,
}

impl Throttle {
    /// Shares must grow back even if nothing more arrives.
    #[inline]
    pub fn deadline(&self) -> Option<Instant> {
        (!self.shares.is_empty()).then(|| self.step_began + STEP)
    }

    /// The socket is empty. Returns whether shares have changed.
    #[inline]
    pub fn on_drained(&mut self, now: Instant) -> bool {
        self.full_bursts = 0;
        if self.deadline().is_none_or(|deadline| now < deadline) {
            return false;
        }
        (self.step_began, self.calm_steps) = (now, self.calm_steps.saturating_add(1));
        self.shares.retain_mut(|(_, share)| {
            *share *= 1.0 + f32::from(self.calm_steps) * GROWTH;
            *share < 1.0
        });
        true
    }

    /// The socket has more. Returns whether it is time for a [`Self::cut`].
    pub fn on_full_burst(&mut self, now: Instant) -> bool {
        self.full_bursts = self.full_bursts.saturating_add(1);
        let is_due = self.full_bursts >= BURSTS_BEHIND && now - self.step_began >= STEP;
        if is_due {
            (self.step_began, self.full_bursts) = (now, 0);
        }
        is_due
    }

    /// A long queue alone may be a large window, so a peer is first cut only when the queue
    /// `is_crowded`. Returns whether shares have changed.
    pub fn cut(&mut self, heaviest: SocketAddr, is_crowded: bool) -> bool {
        let may_add = is_crowded && self.shares.len() < MAX_PEERS;
        match self.shares.iter_mut().find(|(peer, _)| *peer == heaviest) {
            Some((_, share)) => *share = (*share * CUT).max(LEAST_SHARE),
            None if may_add => self.shares.push((heaviest, CUT)),
            None => return false,
        }
        self.calm_steps = 0;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLOODER: SocketAddr =
        SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 1);

    /// A worker that takes four bursts a millisecond, and is offered `load` times that for three
    /// seconds. Returns the part of the time that it was busy.
    fn offer(throttle: &mut Throttle, load: f32) -> f32 {
        let (mut queue, mut served) = (0.0, 0.0);
        for turn in 0..12_000 {
            let now = Instant::ORIGIN + Duration::from_micros(250) * turn;
            queue += load * throttle.shares.first().map_or(1.0, |(_, share)| *share);
            queue = queue.min(100.0);
            served += queue.min(1.0);
            if queue < 1.0 {
                throttle.on_drained(now);
            } else if throttle.on_full_burst(now) {
                throttle.cut(FLOODER, queue > 50.0);
            }
            queue -= queue.min(1.0);
        }
        served / 12_000.0
    }

    #[test]
    fn a_flood_is_cut_to_what_the_worker_carries_and_is_free_soon_after() {
        for load in [1.2, 2.0, 10.0] {
            let mut throttle = Throttle::default();
            assert!(offer(&mut throttle, load) > 0.93);
            assert!((0.85..1.15).contains(&(load * throttle.shares[0].1)), "{throttle:?}");
            let steps =
                std::iter::from_fn(|| throttle.deadline().map(|at| throttle.on_drained(at)));
            assert!(steps.take(50).count() < 50);
        }
    }

    #[test]
    fn a_queue_that_stands_without_growing_throttles_nobody() {
        let mut throttle = Throttle::default();
        assert_eq!((offer(&mut throttle, 1.0), throttle.deadline()), (1.0, None));
    }
}
