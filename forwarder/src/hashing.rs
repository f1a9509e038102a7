//! Hashing and comparing names. Both work on the encoded bytes, sixteen at a time, and are inlined,
//! since for a name of the usual length a call would cost as much as the work.

use std::hash::{BuildHasher, Hasher};

use ndn_packet::NameRef;

/// 2^64 divided by the golden ratio. Multiplying by it spreads a small number over a whole word.
pub(crate) const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// A hash function with a secret key, so that peers cannot choose names that collide. All workers of
/// a router have the same key.
#[derive(Debug, Clone)]
pub(crate) struct NameHasher {
    start: ahash::AHasher,
    /// Hides the length that is mixed into the last block, so that no byte can cancel it.
    length_key: u64,
}

impl NameHasher {
    pub(crate) fn new(random: &mut fastrand::Rng) -> Self {
        let [a, b, c, d] = std::array::from_fn(|_| random.u64(..));
        let start = ahash::RandomState::with_seeds(a, b, c, d).build_hasher();
        Self { start, length_key: random.u64(..) | 1 }
    }

    #[inline]
    pub(crate) fn hash(&self, name: NameRef<'_>) -> u64 {
        self.hash_bytes(name.as_bytes())
    }

    /// Reads sixteen bytes at a time. The last sixteen may overlap those before.
    #[inline(always)]
    pub(crate) fn hash_bytes(&self, bytes: &[u8]) -> u64 {
        let mut hasher = self.start.clone();
        let last = if bytes.len() > 16 {
            hasher.write_u128(block(bytes, 0));
            if bytes.len() > 32 {
                hasher.write_u128(block(bytes, 16));
                let mut at = 32;
                while at + 16 < bytes.len() {
                    hasher.write_u128(block(bytes, at));
                    at += 16;
                }
            }
            block(bytes, bytes.len() - 16)
        } else {
            short_block(bytes)
        };
        hasher.write_u128(last ^ u128::from((bytes.len() as u64).wrapping_mul(self.length_key)));
        hasher.finish()
    }
}

/// The sixteen bytes from `at`.
#[inline]
fn block(bytes: &[u8], at: usize) -> u128 {
    bytes[at..].first_chunk().map_or(0, |&block| u128::from_le_bytes(block))
}

/// Packs up to sixteen bytes into one number. Two slices of the same length give the same number
/// only if they are equal.
#[inline(always)]
fn short_block(bytes: &[u8]) -> u128 {
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u64::from_le_bytes(first)) << 64 | u128::from(u64::from_le_bytes(last))
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u128::from(u32::from_le_bytes(first)) << 64 | u128::from(u32::from_le_bytes(last))
    } else {
        bytes.iter().fold(0u32, |word, &byte| word << 8 | u32::from(byte)).into()
    }
}

/// As `==`, with no call for names of the usual lengths.
#[inline(always)]
pub(crate) fn are_equal(one: &[u8], other: &[u8]) -> bool {
    let length = one.len();
    if length != other.len() {
        return false;
    }
    let same_at = |at| block(one, at) == block(other, at);
    match length {
        0..=16 => short_block(one) == short_block(other),
        17..=32 => same_at(0) && same_at(length - 16),
        33..=48 => same_at(0) && same_at(16) && same_at(length - 16),
        _ => one == other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_and_the_length_count_at_any_length() {
        let hasher = NameHasher::new(&mut fastrand::Rng::with_seed(1));
        for length in 0..70 {
            let zeros = vec![0; length];
            let changed = (0..length).map(|at| (0..length).map(|n| u8::from(n == at)).collect());
            for other in changed.chain([vec![0; length + 1]]) {
                assert_ne!(hasher.hash_bytes(&zeros), hasher.hash_bytes(&other));
                assert!(!are_equal(&zeros, &other) && are_equal(&other, &other.clone()));
            }
        }
    }
}
