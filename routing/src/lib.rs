//! NLSR, with no I/O and no clock.
//!
//! [`Nlsr`] takes packets, link changes and the time, and gives back [`Action`]s and its next
//! deadline. It talks to each neighbour directly, on that neighbour's face, and not through the PIT.

#![forbid(unsafe_code)]

mod advertisements;
mod fetch;
mod hello;
mod holddown;
mod hyperbolic;
mod io;
pub mod lsa;
mod lsdb;
mod names;
mod nlsr;
mod origination;
mod routes;
mod sequences;
mod settings;
pub mod spf;
mod statistics;
mod sync;

pub use advertisements::{LsaFull, Source};
pub use hello::{DownReason, NeighborStatus};
pub use hyperbolic::Coordinates;
pub use io::Action;
pub use names::{Names, is_router_name};
pub use nlsr::{Nlsr, RouterStatus};
pub use sequences::Sequences;
pub use settings::{Hyperbolic, NeighborSettings, Settings, SyncProtocol};
pub use statistics::{Exchanges, Statistics};

/// The most routers in a network. Sync names three LSAs for each, at most.
pub const MAX_ROUTERS: usize = 20_000;
/// The most segments of one LSA: about 9 MB, or 200,000 prefixes.
pub const MAX_LSA_SEGMENTS: u64 = 2048;
