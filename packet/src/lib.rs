//! NDN packet format v0.3 and NDNLPv2, and the few types that every other crate shares.
//!
//! A packet is a borrowed view. `decode` checks it once; afterwards no accessor can fail.

#![forbid(unsafe_code)]

pub mod counters;
mod data;
pub mod face;
mod interest;
mod link;
mod name;
mod name_uri;
mod outline;
mod packet;
pub mod route;
pub mod segment;
mod signature;
pub mod time;
pub mod tlv;

pub use data::{Data, DataBuilder};
pub use face::FaceId;
pub use interest::{Interest, InterestBuilder, InterestEdit, Nonce};
pub use link::{Frame, LinkHeaders, NackReason, PitToken, Position, Stamp};
pub use name::{Component, Name, NameRef};
pub use name_uri::NameUriError;
pub use outline::{Lengths, Outline};
pub use packet::{Body, Packet, Requester};
pub use signature::{DigestSigner, Signer, sha256};
pub use time::{Instant, Now};
pub use tlv::DecodeError;

/// The largest Interest or Data, in bytes.
pub const MAX_PACKET_SIZE: usize = 8800;

/// The most components in a route's or a strategy's prefix.
pub const MAX_PREFIX_DEPTH: usize = 32;
