//! The generator's packets. A name is `/bench/PREFIX/PADDING/SIZE/NUMBER`, and its Data's content
//! is NUMBER repeated up to SIZE bytes. So the sink needs no settings, and every byte can be checked.

use std::time::Duration;

use ndn_packet::tlv::{Encode, element_size, kind};
use ndn_packet::{Data, InterestBuilder, Name, NameRef};

pub const LIFETIME: Duration = Duration::from_secs(1);
const SHORTEST_NAME: usize = 32;
const PREFIX_DIGITS: usize = 7;
/// SIZE and NUMBER, as components.
const TAIL_SIZE: usize = 14;
/// Fresh for ten seconds.
const META_INFO: [u8; 6] = [20, 4, 25, 2, 0x27, 0x10];
/// A digest signature of zeros. No forwarder reads it, and hashing would slow the sink down.
const SIGNATURE: [u8; 39] = {
    let mut signature = [0; 39];
    (signature[0], signature[1], signature[2], signature[3]) = (22, 3, 27, 1);
    (signature[5], signature[6]) = (23, 32);
    signature
};

#[derive(Debug, Clone, Copy)]
pub struct Load {
    /// In bytes, as encoded.
    pub name_length: usize,
    pub payload: u16,
    pub prefixes: u32,
    /// Without it, every name is new.
    pub popularity: Option<rand_distr::Zipf<f64>>,
}

pub fn prefix(number: u32) -> Name {
    Name::from_words(["bench", &format!("{number:0PREFIX_DIGITS$}")])
}

/// An Interest whose prefix, number and nonce are overwritten in place.
pub struct Template {
    wire: Vec<u8>,
    name: std::ops::Range<usize>,
    prefixes: u32,
}

impl Template {
    pub fn new(load: &Load) -> Self {
        let padding = vec![b'x'; load.name_length.saturating_sub(SHORTEST_NAME)];
        let name = prefix(0)
            .with_generic(padding)
            .with_generic(load.payload.to_be_bytes())
            .with_generic([0; 8]);
        let wire = InterestBuilder::new(name.view(), 0).lifetime(LIFETIME).encode();
        // The nonce and the lifetime follow the name.
        let end = wire.len() - 10;
        Self { name: end - name.view().as_bytes().len()..end, wire, prefixes: load.prefixes }
    }

    pub fn interest(&mut self, number: u64, nonce: u32) -> &[u8] {
        let mut prefix = (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32 % self.prefixes;
        for digit in self.wire[self.name.start + 9..][..PREFIX_DIGITS].iter_mut().rev() {
            (*digit, prefix) = (b'0' + (prefix % 10) as u8, prefix / 10);
        }
        self.wire[self.name.end - 8..][..8].copy_from_slice(&number.to_be_bytes());
        self.wire[self.name.end + 2..][..4].copy_from_slice(&nonce.to_be_bytes());
        &self.wire
    }
}

fn size_and_number(name: NameRef<'_>) -> Option<(usize, [u8; 8])> {
    let &[8, 2, high, low, 8, 8, ref number @ ..] = name.as_bytes().last_chunk::<TAIL_SIZE>()?
    else {
        return None;
    };
    Some((u16::from_be_bytes([high, low]).into(), *number))
}

/// Writes the Data for a name, unless the name is not the generator's.
pub fn answer(name: NameRef<'_>, out: &mut Vec<u8>) -> Option<()> {
    let (size, number) = size_and_number(name)?;
    let length = element_size(kind::NAME, name.as_bytes().len())
        + META_INFO.len()
        + element_size(kind::CONTENT, size);
    out.clear();
    out.put_head(kind::DATA, length + SIGNATURE.len());
    out.put_name(name);
    out.extend_from_slice(&META_INFO);
    out.put_head(kind::CONTENT, size);
    let start = out.len();
    out.resize(start + size.next_multiple_of(8), 0);
    out[start..].as_chunks_mut().0.fill(number);
    out.truncate(start + size);
    out.extend_from_slice(&SIGNATURE);
    (out.len() <= ndn_packet::MAX_PACKET_SIZE).then_some(())
}

/// The number that Data answers, if all of its content is right.
pub fn verify(data: &Data<'_>) -> Option<u64> {
    let ((size, number), content) = (size_and_number(data.name())?, data.content());
    let (first, rest) = content.split_at(content.len().min(8));
    (content.len() == size && number.starts_with(first) && content.starts_with(rest))
        .then(|| u64::from_be_bytes(number))
}

#[cfg(test)]
mod tests {
    use ndn_packet::Interest;

    use super::*;

    #[test]
    fn any_changed_byte_of_content_is_noticed() {
        let load = Load { name_length: 100, payload: 21, prefixes: 1000, popularity: None };
        let (mut template, mut wire) = (Template::new(&load), Vec::new());
        let interest = Interest::decode(template.interest(77, 5)).unwrap();
        assert_eq!((interest.name().as_bytes().len(), interest.nonce()), (100, Some(5)));
        assert!((0..1000).any(|number| interest.name().starts_with(prefix(number).view())));
        answer(interest.name(), &mut wire).unwrap();
        assert_eq!(verify(&Data::decode(&wire).unwrap()), Some(77));
        let end = wire.len() - SIGNATURE.len();
        for at in end - 21..end {
            let mut damaged = wire.clone();
            damaged[at] ^= 1;
            assert_eq!(verify(&Data::decode(&damaged).unwrap()), None);
        }
    }
}
