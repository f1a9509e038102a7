//! Decoding, and the whole packet path in memory. An element is a packet or an exchange.

mod instructions;
mod ratios;
#[path = "../../tests/pipeline/rig.rs"]
mod rig;
mod threads;

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use ndn_packet::{Frame, LinkHeaders, Packet};
use rig::{BURST, Burst, Flow};

#[global_allocator]
static ALLOCATOR: ndn_faces::HugePages = ndn_faces::HugePages;

fn decode(criterion: &mut Criterion) {
    let [interest, data] = [Burst::of_interests(), Burst::of_data()]
        .map(|burst| burst.train().frames().next().unwrap().to_vec());
    let wrapped = Frame::whole(LinkHeaders::with_token(&[1; 8]), &data).encode();
    for (label, wire) in
        [("interest", interest), ("data", data), ("data with a PIT token", wrapped)]
    {
        criterion.bench_function(&format!("decode/{label}"), |bencher| {
            bencher.iter(|| Packet::decode(black_box(&wire)).is_ok())
        });
    }
}

fn pipeline(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("pipeline");
    group.throughput(Throughput::Elements(BURST as u64));
    for (prefixes, pending) in [(1, 0), (1000, 0), (1_000_000, 0), (1, 1000), (1, 1_000_000)] {
        let mut flow = None;
        group.bench_function(format!("{prefixes} prefixes, {pending} pending"), |bencher| {
            let flow = flow.get_or_insert_with(|| Flow::warm(prefixes, pending));
            bencher.iter(|| flow.exchange());
        });
    }
}

fn main() {
    if std::env::args().any(|argument| argument == "instructions") {
        return instructions::count();
    }
    ndn_faces::HugePages::set_wanted(true);
    if std::env::args().any(|argument| argument == "ratios") {
        return ratios::run();
    }
    let mut criterion = Criterion::default().configure_from_args();
    decode(&mut criterion);
    pipeline(&mut criterion);

    criterion.final_summary();
}
