//! Topology files, and after a line `===` a script.

#![no_main]

use ndn_router::sim::{Network, Options, Script, Topology};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (topology, script) = text.split_once("\n===\n").unwrap_or((text, ""));
    if let Ok((topology, _)) = Topology::parse_with_remarks(topology, "fuzz".as_ref()) {
        _ = Script::default().add(script, "fuzz".as_ref(), &topology);
        if topology.links.len() == 1 {
            _ = Network::new(topology, &Options::default());
        }
    }
});
