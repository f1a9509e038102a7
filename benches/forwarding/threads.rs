//! The packet path beside other threads: a second worker, or the control thread changing routes.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput};
use ndn_forwarder::{HopSetId, Settings, Update};
use ndn_router::dataplane::Engine;

use crate::rig::{self, BURST, Burst, Flow};

/// Bursts that a worker may be ahead of the slowest, so that no mailbox overflows.
const LEAD: u64 = 32;

#[repr(align(128))]
#[derive(Default)]
struct Progress(AtomicU64);

/// Each worker receives the bursts in `serials`, under names of its own. Returns the Data delivered.
fn run(engines: &mut [Engine], serials: std::ops::Range<u64>) -> usize {
    let progress: Vec<_> = engines.iter().map(|_| Progress(serials.start.into())).collect();
    let slowest = || progress.iter().map(|worker| worker.0.load(Relaxed)).min().unwrap();
    let work = |(index, engine): (usize, &mut Engine)| {
        let (mut interests, mut data, mut delivered) = (Burst::of_interests(), Burst::of_data(), 0);
        let mut limit = 0;
        for serial in serials.clone() {
            while serial > limit {
                limit = slowest() + LEAD;
                delivered += rig::turn(engine, None)[0];
            }
            let own = (index as u64) << 40 | serial;
            delivered += rig::turn(engine, Some(interests.number(own, 1).train()))[0];
            delivered += rig::turn(engine, Some(data.number(own, 1).train()))[0];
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

pub fn workers(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("workers");
    for count in [1, 2] {
        let ((mut engines, _publisher), mut next) =
            (rig::router(count, &Settings::default(), 1), 0);
        group.throughput(Throughput::Elements((count * BURST) as u64)).bench_function(
            count.to_string(),
            |bencher| {
                bencher.iter_custom(|bursts| {
                    let began = Instant::now();
                    assert_eq!(
                        run(&mut engines, next..next + bursts),
                        bursts as usize * count * BURST
                    );
                    next += bursts;
                    began.elapsed()
                });
            },
        );
    }
}

pub fn route_changes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("route changes a second");
    group.throughput(Throughput::Elements(BURST as u64));
    for rate in [0, 10_000] {
        let (mut flow, is_done) = (Flow::warm(1000, 0), AtomicBool::new(false));
        let mut publisher = std::mem::take(&mut flow.publisher);
        thread::scope(|scope| {
            // Each change is a batch of its own, which is the dearest way.
            scope.spawn(|| {
                let (began, mut done) = (Instant::now(), 0u32);
                while !is_done.load(Relaxed) {
                    while f64::from(done) < began.elapsed().as_secs_f64() * f64::from(rate) {
                        let is_added = (done / 1000).is_multiple_of(2);
                        publisher.publish(vec![Update::Route(
                            rig::prefix(1000 + done % 1000),
                            is_added.then_some(HopSetId(0)),
                        )]);
                        done += 1;
                    }
                    thread::sleep(Duration::from_micros(100));
                }
            });
            group.bench_function(rate.to_string(), |bencher| bencher.iter(|| flow.exchange()));
            is_done.store(true, Relaxed);
        });
    }
}
