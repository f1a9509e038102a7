//! The forwarding pipelines, under their names in the NFD Developer's Guide, "Forwarding".
//!
//! An NDN packet names data, and has no address. An Interest is routed by its name, and leaves a trail
//! of PIT entries, which its Data follows back. `docs/how-ndn-forwards.md` tells this for a reader who
//! knows IP, and each stage here says why NDN has it.
//!
//! ```text
//! burst     decode, hash and prefetch every packet; then for each: link fields, scope
//!
//! Interest  on_incoming_interest ─┬─ on_interest_loop ────────────────────── on_outgoing_nack
//!                                 ├─ on_content_store_hit ────────────────── on_outgoing_data
//!                                 └─ on_content_store_miss ─── strategy ──── on_outgoing_interest
//!
//! Data      on_incoming_data ─────┬─ for each PIT match: strategy ────────── on_outgoing_data
//!                                 └─ on_data_unsolicited
//!
//! Nack      on_incoming_nack ──────── out-record ───────────── strategy ──── on_outgoing_nack
//!
//! a path that fails, or is not ready:  repair ─────────────────── strategy ──── on_outgoing_interest
//!
//! the end of a PIT entry:  finalize_satisfied, finalize_unsatisfied
//! ```
//!
//! All traffic takes these pipelines. A rare case is a cold branch, which carries on with the work
//! that is already done. The outgoing pipelines are below the strategies, which call them: that for
//! Interests is in [`StrategyContext`](crate::strategy::StrategyContext), and the others are in
//! [`context`](crate::context). They run in one shard of the tables, which
//! [`sharing`](crate::sharing) has put in the worker's hands.

mod admission;
mod aggregation;
mod arrival;
mod burst;
mod data;
mod finalize;
mod interest;
mod nack;
mod prefetch;
mod quota;
mod repair;
mod repair_scan;
mod timers;
mod upstreams;

pub(crate) use arrival::{Arrival, Ingress, MAX_RUN};
