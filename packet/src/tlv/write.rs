//! Sizes and writes single TLV elements, always in their shortest form. Names are made with these,
//! because [`Encode`](super::Encode) itself depends on names.

use super::element::{VAR_NUMBER_3, VAR_NUMBER_5, VAR_NUMBER_9};

/// The encoded size of a TLV-TYPE or TLV-LENGTH.
const fn var_number_size(number: u64) -> usize {
    match number {
        0..=0xfc => 1,
        0xfd..=0xffff => 3,
        0x1_0000..=0xffff_ffff => 5,
        _ => 9,
    }
}

/// The encoded size of an element whose value has `length` bytes, with its type and length.
#[inline]
pub const fn element_size(kind: u32, length: usize) -> usize {
    var_number_size(kind as u64) + var_number_size(length as u64) + length
}

/// The size of the shortest NonNegativeInteger that holds `number`: 1, 2, 4 or 8 bytes.
#[inline]
pub const fn number_size(number: u64) -> usize {
    match number {
        0..=0xff => 1,
        0x100..=0xffff => 2,
        0x1_0000..=0xffff_ffff => 4,
        _ => 8,
    }
}

/// The NonNegativeInteger for a number, given its eight bytes in network order.
#[inline]
pub(crate) fn shortest_form(octets: &[u8; 8]) -> &[u8] {
    &octets[octets.len() - number_size(u64::from_be_bytes(*octets))..]
}

/// Appends a TLV-TYPE and a TLV-LENGTH.
#[inline]
pub(super) fn put_head(out: &mut Vec<u8>, kind: u32, length: usize) {
    for number in [u64::from(kind), length as u64] {
        let octets = number.to_be_bytes();
        match var_number_size(number) {
            1 => out.push(octets[7]),
            3 => out.extend_from_slice(&[VAR_NUMBER_3, octets[6], octets[7]]),
            5 => out.extend([VAR_NUMBER_5].iter().chain(&octets[4..])),
            _ => out.extend([VAR_NUMBER_9].iter().chain(&octets)),
        }
    }
}

/// Appends an element that holds `value`.
#[inline]
pub(crate) fn put(out: &mut Vec<u8>, kind: u32, value: &[u8]) {
    put_head(out, kind, value.len());
    out.extend_from_slice(value);
}
