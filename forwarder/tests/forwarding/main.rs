//! The forwarder as its faces see it.

mod aggregation;
mod asf;
mod cache;
mod counters;
mod external;
mod limits;
mod matching;
mod random;
mod reach;
mod repair;
mod rig;
mod sharing;
mod strategies;
