//! Benchmarks of the control plane at scale.
//!
//! `cargo bench --bench control` runs all of them. To run only some, add `--` and their names.

mod hosts;
mod paths;
mod reroute;
mod rib;
mod router;

type Benchmark = fn() -> anyhow::Result<()>;

const BENCHMARKS: [(&str, Benchmark); 4] =
    [("paths", paths::run), ("rib", rib::run), ("reroute", reroute::run), ("hosts", hosts::run)];

fn main() -> anyhow::Result<()> {
    // Cargo passes options of its own, such as `--bench`.
    let chosen: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, run) in BENCHMARKS {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            run()?;
        }
    }
    Ok(())
}
