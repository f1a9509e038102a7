//! The dead nonce list, which catches an Interest that loops back after its PIT entry has gone.

use std::collections::VecDeque;

use ndn_packet::{Instant, Nonce};

use crate::containers::{HashIndex, Id};

pub const LIFETIME_MS: u64 = 6000;

/// Holds a 63-bit digest of each name and nonce. When it is full, the oldest leave early.
#[derive(Debug, Default)]
pub struct DeadNonces {
    index: HashIndex,
    by_age: VecDeque<(u64, Instant)>,
    pub capacity: usize,
}

/// The hash and the id under which a name and nonce are indexed.
#[inline]
fn halves(digest: u64) -> (u64, Id) {
    (digest, (digest >> 33) as Id)
}

#[inline]
fn digest(name_hash: u64, nonce: Nonce) -> u64 {
    // Multiplying after the name's keyed hash is mixed in keeps a peer from steering the result.
    let product = u128::from(name_hash ^ u64::from(nonce)) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

impl DeadNonces {
    #[inline(always)]
    pub fn contains(&mut self, name_hash: u64, nonce: Nonce, now: Instant) -> bool {
        !self.by_age.is_empty() && self.search(name_hash, nonce, now)
    }

    #[inline(never)]
    fn search(&mut self, name_hash: u64, nonce: Nonce, now: Instant) -> bool {
        self.forget(now);
        let (hash, id) = halves(digest(name_hash, nonce));
        self.index.find(hash, |found| found == id).is_some()
    }

    pub fn add(&mut self, name_hash: u64, nonce: Nonce, now: Instant) {
        if !self.contains(name_hash, nonce, now) {
            let digest = digest(name_hash, nonce);
            let (hash, id) = halves(digest);
            self.index.insert(hash, id);
            self.by_age.push_back((digest, now.after_millis(LIFETIME_MS)));
        }
    }

    fn forget(&mut self, now: Instant) {
        while let Some(&(digest, expiry)) = self.by_age.front()
            && (expiry <= now || self.by_age.len() > self.capacity)
        {
            let (hash, id) = halves(digest);
            self.index.remove(hash, id);
            self.by_age.pop_front();
        }
    }
}
