//! Sends frames in the longest runs that GSO can take, and singly where the kernel refuses that.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

use ahash::AHashMap;
use arrayvec::ArrayVec;
use socket2::Socket;

use crate::sys::address::RawAddress;
use crate::sys::datagrams::{self, BATCH, Datagram, SendOptions};
use crate::transport::queues::Frames;

/// The most segments that every kernel with GSO takes in one send.
const MAX_SEGMENTS: usize = 64;
/// A GSO batch must fit in one IP packet, with its headers.
const MAX_GSO_BYTES: usize = 65_000;
const MAX_REMEMBERED_FAILURES: usize = 4096;
/// A path's MTU may grow again, so a failure is forgotten after it has affected this many sends.
const FAILURE_LIFETIME_SENDS: u16 = 1024;

/// GSO has failed on the way to a peer.
struct GsoFailure {
    /// The smallest segment size that has failed.
    from_size: u16,
    uses_left: u16,
}

/// A socket, and how to address one peer through it.
pub(super) struct SendPath<'a> {
    pub socket: &'a Socket,
    pub send_options: SendOptions,
    pub peer: IpAddr,
    /// The socket is given ICMP errors, each of which fails one call whatever that is sending.
    pub gets_icmp_errors: bool,
}

/// Knows which runs of frames GSO can take to each peer.
#[derive(Default)]
pub(super) struct Segmenter {
    pub has_gso: bool,
    failures: AHashMap<IpAddr, GsoFailure>,
}

impl Segmenter {
    /// Sends frames until the socket is full, and leaves the rest in `frames`. It also stops at a
    /// frame that cannot be sent at all, and returns the error.
    pub(crate) fn send(&mut self, path: &SendPath<'_>, frames: &mut Frames<'_>) -> io::Result<()> {
        let mut gso_below = self.gso_limit(path.peer);
        while !frames.is_empty() {
            let mut batch = ArrayVec::<_, BATCH>::new();
            let mut rest = *frames;
            while !batch.is_full() && !rest.is_empty() {
                batch.push(take_gso_batch(&mut rest, gso_below));
            }
            match path.send(&batch) {
                Ok(sent) if sent == batch.len() => *frames = rest,
                Ok(sent) => {
                    for _ in 0..sent {
                        take_gso_batch(frames, gso_below);
                    }
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => gso_below = self.note_gso_failure(path.peer, &batch[0], error)?,
            }
        }
        Ok(())
    }

    /// Removes the frames that [`Self::send`] has failed on, and returns how many.
    pub(crate) fn skip_failed(&mut self, peer: IpAddr, frames: &mut Frames<'_>) -> usize {
        let before = frames.len();
        take_gso_batch(frames, self.gso_limit(peer));
        before - frames.len()
    }

    /// Only frames below this size may be sent in a run.
    #[inline]
    fn gso_limit(&mut self, peer: IpAddr) -> u16 {
        if !self.has_gso {
            return 0;
        }
        let Some(failure) = self.failures.get_mut(&peer) else { return u16::MAX };
        let from_size = failure.from_size;
        failure.uses_left -= 1;
        if failure.uses_left == 0 {
            self.failures.remove(&peer);
        }
        from_size
    }

    /// Returns the new limit if it was GSO that failed, and otherwise the error.
    #[cold]
    fn note_gso_failure(
        &mut self,
        peer: IpAddr,
        datagram: &Datagram<'_>,
        error: io::Error,
    ) -> io::Result<u16> {
        let from_size = match (datagram.segment_size, error.raw_os_error()) {
            // The device cannot checksum.
            (Some(_), Some(libc::EIO)) => 0,
            // Segments are never IP-fragmented, and these exceed the path's MTU.
            (Some(size), Some(libc::EINVAL | libc::EMSGSIZE)) => size,
            _ => return Err(error),
        };
        if self.failures.len() >= MAX_REMEMBERED_FAILURES {
            self.failures.clear();
        }
        self.failures.insert(peer, GsoFailure { from_size, uses_left: FAILURE_LIFETIME_SENDS });
        Ok(from_size)
    }
}

impl SendPath<'_> {
    /// Has datagrams to `peer` come from `source`, if there is one, whatever the socket would choose.
    #[inline]
    pub(super) fn send_from(&mut self, peer: SocketAddr, source: Option<SocketAddr>) {
        if source.is_some() {
            self.send_options.destination = Some(RawAddress::ip(peer));
            self.send_options.source = source;
        }
    }

    /// As [`datagrams::send`], but not misled by the ICMP error of some earlier datagram.
    #[inline]
    pub(crate) fn send(&self, batch: &[Datagram<'_>]) -> io::Result<usize> {
        match datagrams::send(self.socket, &self.send_options, batch) {
            Err(_) if self.gets_icmp_errors => {
                datagrams::send(self.socket, &self.send_options, batch)
            }
            outcome => outcome,
        }
    }
}

/// Removes the longest run that GSO can send: equal frames, and perhaps a shorter last.
#[inline]
fn take_gso_batch<'a>(frames: &mut Frames<'a>, gso_below: u16) -> Datagram<'a> {
    let size = frames.sizes.first().copied().unwrap_or(0);
    let most = if (1..gso_below).contains(&size) {
        MAX_SEGMENTS.min(MAX_GSO_BYTES / usize::from(size)).max(1)
    } else {
        1
    };
    let equal = frames.sizes.iter().take(most).take_while(|&&next| next == size).count();
    let has_tail = equal < most && frames.sizes.get(equal).is_some_and(|&next| next < size);
    let run = frames.take_front(equal + usize::from(has_tail));
    Datagram { bytes: run.bytes, segment_size: (run.len() > 1).then_some(size) }
}
