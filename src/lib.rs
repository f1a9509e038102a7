//! A Named Data Networking router: forwarding and NLSR routing in one process.
//!
//! This is the `ndn-router` program. It is a library so that the tests and benchmarks can drive it.

#![forbid(unsafe_code)]

pub mod bench;
pub mod cli;
pub mod client;
pub mod clock;
pub mod cluster;
pub mod config;
pub mod control;
mod daemon;
pub mod dataplane;
pub mod enrolment;
pub mod launch;
pub mod sim;
pub mod status;
