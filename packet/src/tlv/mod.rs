//! The type-length-value encoding that every NDN format is built on.
//!
//! An element is a TLV-TYPE, a TLV-LENGTH and a TLV-VALUE, and the value is often a sequence of
//! further elements. This crate calls the TLV-TYPE the element's `kind`, since `type` is a keyword,
//! and calls the type and length together its *head*.
//!
//! [`Element`] reads one element, [`Fields`] looks elements up in a sequence, and [`Encode`] writes
//! them. The decoders accept a type or length that is longer than it need be, except in a name. The
//! encoders always write the shortest form.
//!
//! See the packet format, [Type-Length-Value (TLV) Encoding][spec].
//!
//! ```
//! use ndn_packet::tlv::{self, Encode, Fields, types};
//!
//! let wire = tlv::encode(types::META_INFO, |out| out.put_number(types::FRESHNESS_PERIOD, 1000));
//! assert_eq!(wire, [20, 4, 25, 2, 0x03, 0xe8]);
//!
//! let fields = Fields::inside(types::META_INFO, &wire)?;
//! assert_eq!(fields.number(types::FRESHNESS_PERIOD)?, Some(1000));
//! assert_eq!(fields.number(types::CONTENT_TYPE)?, None);
//! # Ok::<(), tlv::DecodeError>(())
//! ```
//!
//! [spec]: https://docs.named-data.net/NDN-packet-spec/0.3/tlv.html

mod element;
mod encode;
mod fast_path;
mod fields;
pub mod types;
pub(crate) mod write;

pub(crate) use element::VAR_NUMBER_3;
pub use element::{DecodeError, Element, Elements, split_head};
pub use encode::{Encode, encode};
pub(crate) use fast_path::{split_packet, take_fixed, take_short, whole_value};
pub use fields::Fields;
pub use write::{element_size, number_size};

pub use crate::compat::tlv::*;
