//! Runs a measurement's consumers and sinks, each thread with its own share of them.

use std::os::fd::AsRawFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;
use std::{io, thread};

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use ndn_faces::clock::Clock;
use ndn_packet::Instant;

use super::consumer::Consumer;
use super::{Progress, Sink};

const PROGRESS_INTERVAL: Duration = Duration::from_secs(1);
/// How often a thread adds its exchanges to the total. Doing so for each burst would make the threads
/// contend for it.
const TOTAL_INTERVAL: Duration = Duration::from_millis(10);
/// A thread that sleeps must still send at its rate, and notice the end.
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

/// How a measurement uses the CPUs.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Threads {
    /// The consumers and sinks are dealt out to so many threads, or to one each if they are fewer.
    pub count: usize,
    /// Whether a thread sleeps while no packet comes. That adds to the round trips, and leaves the CPU
    /// to a forwarder that has to share it.
    pub sleep_when_idle: bool,
}

impl Default for Threads {
    /// The calling thread alone, which never sleeps.
    fn default() -> Self {
        Self { count: 1, sleep_when_idle: false }
    }
}

/// All that the threads of one measurement have in common.
pub(super) struct Run {
    clock: Clock,
    began: Instant,
    end: Instant,
    exchanges: AtomicU64,
    /// The threads whose consumers are not done. Sinks answer until there are none.
    unsettled: AtomicUsize,
    has_failed: AtomicBool,
}

/// The ends that one thread serves.
#[derive(Default)]
pub(super) struct Share<'a, 'f> {
    pub(super) consumers: Vec<&'a mut Consumer<'f>>,
    pub(super) sinks: Vec<&'a mut Sink>,
    /// It is ready when any end has packets. Without it the thread never sleeps.
    readiness: Option<(Poll, Events)>,
}

impl Share<'_, '_> {
    pub(super) fn sleep_when_idle(&mut self) -> io::Result<()> {
        let poll = Poll::new()?;
        let consumers = self.consumers.iter().map(|consumer| consumer.face.as_raw_fd());
        for descriptor in consumers.chain(self.sinks.iter().map(|sink| sink.wire.as_raw_fd())) {
            poll.registry().register(&mut SourceFd(&descriptor), Token(0), Interest::READABLE)?;
        }
        let ends = self.consumers.len() + self.sinks.len();
        self.readiness = Some((poll, Events::with_capacity(ends.max(1))));
        Ok(())
    }

    /// Gives each end one burst, and returns whether any had something to do.
    fn turn(&mut self, run: &Run, now: Instant) -> bool {
        let mut has_worked = false;
        if now < run.end {
            for consumer in &mut self.consumers {
                // Its round trips must not include the turns of those before it.
                has_worked |= consumer.send_interests(run.clock.instant());
            }
        }
        for sink in &mut self.sinks {
            has_worked |= sink.poll(now);
        }
        for consumer in &mut self.consumers {
            has_worked |= consumer.receive_replies(run.clock);
        }
        has_worked
    }

    fn has_failed(&self) -> bool {
        self.consumers.iter().any(|consumer| consumer.face.failure().is_some())
            || self.sinks.iter().any(|sink| sink.wire.failure().is_some())
    }

    /// Works until all threads' consumers are done, or a face fails. `on_turn` is given the time.
    fn serve(mut self, run: &Run, mut on_turn: impl FnMut(Instant)) {
        let mut is_settled = false;
        let mut added = 0;
        let mut add_at = run.began;
        while run.unsettled.load(Relaxed) > 0 && !run.has_failed.load(Relaxed) {
            let now = run.clock.instant();
            on_turn(now);
            let has_worked = self.turn(run, now);
            if self.has_failed() {
                run.has_failed.store(true, Relaxed);
            }
            if now >= add_at {
                let exchanges: u64 =
                    self.consumers.iter().map(|consumer| consumer.exchanges()).sum();
                run.exchanges.fetch_add(exchanges - added, Relaxed);
                added = exchanges;
                add_at = now + TOTAL_INTERVAL;
            }
            if !is_settled
                && now >= run.end
                && self.consumers.iter().all(|consumer| consumer.is_settled())
            {
                is_settled = true;
                run.unsettled.fetch_sub(1, Relaxed);
            }
            if !has_worked && let Some((poll, events)) = &mut self.readiness {
                // An error can only be an interruption.
                _ = poll.poll(events, Some(LONGEST_SLEEP));
            }
        }
    }
}

impl Run {
    /// A run of so many threads, whose Interests count from `began` to `end`.
    pub(super) fn new(clock: Clock, began: Instant, end: Instant, threads: usize) -> Self {
        Self {
            clock,
            began,
            end,
            exchanges: AtomicU64::new(0),
            unsettled: AtomicUsize::new(threads),
            has_failed: AtomicBool::new(false),
        }
    }

    /// Serves the first share on this thread, and each other on a new one.
    pub(super) fn serve(
        &self,
        shares: Vec<Share<'_, '_>>,
        mut observe: impl FnMut(Progress),
    ) -> io::Result<()> {
        let mut next_progress = self.began + PROGRESS_INTERVAL;
        let mut milestones =
            [(self.began, Progress::Began), (self.end, Progress::Ended)].into_iter().peekable();
        let report_progress = |now| {
            while let Some((_, milestone)) = milestones.next_if(|&(due, _)| due <= now) {
                observe(milestone);
            }
            if (next_progress..self.end).contains(&now) {
                let exchanges = self.exchanges.load(Relaxed);
                observe(Progress::Running { elapsed: now - self.began, exchanges });
                next_progress = next_progress + PROGRESS_INTERVAL;
            }
        };
        let mut shares = shares.into_iter();
        let Some(own) = shares.next() else { return Ok(()) };
        thread::scope(|scope| {
            for share in shares {
                thread::Builder::new()
                    .name("generator".into())
                    .spawn_scoped(scope, || share.serve(self, |_| {}))
                    .inspect_err(|_| self.has_failed.store(true, Relaxed))?;
            }
            own.serve(self, report_progress);
            Ok(())
        })
    }
}
