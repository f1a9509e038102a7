//! The face table, the route table, NFD's management protocol and prefix propagation, with no I/O
//! and no clock.
//!
//! A [`Manager`] is the application behind the forwarder's internal face. What it wants done
//! gathers in an [`Output`].

#![forbid(unsafe_code)]

mod announcement;
mod dispatcher;
mod events;
pub mod faces;
mod gate;
mod gateway;
mod manager;
mod output;
mod propagation;
pub mod protocol;
pub mod rib;
mod settings;

pub use dispatcher::{Command, Dispatcher};
pub use gate::{Gate, GateEvent};
pub use gateway::GatewaySettings;
pub use manager::Manager;
pub use output::{Action, Output};
pub use propagation::PropagationSettings;
pub use settings::{Identity, Module, Settings, Trust};
