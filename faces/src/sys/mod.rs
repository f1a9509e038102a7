//! System calls and shared memory that no safe crate offers. All of the project's `unsafe` is in
//! this module, behind safe functions, and each block says why it is sound.

pub(crate) mod address;
pub(crate) mod append;
mod control_messages;
pub(crate) mod datagrams;
mod errno;
pub(crate) mod error_queue;
mod heap;
pub(crate) mod memory;
pub(crate) mod options;
pub(crate) mod poll;
pub(crate) mod ring;
pub(crate) mod xdp_program;
pub(crate) mod xdp_socket;
