//! The router's JSON views, as types. A field's name is its key, and keys come in the order of the
//! fields. [`status::by_path`](crate::status::by_path) lists which path gives which type.
//!
//! Operators' scripts read the keys, so a key may be added but not renamed. A reader may be older
//! or newer than the router, and so:
//!
//! - A key that it does not know is ignored.
//! - A key that is missing takes its type's default. It is an `Option` if that would mislead.
//! - A word such as a state is a string, since a later router may have more of them.
//!
//! Names are NDN URIs. `None` is `null`, unless its field says that the key is left out.
//!
//! ```
//! use ndn_control::views::Neighbor;
//!
//! let json = r#"{ "name": "/ndn/b", "state": "up", "added_later": 1 }"#;
//! let neighbor: Neighbor = serde_json::from_str(json)?;
//! assert!(neighbor.is_up());
//! assert_eq!(neighbor.synchronized, None);
//! # Ok::<(), serde_json::Error>(())
//! ```

mod certificate;
mod counts;
mod forwarding;
mod hosts;
mod propagation;
mod revocation;
mod routing;
mod status;
mod trace;
pub(crate) mod words;

pub use certificate::CertificateExpiry;
pub use counts::{Counts, RoutingStatistics, Traffic};
pub use forwarding::{ContentStore, Explanation, Face, NextHop, Route, RoutePage, StrategyChoice};
pub use hosts::{Eviction, GatewayStatus, Host, HostPage, HostPrefix};
pub use propagation::{Gateway, PrefixRegistration, PropagatedPrefix, Propagation};
pub use revocation::Revocation;
pub use routing::{Adjacency, AdvertisedPrefix, Advertisement, Coordinates, LsdbRouter, Neighbor};
pub use status::{Event, Problem, RefusedCommands, RoutingStatus, Status};
pub use trace::{TraceGap, TraceRecord};
