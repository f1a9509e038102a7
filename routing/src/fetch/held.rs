//! Neighbours' Interests for an LSA that this router is still fetching.

use ndn_packet::Requester;

/// The most versions of one LSA for which one neighbour's Interests are held.
const MAX_PER_FACE: usize = 8;

#[derive(Debug)]
struct HeldInterest {
    requester: Requester,
    sequence: u64,
}

/// Oldest first.
#[derive(Debug, Default)]
pub(super) struct HeldInterests(Vec<HeldInterest>);

impl HeldInterests {
    /// Holds an Interest for version `sequence`. One for the version that is `coming` never makes room,
    /// since that is the one that the neighbour can be given.
    pub(super) fn hold(&mut self, requester: Requester, sequence: u64, coming: Option<u64>) {
        let face = requester.face;
        self.0.retain(|held| held.requester.face != face || held.sequence != sequence);
        if self.0.iter().filter(|held| held.requester.face == face).count() >= MAX_PER_FACE {
            let may_go =
                |held: &HeldInterest| held.requester.face == face && Some(held.sequence) != coming;
            if let Some(oldest) = self.0.iter().position(may_go) {
                self.0.remove(oldest);
            }
        }
        self.0.push(HeldInterest { requester, sequence });
    }

    /// Takes out those who asked for version `sequence`.
    pub(super) fn take(&mut self, sequence: u64) -> Vec<Requester> {
        let satisfied = self.0.extract_if(.., |held| held.sequence == sequence);
        satisfied.map(|held| held.requester).collect()
    }
}
