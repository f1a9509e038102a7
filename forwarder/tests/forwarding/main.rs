//! The forwarder as its faces see it.

mod cache;
mod limits;
mod matching;
mod random;
mod reach;
mod rig;
mod strategies;
