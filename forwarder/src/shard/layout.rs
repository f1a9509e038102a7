//! The partition that is in force, and the shards that a packet must visit under it.

use std::sync::Arc;

use ndn_packet::{Interest, PrefixLengths};

use super::partition::{FIRST_SHARD, Home, LastSplit, Partition};
use super::set::ShardSet;
use crate::name_bytes::name_in;

/// Workers and shards each have a layout, and whenever they meet, the one with the older takes the newer.
/// So a worker never puts an entry where a newer layout has already looked for it.
#[derive(Debug)]
pub(crate) struct Layout {
    pub generation: u64,
    pub current: Arc<Partition>,
    /// It is set while entries are being moved from their homes under this partition.
    pub previous: Option<Arc<Partition>>,
}

/// The shards that a packet has yet to visit, in order. Before its home, it only looks for matches.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    /// Its home under the previous partition. Entries move only away from there, so one that the packet
    /// does not find there is ahead of it.
    old_home: Option<usize>,
    others: ShardSet,
    pub home: usize,
}

impl Path {
    /// Takes off the next shard before the home, if there is any.
    pub(crate) fn next_before_home(&mut self) -> Option<usize> {
        self.old_home.take().or_else(|| self.others.next())
    }

    #[inline]
    pub(crate) fn is_direct(&self) -> bool {
        self.old_home.is_none() && self.others.is_empty()
    }
}

impl Layout {
    /// Whether any entry may be outside the first shard.
    #[inline]
    pub(crate) fn is_split(&self) -> bool {
        self.current.is_split() || self.previous.is_some()
    }

    /// True for nearly all packets whose [`Self::path_of`] is direct, and for no other.
    #[inline(always)]
    pub(crate) fn is_surely_direct(&self, home: &Home, pending: PrefixLengths) -> bool {
        self.previous.is_none()
            && home.shard != FIRST_SHARD
            && home.split_lengths.0 & pending.0 == 0
    }

    /// `pending` has the lengths of the CanBePrefix Interests that wait in the first shard.
    #[inline(never)]
    pub(crate) fn path_of(&self, packet: &[u8], pending: PrefixLengths, all: ShardSet) -> Path {
        let home_under = |it: &Partition| it.home_of(name_in(packet), &mut LastSplit::default());
        let home = home_under(&self.current);
        let old = self.previous.as_deref().map(home_under).filter(|old| *old != home);
        let others = match Interest::decode(packet) {
            // Its Data may be cached under any name that begins with this split prefix.
            Ok(it)
                if it.can_be_prefix() && old.iter().chain([&home]).any(Home::is_of_split_name) =>
            {
                all.without(home.shard)
            }
            Ok(_) => ShardSet::EMPTY,
            // Data may satisfy an Interest for a split prefix, which may have just moved there.
            Err(_) if home.shard == FIRST_SHARD => ShardSet::EMPTY,
            Err(_) if old.is_some() || home.split_lengths.0 & pending.0 != 0 => {
                ShardSet::of(FIRST_SHARD)
            }
            Err(_) => ShardSet::EMPTY,
        };
        Path { old_home: old.map(|old| old.shard), others, home: home.shard }
    }
}
