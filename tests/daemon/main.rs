//! The real program, on real sockets.

mod browser;
mod commands;
mod configuration;
mod ethernet;
mod floods;
mod keys;
mod lifecycle;
mod manual;
mod rig;
mod soak;
