//! ChronoSync's digest tree, and the log of the root digests that it has had (ChronoSync Design
//! Document, "State (Tree)").

use std::collections::{BTreeMap, VecDeque};

use ndn_packet::{Name, NameRef, sha256};

use super::wire::session_name;

/// The most root digests that the log keeps. A peer with an older one needs recovery.
const MAX_LOG_ENTRIES: usize = 256;

/// A SHA-256 digest.
pub(super) type Digest = [u8; 32];

/// The number of updates that the tree has had. It orders the leaves' changes and the root digests.
pub(super) type Version = u64;

pub(super) struct Leaf {
    digest: Digest,
    /// The tree's version after this leaf last changed.
    pub(super) version: Version,
    /// Whether the peer reported that change.
    pub(super) is_claim: bool,
}

struct LogEntry {
    root_digest: Digest,
    version: Version,
}

#[derive(Default)]
pub(super) struct DigestTree {
    /// The keys are session names, since the root digest takes the leaves in that order.
    leaves: BTreeMap<Name, Leaf>,
    version: Version,
    /// The oldest entry is first.
    log: VecDeque<LogEntry>,
}

impl DigestTree {
    pub(super) fn leaf(&self, name: NameRef<'_>) -> Option<&Leaf> {
        self.leaves.get(&session_name(name))
    }

    /// Sets a leaf. As in deployed routers, its digest covers its Name element and then its sequence
    /// number as eight little-endian bytes.
    pub(super) fn update(&mut self, name: NameRef<'_>, sequence: u64, is_claim: bool) {
        let session = session_name(name);
        let mut covered = session.view().encode();
        covered.extend(sequence.to_le_bytes());
        self.version += 1;
        self.leaves
            .insert(session, Leaf { digest: sha256(&covered), version: self.version, is_claim });
    }

    /// The digest of all the leaves' digests. It is computed and logged only when it is asked for,
    /// so a batch of updates takes one entry of the log.
    pub(super) fn root_digest(&mut self) -> Digest {
        if let Some(latest) = self.log.back()
            && latest.version == self.version
        {
            return latest.root_digest;
        }
        let leaf_digests: Vec<u8> = self.leaves.values().flat_map(|leaf| leaf.digest).collect();
        let root_digest = sha256(&leaf_digests);
        if self.log.len() == MAX_LOG_ENTRIES {
            self.log.pop_front();
        }
        self.log.push_back(LogEntry { root_digest, version: self.version });
        root_digest
    }

    /// Whether this is the present root digest, and [`Self::root_digest`] has given it.
    pub(super) fn is_root(&self, digest: &Digest) -> bool {
        self.version_of(digest) == Some(self.version)
    }

    /// The version at which the tree had this root digest, if that is known. The digest of the empty
    /// tree is always known.
    pub(super) fn version_of(&self, root_digest: &Digest) -> Option<Version> {
        match self.log.iter().find(|entry| entry.root_digest == *root_digest) {
            Some(entry) => Some(entry.version),
            None => (*root_digest == sha256(&[])).then_some(0),
        }
    }
}
