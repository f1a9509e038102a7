//! ndn-router's control plane: NFD's management and NLSR's routing, joined by function calls.
//!
//! NFD and NLSR are two processes, which talk through command Interests. Here one [`ControlPlane`]
//! owns both: it makes the faces that neighbours need, gives NLSR's routes to the RIB, and
//! validates NLSR's packets. It opens no socket and reads no clock. A *driver*, which is the daemon
//! or the simulator, repeats these steps:
//!
//! 1. Pass in what has happened, with [`ControlPlane::handle_packet`] and the like.
//! 2. Call [`ControlPlane::advance`].
//! 3. Drain the [`ControlContext`]: give its output to the forwarder, and perform its [`Effect`]s.
//! 4. Call [`ControlPlane::persist`], and wait for an event or [`ControlPlane::poll_timeout`].
//!
//! ```
//! use std::{io, path::Path};
//!
//! use ndn_config::FullConfig;
//! use ndn_forwarder::strategy::Registry;
//! use ndn_control::views::Neighbor;
//! use ndn_control::{ControlPlane, Effect, Store, status};
//! use ndn_packet::{Name, Now};
//!
//! struct NoFiles;
//! impl Store for NoFiles {
//!     fn read(&mut self, _: &Path) -> io::Result<Option<String>> {
//!         Ok(None)
//!     }
//!     fn write(&mut self, _: &Path, _: &str, _: bool) -> io::Result<()> {
//!         Ok(())
//!     }
//! }
//!
//! let text = "
//!     general { network /ndn  site /site  router /a }
//!     neighbors { neighbor { name /ndn/site/b  face-uri udp://192.0.2.1 } }
//!     security { trust-anchor any }
//! ";
//! let config = FullConfig::parse(text, "router.conf".as_ref(), &Registry::default())?;
//! let now = Now::default();
//! let mut plane = ControlPlane::new(Vec::new(), Box::new(NoFiles), 1, now);
//! plane.configure_fully(&config, config.core.trust.load_without_keys()?, now);
//! plane.advance(now);
//!
//! // The neighbour has a face, and the driver is asked to send it a Hello.
//! assert!(plane.base.effects.iter().any(|effect| matches!(effect, Effect::Transmit(..))));
//! let path: Name = "/neighbors".parse()?;
//! let json = status::by_path(&plane, path.view(), now).unwrap();
//! let neighbors: Vec<Neighbor> = serde_json::from_value(json)?;
//! assert_eq!(neighbors[0].name, "/ndn/site/b");
//! assert!(!neighbors[0].is_up());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Modules
//!
//! Each module uses only those below it.
//!
//! | Module | Job |
//! |---|---|
//! | [`status`] | The router's state as JSON and as Prometheus metrics, for the driver |
//! | `plane` | [`ControlPlane`]: takes the driver's calls, and hands each packet to its owner |
//! | `operator` | The commands and datasets under `/localhost/nlsr` and `/localhost/ndn-router` |
//! | `view_builder` | Fills the views in, for `status` and `operator` |
//! | `monitor` | Follows changes and problems over time, for the history and the log |
//! | `diagnosis` | Lists what is wrong at present |
//! | `routing` | [`Routing`]: runs NLSR, and carries out what it asks for |
//! | `hosts`, `saved_hosts` | Connects a gateway's hosts to routing; keeps their routes across a restart |
//! | `trust`, `discovery` | NLSR's keys and validator; finding neighbours on Ethernet |
//! | `context` | [`ControlContext`]: the state that all of the above work on |
//! | `links` | Turns the neighbours and faces that are wanted into faces that exist |
//! | `drain`, `failed_links` | Waits for transit traffic to leave; tells the forwarder of links that have failed |
//! | `history`, `trace` | The recent events, and the packets that an operator is watching |
//! | [`views`] | The types of the JSON views, which define their keys |
//! | `effect`, `store` | [`Effect`] and [`Store`]: what the driver does for the control plane |
//!
//! NFD's own commands and datasets, under `/localhost/nfd`, are in [`ndn_management`].

#![forbid(unsafe_code)]

mod compat;
mod context;
mod diagnosis;
mod discovery;
mod drain;
mod effect;
mod failed_links;
mod gateways;
mod history;
mod hosts;
mod links;
mod monitor;
mod operator;
mod plane;
mod revocation;
mod routing;
mod saved_hosts;
pub mod status;
mod store;
mod trace;
mod trust;
mod view_builder;
pub mod views;

pub use compat::*;
pub use context::ControlContext;
pub use diagnosis::{DriverReport, Severity};
pub use effect::Effect;
pub use ndn_management::protocol::operator_prefix;
pub use operator::{STILL_DRAINING, TRACE_WITH_PACKETS_FLAG};
pub use plane::ControlPlane;
pub use routing::{Routing, SavedPrefixes};
pub use store::{Store, state_files};
