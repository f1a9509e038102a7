//! The changes that the control plane makes to the forwarder's tables.

use std::sync::Arc;

use ndn_packet::face::{FaceSpec, NextHop};
use ndn_packet::{FaceId, Name};

use crate::settings::Settings;
use crate::strategy::StrategyChoice;
use crate::table::cs::CsErase;
use crate::table::fib::NextHopGroupId;

/// One change to a router's tables. Every worker must be given the same updates in the same order,
/// with [`Forwarder::apply`](crate::Forwarder::apply).
#[derive(Debug, Clone)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Update {
    /// Adds a face, or replaces its properties.
    Face(FaceSpec),
    /// Closes a face. Nothing is sent to it, and its PIT records go when others need their room.
    RemoveFace(FaceId),
    /// Replaces the next hops of a group. They must be sorted, cheapest first.
    ///
    /// If the group is in use and leads to routing neighbours, this counts as a change by routing.
    /// Interests that are pending on a hop that has got worse are then sent again, and for some seconds
    /// those that the new best hop Nacks go to the former one.
    HopSet(NextHopGroupId, Vec<NextHop>),
    /// Points a FIB entry at a group of next hops, or with `None` removes the entry.
    ///
    /// This too counts as a change by routing, if the entry's best hop was a neighbour and has got worse, or
    /// if either group has a [last resort](NextHop::is_last_resort).
    Route(Name, Option<NextHopGroupId>),
    /// Chooses the strategy of a prefix, or with `None` lets the prefix inherit one.
    Strategy(Name, Option<StrategyChoice>),
    /// Says whether packets from the network under this prefix go straight to the control plane.
    /// They then need no room in the PIT, so a full PIT cannot cut routing off.
    Divert(Name, bool),
    /// Sets or removes the signed prefix announcement that the self-learning strategy attaches to
    /// Data under this prefix.
    Announcement(Name, Option<Vec<u8>>),
    /// Replaces the settings. A Content Store that is over its new limits is cut down at once.
    Settings(Box<Settings>),
    /// Removes cached Data under a prefix.
    Erase(Arc<CsErase>),
}
