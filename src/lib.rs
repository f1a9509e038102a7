//! A Named Data Networking router: forwarding and NLSR routing in one process.
//!
//! This package is the `ndn-router` program: the command line in [`cli`], and the daemon that joins
//! the other crates to sockets, threads, signals and files. It is also a library, so that another
//! program can add a [`strategy`] to the router, or drive routers and simulations itself.
//!
//! # Where things are
//!
//! | To read about | See | Also here as |
//! |---|---|---|
//! | Names, Interests, Data and NDNLPv2 packets | [`ndn_packet`] | [`packet`] |
//! | The PIT, CS and FIB, the forwarding pipelines and the strategies | [`ndn_forwarder`] | [`strategy`], in part |
//! | Transports and the link service | [`ndn_faces`] | |
//! | The worker threads that run the forwarder | [`ndn_dataplane`] | [`dataplane`] |
//! | The face table, the RIB and NFD's management protocol | [`ndn_management`] | |
//! | NLSR: Hello, sync, the LSDB and the routing table | `ndn_routing` | |
//! | Keys, certificates and the validator | [`ndn_security`] | |
//! | Management and routing, joined on the control thread | [`ndn_control`] | [`control`] |
//! | `nfd.conf` and `nlsr.conf` | [`ndn_config`] | [`config`] |
//! | Whole networks on a virtual clock | [`ndn_sim`] | [`sim`] |
//! | A client, a load generator and launchers for routers | [`ndn_router_tools`] | [`client`], [`loadgen`], [`launch`] |
//!
//! `docs/architecture.md` shows how packets and routes pass between them.
//!
//! # Example
//!
//! Three simulated routers in a line run NLSR until the first has a route to the last.
//!
//! ```
//! use std::time::Duration;
//!
//! use ndn_router::sim::{Network, Options, Topology};
//!
//! let text = "[nodes]\na: _\nb: _\nc: _\n[links]\na:b delay=10ms\nb:c delay=20ms\n";
//! let (topology, _) = Topology::parse_with_remarks(text, "line.conf".as_ref())?;
//! let [a, b, c] = ["a", "b", "c"].map(|label| topology.find(label).unwrap());
//! let prefix_of_c = topology.prefix(c);
//!
//! let mut network = Network::new(topology, &Options::default())?;
//! network.start_all();
//! network.run_for(Duration::from_secs(10));
//!
//! // The one next hop is b, and the cost is the sum of the links' delays in milliseconds.
//! assert_eq!(network.next_hops(a, &prefix_of_c), [(b, 30)].into());
//! # Ok::<(), ndn_router::config::Diagnostic>(())
//! ```

#![forbid(unsafe_code)]

pub mod cli;
mod compat;
mod daemon;
pub mod strategy;

pub use compat::*;
pub use ndn_config as config;
pub use ndn_control as control;
pub use ndn_dataplane as dataplane;
pub use ndn_faces::{HugePages, clock};
pub use ndn_packet as packet;
pub use ndn_router_tools::{client, cluster, enrolment, launch, loadgen};
pub use ndn_sim as sim;
