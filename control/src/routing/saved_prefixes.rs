//! The format of `saved-prefixes.txt`, which is ndn-router's own.

use std::collections::BTreeMap;
use std::fmt;

use ndn_packet::Name;

/// The first line. Its number is the version of the format.
const HEADER: &str = "ndn-router saved prefixes 1";

/// The changes to the `advertising` section that an operator has saved. It displays as the content
/// of the file.
///
/// ```
/// use ndn_control::SavedPrefixes;
///
/// let text = "ndn-router saved prefixes 1\nadvertise /a 5\nwithdraw /b\n";
/// let (saved, is_intact) = SavedPrefixes::parse(text);
/// assert!(is_intact);
/// assert_eq!(saved.0[&"/a".parse::<ndn_packet::Name>().unwrap()], Some(5));
/// assert_eq!(saved.to_string(), text);
///
/// // A file that has lost its header loses no entry.
/// assert_eq!(SavedPrefixes::parse("advertise /a 5\nwithdraw /b\n"), (saved, false));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct SavedPrefixes(
    /// The cost at which each prefix is advertised, or `None` if it is withdrawn.
    pub BTreeMap<Name, Option<u64>>,
);

impl SavedPrefixes {
    /// Returns the entries that can be read, and whether the header and every entry could.
    pub fn parse(text: &str) -> (Self, bool) {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
        let mut is_intact = lines.next_if_eq(&HEADER).is_some();
        let mut prefixes = BTreeMap::new();
        for line in lines {
            if let Some((prefix, cost)) = parse_entry(line) {
                prefixes.insert(prefix, cost);
            } else {
                is_intact = false;
            }
        }
        (Self(prefixes), is_intact)
    }
}

fn parse_entry(line: &str) -> Option<(Name, Option<u64>)> {
    let words: Vec<_> = line.split_whitespace().collect();
    match words[..] {
        ["advertise", prefix, cost] => Some((prefix.parse().ok()?, Some(cost.parse().ok()?))),
        ["withdraw", prefix] => Some((prefix.parse().ok()?, None)),
        _ => None,
    }
}

impl fmt::Display for SavedPrefixes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{HEADER}")?;
        for (prefix, cost) in &self.0 {
            match cost {
                Some(cost) => writeln!(out, "advertise {prefix} {cost}")?,
                None => writeln!(out, "withdraw {prefix}")?,
            }
        }
        Ok(())
    }
}
