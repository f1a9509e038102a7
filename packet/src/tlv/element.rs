//! Reads TLV elements of any type and size.

// A TLV-TYPE or TLV-LENGTH is a VAR-NUMBER. A first byte below 253 is the number itself, and these
// three announce a longer form. See the packet format, "Variable-Size Encoding for Type and
// Length".

/// Two bytes of number follow.
pub(crate) const VAR_NUMBER_3: u8 = 253;
/// Four bytes of number follow.
pub(super) const VAR_NUMBER_5: u8 = 254;
/// Eight bytes of number follow.
pub(super) const VAR_NUMBER_9: u8 = 255;

/// Every TLV-TYPE up to this one is critical, whether it is odd or even.
const MAX_GRANDFATHERED_TYPE: u32 = 31;

/// Why some bytes are not the element or packet that was expected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum DecodeError {
    /// A TLV-LENGTH reaches past the end of the bytes, or they end inside a type or length.
    #[error("the bytes end inside an element")]
    Truncated,
    /// A packet is over [`MAX_PACKET_SIZE`](crate::MAX_PACKET_SIZE), or a number is out of range.
    #[error("larger than the format allows")]
    TooLarge,
    /// A required element of this TLV-TYPE is absent.
    #[error("element {0} is missing")]
    Missing(u32),
    /// An element of this TLV-TYPE has a value of the wrong size or form.
    #[error("element {0} is malformed")]
    Malformed(u32),
    /// An element of this TLV-TYPE does not belong where it is, and may not be skipped.
    #[error("element {0} is unknown or out of order")]
    Unexpected(u32),
}

/// One TLV element, borrowed from a buffer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Element<'a> {
    /// The TLV-TYPE. It is never zero in a decoded element.
    pub kind: u32,
    /// The TLV-VALUE, whose length is the TLV-LENGTH.
    pub value: &'a [u8],
}

impl<'a> Element<'a> {
    /// Returns the first element of `bytes`, and the bytes that follow it. It fails as
    /// [`split_head`] does, or with [`DecodeError::Truncated`] if the value is incomplete.
    #[inline]
    pub fn split(bytes: &'a [u8]) -> Result<(Self, &'a [u8]), DecodeError> {
        let (kind, length, rest) = match *bytes {
            [kind @ 1..VAR_NUMBER_3, length @ 0..VAR_NUMBER_3, ref rest @ ..] => {
                (kind.into(), length.into(), rest)
            }
            [kind @ 1..VAR_NUMBER_3, VAR_NUMBER_3, high, low, ref rest @ ..] => {
                (kind.into(), u16::from_be_bytes([high, low]).into(), rest)
            }
            _ => split_head(bytes)?,
        };
        let (value, rest) = rest.split_at_checked(length).ok_or(DecodeError::Truncated)?;
        Ok((Self { kind, value }, rest))
    }

    /// Returns the value of the element in `bytes`. It fails unless that element has type `kind`
    /// and nothing follows it.
    #[inline]
    pub fn value_of(kind: u32, bytes: &'a [u8]) -> Result<&'a [u8], DecodeError> {
        match Self::split(bytes)? {
            (element, []) if element.kind == kind => Ok(element.value),
            (element, []) => Err(DecodeError::Unexpected(element.kind)),
            _ => Err(DecodeError::Malformed(kind)),
        }
    }

    /// Reads the value as a [NonNegativeInteger][spec]. It fails unless there are 1, 2, 4 or 8
    /// bytes.
    ///
    /// [spec]: https://docs.named-data.net/NDN-packet-spec/0.3/tlv.html#non-negative-integer-encoding
    #[inline]
    pub fn number(self) -> Result<u64, DecodeError> {
        match *self.value {
            [a] => Ok(a.into()),
            [a, b] => Ok(u16::from_be_bytes([a, b]).into()),
            [a, b, c, d] => Ok(u32::from_be_bytes([a, b, c, d]).into()),
            _ => self.array().map(u64::from_be_bytes),
        }
    }

    /// Copies the value. It fails unless there are exactly `N` bytes.
    #[inline]
    pub fn array<const N: usize>(self) -> Result<[u8; N], DecodeError> {
        self.value.try_into().map_err(|_| DecodeError::Malformed(self.kind))
    }

    /// Reads the value as a string. It fails unless that is UTF-8.
    pub fn text(self) -> Result<&'a str, DecodeError> {
        str::from_utf8(self.value).map_err(|_| DecodeError::Malformed(self.kind))
    }

    /// Decides on an element that is unknown or out of order. It fails if the element is critical,
    /// which means that its type is odd or below 32. Otherwise the decoder may ignore it.
    ///
    /// See the packet format, [Considerations for Evolvability of TLV-Based Encoding][spec].
    ///
    /// [spec]: https://docs.named-data.net/NDN-packet-spec/0.3/tlv.html#considerations-for-evolvability-of-tlv-based-encoding
    #[inline]
    pub fn skip_unless_critical(self) -> Result<(), DecodeError> {
        let is_critical = self.kind <= MAX_GRANDFATHERED_TYPE || self.kind % 2 == 1;
        if is_critical { Err(DecodeError::Unexpected(self.kind)) } else { Ok(()) }
    }
}

/// Returns the TLV-TYPE and TLV-LENGTH at the front of `bytes`, and the bytes that follow them.
///
/// The value need not be there yet, so a reader of a stream can learn how much to wait for. It
/// fails with [`DecodeError::Truncated`] if the type or length is incomplete, and with another
/// error if the type is zero or beyond 32 bits.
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
        VAR_NUMBER_3 => size_of::<u16>(),
        VAR_NUMBER_5 => size_of::<u32>(),
        VAR_NUMBER_9 => size_of::<u64>(),
        _ => return Ok((first.into(), rest)),
    };
    let (octets, rest) = rest.split_at_checked(width).ok_or(DecodeError::Truncated)?;
    let number = octets.iter().fold(0, |number, &octet| number << 8 | u64::from(octet));
    Ok((number, rest))
}

/// An iterator over a sequence of elements that has already been checked, such as the components of
/// a name. It would end early at a malformed element.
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
