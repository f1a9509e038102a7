//! [NDNLPv2], the link protocol that carries Interests and Data between neighbouring nodes.
//!
//! An LpPacket is a list of header fields and then an optional Fragment, which holds a network
//! packet or part of one. The fields are of two sorts:
//!
//! - Some belong to the network packet, such as PitToken and Nack. They travel with it to the
//!   forwarder, as [`EncodedHeaders`] and then as [`LpHeaders`].
//! - Some belong to one frame on one link: Sequence, FragIndex, FragCount, Ack and TxSequence. The
//!   link service consumes them.
//!
//! [`LpFields`] reads and writes a frame for the link service, on the packet path. [`LpPacket`] is
//! the simpler form that everything else uses. [`packed`] and [`Echo`] are this router's
//! extensions.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

pub(crate) mod compat;
mod echo;
mod fields;
mod fragment;
mod headers;
mod lane;
mod lp_packet;
mod offer;
pub mod packed;
mod raw;
mod types;
mod writer;

pub use echo::{Echo, EchoKind, EchoToken};
pub use fields::LpFields;
pub use fragment::FragmentInfo;
pub use headers::{LpHeaders, NackReason, PitToken};
pub use lp_packet::LpPacket;
pub use raw::{EncodedHeaders, RawPacket};
