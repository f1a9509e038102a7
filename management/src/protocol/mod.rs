//! The wire format of NFD's [management protocol], for the router and for its clients.
//!
//! A command carries [`ControlParameters`] in its name, and is answered with a
//! [`ControlResponse`]. Datasets and notifications are sequences of the elements in [`types`].
//!
//! [management protocol]: https://redmine.named-data.net/projects/nfd/wiki/Management

mod checks;
mod parameters;
mod response;
pub mod status;
pub mod types;

use ndn_packet::Name;
pub use parameters::{ControlParameters, Field};
pub use response::ControlResponse;

pub use crate::compat::protocol::*;

/// The prefix of the datasets and commands that are ndn-router's own, `/localhost/ndn-router`.
pub fn operator_prefix() -> Name {
    Name::from_words(["localhost", "ndn-router"])
}

/// The positions of the bits in the Flags and Mask of a face command.
/// See [FaceMgmt](https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt).
pub mod face_flag {
    /// The face may use NextHopFaceId, IncomingFaceId and CachePolicy.
    pub const LOCAL_FIELDS: u32 = 0;
    /// The face acknowledges frames, and sends lost ones again.
    pub const RELIABILITY: u32 = 1;
    /// The face marks packets when its queue is long.
    pub const CONGESTION_MARKING: u32 = 2;
    /// The face may pack. This bit is ndn-router's own, far above those that NFD assigns. The
    /// replies to face commands, and NFD's datasets, never have it.
    pub const PACKING: u32 = 32;
}

/// The positions of the bits in the Flags and Mask of `cs/config`, and the Flags of `cs/info`.
/// See [CsMgmt](https://redmine.named-data.net/projects/nfd/wiki/CsMgmt).
pub mod cs_flag {
    /// The Content Store admits new Data.
    pub const ENABLE_ADMIT: u32 = 0;
    /// The Content Store answers Interests.
    pub const ENABLE_SERVE: u32 = 1;
}

/// A connection from an abstract Unix socket address that starts with this carries an operator's
/// command. ndn-router keeps room for a few of them, and to NFD it makes no difference.
pub const OPERATOR_ADDRESS_PREFIX: &str = "ndn-router/operator/";
