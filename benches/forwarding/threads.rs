//! The packet path beside other threads: a second worker, or the control thread changing routes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant};

use ndn_forwarder::{NextHopGroupId, Settings, Update};

use crate::CACHE;
use crate::rig::{self, BURST, Flow, Traffic, Updates};

/// Turns that a worker may be ahead of the slowest, so that their virtual clocks agree.
const LEAD: usize = 2;
/// Turns with no new Interest, in which the last exchanges finish.
const LAST_TURNS: usize = 8;

#[repr(align(128))]
#[derive(Default)]
struct Progress(AtomicUsize);

/// The time that a lone worker takes for a number of bursts.
pub(crate) fn alone(flow: &mut Flow, bursts: usize) -> Duration {
    flow.busy = Duration::ZERO;
    flow.run(bursts);
    flow.busy
}

/// The flows of a warm router with so many workers.
pub(crate) fn router(workers: usize, traffic: Traffic) -> Vec<Flow> {
    let (mut flows, _) = Flow::of_router(workers, traffic, &Settings::default());
    side_by_side(&mut flows, 2 * CACHE / BURST);
    flows
}

/// Shares a number of bursts between flows, each on its own thread. Returns the time that the
/// busiest worker took.
pub(crate) fn side_by_side(flows: &mut [Flow], bursts: usize) -> Duration {
    let each = bursts / flows.len();
    let progress: Vec<_> = flows.iter().map(|_| Progress::default()).collect();
    let work = |flow: &mut Flow, own: &Progress| {
        flow.busy = Duration::ZERO;
        for turn in 0..each {
            while progress.iter().any(|other| other.0.load(Relaxed) + LEAD < turn) {
                std::hint::spin_loop();
            }
            flow.exchange(BURST);
            own.0.store(turn + 1, Relaxed);
        }
    };
    thread::scope(|scope| {
        for (flow, own) in flows.iter_mut().zip(&progress) {
            scope.spawn(move || work(flow, own));
        }
    });
    for _ in 0..LAST_TURNS {
        for flow in flows.iter_mut() {
            flow.exchange(0);
        }
    }
    assert!(flows.iter().all(|flow| flow.answered == flow.asked));
    flows.iter().map(|flow| flow.busy).max().unwrap_or_default()
}

/// The time that a cache line takes to pass between two threads. It is several times longer between
/// cores that share no cache, and the cost of sharing tables follows it.
pub(crate) fn cache_line_transfer() -> Duration {
    const ROUNDS: usize = 201;
    const PASSES: usize = 2000;
    let line = Progress::default();
    let time_rounds = |first: usize| {
        let time_round = |round: usize| {
            let began = Instant::now();
            for pass in (round * PASSES + first..(round + 1) * PASSES).step_by(2) {
                while line.0.load(Relaxed) != pass {}
                line.0.store(pass + 1, Relaxed);
            }
            began.elapsed() / PASSES as u32
        };
        (0..ROUNDS).map(time_round).collect::<Vec<_>>()
    };
    let mut times = thread::scope(|scope| {
        scope.spawn(|| time_rounds(1));
        time_rounds(0)
    });
    // The two threads may start on one core, so the first rounds say nothing.
    times.sort();
    times[ROUNDS / 2]
}

/// The share of the time for which the busiest shard of a router is held, while the workers forward.
pub(crate) fn busiest_shard(flows: &mut [Flow], bursts: usize) -> f64 {
    let monitor = flows[0].engine.forwarder().shard_monitor();
    let mut held = vec![0u32; monitor.held().count()];
    let mut samples = 0u32;
    let began = Instant::now();
    let busy = thread::scope(|scope| {
        let workers = scope.spawn(|| side_by_side(flows, bursts));
        while !workers.is_finished() {
            thread::sleep(Duration::from_micros(500));
            samples += 1;
            for (count, is_held) in held.iter_mut().zip(monitor.held()) {
                *count += u32::from(is_held);
            }
        }
        workers.join().unwrap()
    });
    // For the rest of the time, the threads play the consumers and the producers.
    let forwarding = busy.as_secs_f64() / began.elapsed().as_secs_f64();
    f64::from(held.into_iter().max().unwrap_or(0)) / f64::from(samples) / forwarding
}

/// Does `work` while routes change `rate` times a second, each change in a batch of its own, which
/// is the dearest way. `changes` counts them.
pub(crate) fn beside_route_changes(
    updates: &mut Updates,
    rate: f64,
    changes: &mut u32,
    work: impl FnOnce() -> Duration,
) -> Duration {
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            let began = Instant::now();
            let first = *changes;
            while !is_done.load(Relaxed) {
                while f64::from(*changes - first) < began.elapsed().as_secs_f64() * rate {
                    let prefix = rig::prefix(1000 + *changes % 1000);
                    let is_added = (*changes / 1000).is_multiple_of(2);
                    updates.publish(vec![Update::Route(
                        prefix,
                        is_added.then_some(NextHopGroupId(0)),
                    )]);
                    *changes += 1;
                }
                thread::sleep(Duration::from_micros(100));
            }
        });
        let took = work();
        is_done.store(true, Relaxed);
        took
    })
}
