//! Chooses the prefixes to split, from the names of the Interests that find a shard taken.
//!
//! No fixed depth suits all names, and routes say little about where the traffic is. So a prefix is
//! split when it carries a large share of the traffic, and only once workers are in each other's way.

use std::collections::BTreeMap;
use std::ops::Range;

use ndn_packet::{Instant, RawPacket};

use super::partition::{SplitPrefixes, next_prefix, splittable_prefixes};
use crate::name_bytes::name_in;
use crate::table::pit::is_interest;

const SAMPLES: usize = 1024;
/// The names of one burst are often alike, so a fair sample takes a few from each of many.
const SAMPLES_PER_BURST: usize = 8;
/// While nothing is split, any plan is better than none, and the longer it takes the more there is to move.
const FIRST_SAMPLES_PER_BURST: usize = 128;
/// The bytes of a name that are looked at.
const SAMPLE_LENGTH: usize = 512;
/// Samples count only if at least one burst in so many found a shard taken.
const CONTENTION_DIVISOR: u64 = 16;
/// A prefix is split above half of a shard's fair share, but the samples cannot show a share below this.
const MAX_SHARE_DIVISOR: usize = 32;
/// An Interest for a split prefix itself may have to visit every shard. So a prefix stays whole if
/// one in so many of its Interests are of that kind.
const OWN_NAME_DIVISOR: usize = 16;
/// Prefixes stay split when their traffic has gone, since joining them costs as much as splitting did,
/// until there are this many.
const MAX_SPLITS: usize = 1024;
const REST_MS: u64 = 250;

/// One worker's samples.
#[derive(Debug, Default)]
pub(crate) struct Planner {
    bytes: Vec<u8>,
    names: Vec<Range<usize>>,
    /// Since the first sample.
    bursts: u64,
    contended_bursts: u64,
    rests_until: Instant,
}

/// How many samples have a prefix.
#[derive(Default)]
struct Count {
    as_whole_name: usize,
    longer: usize,
}

impl Planner {
    #[inline]
    pub(crate) fn on_burst(&mut self) {
        self.bursts += 1;
    }

    /// Takes a burst that has found a shard taken. Returns whether it is time for a [`Self::plan`].
    #[inline(never)]
    pub(crate) fn on_contention(
        &mut self,
        packets: &[RawPacket<'_>],
        is_split: bool,
        now: Instant,
    ) -> bool {
        if now < self.rests_until {
            return false;
        }
        if self.names.is_empty() {
            self.bursts = 0;
            self.contended_bursts = 0;
        }
        self.contended_bursts += 1;
        let wanted = if is_split { SAMPLES_PER_BURST } else { FIRST_SAMPLES_PER_BURST };
        let step = packets.len().div_ceil(wanted).max(1);
        for packet in packets.chunks(step).filter_map(|some| some.iter().find(|it| is_interest(it)))
        {
            let name = name_in(packet.wire);
            let start = self.bytes.len();
            self.bytes.extend_from_slice(&name[..name.len().min(SAMPLE_LENGTH)]);
            self.names.push(start..self.bytes.len());
        }
        if self.names.len() >= SAMPLES && self.contended_bursts * CONTENTION_DIVISOR < self.bursts {
            self.rest(now, 0);
        }
        self.names.len() >= SAMPLES
    }

    /// Forgets the samples, and takes no more for a while and `extra_ms`.
    pub(crate) fn rest(&mut self, now: Instant, extra_ms: u64) {
        self.bytes.clear();
        self.names.clear();
        self.rests_until = now.after_millis(REST_MS + extra_ms);
    }

    /// The prefixes that should be split, where those in `old` are now.
    pub(crate) fn plan(&self, old: &SplitPrefixes, shard_count: usize) -> SplitPrefixes {
        let least = self.names.len() / (2 * shard_count).min(MAX_SHARE_DIVISOR);
        let mut busy = SplitPrefixes::new();
        let mut kept = old.clone();
        let mut names: Vec<_> = self.names.iter().map(|at| &self.bytes[at.clone()]).collect();
        for depth in 0.. {
            let prefix_of = |name| splittable_prefixes(name).nth(depth);
            let mut counts = BTreeMap::<&[u8], Count>::new();
            for (name, prefix) in names.iter().filter_map(|&name| Some((name, prefix_of(name)?))) {
                let count = counts.entry(prefix).or_default();
                match next_prefix(name, prefix.len()) {
                    Some(_) => count.longer += 1,
                    None => count.as_whole_name += 1,
                }
            }
            for (prefix, Count { as_whole_name, longer }) in counts {
                if as_whole_name + longer <= least {
                    continue;
                }
                if as_whole_name * OWN_NAME_DIVISOR < longer || prefix.is_empty() {
                    busy.insert(prefix.to_vec());
                } else {
                    kept.retain(|split| !split.starts_with(prefix));
                }
            }
            names.retain(|name| prefix_of(name).is_some_and(|prefix| busy.contains(prefix)));
            if names.is_empty() {
                break;
            }
        }
        kept.extend(busy.iter().cloned());
        if kept.len() <= MAX_SPLITS { kept } else { busy }
    }
}

#[cfg(test)]
mod tests {
    use ndn_packet::{InterestBuilder, Name};

    use super::*;

    fn set_of(uris: &[&str]) -> SplitPrefixes {
        uris.iter().map(|uri| uri.parse::<Name>().unwrap().view().as_bytes().to_vec()).collect()
    }

    /// Every `nth` burst is contended. Returns whether that has made a plan due.
    fn contend(planner: &mut Planner, nth: usize, uri: impl Fn(usize) -> String) -> bool {
        (0..SAMPLES).any(|n| {
            let interest = InterestBuilder::new(uri(n).parse::<Name>().unwrap().view(), 1).encode();
            for _ in 0..nth {
                planner.on_burst();
            }
            planner.on_contention(&[RawPacket::bare(&interest)], true, Instant::ORIGIN)
        })
    }

    fn plan(old: &[&str], uri: impl Fn(usize) -> String) -> SplitPrefixes {
        let mut planner = Planner::default();
        assert!(contend(&mut planner, 2, uri));
        planner.plan(&set_of(old), 17)
    }

    #[test]
    fn prefixes_are_split_down_to_where_the_traffic_spreads() {
        assert_eq!(plan(&[], |n| format!("/{}/x/{n}", n % 100)), set_of(&["/"]));
        assert_eq!(plan(&[], |n| format!("/a/b/{}/{n}", n % 100)), set_of(&["/", "/a", "/a/b"]));
        assert_eq!(plan(&[], |n| format!("/f/v=1/seg={n}")), set_of(&["/", "/f", "/f/v=1"]));
        let half_one_file = |n| if n % 2 == 0 { format!("/f/seg={n}") } else { format!("/{n}/x") };
        assert_eq!(plan(&["/", "/idle"], half_one_file), set_of(&["/", "/f", "/idle"]));
    }

    #[test]
    fn a_prefix_that_is_often_asked_for_itself_is_joined_again() {
        let names = |n| if n % 4 == 0 { "/a/b".into() } else { format!("/a/b/c/{n}") };
        assert_eq!(plan(&["/", "/a", "/a/b", "/a/b/c"], names), set_of(&["/", "/a"]));
    }

    #[test]
    fn rare_contention_splits_nothing() {
        assert!(!contend(&mut Planner::default(), 40, |n| format!("/a/{n}")));
    }
}
