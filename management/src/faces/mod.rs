//! The face table: the one place where faces are created, changed and destroyed.
//!
//! It does the bookkeeping of NFD's face system (NFD Developer's Guide, section 2.4), but owns no
//! sockets. It asks the driver for one with [`Action::Open`](crate::Action::Open), and describes
//! each face to the workers with an [`Update`](ndn_forwarder::Update).
//!
//! A face has one of three causes:
//!
//! - A peer sends a packet or connects: [`FaceTable::admit`] and [`FaceTable::accept`].
//! - The configuration calls for it: [`FaceTable::declare`], and the rules in [`FaceSettings`].
//! - An operator gives the command `faces/create`.

mod declared;
mod face;
mod ip_routes;
mod lifecycle;
mod on_demand;
mod operator;
mod packing;
mod reachability;
mod route_review;
mod settings;
mod table;
mod validation;
mod zones;

pub use face::{Face, FaceChanges, FaceEventKind, Persistency};
pub use ip_routes::{IpRoute, IpRoutes};
pub use on_demand::MAX_APPLICATIONS;
pub use settings::{
    BoundRule, ChannelSettings, Criterion, Declaration, EthernetSettings, FaceSettings, Filter,
    Multicast, TcpSettings, UdpSettings,
};
pub(crate) use table::FaceNotification;
pub use table::FaceTable;

pub use crate::compat::faces::*;
pub use crate::link::Link;
