//! The generator's packets. A name starts with `/bench/PREFIX/PADDING/SIZE/NUMBER`, and its Data's
//! content is NUMBER repeated up to SIZE bytes. So the sink needs no settings, and every byte can be
//! checked. An Interest's PIT token, if it has one, is NUMBER too.

use std::ops::Range;
use std::time::Duration;

use ndn_packet::tlv::{Element, Encode, element_size, types};
use ndn_packet::{Interest, LpHeaders, LpPacket, MAX_PACKET_SIZE, Name, NameRef, Packet};

use super::traffic::{Shape, Traffic, WIDEST_COMPONENT};

pub(super) const LIFETIME: Duration = Duration::from_secs(1);
const HOP_LIMIT: u8 = 32;
const SHORTEST_NAME: usize = 32;
const PREFIX_DIGITS: usize = 7;
/// The size of `/bench/PREFIX`, as encoded.
const PREFIX_SIZE: usize = 16;
/// Where the digits of PREFIX are in a name.
const DIGITS: Range<usize> = PREFIX_SIZE - PREFIX_DIGITS..PREFIX_SIZE;
/// The size of SIZE and NUMBER, as components.
const TAIL_SIZE: usize = 14;
/// The components that add depth are cut from this.
const FILLER: [u8; WIDEST_COMPONENT] = *b"measurements";
/// The version, a time in milliseconds, and the segment number that end a deep name.
const VERSION_AND_SEGMENT: [u8; 14] = [54, 8, 0, 0, 1, 0xa3, 0x18, 0x5c, 0x50, 0, 50, 2, 1, 0];
/// The version that Data adds to the name of an Interest with CanBePrefix.
const SUFFIX: [u8; 3] = [54, 1, 1];
/// Fresh for ten seconds.
const META_INFO: [u8; 6] = [20, 4, 25, 2, 0x27, 0x10];
/// A digest signature of zeros. No forwarder reads it, and hashing would slow the sink down.
const SIGNATURE: [u8; 39] = {
    let mut signature = [0; 39];
    // A SignatureInfo whose SignatureType is 0, and the head of a SignatureValue of 32 bytes.
    signature.split_at_mut(7).0.copy_from_slice(&[22, 3, 27, 1, 0, 23, 32]);
    signature
};

/// One of the prefixes that the generator's names lie under.
pub fn prefix(number: u32) -> Name {
    Name::from_words(["bench", &format!("{number:0PREFIX_DIGITS$}")])
}

/// Writes Interests into buffers that it keeps.
pub(super) struct InterestWriter {
    /// The name of the last Interest. The first `stem_size` bytes, up to SIZE, are used again.
    name: Vec<u8>,
    stem_size: usize,
    /// What follows the name.
    fields: Vec<u8>,
    wire: Vec<u8>,
    token: [u8; 8],
    traffic: Traffic,
}

impl InterestWriter {
    pub(super) fn new(traffic: &Traffic) -> Self {
        let padding = vec![b'x'; traffic.load.name_length.saturating_sub(SHORTEST_NAME)];
        let name = prefix(0).with_generic(padding).view().as_bytes().to_vec();
        Self {
            stem_size: name.len(),
            name,
            fields: Vec::new(),
            wire: Vec::new(),
            token: [0; 8],
            traffic: *traffic,
        }
    }

    fn write_name(&mut self, number: u64, shape: Shape) {
        // The multiplier is the golden ratio, which sends neighbouring numbers far apart.
        let spread = (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
        let mut prefix = spread % self.traffic.load.prefixes.max(1);
        let name = &mut self.name;
        for digit in name[DIGITS].iter_mut().rev() {
            *digit = b'0' + (prefix % 10) as u8;
            prefix /= 10;
        }
        name.truncate(self.stem_size);
        name.put(types::GENERIC_NAME_COMPONENT, &shape.payload.to_be_bytes());
        name.put(types::GENERIC_NAME_COMPONENT, &number.to_be_bytes());
        for width in shape.widths() {
            name.put(types::GENERIC_NAME_COMPONENT, &FILLER[..width]);
        }
        if self.traffic.depth > 0 {
            name.extend_from_slice(&VERSION_AND_SEGMENT);
        }
    }

    fn write_fields(&mut self, shape: Shape, nonce: u32) {
        let fields = &mut self.fields;
        fields.clear();
        if shape.can_be_prefix {
            fields.put_head(types::CAN_BE_PREFIX, 0);
        }
        if shape.headers {
            fields.put_head(types::MUST_BE_FRESH, 0);
        }
        if self.traffic.hint {
            fields.put_head(types::FORWARDING_HINT, element_size(types::NAME, PREFIX_SIZE));
            fields.put(types::NAME, &self.name[..PREFIX_SIZE]);
        }
        fields.put(types::NONCE, &nonce.to_be_bytes());
        fields.put_number(types::INTEREST_LIFETIME, LIFETIME.as_millis() as u64);
        if shape.headers {
            fields.put(types::HOP_LIMIT, &[HOP_LIMIT]);
        }
    }

    /// The Interest for a number, with its PIT token if the shape has one.
    pub(super) fn write(&mut self, number: u64, shape: Shape, nonce: u32) -> LpPacket<'_> {
        self.write_name(number, shape);
        self.write_fields(shape, nonce);
        let size = element_size(types::NAME, self.name.len()) + self.fields.len();
        self.wire.clear();
        self.wire.put_head(types::INTEREST, size);
        self.wire.put(types::NAME, &self.name);
        self.wire.extend_from_slice(&self.fields);
        self.token = number.to_be_bytes();
        let token = if shape.headers { &self.token[..] } else { &[] };
        LpPacket::whole(LpHeaders::with_token(token), &self.wire)
    }
}

impl Traffic {
    /// The size of the largest frame with Data that answers this traffic, before fragmentation.
    pub fn largest_frame(&self) -> usize {
        let shape = self.full_shape();
        let mut writer = InterestWriter::new(self);
        writer.write_name(0, shape);
        let name_size = data_name_size(&writer.name, shape.can_be_prefix);
        let data = vec![0; element_size(types::DATA, data_length(name_size, shape.payload.into()))];
        LpPacket::whole(writer.write(0, shape, 0).headers, &data).size()
    }
}

/// The size of the name of the Data that answers an Interest.
fn data_name_size(interest_name: &[u8], can_be_prefix: bool) -> usize {
    interest_name.len() + if can_be_prefix { SUFFIX.len() } else { 0 }
}

/// The TLV-LENGTH of a Data packet.
fn data_length(name_size: usize, content_size: usize) -> usize {
    element_size(types::NAME, name_size)
        + META_INFO.len()
        + element_size(types::CONTENT, content_size)
        + SIGNATURE.len()
}

fn size_and_number(name: NameRef<'_>) -> Option<(usize, [u8; 8])> {
    let (_padding, rest) = Element::split(name.as_bytes().get(PREFIX_SIZE..)?).ok()?;
    let &[8, 2, high, low, 8, 8, ref number @ ..] = rest.first_chunk::<TAIL_SIZE>()? else {
        return None;
    };
    Some((u16::from_be_bytes([high, low]).into(), *number))
}

/// Writes the Data for an Interest, unless its name is not the generator's.
pub(super) fn answer(interest: &Interest<'_>, out: &mut Vec<u8>) -> Option<()> {
    let (size, number) = size_and_number(interest.name())?;
    let name = interest.name().as_bytes();
    let name_size = data_name_size(name, interest.can_be_prefix());
    let length = data_length(name_size, size);
    if element_size(types::DATA, length) > MAX_PACKET_SIZE {
        return None;
    }
    out.clear();
    out.put_head(types::DATA, length);
    out.put_head(types::NAME, name_size);
    out.extend_from_slice(name);
    if interest.can_be_prefix() {
        out.extend_from_slice(&SUFFIX);
    }
    out.extend_from_slice(&META_INFO);
    out.put_head(types::CONTENT, size);
    let start = out.len();
    out.resize(start + size.next_multiple_of(8), 0);
    out[start..].as_chunks_mut().0.fill(number);
    out.truncate(start + size);
    out.extend_from_slice(&SIGNATURE);
    Some(())
}

/// The number that Data answers and the size of its content, if all of the content and the PIT
/// token are right for the shape that `shape_of` gives that number.
pub(super) fn verify(
    packet: &Packet<'_>,
    shape_of: impl FnOnce(u64) -> Shape,
) -> Option<(u64, usize)> {
    let content = packet.as_data()?.content();
    let (size, bytes) = size_and_number(packet.name())?;
    let number = u64::from_be_bytes(bytes);
    let shape = shape_of(number);
    let token = packet.headers.pit_token;
    let has_right_token = if shape.headers { token == bytes } else { token.is_empty() };
    let has_right_content = match content.split_first_chunk() {
        // Content that starts with the number, and equals itself eight bytes on, repeats it.
        Some((first, rest)) => *first == bytes && content.starts_with(rest),
        None => bytes.starts_with(content),
    };
    let has_right_size = size == usize::from(shape.payload) && size == content.len();
    let is_right = has_right_token && has_right_content && has_right_size;
    is_right.then_some((number, size))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::loadgen::Load;

    const LOAD: Load = Load { name_length: 100, payload: 21, prefixes: 1000, popularity: None };

    fn with_everything() -> Traffic {
        Traffic { depth: 12, can_be_prefix: true, headers: true, hint: true, ..LOAD.into() }
    }

    fn verified(token: &[u8], data: &[u8], shape: Shape) -> Option<(u64, usize)> {
        verify(&Packet::with_headers(LpHeaders::with_token(token), data).unwrap(), |_| shape)
    }

    #[test]
    fn any_changed_byte_of_content_is_noticed() {
        let traffic = Traffic::from(LOAD);
        let shape = traffic.full_shape();
        let mut writer = InterestWriter::new(&traffic);
        let interest = Interest::decode(writer.write(77, shape, 5).payload).unwrap();
        assert_eq!((interest.name().as_bytes().len(), interest.nonce()), (100, Some(5)));
        assert!((0..1000).any(|number| interest.name().starts_with(prefix(number).view())));
        let mut wire = Vec::new();
        answer(&interest, &mut wire).unwrap();
        assert_eq!(verified(&[], &wire, shape), Some((77, 21)));
        let end = wire.len() - SIGNATURE.len();
        for at in end - 21..end {
            let mut damaged = wire.clone();
            damaged[at] ^= 1;
            assert_eq!(verified(&[], &damaged, shape), None);
        }
    }

    #[test]
    fn an_interest_has_all_that_is_asked_for_and_its_token_must_come_back() {
        let traffic = with_everything();
        let shape = traffic.full_shape();
        let frame = InterestWriter::new(&traffic).write(77, shape, 5).encode();
        let packet = Packet::decode(&frame).unwrap();
        let interest = packet.as_interest().unwrap();
        assert!(interest.can_be_prefix() && interest.must_be_fresh());
        assert_eq!((interest.hop_limit(), interest.lifetime()), (Some(HOP_LIMIT), LIFETIME));
        assert_eq!(interest.name().depth(), 5 + 12 + 2);
        assert!(interest.forwarding_hint().eq([interest.name().prefix(2)]));

        let mut data = Vec::new();
        answer(interest, &mut data).unwrap();
        assert_eq!(Packet::decode(&data).unwrap().name().depth(), interest.name().depth() + 1);
        assert_eq!(LpPacket::whole(packet.headers, &data).size(), traffic.largest_frame());
        assert_eq!(verified(packet.headers.pit_token, &data, shape), Some((77, 21)));
        assert_eq!(verified(&[], &data, shape), None);
        assert_eq!(verified(&78u64.to_be_bytes(), &data, shape), None);
    }

    #[test]
    fn varied_exchanges_allocate_nothing_once_warm() {
        let traffic = Traffic { varied: Some(1), ..with_everything() };
        let mut writer = InterestWriter::new(&traffic);
        let mut data = Vec::new();
        let mut exchange = |number, shape| {
            let frame = writer.write(number, shape, 5);
            answer(&Interest::decode(frame.payload).unwrap(), &mut data).unwrap();
            assert!(verified(frame.headers.pit_token, &data, shape).is_some());
        };
        exchange(0, traffic.full_shape());
        let counted = allocation_counter::measure(|| {
            for number in 0..1000 {
                exchange(number, traffic.shape_of(number));
            }
        });
        assert_eq!(counted.count_total, 0);
    }
}
