//! Name patterns. The lines are a pattern, a template and a name.

#![no_main]

use ndn_packet::Name;
use ndn_security::{Expansion, Pattern};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let [pattern, template, name] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else { return };
    let (Ok(pattern), Ok(name)) = (pattern.parse::<Pattern>(), name.parse::<Name>()) else {
        return;
    };
    let is_match = pattern.is_match(name.view());
    if let Ok(expansion) = Expansion::new(pattern, template) {
        assert_eq!(expansion.apply(name.view()).is_some(), is_match);
    }
});
