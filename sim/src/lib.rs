//! The simulator: a network of routers in one thread, on a virtual clock.
//!
//! Each router runs the daemon's own code: the [control plane](ndn_control::ControlPlane), and the
//! data plane's [`Engine`](ndn_dataplane::Engine) with its link service, forwarder, policer and
//! queues. Only the sockets, the clocks and the disk are simulated. A link is a UDP tunnel with a
//! delay and a loss rate, and no limit on bandwidth. Routers have one worker each and do not
//! negotiate packing, so every frame is standard NDNLPv2. One seed always gives one result.
//!
//! | Module | Job |
//! |---|---|
//! | `topology` | [`Topology`]: the routers and links, generated or read from a Mini-NDN file |
//! | `addressing`, `router_config` | The IP addresses and the configuration that follow from it |
//! | `node`, `store` | One running router, and its state directory |
//! | `network`, `event_queue` | [`Network`]: carries frames between the routers, and moves the clock |
//! | `expected_routes` | Checks every FIB against an independent calculation |
//! | `loops` | Follows the FIBs from router to router, to find loops |
//! | `probe` | Sends numbered Interests, and matches their replies |
//! | `script` | [`Script`]: failures and other changes, each with its time |
//! | `experiment` | [`Experiment`]: runs a script, and sends probes to measure loss |
//! | [`soak`] | A signed network that lives through a year of faults and renewals |
//! | `report`, `plot` | [`Report`]: the results, as data or as a [`plot()`] |
//!
//! # Example
//!
//! Three routers converge, and then route around a link that fails.
//!
//! ```
//! use std::time::Duration;
//!
//! use ndn_sim::{Change, LinkState, Network, Options, Topology};
//!
//! let triangle = "[nodes]\n a: _\n b: _\n c: _\n [links]\n a:b delay=5ms\n b:c\n a:c";
//! let (topology, _) = Topology::parse_with_remarks(triangle, "triangle.conf".as_ref()).unwrap();
//! let [a, b, c] = [0, 1, 2];
//! let prefix_of_b = topology.prefix(b);
//! let a_to_b = topology.link_between([a, b]).unwrap();
//!
//! let mut network = Network::new(topology, &Options::default()).unwrap();
//! network.start_all();
//! network.run_for(Duration::from_secs(2));
//! assert_eq!(network.next_hops(a, &prefix_of_b)[&b], 5);
//!
//! network.apply(&Change::Link(a_to_b, LinkState::NoCarrier));
//! network.run_for(Duration::from_secs(2));
//! assert_eq!(network.next_hops(a, &prefix_of_b), [(c, 20)].into());
//! assert_eq!(network.check_routes(), Ok(()));
//! ```

#![forbid(unsafe_code)]

mod addressing;
mod compat;
mod event_queue;
mod expected_routes;
mod experiment;
mod loops;
mod network;
mod node;
mod plot;
mod probe;
mod report;
mod router_config;
mod script;
pub mod soak;
mod store;
mod topology;

pub use experiment::Experiment;
pub use network::{Network, Options, Site, Tap};
pub use plot::plot;
pub use report::{Counts, LinkTraffic, Phase, Report, Totals};
pub use script::{Change, Script};
pub use store::MemoryStore;
pub use topology::{Link, LinkState, MAX_ROUTERS, Router, Topology};
