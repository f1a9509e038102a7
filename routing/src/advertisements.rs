//! The prefixes that this router advertises.

use std::collections::BTreeMap;

use ndn_packet::Name;

use crate::lsa::Prefix;

/// Who asked for a prefix. It is advertised, at the lowest cost, for as long as any of them does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The configuration, or a `prefix-update` command, which may undo it.
    Operator,
    /// A `/localhost/nlsr/rib` command.
    RibCommand,
    /// A route that a host registered here.
    Gateway,
}

const SOURCES: [Source; 3] = [Source::Operator, Source::RibCommand, Source::Gateway];

/// What the prefixes may take up in our Name LSA. It leaves a margin under what others accept.
const MAX_BYTES: usize = 8 << 20;
/// Beside its name, each prefix has three heads and a cost.
const BYTES_PER_PREFIX: usize = 18;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("this router's Name LSA is full")]
pub struct LsaFull;

#[derive(Debug, Default)]
pub struct Advertisements {
    costs: BTreeMap<Name, [Option<u64>; SOURCES.len()]>,
    bytes: usize,
}

impl Advertisements {
    /// Sets the cost that `source` asks for, or with `None` withdraws it. Returns whether that is
    /// a change.
    pub fn set(
        &mut self,
        prefix: &Name,
        source: Source,
        cost: Option<u64>,
    ) -> Result<bool, LsaFull> {
        let size = prefix.view().as_bytes().len() + BYTES_PER_PREFIX;
        let mut costs =
            self.costs.remove(prefix).inspect(|_| self.bytes -= size).unwrap_or_default();
        let before = std::mem::replace(&mut costs[source as usize], cost);
        if costs.iter().any(Option::is_some) {
            if self.bytes + size > MAX_BYTES {
                return Err(LsaFull);
            }
            self.bytes += size;
            self.costs.insert(prefix.clone(), costs);
        }
        Ok(before != cost)
    }

    pub fn requests(&self) -> impl Iterator<Item = (&Name, Source, u64)> {
        self.costs.iter().flat_map(|(name, costs)| {
            SOURCES.into_iter().filter_map(move |s| Some((name, s, costs[s as usize]?)))
        })
    }

    pub fn prefixes(&self) -> Vec<Prefix> {
        let cheapest = |(name, costs): (&Name, &[Option<u64>; 3])| {
            Some(Prefix { name: name.clone(), cost: *costs.iter().flatten().min()? as f64 })
        };
        self.costs.iter().filter_map(cheapest).collect()
    }
}
