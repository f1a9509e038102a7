//! Bounds the work that one turn of the control thread spends on a large table.

/// The entries of one slice. That is some milliseconds of work, after which Hellos get their turn.
const ENTRIES: usize = 4096;
/// An entry costs about as much to handle as this many of its next hops.
const NEXT_HOPS_PER_ENTRY: usize = 32;

/// The work that may still be done, counted in next hops.
#[derive(Debug, Clone)]
pub(crate) struct Slice(usize);

impl Slice {
    pub(crate) const UNBOUNDED: Self = Self(usize::MAX);
    pub(crate) const TURN: Self = Self::of_entries(ENTRIES);

    pub(crate) const fn of_entries(count: usize) -> Self {
        Self(count * (NEXT_HOPS_PER_ENTRY + 1))
    }

    /// Counts one entry, which has so many next hops or routes.
    pub(crate) fn spend(&mut self, next_hops: usize) {
        self.0 = self.0.saturating_sub(NEXT_HOPS_PER_ENTRY + next_hops);
    }

    /// Whether more than half of `whole` is left.
    pub(crate) fn exceeds_half_of(&self, whole: &Self) -> bool {
        self.0 > whole.0 / 2
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.0 == 0
    }
}
