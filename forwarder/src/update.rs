use ndn_packet::face::{FaceSpec, NextHop};
use ndn_packet::{FaceId, Name};

use crate::StrategyChoice;

/// Names a set of next hops that many prefixes may share. Ids are small and dense.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HopSetId(pub u32);

/// One change that the control plane makes to the workers. `None` removes.
#[derive(Debug, Clone)]
pub enum Update {
    Face(FaceSpec),
    RemoveFace(FaceId),
    /// Cheapest first.
    HopSet(HopSetId, Vec<NextHop>),
    Route(Name, Option<HopSetId>),
    Strategy(Name, Option<StrategyChoice>),
    /// Whether packets from the network under this prefix go straight to the control plane. They
    /// then need no room in the PIT, so that a full one cannot cut routing off.
    Divert(Name, bool),
}
