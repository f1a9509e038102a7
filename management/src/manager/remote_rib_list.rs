//! The dataset `/localhop/nfd/rib/list`. As in NFD, a gateway gives its whole RIB to whoever is one hop
//! away, and NDNts asks for it to find out whether a router works.
//!
//! Requesters are not trusted, so they all share one snapshot, under whatever name they ask. It is
//! served for a time that grows with what it took to build. That holds the work to a small part of the
//! control thread's time, and the memory to two snapshots and about ten megabytes of older ones.

use std::collections::{BTreeSet, VecDeque};
use std::mem;
use std::time::Duration;

use ndn_packet::tlv::types;
use ndn_packet::{Instant, Interest, Name, NameRef, Now, segment};

use super::rib_mgmt;
use crate::output::Output;
use crate::rib::Rib;
use crate::status_dataset::{RETENTION, digest_signed_segment};

const REUSE_PER_SLICE: Duration = Duration::from_millis(100);
const REUSE_PER_KIB: Duration = Duration::from_millis(1);
/// The most names that wait for a snapshot, beside the plain one.
const MAX_WAITING: usize = 64;
/// A name has room for the digest of a signed Interest. One of kilobytes would not fit beside a segment.
const MAX_NAME_BYTES: usize = 512;

fn dataset_name() -> Name {
    Name::from_words(["localhop", "nfd", "rib", "list"])
}

/// Whether `name` asks for this dataset, or for a segment of it.
pub(super) fn is_request(name: NameRef<'_>) -> bool {
    name.is_localhop() && name.starts_with(dataset_name().view())
}

struct Snapshot {
    version: u64,
    content: Vec<u8>,
    /// A request for the newest version gets this one until then.
    reused_until: Instant,
}

impl Snapshot {
    /// `request` is the name that the first Interest had.
    fn send_segment(&self, request: NameRef<'_>, number: u64, out: &mut Output) {
        let versioned = request.to_name().with_number(types::VERSION_NAME_COMPONENT, self.version);
        if let Some(segment) = digest_signed_segment(&versioned, &self.content, number) {
            out.send_data(&segment);
        }
    }
}

/// A snapshot that is being built.
#[derive(Default)]
struct Draft {
    content: Vec<u8>,
    /// The first prefix that is not yet listed.
    next: Name,
    slices: u32,
}

#[derive(Default)]
pub(super) struct RemoteRibList {
    /// Oldest first.
    snapshots: VecDeque<Snapshot>,
    draft: Draft,
    /// The names of the requests that the draft will answer.
    waiting: BTreeSet<Name>,
    last_version: u64,
}

impl RemoteRibList {
    /// Answers a [request](is_request), or leaves it to [`Self::advance`].
    pub(super) fn handle_interest(
        &mut self,
        interest: &Interest<'_>,
        now: Instant,
        out: &mut Output,
    ) {
        let name = interest.name();
        if name.as_bytes().len() > MAX_NAME_BYTES {
            drop_request(name, "the name is too long");
        } else if let Some((request, version, number)) = split_version(name) {
            match self.snapshots.iter().find(|snapshot| snapshot.version == version) {
                Some(snapshot) => snapshot.send_segment(request, number, out),
                None => drop_request(name, "no such version is stored"),
            }
        } else if let Some(newest) = self.snapshots.back().filter(|last| now < last.reused_until) {
            newest.send_segment(name, 0, out);
        } else if self.waiting.len() < MAX_WAITING || name == dataset_name().view() {
            self.waiting.insert(name.to_name());
        } else {
            drop_request(name, "too many requests are waiting");
        }
    }

    /// Builds a slice of the next snapshot, if one is wanted, and forgets those that nobody can be
    /// fetching any more.
    pub(super) fn advance(&mut self, rib: &Rib, now: Now, out: &mut Output) {
        while self.snapshots.front().is_some_and(|old| old.reused_until + RETENTION < now.instant) {
            self.snapshots.pop_front();
        }
        if !self.has_work() {
            return;
        }
        let draft = &mut self.draft;
        draft.slices += 1;
        if let Some(next) = rib_mgmt::list_slice(rib, &draft.next, now.instant, &mut draft.content)
        {
            draft.next = next;
            return;
        }
        let Draft { content, slices, .. } = mem::take(draft);
        let kibibytes = u32::try_from(content.len() >> 10).unwrap_or(u32::MAX);
        let reused_until = now.instant + (REUSE_PER_SLICE * slices).max(REUSE_PER_KIB * kibibytes);
        self.last_version = now.unix_ms.max(self.last_version + 1);
        let snapshot = Snapshot { version: self.last_version, content, reused_until };
        for request in mem::take(&mut self.waiting) {
            snapshot.send_segment(request.view(), 0, out);
        }
        self.snapshots.push_back(snapshot);
    }

    pub(super) fn has_work(&self) -> bool {
        !self.waiting.is_empty()
    }
}

/// The first Interest's name, the version and the segment that `name` asks for, if it has a version.
fn split_version(name: NameRef<'_>) -> Option<(NameRef<'_>, u64, u64)> {
    let (versioned, number) = segment::split_segment(name).unwrap_or((name, 0));
    let (request, version) = versioned.split_last()?;
    Some((request, version.number_of(types::VERSION_NAME_COMPONENT)?, number))
}

fn drop_request(name: NameRef<'_>, reason: &str) {
    tracing::debug!(%name, reason, "dropped a dataset request");
}

#[cfg(test)]
mod tests {
    use ndn_packet::{FaceId, InterestBuilder};

    use super::*;
    use crate::rib::{Route, origin};

    #[test]
    fn a_flood_of_distinct_requests_shares_a_few_snapshots_of_a_large_rib() {
        let mut rib = Rib::default();
        for index in 0..10_000 {
            let prefix = Name::from_words(["p"]).with_generic(index.to_string());
            rib.add(&prefix, Route::new(FaceId::FIRST_ORDINARY, origin::STATIC, 0));
        }
        let mut list = RemoteRibList::default();
        let mut now = Now::default();
        let mut turns_of_work = 0;
        let mut answers = 0;
        for millis in 0..3000_u32 {
            let mut out = Output::default();
            now.instant = Instant::ORIGIN.after_millis(millis.into());
            let name = dataset_name().with_generic(millis.to_string());
            let wire = InterestBuilder::new(name.view(), millis).encode();
            list.handle_interest(&Interest::decode(&wire).unwrap(), now.instant, &mut out);
            turns_of_work += u32::from(list.has_work());
            list.advance(&rib, now, &mut out);
            answers += out.frames.len();
        }
        assert_eq!(answers + list.waiting.len(), 3000);
        assert!(turns_of_work <= 33, "{turns_of_work}");

        now.instant = now.instant + 2 * RETENTION;
        list.waiting.clear();
        list.advance(&rib, now, &mut Output::default());
        assert!(list.snapshots.is_empty());
    }
}
