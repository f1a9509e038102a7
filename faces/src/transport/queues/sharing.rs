//! How peers that have no socket of their own share one.
//!
//! The kernel tells only how much a socket holds in all. So a peer's frames are taken to have left
//! if that level soon falls back to where it was before they were sent. Each such trial that a peer
//! passes lets it send more, and at a higher level. A stuck peer fails, and may then send only while
//! the buffer is nearly empty, which leaves the rest to the others.

use ndn_packet::Instant;

use super::frames::charge;
use super::sockets::SEND_BUFFER_REQUEST;

/// Any peer may fill the buffer to this level. It is above the usual threshold for congestion
/// marks. It is a quarter of the buffer, since the kernel grants twice what is asked for.
const OPEN_BYTES: usize = SEND_BUFFER_REQUEST / 2;
/// A new peer's frame needs room for this many like it, so large frames leave room for small ones.
const NEWCOMER_MARGIN: usize = 8;
/// How long frames may take to leave.
pub(super) const TRIAL_MS: u64 = 10;
/// Trust rises by one for each trial that a peer passes, and is halved by each that it fails.
const FIRST_TRUST: u8 = 1;
const MAX_TRUST: u8 = 7;
/// The bytes that a peer may send in one trial, doubled for each step of trust. One frame is always
/// allowed.
const LEAST_ALLOWANCE: usize = 512;

/// Frames that have been sent, and the level to which the socket must fall by the time that it
/// `ends`.
#[derive(Debug)]
struct Trial {
    level_before: usize,
    charged: usize,
    ends: Instant,
}

/// How much one peer or port may put in the shared socket, as its past frames have earned.
#[derive(Debug)]
pub(super) struct Quota {
    trust: u8,
    trial: Option<Trial>,
    /// The charge for what it has sent since it last passed a trial.
    unconfirmed: usize,
}

impl Default for Quota {
    fn default() -> Self {
        Self { trust: FIRST_TRUST, trial: None, unconfirmed: 0 }
    }
}

impl Quota {
    pub(crate) fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// The most of the socket's `level` that can be this peer's.
    pub(crate) fn part_of(&self, level: usize) -> usize {
        self.unconfirmed.min(level)
    }

    /// Ends the trial if the socket's `level` or the time decides it.
    pub(crate) fn observe(&mut self, level: usize, now: Instant) {
        let Some(trial) = &self.trial else { return };
        if level <= trial.level_before {
            self.trust = MAX_TRUST.min(self.trust + 1);
            self.unconfirmed = 0;
            self.trial = None;
        } else if trial.ends <= now {
            self.trust /= 2;
            self.trial = None;
        }
    }

    /// How many frames of these sizes it may send while the socket holds `level` of its `capacity`.
    pub(crate) fn admit(&self, sizes: &[u16], mut level: usize, capacity: usize) -> usize {
        let allowance = LEAST_ALLOWANCE << self.trust;
        let mut charged = self.trial.as_ref().map_or(0, |trial| trial.charged);
        for (count, charge) in sizes.iter().map(|&size| charge(size.into(), 1)).enumerate() {
            let has_room = match self.trust {
                0 => false,
                FIRST_TRUST => level + NEWCOMER_MARGIN * charge <= capacity / 4 * 3,
                _ => level < capacity,
            };
            let is_allowed = charged == 0 || charged + charge <= allowance;
            if level >= OPEN_BYTES && !(has_room && is_allowed) {
                return count;
            }
            level += charge;
            charged += charge;
        }
        sizes.len()
    }

    /// Notes frames that were sent when the socket held `level_before` bytes.
    pub(crate) fn on_sent(&mut self, sizes: &[u16], level_before: usize, now: Instant) {
        let charged: usize = sizes.iter().map(|&size| charge(size.into(), 1)).sum();
        let ends = now.after_millis(TRIAL_MS);
        self.trial.get_or_insert(Trial { level_before, charged: 0, ends }).charged += charged;
        self.unconfirmed = self.unconfirmed.saturating_add(charged);
    }
}
