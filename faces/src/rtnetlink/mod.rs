//! Asks the kernel about its routes and links (rtnetlink(7)). None of it needs a privilege.

mod monitor;
mod routes;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read};

use netlink_packet_core::{NLM_F_DUMP, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::RouteNetlinkMessage;
use netlink_packet_route::link::{LinkAttribute, LinkMessage, State};
use socket2::{Socket, Type};

pub use self::monitor::{RouteChanges, RouteMonitor};
pub use self::routes::{Route, RouteFinder};
use crate::sys::address::RawAddress;
use crate::sys::options;

/// The kernel makes no datagram of a dump larger than this.
const MAX_DATAGRAM: usize = 32 << 10;

/// A socket for questions to the kernel. It is opened once, so that no question fails for lack of a
/// descriptor. The kernel answers within the call that asks, so nothing here blocks.
#[derive(Debug)]
pub struct Rtnetlink {
    socket: Socket,
    buffer: Vec<u8>,
    sequence: u32,
}

impl Rtnetlink {
    /// Opens the socket, in the calling thread's network namespace.
    pub fn open() -> io::Result<Self> {
        Ok(Self { socket: new_socket()?, buffer: vec![0; MAX_DATAGRAM], sequence: 0 })
    }

    /// The bridge or bond of each interface that is a member of one, all by index.
    pub fn controllers(&mut self) -> io::Result<BTreeMap<u32, u32>> {
        let mut controllers = BTreeMap::new();
        self.for_each_link_attribute(|index, attribute| {
            if let LinkAttribute::Controller(controller) = attribute {
                controllers.insert(index, controller);
            }
        })?;
        Ok(controllers)
    }

    /// The indexes of the interfaces that may have a carrier but pass no traffic, as while 802.1X has
    /// not let the host in (RFC 2863, section 3.1.12).
    pub(crate) fn dormant_interfaces(&mut self) -> io::Result<BTreeSet<u32>> {
        let mut dormant = BTreeSet::new();
        self.for_each_link_attribute(|index, attribute| {
            if let LinkAttribute::OperState(State::Dormant | State::Testing) = attribute {
                dormant.insert(index);
            }
        })?;
        Ok(dormant)
    }

    fn for_each_link_attribute(
        &mut self,
        mut visit: impl FnMut(u32, LinkAttribute),
    ) -> io::Result<()> {
        let request = RouteNetlinkMessage::GetLink(LinkMessage::default());
        self.ask(request, NLM_F_REQUEST | NLM_F_DUMP, |reply| {
            let RouteNetlinkMessage::NewLink(link) = reply else { return };
            for attribute in link.attributes {
                visit(link.header.index, attribute);
            }
        })
    }

    /// Sends a request, and shows `on_reply` each message that answers it. A refusal has none.
    fn ask(
        &mut self,
        request: RouteNetlinkMessage,
        flags: u16,
        mut on_reply: impl FnMut(RouteNetlinkMessage),
    ) -> io::Result<()> {
        self.sequence = self.sequence.wrapping_add(1);
        let mut message = NetlinkMessage::from(request);
        message.header.flags = flags;
        message.header.sequence_number = self.sequence;
        message.finalize();
        let size = message.buffer_len();
        message.serialize(&mut self.buffer[..size]);
        self.socket.send(&self.buffer[..size])?;

        loop {
            let size = (&self.socket).read(&mut self.buffer)?;
            for bytes in messages_in(&self.buffer[..size]) {
                // A newer kernel may describe some link in a way that the parser does not know.
                let Ok(reply) = NetlinkMessage::<RouteNetlinkMessage>::deserialize(bytes) else {
                    continue;
                };
                if reply.header.sequence_number != self.sequence {
                    continue;
                }
                let NetlinkPayload::InnerMessage(inner) = reply.payload else { return Ok(()) };
                on_reply(inner);
                if flags & NLM_F_DUMP == 0 {
                    return Ok(());
                }
            }
        }
    }
}

/// The messages of one datagram, each of which begins with its length (netlink(7)).
fn messages_in(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = u32::from_ne_bytes(*rest.first_chunk()?) as usize;
        let message = rest.get(..length).filter(|message| !message.is_empty())?;
        rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(message)
    })
}

/// A socket that receives the notifications of the groups in `mask`.
pub(crate) fn subscribe(mask: u32) -> io::Result<Socket> {
    let socket = new_socket()?;
    options::bind(&socket, &RawAddress::netlink(mask))?;
    Ok(socket)
}

/// A routing netlink socket that never blocks.
fn new_socket() -> io::Result<Socket> {
    let protocol = Some(libc::NETLINK_ROUTE.into());
    Socket::new(libc::AF_NETLINK.into(), Type::RAW.nonblocking(), protocol)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loopback_has_no_controller_and_is_not_dormant() {
        const LOOPBACK_INDEX: u32 = 1;
        let mut kernel = Rtnetlink::open().unwrap();
        assert!(!kernel.dormant_interfaces().unwrap().contains(&LOOPBACK_INDEX));
        assert!(!kernel.controllers().unwrap().contains_key(&LOOPBACK_INDEX));
    }
}
