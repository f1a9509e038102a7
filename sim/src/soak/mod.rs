//! A signed network that lives through months of faults and changes of keys, on the virtual clock.
//!
//! The time is cut into equal episodes. Each has these steps:
//!
//! 1. Operators renew or replace the keys that will soon end. No route and no probe may be lost by that.
//! 2. One router advertises so many prefixes that its Name LSA has several segments.
//! 3. That LSA changes, and up to three faults occur, under streams of probes. Each fault has a budget
//!    of probes that a stream may lose, and seconds later every FIB must be right.
//! 4. All is repaired, which may lose no probe, and the FIBs are checked again.
//! 5. Half of the time a router's LSA is forged, and must enter no FIB.
//!
//! After each quiet spell, the hosts' routes are checked too, and every pair exchanges a probe.

mod authority;
mod episode;
mod faults;
mod forgery;
mod layout;
mod prefixes;
#[cfg(test)]
mod tests;
mod traffic;

use std::time::Duration;

pub use authority::KeyChanges;
use episode::{MIN_EPISODE, Run};

/// Memory may grow by a quarter of what it is after the first third of the run, and by this. In a
/// short run, the lists of events and the caches of certificates are still filling.
const MEMORY_SLACK_BYTES: usize = 2 << 20;

/// What to simulate. Equal values give equal faults. The frames that are lost by chance may differ,
/// since they depend on the lengths of signatures.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Soak {
    /// Decides the topology, the faults, the losses and the changes of keys.
    pub seed: u64,
    /// The virtual time in all.
    pub duration: Duration,
    /// How many episodes it is cut into. There are fewer if each would be under 50 minutes.
    pub episodes: u32,
}

/// What a soak that has passed went through.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SoakReport {
    /// The faults that were caused.
    pub faults: u32,
    /// How often every FIB was compared with an independent calculation.
    pub checks: u32,
    /// The probes that were sent.
    pub probes: u64,
    /// Those of them that drew no Data, although there was a path.
    pub probes_lost: u64,
    /// The times that a router's LSA was forged, and another router refused it.
    pub forgeries: u32,
    /// The renewals and rollovers.
    pub key_changes: KeyChanges,
    /// The frames that were sent on all links.
    pub packets: u64,
    /// The memory in use after the first third of the episodes, and at the end.
    pub memory_bytes: [usize; 2],
}

impl Soak {
    /// Runs the simulation. `memory` is asked after each episode for the bytes that are in use.
    ///
    /// # Errors
    ///
    /// Describes the first wrong table, budget that is exceeded or growth of memory, with the seed.
    pub fn run(self, mut memory: impl FnMut() -> usize) -> Result<SoakReport, String> {
        let episode = (self.duration / self.episodes.max(1)).max(MIN_EPISODE);
        let episodes = (self.duration.as_secs() / episode.as_secs()).max(1) as u32;
        let mut run = Run::new(self.seed, self.duration, episode)?;
        run.start().map_err(|error| format!("seed {}: {error}", self.seed))?;
        let mut settled = 0;
        let mut bytes = 0;
        for number in 0..episodes {
            let context = |error| format!("seed {}, episode {number}: {error}", self.seed);
            run.episode(episode * (number + 1)).map_err(context)?;
            bytes = memory();
            if number <= episodes / 3 {
                settled = bytes.max(settled);
            } else if bytes > settled + settled / 4 + MEMORY_SLACK_BYTES {
                return Err(context(format!("memory has grown from {settled} to {bytes} bytes")));
            }
        }
        Ok(SoakReport {
            faults: run.faults,
            checks: run.checks,
            probes: run.traffic.judged as u64,
            probes_lost: run.traffic.lost as u64,
            forgeries: run.forgeries,
            key_changes: run.authority.changes,
            packets: run.network.packets,
            memory_bytes: [settled, bytes],
        })
    }
}
