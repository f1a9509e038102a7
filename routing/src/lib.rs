//! NLSR, the Named-data Link State Routing protocol, as a state machine with no I/O and no clock.
//!
//! [`Nlsr`] is one router's instance of the protocol. Its driver gives it packets, changes of faces
//! and the time, and carries out the [`Action`]s that it gives back. It exchanges packets with each
//! neighbour directly, on that neighbour's face, so it depends on neither the PIT nor the FIB. It
//! signs its own packets, and leaves the validation of others' packets to the driver.
//!
//! # How the modules fit
//!
//! ```text
//! Hello ─► own LSAs ─► LSDB ─► routing table ─► name prefix table ─► Action::Route
//!             │         ▲
//!             ▼         │
//!            sync ─► LSA fetcher
//! ```
//!
//! The Hello protocol finds which adjacencies are up. The router lists them, and its prefixes, in
//! link-state advertisements (LSAs), and publishes their sequence numbers through sync. Other
//! routers fetch the LSAs that sync announces and install them in their link-state database (LSDB).
//! From the LSDB each calculates its next hops to every router, and from those to every prefix.
//!
//! | NLSR Developer's Guide | Module |
//! |---|---|
//! | 2, Hello Protocol | `hello`, `nlsr::adjacencies` |
//! | 3, Sync Logic Handler | `nlsr::sync_handler`, `nlsr::announcements`; `sync` has PSync, ChronoSync and SVS |
//! | 4, Link-State Advertisements | [`lsa`], `names` |
//! | 5.1, Retrieving an LSA | `fetch`, `nlsr::lsa_server`, `superseded` |
//! | 5.3, 5.4 and 5.7, building and refreshing LSAs | `origination`, `nlsr::own_lsas`, `nlsr::lsa_contents`, `advertisements` |
//! | 5.5 and 5.6, installing and expiring LSAs | `lsdb`, `nlsr::database`, `nlsr::lsdb_changes` |
//! | 6, Routing Table | `nlsr::routing_table`, `routing_table`, [`spf`], `hyperbolic` |
//! | 7, Name Prefix Table | `name_prefix_table` |
//! | 11, LSDB Status Dataset | `nlsr::datasets` |
//! | 13, Configuration File | [`Settings`] |
//!
//! NLSR has nothing like `nlsr::diagnosis`, which names the [`Fault`] that keeps routes from flowing.
//! It has no [`PrefixFilters`], which say what each router may advertise.
//! Nor has it `flooding` and `difference`, which take the place of sync between two ndn-routers.
//!
//! # Example
//!
//! Two routers share a link with no delay. One advertises a prefix, and the other learns of it.
//!
//! ```
//! use std::sync::Arc;
//!
//! use ndn_packet::{Data, DigestSigner, FaceId, Name, Now, Packet};
//! use ndn_routing::{Action, NeighborSettings, Nlsr, SequenceNumbers, Settings, Source};
//!
//! const FACE: FaceId = FaceId(256);
//!
//! fn name(uri: &str) -> Name {
//!     uri.parse().unwrap()
//! }
//!
//! fn start(router: &str, neighbor: Name, now: Now) -> Nlsr {
//!     let settings = Settings::new(name("/ndn"), name(router));
//!     let signer = Arc::new(DigestSigner);
//!     let mut nlsr = Nlsr::new(settings, SequenceNumbers::default(), signer, 1, now);
//!     let uri = "udp4://192.0.2.1:6363".to_owned();
//!     nlsr.set_neighbor(NeighborSettings { name: neighbor.clone(), uri, cost: 10.0 }, now);
//!     nlsr.set_neighbor_faces(&neighbor, Ok(vec![FACE]), now);
//!     nlsr
//! }
//!
//! /// Runs the timers of `router`, and carries out its actions.
//! fn drive(router: &mut Nlsr, neighbor: &mut Nlsr, now: Now) {
//!     router.handle_timeout(now);
//!     while let Some(action) = router.poll_action() {
//!         match action {
//!             Action::Send { frame, .. } => {
//!                 neighbor.handle_packet(FACE, &Packet::decode(&frame).unwrap(), now);
//!             }
//!             // A real driver checks the signature against its trust schema here.
//!             Action::Verify { face, data } => {
//!                 let data = Data::decode(&data).unwrap();
//!                 router.handle_validation_result(face, &data, Ok(()), now);
//!             }
//!             _ => {}
//!         }
//!     }
//! }
//!
//! let mut now = Now::default();
//! let mut a = start("/a", name("/ndn/b"), now);
//! let mut b = start("/b", name("/ndn/a"), now);
//! b.advertise(&name("/video"), Source::Operator, Some(5), now)?;
//! for _ in 0..1000 {
//!     drive(&mut a, &mut b, now);
//!     drive(&mut b, &mut a, now);
//!     now.instant = now.instant.after_millis(1);
//! }
//!
//! let origins: Vec<_> = a.origins(&name("/video")).collect();
//! assert_eq!(origins, [(&name("/ndn/b"), 5)]);
//! assert_eq!(a.routers()[&name("/ndn/b")], ndn_routing::RouterStatus::Reachable);
//! # Ok::<(), ndn_routing::LsaFull>(())
//! ```
//!
//! # References
//!
//! - NDN-0037: Lehman et al., *A Secure Link State Routing Protocol for NDN*, NDN Technical Report
//!   NDN-0037, revision 1, 2016.
//! - NLSR Developer's Guide: Lehman, Chowdhury, Gordon and Gawande, 26 July 2017.
//!
//! Deployed routers have moved on from both documents in their names and encodings. Where they
//! differ, this crate sends what deployed routers send.

#![forbid(unsafe_code)]

mod action;
mod advertisements;
mod compat;
mod context;
mod coordinates;
mod cost_list;
mod difference;
mod fault;
mod fetch;
mod flooding;
mod hello;
mod hold_down;
mod hyperbolic;
pub mod lsa;
mod lsdb;
mod name_prefix_table;
mod names;
mod nlsr;
mod origination;
mod prefix_filter;
mod revocations;
mod routing_table;
mod sequence_numbers;
mod settings;
pub mod spf;
mod statistics;
mod strangers;
mod superseded;
mod sync;
mod work;

pub use action::Action;
pub use advertisements::{LsaFull, NameLsaRoom, Source};
pub use compat::*;
pub use coordinates::Coordinates;
pub use fault::Fault;
pub use fetch::MAX_LSA_SEGMENTS;
pub use hello::{DownReason, NeighborStatus};
pub use lsdb::MAX_ROUTERS;
pub use names::{Names, is_router_name};
pub use nlsr::{NOTABLE_SKEW_MS, NeighborLink, NeighborReport, Nlsr, RouterStatus};
pub use prefix_filter::{PrefixFilter, PrefixFilters, PrefixRefusal, RouterFilter, is_scoped};
pub use revocations::{MAX_REVOCATIONS, revocation_prefix};
pub use sequence_numbers::SequenceNumbers;
pub use settings::{Hyperbolic, NeighborSettings, Settings, SyncProtocol};
pub use statistics::{PacketCounters, Statistics};
