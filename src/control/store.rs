//! What routing keeps across restarts.

use std::collections::BTreeMap;
use std::fmt;
use std::io;
use std::path::Path;

use ndn_packet::Name;

/// Files in the state folder. The daemon's are on disk, and the simulator's in memory.
pub trait Store {
    /// `None` if there is no such file.
    fn read(&mut self, path: &Path) -> io::Result<Option<String>>;

    /// Replaces a file whole or not at all. With `is_precious`, it also survives a power cut.
    fn write(&mut self, path: &Path, text: &str, is_precious: bool) -> io::Result<()>;
}

const HEADER: &str = "ndn-router saved prefixes 1";

/// Changes to the `advertising` section that an operator has saved: a cost, or `None` for a
/// prefix that is withdrawn.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct SavedPrefixes(pub BTreeMap<Name, Option<u64>>);

impl SavedPrefixes {
    /// Returns what can be read, and whether that is all.
    pub fn parse(text: &str) -> (Self, bool) {
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let has_header = lines.next() == Some(HEADER);
        let read = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["advertise", name, cost] => Some((name.parse().ok()?, Some(cost.parse().ok()?))),
            ["withdraw", name] => Some((name.parse().ok()?, None)),
            _ => None,
        };
        let entries: Vec<_> = lines.map(read).collect();
        let is_whole = has_header && entries.iter().all(Option::is_some);
        (Self(entries.into_iter().flatten().collect()), is_whole)
    }
}

impl fmt::Display for SavedPrefixes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{HEADER}")?;
        self.0.iter().try_for_each(|(name, cost)| match cost {
            Some(cost) => writeln!(out, "advertise {name} {cost}"),
            None => writeln!(out, "withdraw {name}"),
        })
    }
}
