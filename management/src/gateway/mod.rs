//! A gateway's end of prefix propagation: the hosts that have registered routes, and the rules that
//! they are held to.
//!
//! A [`Gateway`] has a [`Host`] for each key on each face. The routes themselves are in the RIB.
//! `admission.rs` decides whether a route is taken, and `departure.rs` follows or causes its end.

mod admission;
mod departure;
mod events;
mod evictions;
mod host;
mod name_lsa;
mod quotas;
mod refusal;
mod room;
mod saved_route;
mod selector;
mod settings;
mod state;
mod table;
mod trust;

pub(crate) use admission::{RouteRequest, time_left};
pub use events::HostEvent;
pub use evictions::Eviction;
pub use host::Host;
pub use name_lsa::NameLsa;
pub use quotas::HostQuotas;
pub use saved_route::HostRoute;
pub use selector::HostSelector;
pub use settings::GatewaySettings;
pub(crate) use settings::namespace_of;
pub use state::Gateway;
