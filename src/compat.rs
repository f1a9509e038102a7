//! The names of earlier releases, kept so that programs written for them still compile.

#[doc(hidden)]
#[deprecated = "moved to `control::status`"]
pub use ndn_control::status;
#[doc(hidden)]
#[deprecated = "renamed to `loadgen`"]
pub use ndn_router_tools::loadgen as bench;
