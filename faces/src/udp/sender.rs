use std::io;
use std::net::{IpAddr, SocketAddr};

use ahash::AHashMap;
use arrayvec::ArrayVec;
use ndn_packet::face::Endpoint;
use socket2::Socket;

use crate::FrameQueue;
use crate::sys::address::RawAddress;
use crate::sys::datagrams::{self, BATCH, Datagram};
use crate::sys::options;

/// What every kernel with GSO takes in one send.
const MAX_SEGMENTS: usize = 64;
const MAX_TRAIN_BYTES: usize = 65_000;
const MAX_REMEMBERED_REFUSALS: usize = 4096;

pub struct UdpSender {
    socket: Socket,
    address: SocketAddr,
    pub has_gso: bool,
    /// The smallest segment size for which GSO failed on the way to a peer.
    refused: AHashMap<IpAddr, u16>,
}

impl UdpSender {
    pub(super) fn new(socket: Socket, address: SocketAddr, has_gso: bool) -> Self {
        Self { socket, address, has_gso, refused: AHashMap::new() }
    }

    pub fn local_address(&self) -> SocketAddr {
        self.address
    }

    /// The bytes that wait in the kernel, for all peers together.
    pub fn backlog_bytes(&self) -> usize {
        options::unsent_bytes(&self.socket)
    }

    /// Sends the queues for peers of this socket's IP version. Returns the number of frames lost.
    pub fn send(&mut self, queues: &[FrameQueue]) -> usize {
        let (mut batch, mut lost) = (ArrayVec::<_, BATCH>::new(), 0);
        for queue in queues {
            let peer = match queue.endpoint {
                Endpoint::Udp(peer) if peer.is_ipv4() == self.address.is_ipv4() => peer,
                _ => continue,
            };
            let gso_below = self.refused.get(&peer.ip()).copied().unwrap_or(u16::MAX);
            for train in
                trains(queue, RawAddress::ip(peer), if self.has_gso { gso_below } else { 0 })
            {
                if batch.is_full() {
                    lost += self.send_batch(&batch);
                    batch.clear();
                }
                batch.push(train);
            }
        }
        lost + self.send_batch(&batch)
    }

    fn send_batch(&mut self, mut rest: &[Datagram<'_>]) -> usize {
        let mut lost = 0;
        while let Some(first) = rest.first() {
            // A first failure may only be the ICMP error of some earlier datagram.
            let sent = datagrams::send(&self.socket, rest)
                .or_else(|_| datagrams::send(&self.socket, rest));
            let taken = sent.unwrap_or_else(|error| {
                lost += self.recover(first, &error);
                1
            });
            rest = &rest[taken.max(1)..];
        }
        lost
    }

    /// If it was GSO that failed, sends the train again singly. Returns the number of frames lost.
    #[cold]
    fn recover(&mut self, train: &Datagram<'_>, error: &io::Error) -> usize {
        let Some(size) = train.segment_size else { return 1 };
        let frames = train.bytes.chunks(size.into());
        let refused_from = match error.raw_os_error() {
            // The device cannot checksum.
            Some(libc::EIO) => 0,
            // Segments are never IP-fragmented, and these exceed the path's MTU.
            Some(libc::EINVAL | libc::EMSGSIZE) => size,
            _ => return frames.len(),
        };
        if self.refused.len() >= MAX_REMEMBERED_REFUSALS {
            self.refused.clear();
        }
        self.refused.insert(train.peer.to_ip().ip(), refused_from);
        let singles: ArrayVec<_, MAX_SEGMENTS> =
            frames.map(|frame| Datagram::whole(train.peer, frame)).collect();
        self.send_batch(&singles)
    }
}

/// Cuts a queue into the longest runs that GSO can send: equal frames, and perhaps a shorter last.
fn trains(
    queue: &FrameQueue,
    peer: RawAddress,
    gso_below: u16,
) -> impl Iterator<Item = Datagram<'_>> {
    let (mut sizes, mut bytes) = (&queue.sizes[..], &queue.bytes[..]);
    std::iter::from_fn(move || {
        let size = *sizes.first()?;
        let most = match size < gso_below {
            true => MAX_SEGMENTS.min(MAX_TRAIN_BYTES / usize::from(size)),
            false => 1,
        };
        let equal = sizes.iter().take(most).take_while(|&&next| next == size).count();
        let has_tail = equal < most && sizes.get(equal).is_some_and(|&next| next < size);
        let run = sizes.split_off(..equal + usize::from(has_tail))?;
        let bytes = bytes.split_off(..run.iter().map(|&size| usize::from(size)).sum::<usize>())?;
        Some(Datagram { peer, bytes, segment_size: (run.len() > 1).then_some(size) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::udp::open;

    #[test]
    fn frames_arrive_whole_and_in_order_when_the_kernel_refuses_gso() {
        let (_, mut sender) = open(([127, 0, 0, 1], 0).into(), 1).unwrap().remove(0);
        // Linux will not segment for a socket that sends no checksums.
        options::set(&sender.socket, libc::SOL_SOCKET, libc::SO_NO_CHECK, 1).unwrap();
        let peer = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        peer.set_read_timeout(Some(std::time::Duration::from_secs(10))).unwrap();
        let endpoint = Endpoint::Udp(peer.local_addr().unwrap());
        let queue = FrameQueue {
            face: Default::default(),
            endpoint,
            source: Default::default(),
            bytes: b"aabbc".into(),
            sizes: vec![2, 2, 1],
        };
        assert_eq!(sender.send(&[queue]), 0);
        assert_eq!(sender.refused.len(), usize::from(sender.has_gso));
        for expected in [&b"aa"[..], b"bb", b"c"] {
            let mut buffer = [0; 9];
            let size = peer.recv(&mut buffer).unwrap();
            assert_eq!(&buffer[..size], expected);
        }
    }
}
