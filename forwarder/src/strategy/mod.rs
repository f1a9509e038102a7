//! Strategies decide where an Interest goes. See the NFD Developer's Guide, "Forwarding Strategy".
//!
//! A [`Strategy`] is told of events by triggers, and acts only through its [`StrategyContext`]. The
//! six built-in ones are written that way too. A [`Registry`] adds others.
//!
//! ```
//! use ndn_forwarder::Egress;
//! use ndn_forwarder::strategy::{IncomingInterest, Registry, Strategy, StrategyContext};
//! use ndn_packet::Name;
//! use ndn_packet::face::NextHop;
//!
//! /// Sends each Interest to the dearest next hop.
//! struct WorstRoute;
//!
//! impl Strategy for WorstRoute {
//!     fn after_receive_interest<E: Egress + ?Sized>(
//!         &self,
//!         cx: &mut StrategyContext<'_, E>,
//!         interest: &IncomingInterest<'_>,
//!         hops: &[NextHop],
//!     ) {
//!         match hops.iter().rfind(|hop| cx.may_send(interest, hop.face)) {
//!             Some(hop) => cx.send_interest(interest, hop.face),
//!             None => cx.reject_unroutable(interest),
//!         }
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.register("worst-route", 1, |_| Some(WorstRoute));
//! let name: Name = "/localhost/nfd/strategy/worst-route".parse().unwrap();
//! let (_, full_name) = registry.choose(name.view()).unwrap();
//! assert_eq!(full_name.to_string(), "/localhost/nfd/strategy/worst-route/v=1");
//! ```

mod access;
mod asf;
mod best_route;
mod choice;
mod context;
mod dispatch;
mod external;
mod incoming;
mod measurements;
mod multicast;
mod parameters;
mod random;
mod registry;
mod self_learning;
mod suppression;
mod triggers;

pub use choice::StrategyChoice;
pub use context::StrategyContext;
pub(crate) use context::{ContextParts, Requests};
pub use incoming::{IncomingData, IncomingInterest, IncomingNack};
pub use measurements::MeasurementsAccessor;
pub use parameters::StrategyParameters;
pub use registry::{ChoiceError, Registry};
pub use suppression::Suppression;
pub use triggers::Strategy;

pub use crate::compat::strategy::*;
pub use crate::context::Face;
pub use crate::table::measurements::Measurement;
pub use crate::table::pit::{InRecord, OutRecord};
