//! The wire formats of Named Data Networking, and the few types that every other crate of the
//! router shares.
//!
//! This crate implements the [NDN packet format v0.3][spec] and the link protocol [NDNLPv2]. A
//! decoded packet is a view that borrows the bytes it arrived in. Its `decode` function checks it
//! once, without allocating, and afterwards no accessor can fail. A forwarder sends on the same
//! bytes, so only the origin of a packet needs a builder.
//!
//! # The formats, from the bottom up
//!
//! | Format | To read it | To write it |
//! |---|---|---|
//! | [TLV elements](tlv) | [`tlv::Element`], [`tlv::Fields`] | [`tlv::Encode`] |
//! | Names | [`NameRef`], or [`IndexedName`] for table lookups | [`Name`] |
//! | Interest | [`Interest`] | [`InterestBuilder`], [`Interest::edit`] |
//! | Data | [`Data`] | [`DataBuilder`], with a [`Signer`] |
//! | NDNLPv2 | [`LpPacket`], or [`LpFields`] in a link service | the same types |
//! | [Packed frames](packed), this router's extension | [`packed::decode`] | [`packed::Header`] |
//! | Liveness checks, another extension | [`Echo`] | the same type |
//! | [Segmented objects](segment) | [`segment::SegmentFetcher`] | [`segment::Segments`] |
//!
//! A *frame* is what a link carries in one piece: an LpPacket, a packed frame, or a *bare*
//! Interest or Data with nothing round it. [`Packet`] is an Interest or Data together with the
//! NDNLPv2 headers that it came with. A Nack is an Interest whose headers hold a [`NackReason`].
//!
//! # Shared types
//!
//! - [`face`] describes faces, and [`counters`] counts their traffic and drops.
//! - [`route`] is what a routing protocol tells the RIB, and [`hello`] has the names of its Hellos.
//! - [`time`] has time as plain data, a rate limiter and a deadline queue.
//!
//! # Example
//!
//! A consumer asks for some Data, and a producer answers.
//!
//! ```
//! use ndn_packet::{Data, DataBuilder, DigestSigner, InterestBuilder, Name, Packet};
//!
//! let prefix: Name = "/example/greeting".parse()?;
//! let request = InterestBuilder::discovery(prefix.view(), 0x1234_5678).encode();
//!
//! let packet = Packet::decode(&request)?;
//! let interest = packet.as_interest().expect("it is neither Data nor a Nack");
//! assert!(interest.can_be_prefix());
//! let name = interest.name().to_name().with_generic("en");
//! let reply = DataBuilder::new(name.view(), b"hello").sign(&DigestSigner);
//!
//! let data = Data::decode(&reply)?;
//! assert_eq!(data.name().to_string(), "/example/greeting/en");
//! assert_eq!(data.content(), b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [spec]: https://docs.named-data.net/NDN-packet-spec/0.3/
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

#![forbid(unsafe_code)]

mod compat;
pub mod counters;
mod data;
pub mod face;
mod face_id;
pub mod hello;
mod interest;
mod link_health;
mod lp;
mod name;
mod packet;
mod packet_type;
pub mod route;
pub mod segment;
mod signature;
pub mod time;
pub mod tlv;

pub use compat::root::*;
pub use data::{Data, DataBuilder};
pub use face_id::FaceId;
pub use interest::{Interest, InterestBuilder, InterestEdit, Nonce};
pub use link_health::{LinkHealth, LivenessProbe, LivenessSettings, PeerRole};
pub use lp::{
    Echo, EchoKind, EchoToken, EncodedHeaders, FragmentInfo, LpFields, LpHeaders, LpPacket,
    NackReason, PitToken, RawPacket, packed,
};
pub use name::{Component, IndexedName, Name, NameRef, NameUriError, PrefixLengths};
pub use packet::{Body, Packet, Requester};
pub use signature::{DigestSigner, Signer, sha256};
pub use time::{Instant, Now};
pub use tlv::DecodeError;

/// The largest Interest or Data that decodes, in bytes, with its outer type and length. The packet
/// format sets no limit; this is the one that NFD and ndn-cxx apply.
pub const MAX_PACKET_SIZE: usize = 8800;

/// The most components in the prefix of a route or a strategy choice. It bounds the cost of a
/// longest prefix match. The name of a packet may have more.
pub const MAX_PREFIX_DEPTH: usize = 32;
