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

#[derive(Debug, Default)]
pub struct Advertisements(BTreeMap<Name, [Option<u64>; 3]>);

impl Advertisements {
    /// Sets the cost that `source` asks for, or with `None` withdraws it. Returns whether that is
    /// a change.
    pub fn set(&mut self, prefix: &Name, source: Source, cost: Option<u64>) -> bool {
        let costs = self.0.entry(prefix.clone()).or_default();
        let before = std::mem::replace(&mut costs[source as usize], cost);
        if costs.iter().all(Option::is_none) {
            self.0.remove(prefix);
        }
        before != cost
    }

    pub fn prefixes(&self) -> Vec<Prefix> {
        let cheapest = |(name, costs): (&Name, &[Option<u64>; 3])| {
            Some(Prefix { name: name.clone(), cost: *costs.iter().flatten().min()? as f64 })
        };
        self.0.iter().filter_map(cheapest).collect()
    }
}
