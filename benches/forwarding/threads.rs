//! The packet path beside other threads: a second worker, or the control thread changing routes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use ndn_forwarder::{HopSetId, Settings, Update};
use ndn_router::dataplane::Engine;

use crate::rig::{self, BURST, Burst, Flow};

/// Bursts in one turn. A busy worker gets up to 64 from one system call.
const BURSTS_PER_TURN: usize = 4;
/// Turns that a worker may be ahead of the slowest, so that no mailbox overflows.
const LEAD: u64 = 8;

#[repr(align(128))]
#[derive(Default)]
struct Progress(AtomicU64);

/// Each worker takes the turns in `serials`, under names of its own. Returns the Data delivered.
fn run(engines: &mut [Engine], serials: std::ops::Range<u64>) -> usize {
    let progress: Vec<_> = engines.iter().map(|_| Progress(serials.start.into())).collect();
    let slowest = || progress.iter().map(|worker| worker.0.load(Relaxed)).min().unwrap();
    let work = |(index, engine): (usize, &mut Engine)| {
        let mut kinds =
            [Burst::of_interests, Burst::of_data].map(|new| [(); BURSTS_PER_TURN].map(|()| new()));
        let (mut delivered, mut limit) = (0, 0);
        for serial in serials.clone() {
            while serial > limit {
                limit = slowest() + LEAD;
                delivered += rig::turn(engine, None)[0];
            }
            for bursts in &mut kinds {
                let first = (index as u64) << 40 | (serial * BURSTS_PER_TURN as u64);
                (first..).zip(&mut *bursts).for_each(|(own, burst)| _ = burst.number(own, 1));
                delivered += rig::turn(engine, bursts.iter().map(Burst::train))[0];
            }

            progress[index].0.store(serial + 1, Relaxed);
        }
        while slowest() < serials.end {
            delivered += rig::turn(engine, None)[0];
        }
        delivered
    };
    let delivered: usize = thread::scope(|scope| {
        let threads: Vec<_> = engines
            .iter_mut()
            .enumerate()
            .map(|worker| scope.spawn(move || work(worker)))
            .collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    delivered
        + engines
            .iter_mut()
            .map(|engine| (0..LEAD).map(|_| rig::turn(engine, None)[0]).sum::<usize>())
            .sum::<usize>()
}

/// Gives a function that has so many workers carry a number of bursts between them.
pub fn workers(count: usize) -> impl FnMut(usize) {
    let ((mut engines, _), mut next) = (rig::router(count, &Settings::default(), 1), 0);
    move |bursts| {
        let end = next + (bursts / count / BURSTS_PER_TURN) as u64;
        assert_eq!(run(&mut engines, std::mem::replace(&mut next, end)..end), bursts * BURST);
    }
}

/// Shares a number of bursts between flows, each on its own thread.
pub fn side_by_side(flows: &mut [Flow], bursts: usize) {
    let each = bursts / flows.len();
    thread::scope(|scope| {
        flows.iter_mut().for_each(|flow| _ = scope.spawn(move || flow.run(each)))
    });
}

/// Runs a number of bursts while routes change `rate` times a second, each change in a batch of
/// its own, which is the dearest way. `changes` counts them.
pub fn beside_route_changes(flow: &mut Flow, bursts: usize, rate: f64, changes: &mut u32) {
    let (mut publisher, is_done) = (std::mem::take(&mut flow.publisher), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            let (began, first) = (Instant::now(), *changes);
            while !is_done.load(Relaxed) {
                while f64::from(*changes - first) < began.elapsed().as_secs_f64() * rate {
                    let (prefix, is_added) =
                        (rig::prefix(1000 + *changes % 1000), (*changes / 1000).is_multiple_of(2));
                    publisher.publish(vec![Update::Route(prefix, is_added.then_some(HopSetId(0)))]);
                    *changes += 1;
                }
                thread::sleep(Duration::from_micros(100));
            }
        });
        flow.run(bursts);
        is_done.store(true, Relaxed);
    });
    flow.publisher = publisher;
}
