//! The face table, the routing information base (RIB), NFD's management protocol and automatic
//! prefix propagation. They are the subjects of the [NFD Developer's Guide], sections 6
//! (Management) and 7 (RIB Management).
//!
//! A [`Manager`] is the application behind the forwarder's internal face. It does no I/O and reads
//! no clock. Its driver passes it packets and the time, and calls [`Manager::advance`]. The
//! manager appends what it wants done to an [`Output`]: table updates for the forwarder, packets
//! to send, and sockets to open.
//!
//! # Where things are
//!
//! The [management protocol] has three mechanisms and six modules. Each file of `manager/` owns the
//! state of its part, and `manager/dispatch.rs` hands each request to one of them.
//!
//! | In NFD | Here |
//! |---|---|
//! | ControlCommand | [`Dispatcher`] authorizes a [`ControlCommand`]; [`protocol`] has its encoding |
//! | StatusDataset | [`Dispatcher::publish_dataset`], `status_dataset.rs` |
//! | Notification stream | `notification.rs` |
//! | FaceMgmt | `manager/face_mgmt.rs` and `manager/face_status.rs`, over the table in [`faces`] |
//! | RibMgmt | `manager/rib_mgmt.rs` and `manager/remote_rib_list.rs`, over the table in [`rib`] |
//! | FibMgmt, CsMgmt | `manager/fib_mgmt.rs`, `manager/cs_mgmt.rs` |
//! | StrategyChoice, ForwarderStatus | `manager/strategy_choice.rs`, `manager/forwarder_status.rs` |
//! | PrefixAnnouncement | `prefix_announcement.rs`, `manager/announcements.rs` |
//! | Readvertise, prefix propagation | `manager/readvertise/`, `propagation/`, `manager/certificates.rs` |
//! | Registration by other hosts | [`gateway`], `manager/hosts.rs`, `manager/hub_discovery.rs` |
//!
//! # Example
//!
//! An application connects, and registers a prefix with `rib/register`.
//!
//! ```
//! use std::sync::Arc;
//!
//! use ndn_management::protocol::{ControlParameters, ControlResponse};
//! use ndn_management::{Manager, Module, Output, Trust};
//! use ndn_packet::{DigestSigner, InterestBuilder, LpHeaders, Name, Now, Packet};
//! use ndn_security::Policy;
//!
//! let now = Now::default();
//! let mut out = Output::default();
//! let mut manager = Manager::new(vec![Arc::default()], 1, now, &mut out);
//! let mut trust = Trust::default();
//! trust.modules.insert(Module::Rib, Policy::any());
//! manager.set_trust(trust, now, &mut out);
//!
//! let uris = ("fd://7".to_owned(), "unix:///run/nfd/nfd.sock".to_owned());
//! let face = manager.faces.accept(None, uris, true, now.instant, &mut out).unwrap();
//!
//! let prefix: Name = "/example".parse()?;
//! let parameters = ControlParameters::named(&prefix).encode();
//! let name = Module::Rib.prefix().with_generic("register").with_generic(parameters);
//! let command = InterestBuilder::new(name.view(), 1).sign(&DigestSigner, now.unix_ms, 2);
//! let headers = LpHeaders { incoming_face: Some(face), ..LpHeaders::default() };
//! manager.handle_packet(&Packet::with_headers(headers, &command)?, now, &mut out);
//! manager.advance(now, &mut out);
//!
//! let reply = Packet::decode(&out.frames[0])?;
//! assert!(ControlResponse::decode(reply.as_data().unwrap().content())?.is_success());
//! let (_, next_hops) = manager.rib.longest_match(prefix.view()).unwrap();
//! assert_eq!(next_hops[0].face, face);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [NFD Developer's Guide]: https://named-data.net/publications/techreports/ndn-0021-10-nfd-developer-guide/
//! [management protocol]: https://redmine.named-data.net/projects/nfd/wiki/Management

#![forbid(unsafe_code)]

mod compat;
mod control_command;
mod dispatcher;
pub mod faces;
mod fetching_validator;
pub mod gateway;
mod link;
mod manager;
mod notification;
mod output;
mod prefix_announcement;
mod propagation;
pub mod protocol;
pub mod rib;
mod settings;
mod status_dataset;

pub use compat::root::*;
pub use control_command::ControlCommand;
pub use dispatcher::Dispatcher;
pub use fetching_validator::{FetchingValidator, ValidationEvent};
pub use gateway::{GatewaySettings, HostRoute};
pub use manager::{LocalPrefixStatus, Manager, TableChange};
pub use output::{Action, Output};
pub use propagation::{
    CommandCounts, PropagatedEntry, PropagatedPrefix, PropagationChange, PropagationSettings,
    PropagationState, PropagationStatus,
};
pub use settings::{Identity, Module, Settings, Trust};
