//! The fields of indexed fragmentation in [NDNLPv2].
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

/// Where a fragment belongs in its network packet.
///
/// The fragments of a packet have consecutive Sequences, so `sequence - index`, with wrapping, is
/// the same for all of them and identifies the packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FragmentInfo {
    /// The Sequence of the frame that carries this fragment.
    pub sequence: u64,
    /// The FragIndex, counted from zero.
    pub index: u16,
    /// The FragCount. It is at least 2, and greater than `index`.
    pub count: u16,
}
