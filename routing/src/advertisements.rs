//! The prefixes that this router advertises in its Name LSA (NLSR Developer's Guide, section 4.4).

use std::collections::BTreeMap;

use ndn_packet::{Name, NameRef};

use crate::lsa::Prefix;

/// The most bytes that prefixes may take up in the Name LSA. It leaves a margin under the
/// [`MAX_LSA_SEGMENTS`](crate::MAX_LSA_SEGMENTS) that other routers accept.
const MAX_BYTES: usize = 8 << 20;
/// The allowance for what a PrefixInfo element adds to a name: three TLV headers and a cost.
const PREFIX_INFO_OVERHEAD: usize = 18;

/// Who asked for a prefix to be advertised. The prefix is advertised for as long as any source asks
/// for it, at the lowest of their costs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Source {
    /// The configuration, or a `prefix-update` command (NLSR Developer's Guide, section 9). They
    /// are one source, so that a command can withdraw a configured prefix.
    Operator,
    /// A `/localhost/nlsr/rib` command (NLSR Developer's Guide, section 10).
    RibCommand,
    /// The RIB, which readvertises a route that a host registered with this router.
    Gateway,
}

const SOURCES: [Source; 3] = [Source::Operator, Source::RibCommand, Source::Gateway];

/// A prefix was not advertised, because the prefixes in the Name LSA would exceed 8 MiB.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("this router's Name LSA is full")]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LsaFull;

/// How much more a router can advertise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct NameLsaRoom {
    /// What is left of the Name LSA's 8 MiB.
    pub bytes: usize,
    /// What is left of the `max-prefixes` that the router's filters give the router itself.
    pub prefixes: usize,
}

impl NameLsaRoom {
    /// How many of the bytes `prefix` takes.
    pub fn size_of(prefix: NameRef<'_>) -> usize {
        prefix.as_bytes().len() + PREFIX_INFO_OVERHEAD
    }
}

/// The cost that each source asks for, in the order of [`SOURCES`].
type CostBySource = [Option<u64>; SOURCES.len()];

#[derive(Debug, Default)]
pub(crate) struct Advertisements {
    /// Each entry has a cost from at least one source.
    costs: BTreeMap<Name, CostBySource>,
    /// The size of the entries in the Name LSA.
    bytes: usize,
}

impl Advertisements {
    /// Sets the cost that `source` asks for, or with `None` withdraws its request. Returns whether
    /// that is a change.
    pub(crate) fn set(
        &mut self,
        prefix: &Name,
        source: Source,
        cost: Option<u64>,
    ) -> Result<bool, LsaFull> {
        let size = NameLsaRoom::size_of(prefix.view());
        let mut costs = CostBySource::default();
        if let Some(known) = self.costs.remove(prefix) {
            costs = known;
            self.bytes -= size;
        }
        let previous = std::mem::replace(&mut costs[source as usize], cost);
        if costs.iter().any(Option::is_some) {
            // Only a new prefix can fail here, since a known one has just freed its own size.
            if self.bytes + size > MAX_BYTES {
                return Err(LsaFull);
            }
            self.bytes += size;
            self.costs.insert(prefix.clone(), costs);
        }
        Ok(previous != cost)
    }

    pub(crate) fn room(&self, max_prefixes: Option<usize>) -> NameLsaRoom {
        let prefixes = max_prefixes.unwrap_or(usize::MAX).saturating_sub(self.costs.len());
        NameLsaRoom { bytes: MAX_BYTES - self.bytes, prefixes }
    }

    pub(crate) fn contains(&self, prefix: &Name) -> bool {
        self.costs.contains_key(prefix)
    }

    pub(crate) fn is_by_operator(&self, prefix: &Name) -> bool {
        self.costs.get(prefix).is_some_and(|costs| costs[Source::Operator as usize].is_some())
    }

    /// Each prefix, once for each source that asks for it, with that source's cost.
    pub(crate) fn requests(&self) -> impl Iterator<Item = (&Name, Source, u64)> {
        self.costs.iter().flat_map(|(name, costs)| {
            let by_source = SOURCES.into_iter().zip(*costs);
            by_source.filter_map(move |(source, cost)| Some((name, source, cost?)))
        })
    }

    /// The contents of the Name LSA.
    pub(crate) fn prefixes(&self) -> Vec<Prefix> {
        let at_lowest_cost = |(name, costs): (&Name, &CostBySource)| {
            let lowest = *costs.iter().flatten().min()?;
            Some(Prefix { name: name.clone(), cost: lowest as f64 })
        };
        self.costs.iter().filter_map(at_lowest_cost).collect()
    }
}
