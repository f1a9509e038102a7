//! PSync's packets.

use flate2::Compression;
use flate2::bufread::{ZlibDecoder, ZlibEncoder};
use ndn_packet::tlv::{self, Encode, Fields, kind};
use ndn_packet::{Name, NameRef};

use super::iblt::{ENCODED_SIZE, Iblt};
use crate::sync::{MAX_STATE_BYTES, Malformed, read_all, read_bounded};

const CONTENT: u32 = 128;

/// What a sync Interest says of its sender's state.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Summary {
    pub table: Iblt,
    /// Of all sequence numbers.
    pub sum: u64,
}

fn compress(bytes: &[u8]) -> Vec<u8> {
    read_all(ZlibEncoder::new(bytes, Compression::fast()))
}

impl Summary {
    pub fn to_name(&self, prefix: &Name) -> Name {
        prefix
            .clone()
            .with_generic(compress(&self.table.encode()))
            .with_number(kind::GENERIC, self.sum)
    }

    /// Reads the components that follow the sync prefix.
    pub fn from_name(rest: NameRef<'_>) -> Result<Self, Malformed> {
        let [table, sum] = rest.components().collect::<Vec<_>>()[..] else { return Err(Malformed) };
        let table = read_bounded(ZlibDecoder::new(table.value), ENCODED_SIZE)?;
        Ok(Self { table: Iblt::decode(&table).ok_or(Malformed)?, sum: sum.number()? })
    }
}

pub fn numbered(name: NameRef<'_>, sequence: u64) -> Name {
    name.to_name().with_number(kind::GENERIC, sequence)
}

pub fn encode_reply<'a>(entries: impl Iterator<Item = (NameRef<'a>, u64)>) -> Vec<u8> {
    compress(&tlv::encode(CONTENT, |out| {
        entries.for_each(|(name, sequence)| out.put_name(numbered(name, sequence).view()));
    }))
}

/// Shows `learn` each entry of a reply.
pub fn decode_reply(
    content: &[u8],
    mut learn: impl FnMut(NameRef<'_>, u64),
) -> Result<(), Malformed> {
    let wire = read_bounded(ZlibDecoder::new(content), MAX_STATE_BYTES)?;
    for element in Fields::inside(CONTENT, &wire)?.all(kind::NAME) {
        let (name, sequence) = NameRef::decode(element.value)?.split_last().ok_or(Malformed)?;
        learn(name, sequence.number()?);
    }
    Ok(())
}
