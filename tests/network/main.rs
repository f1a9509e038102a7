//! Whole networks of routers, in the simulator and on its virtual clock.
//!
//! `rig` and `signed_network` build the networks, and each other module tests one subject.

mod adjacencies;
mod custom_strategy;
mod diagnosis;
mod failover;
mod failures;
mod flooding;
mod forgery;
mod gateway;
mod prefix_filters;
mod random;
mod repair;
mod restarts;
mod revocation;
mod rig;
mod routing;
mod signed_network;
mod simulator;
mod trust;
mod tunnels;
