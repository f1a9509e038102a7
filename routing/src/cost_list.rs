//! The entries of an LSA in the order of their names, so that one pass compares two versions.

use std::cmp::Ordering;
use std::ops::Range;

use ndn_packet::{Name, NameRef};

/// Each name once, with the lowest cost that it was given.
#[derive(Debug, Default)]
pub(crate) struct CostList(Vec<(Name, f64)>);

impl<'a> FromIterator<(&'a Name, f64)> for CostList {
    fn from_iter<I: IntoIterator<Item = (&'a Name, f64)>>(entries: I) -> Self {
        let mut entries: Vec<_> =
            entries.into_iter().map(|(name, cost)| (name.clone(), cost)).collect();
        // Routers list their prefixes in order, and this sort then takes one pass.
        entries.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        entries.dedup_by(|later, earlier| later.0 == earlier.0);
        Self(entries)
    }
}

impl CostList {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn cost_of(&self, name: NameRef<'_>) -> Option<f64> {
        let index = self.0.binary_search_by(|(listed, _)| listed.view().cmp(&name)).ok()?;
        Some(self.0[index].1)
    }

    pub(crate) fn has_name_under(&self, prefix: NameRef<'_>) -> bool {
        !self.range_under(prefix).is_empty()
    }

    pub(crate) fn remove_under(&mut self, prefix: NameRef<'_>) {
        self.0.drain(self.range_under(prefix));
    }

    /// Where the names that start with `prefix` are. They are next to each other in canonical order.
    fn range_under(&self, prefix: NameRef<'_>) -> Range<usize> {
        let first = self.0.partition_point(|(listed, _)| listed.view() < prefix);
        let count =
            self.0[first..].partition_point(|(listed, _)| listed.view().starts_with(prefix));
        first..first + count
    }

    /// Asks `is_kept` about each name, in order.
    pub(crate) fn retain(&mut self, mut is_kept: impl FnMut(&Name) -> bool) {
        self.0.retain(|(name, _)| is_kept(name));
    }

    /// The names whose cost differs in `new`, in order, with that cost. It is `None` for a name that
    /// `new` does not list.
    pub(crate) fn changes_to(&self, new: &Self) -> Vec<(Name, Option<f64>)> {
        let mut old = self.0.iter().peekable();
        let mut changes = Vec::new();
        for (name, cost) in &new.0 {
            let mut old_cost = None;
            while let Some((listed, listed_cost)) = old.peek() {
                match listed.cmp(name) {
                    Ordering::Less => changes.push((listed.clone(), None)),
                    Ordering::Equal => old_cost = Some(listed_cost),
                    Ordering::Greater => break,
                }
                old.next();
            }
            if old_cost != Some(cost) {
                changes.push((name.clone(), Some(*cost)));
            }
        }
        changes.extend(old.map(|(listed, _)| (listed.clone(), None)));
        changes
    }
}
