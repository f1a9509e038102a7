//! Configuration files, and the files of the state folder.

#![no_main]

use ndn_router::config::{FullConfig, text};
use ndn_router::strategy::Registry;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = text::decode(bytes);
    _ = (
        ndn_router::control::SavedPrefixes::parse(&text),
        ndn_routing::SequenceNumbers::parse(&text),
    );
    // It must not open whatever file the input names.
    if !text.contains("include") {
        _ = FullConfig::parse(&text, "fuzz".as_ref(), &Registry::default())
            .map_err(|error| error.to_string());
    }
});
