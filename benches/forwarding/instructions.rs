//! `cargo bench --bench forwarding -- instructions` counts a worker's instructions with callgrind.

use std::process::Command;

use crate::rig::{BURST, Flow};

const VARIABLE: &str = "BURSTS_UNDER_CALLGRIND";
const BURSTS: usize = 2000;

/// Only a worker's turns count, and not the making of packets.
fn instructions_with(bursts: usize) -> usize {
    let mut valgrind = Command::new("valgrind");
    valgrind.args([
        "--tool=callgrind",
        "--callgrind-out-file=/dev/null",
        "--toggle-collect=*rig::turn*",
    ]);
    let run = valgrind
        .arg(std::env::current_exe().unwrap())
        .arg("instructions")
        .env(VARIABLE, bursts.to_string())
        .output();
    let report = String::from_utf8(run.expect("valgrind must be installed").stderr).unwrap();
    report
        .lines()
        .find_map(|line| line.split_once("Collected : "))
        .expect(&report)
        .1
        .parse()
        .unwrap()
}

pub fn count() {
    if let Ok(bursts) = std::env::var(VARIABLE) {
        return Flow::warm(1, 0).run(bursts.parse().unwrap());
    }
    let beyond_warming = instructions_with(BURSTS) - instructions_with(0);
    println!("{} instructions for each exchange", beyond_warming / (BURSTS * BURST));
}
