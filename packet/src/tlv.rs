//! The type-length-value encoding under every NDN format.

use crate::NameRef;

/// Type numbers of the packet format.
pub mod kind {
    pub const IMPLICIT_DIGEST: u32 = 1;
    pub const PARAMETERS_DIGEST: u32 = 2;
    pub const INTEREST: u32 = 5;
    pub const DATA: u32 = 6;
    pub const NAME: u32 = 7;
    pub const GENERIC: u32 = 8;
    pub const NONCE: u32 = 10;
    pub const LIFETIME: u32 = 12;
    pub const MUST_BE_FRESH: u32 = 18;
    pub const META_INFO: u32 = 20;
    pub const CONTENT: u32 = 21;
    pub const SIGNATURE_INFO: u32 = 22;
    pub const SIGNATURE_VALUE: u32 = 23;
    pub const CONTENT_TYPE: u32 = 24;
    pub const FRESHNESS: u32 = 25;
    pub const FINAL_BLOCK: u32 = 26;
    pub const SIGNATURE_TYPE: u32 = 27;
    pub const KEY_LOCATOR: u32 = 28;
    pub const FORWARDING_HINT: u32 = 30;
    pub const DELEGATION: u32 = 31;
    pub const CAN_BE_PREFIX: u32 = 33;
    pub const HOP_LIMIT: u32 = 34;
    pub const PARAMETERS: u32 = 36;
    pub const SIGNATURE_NONCE: u32 = 38;
    pub const SIGNATURE_TIME: u32 = 40;
    pub const INTEREST_SIGNATURE_INFO: u32 = 44;
    pub const INTEREST_SIGNATURE_VALUE: u32 = 46;
    pub const SEGMENT: u32 = 50;
    pub const BYTE_OFFSET: u32 = 52;
    pub const VERSION: u32 = 54;
    pub const TIMESTAMP: u32 = 56;
    pub const SEQUENCE: u32 = 58;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the bytes end inside an element")]
    Truncated,
    #[error("larger than the format allows")]
    TooLarge,
    #[error("element {0} is missing")]
    Missing(u32),
    #[error("element {0} is malformed")]
    Malformed(u32),
    #[error("element {0} is unknown or out of order")]
    Unexpected(u32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Element<'a> {
    pub kind: u32,
    pub value: &'a [u8],
}

impl<'a> Element<'a> {
    /// Takes the first element off `bytes`, and returns it with what follows.
    #[inline(always)]
    pub fn split(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), DecodeError> {
        let (kind, length, rest) = match *bytes {
            [kind @ 1..253, length @ 0..253, ref rest @ ..] => (kind.into(), length.into(), rest),
            [kind @ 1..253, 253, high, low, ref rest @ ..] => {
                (kind.into(), u16::from_be_bytes([high, low]).into(), rest)
            }
            _ => split_head(bytes)?,
        };
        let (value, rest) = rest.split_at_checked(length).ok_or(DecodeError::Truncated)?;
        Ok((Self { kind, value }, rest))
    }

    /// The value of the one element, of type `kind`, that `bytes` must be.
    #[inline]
    pub fn value_of(kind: u32, bytes: &'a [u8]) -> Result<&'a [u8], DecodeError> {
        match Self::split(bytes)? {
            (element, []) if element.kind == kind => Ok(element.value),
            (element, []) => Err(DecodeError::Unexpected(element.kind)),
            _ => Err(DecodeError::Malformed(kind)),
        }
    }

    /// The value as a non-negative integer.
    #[inline]
    pub fn number(self) -> Result<u64, DecodeError> {
        match *self.value {
            [a] => Ok(a.into()),
            [a, b] => Ok(u16::from_be_bytes([a, b]).into()),
            [a, b, c, d] => Ok(u32::from_be_bytes([a, b, c, d]).into()),
            _ => self.array().map(u64::from_be_bytes),
        }
    }

    /// The value, which must be `N` bytes long.
    #[inline]
    pub fn array<const N: usize>(self) -> Result<[u8; N], DecodeError> {
        self.value.try_into().map_err(|_| DecodeError::Malformed(self.kind))
    }

    pub fn text(self) -> Result<&'a str, DecodeError> {
        str::from_utf8(self.value).map_err(|_| DecodeError::Malformed(self.kind))
    }

    /// Passes over an element that the reader does not know, unless its type forbids that.
    #[inline]
    pub fn skip(self) -> Result<(), DecodeError> {
        let critical = self.kind < 32 || self.kind % 2 == 1;
        if critical { Err(DecodeError::Unexpected(self.kind)) } else { Ok(()) }
    }
}

/// Takes an element off `rest` if it is of type `kind` and has one of the two short heads.
#[inline(always)]
pub(crate) fn take_plain<'a>(kind: u32, rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (&[found, first], tail) = rest.split_first_chunk()?;
    if u32::from(found) != kind {
        return None;
    }
    let (length, tail) = match (first, tail) {
        (0..253, _) => (first.into(), tail),
        (253, &[high, low, ref tail @ ..]) => (u16::from_be_bytes([high, low]).into(), tail),
        _ => return None,
    };
    let value;
    (value, *rest) = tail.split_at_checked(length)?;
    Some(value)
}

/// As `take_plain`, for a value of under 253 bytes.
#[inline(always)]
pub(crate) fn take_short<'a>(kind: u32, rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    rest.get(1).filter(|&&length| length < 253)?;
    take_plain(kind, rest)
}

/// Takes an element off `rest` if it is of type `kind` and holds exactly `N` bytes.
#[inline(always)]
pub(crate) fn take_fixed<const N: usize>(kind: u32, rest: &mut &[u8]) -> Option<[u8; N]> {
    let (whole, tail) = rest.split_at_checked(2 + N)?;
    let (&head, value) = whole.split_first_chunk()?;
    let is_it = u16::from_le_bytes(head) == u16::from_le_bytes([kind as u8, N as u8]);
    is_it.then(|| *rest = tail).and(value.try_into().ok())
}

/// The type and length at the front of `bytes`, and what follows them.
#[inline(never)]
pub fn split_head(bytes: &[u8]) -> Result<(u32, usize, &[u8]), DecodeError> {
    let (kind, rest) = split_var_number(bytes)?;
    let (length, rest) = split_var_number(rest)?;
    match (u32::try_from(kind), usize::try_from(length)) {
        (Ok(0), _) => Err(DecodeError::Unexpected(0)),
        (Ok(kind), Ok(length)) => Ok((kind, length, rest)),
        _ => Err(DecodeError::TooLarge),
    }
}

fn split_var_number(bytes: &[u8]) -> Result<(u64, &[u8]), DecodeError> {
    let (&first, rest) = bytes.split_first().ok_or(DecodeError::Truncated)?;
    let width = match first {
        253 => 2,
        254 => 4,
        255 => 8,
        _ => return Ok((first.into(), rest)),
    };
    let (digits, rest) = rest.split_at_checked(width).ok_or(DecodeError::Truncated)?;
    Ok((digits.iter().fold(0, |number, &digit| number << 8 | u64::from(digit)), rest))
}

/// The elements of a run that is known to be whole. It ends early on one that is not.
#[derive(Debug, Clone)]
pub struct Elements<'a>(pub(crate) &'a [u8]);

impl<'a> Iterator for Elements<'a> {
    type Item = Element<'a>;

    #[inline]
    fn next(&mut self) -> Option<Element<'a>> {
        if self.0.is_empty() {
            return None;
        }
        let (element, rest) = Element::split(self.0).ok()?;
        self.0 = rest;
        Some(element)
    }
}

/// A checked run of elements, looked up by type. For formats that are off the packet path.
#[derive(Debug, Clone, Copy)]
pub struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    pub fn decode(run: &'a [u8]) -> Result<Self, DecodeError> {
        let mut rest = run;
        while !rest.is_empty() {
            rest = Element::split(rest)?.1;
        }
        Ok(Self(run))
    }

    /// The fields inside the one element, of type `kind`, that `bytes` must be.
    pub fn inside(kind: u32, bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Self::decode(Element::value_of(kind, bytes)?)
    }

    pub fn iter(self) -> Elements<'a> {
        Elements(self.0)
    }

    pub fn all(self, kind: u32) -> impl Iterator<Item = Element<'a>> {
        self.iter().filter(move |element| element.kind == kind)
    }

    pub fn get(self, kind: u32) -> Option<Element<'a>> {
        self.all(kind).next()
    }

    pub fn require(self, kind: u32) -> Result<Element<'a>, DecodeError> {
        self.get(kind).ok_or(DecodeError::Missing(kind))
    }

    pub fn number(self, kind: u32) -> Result<Option<u64>, DecodeError> {
        self.get(kind).map(Element::number).transpose()
    }

    pub fn text(self, kind: u32) -> Result<Option<&'a str>, DecodeError> {
        self.get(kind).map(Element::text).transpose()
    }

    pub fn nested(self, kind: u32) -> Result<Self, DecodeError> {
        Self::decode(self.require(kind)?.value)
    }

    /// The Name among the fields, which is required.
    pub fn name(self) -> Result<NameRef<'a>, DecodeError> {
        NameRef::decode(self.require(kind::NAME)?.value)
    }
}

const fn var_number_size(number: u64) -> usize {
    match number {
        0..253 => 1,
        253..=0xffff => 3,
        0x1_0000..=0xffff_ffff => 5,
        _ => 9,
    }
}

/// The encoded size of an element with a value of `length` bytes.
#[inline]
pub const fn element_size(kind: u32, length: usize) -> usize {
    var_number_size(kind as u64) + var_number_size(length as u64) + length
}

/// The encoded size of a non-negative integer.
#[inline]
pub const fn number_size(number: u64) -> usize {
    match number {
        0..=0xff => 1,
        0x100..=0xffff => 2,
        0x1_0000..=0xffff_ffff => 4,
        _ => 8,
    }
}

/// Appends elements to a buffer.
pub trait Encode {
    fn put_head(&mut self, kind: u32, length: usize);
    fn put(&mut self, kind: u32, value: &[u8]);
    /// Appends an element whose value `fill` writes.
    fn put_nested(&mut self, kind: u32, fill: impl FnOnce(&mut Vec<u8>));

    fn put_number(&mut self, kind: u32, number: u64) {
        self.put(kind, &number.to_be_bytes()[8 - number_size(number)..]);
    }

    fn put_optional(&mut self, kind: u32, number: Option<u64>) {
        if let Some(number) = number {
            self.put_number(kind, number);
        }
    }

    fn put_name(&mut self, name: NameRef<'_>) {
        self.put(kind::NAME, name.as_bytes());
    }
}

impl Encode for Vec<u8> {
    #[inline]
    fn put_head(&mut self, kind: u32, length: usize) {
        for number in [u64::from(kind), length as u64] {
            let digits = number.to_be_bytes();
            match var_number_size(number) {
                1 => self.push(digits[7]),
                3 => self.extend_from_slice(&[253, digits[6], digits[7]]),
                5 => self.extend([254].iter().chain(&digits[4..])),
                _ => self.extend([255].iter().chain(&digits)),
            }
        }
    }

    #[inline]
    fn put(&mut self, kind: u32, value: &[u8]) {
        self.put_head(kind, value.len());
        self.extend_from_slice(value);
    }

    fn put_nested(&mut self, kind: u32, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.len();
        fill(self);
        let end = self.len();
        self.put_head(kind, end - start);
        let head_size = self.len() - end;
        self[start..].rotate_right(head_size);
    }
}

/// A new buffer that holds one element, whose value `fill` writes.
pub fn encode(kind: u32, fill: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut wire = Vec::new();
    wire.put_nested(kind, fill);
    wire
}
