//! The forwarder's tables, under their names in the NFD Developer's Guide, "Tables".
//!
//! | Table | Module | With several workers |
//! |---|---|---|
//! | Forwarding Information Base | [`fib`] | Each has a copy |
//! | Recent changes of routes, which NFD does not keep | [`route_history`] | Each has a copy |
//! | Network Region Table | [`network_region`] | Each has a copy |
//! | Content Store | [`cs`] | They share its shards |
//! | Pending Interest Table | [`pit`] | They share its shards |
//! | Dead Nonce List | [`dead_nonce_list`] | They share its shards |
//! | Strategy Choice | [`strategy_choice`] | Each has a copy |
//! | Measurements | [`measurements`] | All share one |
//!
//! NFD joins several of these in a NameTree, which has a node for every prefix of every name. Here
//! each table has a hash index of its own, so that an Interest costs one probe in each and no walk.

pub(crate) mod cs;
pub(crate) mod dead_nonce_list;
pub(crate) mod fib;
pub(crate) mod measurements;
pub(crate) mod network_region;
pub(crate) mod pit;
pub(crate) mod route_history;
pub(crate) mod strategy_choice;
