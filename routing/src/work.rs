//! A model of the CPU time that routes take, since protocol code reads no clock.
//!
//! It ends a slice of a long calculation, and says how long the next calculation should wait.

use std::time::Duration;

/// The work of one slice, after which Hellos get their turn.
const SLICE: Duration = Duration::from_millis(5);

/// A step of the work on routes. Its value is roughly its CPU time in nanoseconds, with what the RIB
/// does as a result.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    /// Looking at a link, in a search for shortest paths.
    Edge = 40,
    /// Comparing an entry of an LSA with the version before.
    LsaEntry = 100,
    /// Ranking a path for a next-hop group.
    Path = 150,
    /// Giving a group new next hops.
    Group = 1000,
    /// Giving a prefix another group.
    Prefix = 2500,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    nanoseconds: u64,
}

impl Work {
    pub(crate) fn add(&mut self, step: Step, count: usize) {
        self.nanoseconds += step as u64 * count as u64;
    }

    pub(crate) fn time(self) -> Duration {
        Duration::from_nanos(self.nanoseconds)
    }

    pub(crate) fn fills_slice(self) -> bool {
        self.time() >= SLICE
    }
}
