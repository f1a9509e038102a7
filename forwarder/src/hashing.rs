//! Hashing names. Most are short, and are read as a few overlapping words.

use std::hash::{BuildHasher, Hasher};

use ndn_packet::NameRef;

/// Keyed at start, so that peers cannot choose names that collide.
#[derive(Debug, Clone)]
pub struct NameHasher(ahash::AHasher);

impl NameHasher {
    pub fn new(random: &mut fastrand::Rng) -> Self {
        let [a, b, c, d] = std::array::from_fn(|_| random.u64(..));
        Self(ahash::RandomState::with_seeds(a, b, c, d).build_hasher())
    }

    #[inline(always)]
    pub fn hash(&self, name: NameRef<'_>) -> u64 {
        self.hash_bytes(name.as_bytes())
    }

    /// The first two arms, for typical names and prefixes, have no loop and no call.
    #[inline(always)]
    pub fn hash_bytes(&self, bytes: &[u8]) -> u64 {
        let (mut hasher, length) = (self.0.clone(), bytes.len());
        let mut add =
            |one: u64, other: u64| hasher.write_u128(u128::from(one) << 64 | u128::from(other));
        match length {
            24..=40 => {
                add(word(bytes, 0), word(bytes, 8));
                add(word(bytes, length - 16), word(bytes, length - 8));
                add(word(bytes, 16), length as u64);
            }
            8..=16 => {
                add(word(bytes, 0), word(bytes, length - 8));
                hasher.write_usize(length);
            }
            _ => return self.hash_any(bytes),
        }
        hasher.finish()
    }

    #[inline(never)]
    fn hash_any(&self, bytes: &[u8]) -> u64 {
        let mut hasher = self.0.clone();
        hasher.write(bytes);
        hasher.finish()
    }
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    bytes[at..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word))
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
            }
        }
    }
}
