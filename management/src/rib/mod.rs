//! The routing information base (RIB), from which the FIB is computed. See [RibMgmt] and the NFD
//! Developer's Guide, section 7.
//!
//! The RIB has two kinds of routes.
//!
//! - *Explicit routes* are registered one by one, by applications, hosts and operators. Each is a
//!   [`Route`].
//! - *NLSR's routes* come by function call, as [`RouteChange`](ndn_packet::route::RouteChange)s. A
//!   prefix refers to a *routing group*, which has the next hops towards the routers that advertise
//!   it.
//!
//! [`Rib::commit`] merges both under the rules of route inheritance, and gives the difference as
//! FIB updates. FIB entries that are computed from the same routes share a *next-hop group*, so a
//! change of topology costs an update for each group, however many prefixes move.
//!
//! Among the routes of NLSR and of hosts, the longest prefix wins: those that are inherited rank
//! behind those of a longer prefix. All other routes rank by cost alone, as in NFD.
//!
//! ```
//! use ndn_management::rib::{Rib, Route, origin};
//! use ndn_packet::{FaceId, Name};
//!
//! let mut rib = Rib::default();
//! rib.add(&"/a".parse()?, Route::new(FaceId(300), origin::STATIC, 20));
//! rib.add(&"/a/b".parse()?, Route::new(FaceId(301), origin::APP, 10));
//! rib.commit(&mut Vec::new());
//!
//! // The route of /a has CHILD_INHERIT, so the FIB entry of /a/b has its face too.
//! let name: Name = "/a/b/c".parse()?;
//! let (_, next_hops) = rib.longest_match(name.view()).unwrap();
//! assert!(next_hops.iter().map(|hop| hop.face).eq([FaceId(301), FaceId(300)]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [RibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/RibMgmt

mod entry;
mod fib_updater;
mod group_members;
mod inheritance;
mod next_hop_groups;
pub mod origin;
mod peers;
mod route;
mod slice;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use inheritance::CommitNumber;
pub use route::{CAPTURE, CHILD_INHERIT, Route};
pub(crate) use slice::Slice;
pub use table::Rib;

/// Commands may add no route once the RIB has this many explicit ones.
pub const MAX_ROUTES: usize = 1_000_000;
