//! Keeps the generator, which never sleeps, off the CPUs of the routers that it measures.

use anyhow::ensure;
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::Pid;

/// The calling thread, to the affinity calls.
const THIS_THREAD: Pid = Pid::from_raw(0);

/// The CPUs that this process may use, in two parts. Dropping it gives this thread all of them again.
pub(super) struct Pinning {
    all: CpuSet,
    routers: CpuSet,
    generator: CpuSet,
}

impl Pinning {
    /// Sets the last CPUs aside for the generator, one for each of its threads.
    pub(super) fn plan(threads: usize) -> anyhow::Result<Self> {
        let all = sched_getaffinity(THIS_THREAD)?;
        let allowed: Vec<_> =
            (0..CpuSet::count()).filter(|&cpu| all.is_set(cpu) == Ok(true)).collect();
        ensure!(
            allowed.len() > threads,
            "--pin needs {} CPUs, and this process may use {}",
            threads + 1,
            allowed.len()
        );
        let mut pinning = Self { all, routers: all, generator: CpuSet::new() };
        for &cpu in allowed.iter().rev().take(threads) {
            pinning.generator.set(cpu)?;
            pinning.routers.unset(cpu)?;
        }
        Ok(pinning)
    }

    /// Moves this thread to the routers' CPUs, which its children then inherit.
    pub(super) fn before_starting_routers(&self) -> nix::Result<()> {
        sched_setaffinity(THIS_THREAD, &self.routers)
    }

    /// Moves this thread to the generator's CPUs, which its other threads then inherit.
    pub(super) fn before_generating(&self) -> nix::Result<()> {
        sched_setaffinity(THIS_THREAD, &self.generator)
    }
}

impl Drop for Pinning {
    fn drop(&mut self) {
        _ = sched_setaffinity(THIS_THREAD, &self.all);
    }
}
