//! The [`Encode`] trait, with which every format is written.

use super::{types, write};
use crate::NameRef;

/// Appends TLV elements to a buffer. In every method, `kind` is the TLV-TYPE and must not be zero.
pub trait Encode {
    /// Appends only a type and a length. The caller must then append `length` bytes of value.
    fn put_head(&mut self, kind: u32, length: usize);

    /// Appends an element that holds `value`.
    fn put(&mut self, kind: u32, value: &[u8]);

    /// Appends an element whose value `fill` appends. `fill` is given the whole buffer, and must
    /// leave its earlier contents alone.
    fn put_nested(&mut self, kind: u32, fill: impl FnOnce(&mut Vec<u8>));

    /// Appends an element that holds a NonNegativeInteger.
    fn put_number(&mut self, kind: u32, number: u64) {
        self.put(kind, write::shortest_form(&number.to_be_bytes()));
    }

    /// Appends an element that holds a NonNegativeInteger, or nothing for `None`.
    fn put_optional(&mut self, kind: u32, number: Option<u64>) {
        if let Some(number) = number {
            self.put_number(kind, number);
        }
    }

    /// Appends a whole Name element.
    fn put_name(&mut self, name: NameRef<'_>) {
        self.put(types::NAME, name.as_bytes());
    }
}

impl Encode for Vec<u8> {
    #[inline]
    fn put_head(&mut self, kind: u32, length: usize) {
        write::put_head(self, kind, length);
    }

    #[inline]
    fn put(&mut self, kind: u32, value: &[u8]) {
        write::put(self, kind, value);
    }

    fn put_nested(&mut self, kind: u32, fill: impl FnOnce(&mut Vec<u8>)) {
        // The length is known only after the value is written, so the head is written last and
        // rotated to the front.
        let start = self.len();
        fill(self);
        let end = self.len();
        self.put_head(kind, end - start);
        let head_size = self.len() - end;
        self[start..].rotate_right(head_size);
    }
}

/// Returns a new buffer that holds one element of type `kind`. `fill` appends the value to a buffer
/// that starts empty.
pub fn encode(kind: u32, fill: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut wire = Vec::new();
    wire.put_nested(kind, fill);
    wire
}
