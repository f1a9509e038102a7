//! The simulator: the real forwarder and control plane for every router, on a virtual clock.

mod expected;
mod experiment;
mod network;
mod node;
mod plot;
mod script;
mod topology;
mod wiring;

pub use experiment::{Experiment, Report};
pub use network::{LinkState, Network, Options};
pub use plot::plot;
pub use script::{Change, Script};
pub use topology::{MAX_ROUTERS, Topology};
