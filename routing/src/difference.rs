//! The difference between two versions of an LSA, from which a router that has the older one rebuilds
//! the signed segments of the newer one, byte for byte. `docs/flooding.md` specifies it.
//!
//! A difference is not signed, and need not be: the rebuilt segments are validated like any others.
//!
//! ```text
//! Difference = Digest *(Copy / Insert) 1*Segment
//! Segment    = [Version] [MetaInfo] [ContentLength] [SignatureInfo] SignatureValue
//! ```
//!
//! The Copy and Insert elements make the LSA's encoding. A Segment leaves out what is the same as in the
//! one before it.

use std::ops::Range;

use ahash::AHashMap;
use ndn_packet::segment::{SEGMENT_SIZE, Segments};
use ndn_packet::tlv::{self, Element, Encode, Fields, types};
use ndn_packet::{Data, NameRef, sha256};

use crate::fetch::MAX_LSA_SEGMENTS;

/// The most segments that a difference may be cut into. That has room for the signatures of the
/// largest LSA.
pub(crate) const MAX_SEGMENTS: u64 = 64;

const DIGEST: u32 = 129;
const COPY: u32 = 131;
const INSERT: u32 = 133;
const CONTENT_LENGTH: u32 = 135;
const VERSION: u32 = types::VERSION_NAME_COMPONENT;

/// It finds a wrong base where the policy checks no signatures. It is no defence against forgery.
type Digest = [u8; 8];

/// Describes `new` in terms of `base`. Returns `None` if that would be no smaller than `new`, or if
/// `new` is encoded in a way that [`apply`] would not repeat.
pub(crate) fn describe(base: &Segments, new: &Segments, name: NameRef<'_>) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    out.put(DIGEST, &digest_of(new.packets().map(|data| data.wire())));
    put_edits(&base.content(), &new.content(), &mut out)?;
    let mut previous = None;
    for data in new.packets() {
        let envelope = Envelope::of(&data)?;
        envelope.put_changes(previous, &mut out);
        previous = Some(envelope);
    }
    let limit = new.size().min(MAX_SEGMENTS as usize * SEGMENT_SIZE);
    (out.len() < limit && apply(base, &out, name).is_some()).then_some(out)
}

/// Rebuilds the Data packets of the version that the Interest `name` fetches. Returns `None` if
/// `difference` is malformed, or is not one from `base`.
pub(crate) fn apply(base: &Segments, difference: &[u8], name: NameRef<'_>) -> Option<Vec<Vec<u8>>> {
    // A few bytes could otherwise ask for megabytes.
    let max_bytes = 2 * (base.size() + difference.len()) + SEGMENT_SIZE;
    let fields = Fields::decode(difference).ok()?;
    let content = apply_edits(&base.content(), fields, max_bytes)?;

    let mut rest = content.as_slice();
    let mut envelope = Envelope::default();
    let mut packets = Vec::new();
    let mut bytes = 0;
    for element in fields.iter() {
        envelope.set(element)?;
        if element.kind == types::SIGNATURE_VALUE {
            let (part, after) = rest.split_at_checked(envelope.content_length)?;
            rest = after;
            let packet = envelope.enclose(name, packets.len() as u64, part);
            bytes += packet.len();
            if bytes > max_bytes || packets.len() as u64 == MAX_LSA_SEGMENTS {
                return None;
            }
            Data::decode(&packet).ok()?;
            packets.push(packet);
        }
    }
    let digest: Digest = fields.get(DIGEST)?.array().ok()?;
    (!packets.is_empty() && digest == digest_of(packets.iter().map(Vec::as_slice)))
        .then_some(packets)
}

fn digest_of<'a>(packets: impl Iterator<Item = &'a [u8]>) -> Digest {
    let digests: Vec<u8> = packets.flat_map(sha256).collect();
    let [a, b, c, d, e, f, g, h, ..] = sha256(&digests);
    [a, b, c, d, e, f, g, h]
}

/// Where the elements inside an LSA's encoding are, which are its LsaInfo and its entries.
fn entry_ranges(lsa: &[u8]) -> Option<Vec<Range<usize>>> {
    let (.., mut rest) = tlv::split_head(lsa).ok()?;
    let mut ranges = Vec::new();
    while !rest.is_empty() {
        let start = lsa.len() - rest.len();
        (_, rest) = Element::split(rest).ok()?;
        ranges.push(start..lsa.len() - rest.len());
    }
    Some(ranges)
}

/// A run of bytes in the new encoding.
enum Edit {
    /// It is this range of the base.
    Copy(Range<usize>),
    /// It is this range of the new encoding, which the base lacks.
    Insert(Range<usize>),
}

/// Writes the Copy and Insert elements that make `new` from `base`.
fn put_edits(base: &[u8], new: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let in_base: AHashMap<_, _> =
        entry_ranges(base)?.into_iter().map(|range| (&base[range.clone()], range)).collect();
    let entries = entry_ranges(new)?;
    let mut edits = vec![Edit::Insert(0..entries.first()?.start)];
    for range in entries {
        let entry = &new[range.clone()];
        match (edits.last_mut(), in_base.get(entry)) {
            (Some(Edit::Copy(run)), _) if base[run.end..].starts_with(entry) => {
                run.end += entry.len();
            }
            (_, Some(source)) => edits.push(Edit::Copy(source.clone())),
            (Some(Edit::Insert(run)), None) => run.end = range.end,
            (_, None) => edits.push(Edit::Insert(range)),
        }
    }
    for edit in edits {
        match edit {
            Edit::Copy(run) => out.put_nested(COPY, |out| {
                out.extend((run.start as u32).to_be_bytes());
                out.extend((run.len() as u32).to_be_bytes());
            }),
            Edit::Insert(run) => out.put(INSERT, &new[run]),
        }
    }
    Some(())
}

fn apply_edits(base: &[u8], difference: Fields<'_>, max_bytes: usize) -> Option<Vec<u8>> {
    let mut content = Vec::new();
    for element in difference.iter() {
        match element.kind {
            COPY => {
                let [a, b, c, d, length @ ..] = element.array::<8>().ok()?;
                let from_start = base.get(u32::from_be_bytes([a, b, c, d]) as usize..)?;
                content.extend_from_slice(from_start.get(..u32::from_be_bytes(length) as usize)?);
            }
            INSERT => content.extend_from_slice(element.value),
            _ => {}
        }
        if content.len() > max_bytes {
            return None;
        }
    }
    Some(content)
}

/// All of a segment's Data packet but its content, and what its place gives of its name. The slices are
/// TLV-VALUEs.
#[derive(Clone, Copy, Default)]
struct Envelope<'a> {
    version: &'a [u8],
    meta_info: &'a [u8],
    content_length: usize,
    signature_info: &'a [u8],
    signature_value: &'a [u8],
}

impl<'a> Envelope<'a> {
    fn of(data: &Data<'a>) -> Option<Self> {
        let fields = Fields::inside(types::DATA, data.wire()).ok()?;
        let (_, version) = data.name().without_last(1).split_last()?;
        Some(Self {
            version: version.value,
            meta_info: fields.get(types::META_INFO)?.value,
            content_length: data.content().len(),
            signature_info: fields.get(types::SIGNATURE_INFO)?.value,
            signature_value: fields.get(types::SIGNATURE_VALUE)?.value,
        })
    }

    fn put_changes(&self, previous: Option<Self>, out: &mut Vec<u8>) {
        let previous = previous.unwrap_or_default();
        if self.version != previous.version {
            out.put(VERSION, self.version);
        }
        if self.meta_info != previous.meta_info {
            out.put(types::META_INFO, self.meta_info);
        }
        if self.content_length != previous.content_length {
            out.put_number(CONTENT_LENGTH, self.content_length as u64);
        }
        if self.signature_info != previous.signature_info {
            out.put(types::SIGNATURE_INFO, self.signature_info);
        }
        out.put(types::SIGNATURE_VALUE, self.signature_value);
    }

    /// Takes an element of a difference. Returns `None` if it is malformed, or unknown and critical.
    fn set(&mut self, element: Element<'a>) -> Option<()> {
        match element.kind {
            VERSION => self.version = element.value,
            types::META_INFO => self.meta_info = element.value,
            CONTENT_LENGTH => self.content_length = element.number().ok()?.try_into().ok()?,
            types::SIGNATURE_INFO => self.signature_info = element.value,
            types::SIGNATURE_VALUE => self.signature_value = element.value,
            DIGEST | COPY | INSERT => {}
            _ => element.skip_unless_critical().ok()?,
        }
        Some(())
    }

    fn enclose(&self, name: NameRef<'_>, number: u64, content: &[u8]) -> Vec<u8> {
        tlv::encode(types::DATA, |out| {
            out.put_nested(types::NAME, |out| {
                out.extend_from_slice(name.as_bytes());
                out.put(VERSION, self.version);
                out.put_number(types::SEGMENT_NAME_COMPONENT, number);
            });
            out.put(types::META_INFO, self.meta_info);
            out.put(types::CONTENT, content);
            out.put(types::SIGNATURE_INFO, self.signature_info);
            out.put(types::SIGNATURE_VALUE, self.signature_value);
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use ndn_packet::{DigestSigner, Name};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::lsa::{Contents, Lsa, NameLsaForm, Prefix};

    fn name(sequence: u64) -> Name {
        Name::from_words(["lsa"]).with_number(types::GENERIC_NAME_COMPONENT, sequence)
    }

    /// The segments of a Name LSA that lists these hosts.
    fn version(sequence: u64, hosts: impl IntoIterator<Item = u32>) -> Segments {
        let prefix = |host| Prefix { name: format!("/site/{host}").parse().unwrap(), cost: 0.0 };
        let contents = Contents::Names(hosts.into_iter().map(prefix).collect());
        let lsa = Lsa { origin: name(0), sequence, expiration_unix_ms: 0, contents };
        let content = lsa.encode(NameLsaForm::WithCosts);
        Segments::publish(name(sequence).view(), sequence, &content, Duration::ZERO, &DigestSigner)
    }

    fn wires(segments: &Segments) -> Vec<Vec<u8>> {
        segments.packets().map(|data| data.wire().to_vec()).collect()
    }

    #[test]
    fn one_more_prefix_costs_little_more_than_the_signatures() {
        let new = version(2, 0..10_000);
        let base = version(1, (0..10_000).filter(|host| *host != 17));
        let difference = describe(&base, &new, name(2).view()).unwrap();
        assert!(difference.len() < 34 * new.packets().count() + 200, "{}", difference.len());
        assert_eq!(apply(&base, &difference, name(2).view()), Some(wires(&new)));
    }

    #[test]
    fn a_difference_from_another_base_or_for_another_name_rebuilds_nothing() {
        let base = version(1, 1000..2000);
        let difference = describe(&base, &version(2, 1000..2001), name(2).view()).unwrap();
        assert_eq!(apply(&version(1, 3000..4000), &difference, name(2).view()), None);
        assert_eq!(apply(&base, &difference, name(3).view()), None);
    }

    #[test]
    fn copies_cannot_make_much_more_than_the_base() {
        let base = version(1, 0..1000);
        let tripled = version(2, (0..3000).map(|entry| entry % 1000));
        assert_eq!(describe(&base, &tripled, name(2).view()), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_edits_are_rebuilt_exactly_and_no_damage_gives_other_segments(
            count in 200..600_u32,
            removed in prop::collection::vec(0..600_u32, 0..20),
            added in prop::collection::vec((any::<prop::sample::Index>(), 0..900_u32), 0..20),
            damage in (any::<prop::sample::Index>(), 1..=255_u8),
        ) {
            let mut hosts: Vec<_> = (0..count).filter(|host| !removed.contains(host)).collect();
            for (at, host) in added {
                hosts.insert(at.index(hosts.len()), host);
            }
            let base = version(1, 0..count);
            let new = version(2, hosts);
            let mut difference = describe(&base, &new, name(2).view()).unwrap();
            prop_assert_eq!(apply(&base, &difference, name(2).view()), Some(wires(&new)));

            *damage.0.get_mut(&mut difference) ^= damage.1;
            let rebuilt = apply(&base, &difference, name(2).view());
            prop_assert!(rebuilt.is_none_or(|rebuilt| rebuilt == wires(&new)));
        }
    }
}
