//! NDN directly on Ethernet (NFD Developer's Guide, section 2.2.3), through Linux packet sockets
//! (packet(7)).
//!
//! A worker receives from all ports on one memory-mapped ring, so memory does not grow with their
//! number. It sends through a socket for each port. Chosen ports can use [`xdp`] as well. A *port*
//! is a network interface, named by its index.

mod channel;
mod frame;
mod multicast;
mod ring;
mod sender;
mod socket;
pub mod xdp;

use std::io;

pub use channel::EthernetChannel;
pub use frame::ETHERTYPE;
pub use multicast::{Groups, Membership};
pub use ring::EthernetReceiver;
pub use sender::EthernetSender;

pub use crate::compat::ethernet_module::*;

/// The largest payload of a frame that is not a jumbo frame.
pub const STANDARD_MTU: usize = 1500;

/// Opens the halves of an [`EthernetChannel`] for each of `count` workers. The kernel keeps each
/// peer, or each of its lanes, to one of them. `receive_slots` is the number of frames that a ring holds, rounded up to a
/// power of two. It fails without `CAP_NET_RAW`.
///
/// A slot holds a payload of `mtu` bytes. A larger frame still arrives, but is copied, and waits in a
/// socket buffer that only `CAP_NET_ADMIN` can make larger than `rmem_max`.
pub fn open_for_mtu(
    count: usize,
    receive_slots: usize,
    mtu: usize,
) -> io::Result<Vec<(EthernetReceiver, EthernetSender)>> {
    let mut group = None;
    let mut halves = Vec::new();
    for _ in 0..count {
        let receiver = EthernetReceiver::open(receive_slots, mtu)?;
        if count > 1 {
            group = Some(receiver.join_fanout(group, count)?);
        }
        halves.push((receiver, EthernetSender::open()?));
    }
    Ok(halves)
}
