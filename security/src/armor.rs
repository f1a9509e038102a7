//! Base64 as ndn-cxx's files have it.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

const ENGINE: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

/// In lines of 64 characters, the only width that ndn-cxx is sure to read.
pub fn encode(bytes: &[u8]) -> String {
    bytes.chunks(48).map(|line| ENGINE.encode(line) + "\n").collect()
}

/// Takes lines of any width, with or without PEM's `-----` lines around them.
pub fn decode(text: &str) -> Option<Vec<u8>> {
    let lines = text.split(['\r', '\n']).filter(|line| !line.trim_start().starts_with("-----"));
    ENGINE.decode(lines.flat_map(str::split_whitespace).collect::<String>()).ok()
}
