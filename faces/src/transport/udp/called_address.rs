//! Has a reply come from the address that the peer called (RFC 1122, section 4.1.3.5).
//!
//! A socket that listens on all addresses sends from whichever the kernel prefers, and a peer that
//! called another takes the reply for a stranger's. Nearly all peers call the preferred one, so only
//! the exceptions are recorded. While there are none, sending takes no lock.

use std::io::{self, Read, Write};
use std::net::{IpAddr, SocketAddr};
use std::os::fd::{AsRawFd, RawFd};
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use ahash::{AHashMap, AHashSet, RandomState};
use hashlink::LinkedHashMap;
use mio::unix::pipe;
use ndn_packet::Instant;
use parking_lot::{Mutex, RwLock};

use super::peer_socket::SourceFinder;

/// As many as there can be faces. Beyond that, the oldest exception is forgotten.
const MAX_PEERS: usize = 1 << 16;
/// The kernel's preference may change, so each peer's address is compared with it again this often.
const RECHECK_MS: u64 = 10_000;
/// A comparison takes system calls, which a flood from forged addresses must not multiply.
const MAX_COMPARISONS_PER_BURST: usize = 8;

/// The peers that called an address other than the one the kernel would send from. All workers share
/// it, since any may send to a peer that another receives from.
#[derive(Debug, Default)]
pub(super) struct CalledAddresses {
    by_peer: RwLock<LinkedHashMap<SocketAddr, IpAddr, RandomState>>,
    has_any: AtomicBool,
    /// The peers whose entries have changed since the [`CalledAddressWatch`] last looked.
    changed: Mutex<AHashSet<SocketAddr>>,
    /// The way to wake that, if there is one.
    signal: OnceLock<pipe::Sender>,
}

// Nothing can panic between the steps of a change, and the sender and receiver are released as unwind safe.
impl RefUnwindSafe for CalledAddresses {}

impl CalledAddresses {
    /// The address to send to `peer` from, if the kernel's choice will not do.
    #[inline]
    pub(super) fn source_for(&self, peer: SocketAddr) -> Option<SocketAddr> {
        if !self.has_any.load(Relaxed) {
            return None;
        }
        // It keeps the peer's zone, which a link-local source needs.
        let mut source = peer;
        source.set_ip(*self.by_peer.read().get(&peer)?);
        Some(source)
    }

    pub(super) fn forget(&self, peer: SocketAddr) {
        if self.source_for(peer).is_some() {
            let mut by_peer = self.by_peer.write();
            by_peer.remove(&peer);
            self.has_any.store(!by_peer.is_empty(), Relaxed);
            drop(by_peer);
            self.report_change(peer);
        }
    }

    fn insert(&self, peer: SocketAddr, called: IpAddr) {
        let mut by_peer = self.by_peer.write();
        let before = by_peer.insert(peer, called);
        if by_peer.len() > MAX_PEERS {
            by_peer.pop_front();
        }
        self.has_any.store(true, Relaxed);
        drop(by_peer);
        if before != Some(called) {
            self.report_change(peer);
        }
    }

    fn report_change(&self, peer: SocketAddr) {
        let Some(mut signal) = self.signal.get() else { return };
        let mut changed = self.changed.lock();
        let is_first = changed.is_empty();
        if changed.len() < MAX_PEERS {
            changed.insert(peer);
        }
        drop(changed);
        if is_first {
            _ = signal.write(&[0]);
        }
    }
}

/// Tells which address a UDP port sends to each peer from, where that is not the kernel's choice. Its
/// descriptor becomes readable when that changes for some peer.
#[derive(Debug)]
pub struct CalledAddressWatch {
    addresses: Arc<CalledAddresses>,
    signal: pipe::Receiver,
}

impl CalledAddressWatch {
    pub(super) fn new(addresses: Arc<CalledAddresses>) -> io::Result<Self> {
        let (sender, signal) = pipe::new()?;
        addresses
            .signal
            .set(sender)
            .map_err(|_| io::Error::other("the port is watched already"))?;
        Ok(Self { addresses, signal })
    }

    /// The address that `peer` has called, unless it is the one that the kernel would send from.
    pub fn called_by(&self, peer: SocketAddr) -> Option<IpAddr> {
        self.addresses.source_for(peer).map(|source| source.ip())
    }

    /// The peers for which [`called_by`](Self::called_by) has changed since the last call.
    pub fn take_changed(&self) -> impl Iterator<Item = SocketAddr> + use<> {
        while (&self.signal).read(&mut [0; 16]).is_ok_and(|size| size > 0) {}
        std::mem::take(&mut *self.addresses.changed.lock()).into_iter()
    }
}

impl AsRawFd for CalledAddressWatch {
    fn as_raw_fd(&self) -> RawFd {
        self.signal.as_raw_fd()
    }
}

/// One worker's memory of what its peers have called, which keeps [`CalledAddresses`] up to date.
pub(super) struct CalledAddressTracker {
    exceptions: Arc<CalledAddresses>,
    pub(super) finder: SourceFinder,
    compared: AHashMap<SocketAddr, IpAddr>,
    next_recheck: Instant,
}

impl CalledAddressTracker {
    pub(super) fn new(listening: SocketAddr, exceptions: Arc<CalledAddresses>) -> io::Result<Self> {
        let finder = SourceFinder::open(listening)?;
        Ok(Self { exceptions, finder, compared: AHashMap::new(), next_recheck: Instant::ORIGIN })
    }

    /// Takes the sender of each datagram of a burst, with the address that it was sent to.
    #[inline]
    pub(super) fn observe(&mut self, datagrams: impl Iterator<Item = (SocketAddr, IpAddr)>) {
        let mut previous = None;
        let mut comparisons = 0;
        for (peer, called) in datagrams {
            if previous.replace((peer, called)) != Some((peer, called))
                && self.compared.get(&peer) != Some(&called)
                && comparisons < MAX_COMPARISONS_PER_BURST
            {
                comparisons += 1;
                self.compare(peer, called);
            }
        }
    }

    #[cold]
    fn compare(&mut self, peer: SocketAddr, called: IpAddr) {
        if self.compared.len() >= MAX_PEERS {
            self.compared.clear();
        }
        self.compared.insert(peer, called);
        let preferred = self.finder.source_for(peer).map(|source| source.ip());
        if preferred == Some(called) || called.is_multicast() {
            self.exceptions.forget(peer);
        } else {
            self.exceptions.insert(peer, called);
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, now: Instant) {
        if self.next_recheck <= now {
            self.next_recheck = now.after_millis(RECHECK_MS);
            self.compared.clear();
        }
    }
}
