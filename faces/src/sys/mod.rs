//! What no safe crate offers, mostly system calls. All of the project's `unsafe` is in this module.

pub mod address;
pub mod append;
pub mod datagrams;
pub mod memory;
pub mod options;
pub mod ring;
pub mod xdp_program;
pub mod xdp_socket;

use std::io;

/// Turns a system call's -1 into its error.
fn check<T: TryInto<usize>>(returned: T) -> io::Result<usize> {
    returned.try_into().map_err(|_| io::Error::last_os_error())
}
