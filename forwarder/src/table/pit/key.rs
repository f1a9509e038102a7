//! The key under which an Interest is filed, in the PIT and in the Content Store.

use ndn_packet::tlv::types;
use ndn_packet::{Interest, MAX_PREFIX_DEPTH, RawPacket};

use crate::hashing::NameHasher;

/// Whether a packet that has not been decoded is meant as an Interest or a Nack.
#[inline(always)]
pub(crate) fn is_interest(packet: &RawPacket<'_>) -> bool {
    packet.wire.first() == Some(&(types::INTEREST as u8))
}

/// How an Interest's name is compared with that of Data. See
/// [Interest](https://docs.named-data.net/NDN-packet-spec/current/interest.html) in the packet
/// specification.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Matching {
    /// The names must be equal.
    #[default]
    Exact,
    /// The Interest has CanBePrefix, so its name must be a prefix of the Data's.
    Prefix,
    /// The Interest's name must be the Data's, followed by the Data's implicit digest.
    Digest,
}

/// An Interest's name less any implicit digest, so that Data finds it by its own name. A CanBePrefix
/// name is cut to the depth to which the prefixes of Data are looked up.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PitKey {
    pub hash: u64,
    /// The length in bytes of the part of the name that is hashed.
    pub length: u16,
    pub matching: Matching,
}

impl PitKey {
    #[inline(always)]
    pub(crate) fn of(interest: &Interest<'_>, hasher: &NameHasher) -> Self {
        let (name, matching) = match interest.split_digest() {
            (name, Some(_)) => (name, Matching::Digest),
            (name, None) if interest.can_be_prefix() => {
                (name.prefix(MAX_PREFIX_DEPTH), Matching::Prefix)
            }
            (name, None) => (name, Matching::Exact),
        };
        Self { hash: hasher.hash(name), length: name.as_bytes().len() as u16, matching }
    }
}
