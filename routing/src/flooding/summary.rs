//! A summary of an LSDB, by which two routers find where theirs differ without listing them.
//!
//! LSAs fall into buckets by a hash of their origin and type. A summary has one checksum for each bucket.

use ndn_packet::tlv::Element;
use ndn_packet::{DecodeError, sha256};

use crate::lsa::Lsa;

/// A summary has as many buckets as leave about this many LSAs in each, up to [`MAX_BUCKETS`].
const LSAS_PER_BUCKET: usize = 16;
const MAX_BUCKETS: usize = 512;

/// It has from 1 to [`MAX_BUCKETS`] checksums.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Summary(Vec<u64>);

impl Summary {
    pub(crate) fn of<'a>(lsas: impl Iterator<Item = &'a Lsa>) -> Self {
        let hashes: Vec<_> = lsas.map(Hash::of).collect();
        let buckets = hashes.len().div_ceil(LSAS_PER_BUCKET).clamp(1, MAX_BUCKETS);
        Self::with_buckets(buckets, hashes.into_iter())
    }

    fn with_buckets(buckets: usize, hashes: impl Iterator<Item = Hash>) -> Self {
        let mut checksums = vec![0_u64; buckets];
        for Hash { place, term } in hashes {
            let checksum = &mut checksums[place % buckets];
            *checksum = checksum.wrapping_add(term);
        }
        Self(checksums)
    }

    /// Those of `lsas` whose buckets differ from this summary's. They include all that the summary's
    /// router lacks, or has in another version.
    pub(crate) fn differing<'a>(&self, lsas: impl Iterator<Item = &'a Lsa>) -> Vec<&'a Lsa> {
        let buckets = self.0.len();
        let hashed: Vec<_> = lsas.map(|lsa| (lsa, Hash::of(lsa))).collect();
        let Self(ours) = Self::with_buckets(buckets, hashed.iter().map(|(_, hash)| *hash));
        let differs = |hash: &Hash| ours[hash.place % buckets] != self.0[hash.place % buckets];
        hashed.into_iter().filter(|(_, hash)| differs(hash)).map(|(lsa, _)| lsa).collect()
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        self.0.iter().flat_map(|checksum| checksum.to_be_bytes()).collect()
    }

    pub(super) fn decode(element: Element<'_>) -> Result<Self, DecodeError> {
        let (checksums, rest) = element.value.as_chunks();
        if !rest.is_empty() || !(1..=MAX_BUCKETS).contains(&checksums.len()) {
            return Err(DecodeError::Malformed(element.kind));
        }
        Ok(Self(checksums.iter().copied().map(u64::from_be_bytes).collect()))
    }
}

/// What one version of an LSA means for a summary.
#[derive(Clone, Copy)]
struct Hash {
    /// Its bucket is this, modulo the number of buckets.
    place: usize,
    /// What it adds to the bucket's checksum.
    term: u64,
}

impl Hash {
    fn of(lsa: &Lsa) -> Self {
        let digest =
            sha256(&[lsa.origin.view().as_bytes(), lsa.kind().label().as_bytes()].concat());
        let [a, b, c, d, e, f, g, h, .., y, z] = digest;
        // An odd factor gives each sequence number a different product.
        let factor = u64::from_be_bytes([a, b, c, d, e, f, g, h]) | 1;
        Self { place: u16::from_be_bytes([y, z]).into(), term: factor.wrapping_mul(lsa.sequence) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::lsa::Contents;

    fn lsa(router: usize, sequence: u64) -> Lsa {
        let origin = format!("/ndn/{router}").parse().unwrap();
        Lsa { origin, sequence, expiration_unix_ms: 0, contents: Contents::Names(Vec::new()) }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 32,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_summary_shows_every_difference_and_few_lsas_beside_them(
            routers in 0..800_usize,
            changed in prop::collection::btree_map(0..1000_usize, 2..u64::MAX, 0..5),
        ) {
            let theirs: Vec<_> = (0..routers).map(|router| lsa(router, 1)).collect();
            let kept = (0..routers).filter(|router| !changed.contains_key(router));
            let new: Vec<_> = changed.iter().map(|(&router, &number)| lsa(router, number)).collect();
            let ours: Vec<_> = kept.map(|router| lsa(router, 1)).chain(new.clone()).collect();

            let encoded = Summary::of(theirs.iter()).encode();
            let summary = Summary::decode(Element { kind: 1, value: &encoded }).unwrap();
            let differing = summary.differing(ours.iter());
            prop_assert!(new.iter().all(|lsa| differing.contains(&lsa)));
            prop_assert!(differing.len() <= 3 * LSAS_PER_BUCKET * new.len());
        }
    }
}
