//! Gives accepted connections their faces, and keeps room for the operator's commands.
//!
//! Applications may run as root too, so a command is told from them by its socket's address. Any local
//! process could claim that, and gains only a place in a small reserve.

use std::net::IpAddr;
use std::os::fd::{AsRawFd, RawFd};

use ahash::AHashSet;
use ndn_faces::transport::Transport;
use ndn_management::Output;
use ndn_management::faces::FaceTable;
use ndn_management::protocol::OPERATOR_ADDRESS_PREFIX;
use ndn_packet::face::Flow;
use ndn_packet::{FaceId, Instant};
use nix::sys::resource::{Resource, getrlimit};
use nix::sys::socket::{UnixAddr, getpeername};

/// So many commands may be connected beyond the limits. Half of the places are only for
/// [owners](Origin::Unix::is_owner).
const OPERATOR_RESERVE: usize = 32;
/// The reserve takes at most one in this many of the process's descriptors.
const DESCRIPTOR_SHARE_DIVISOR: u64 = 8;

/// A connection that has no face yet.
pub(super) struct Accepted {
    pub(super) transport: Box<dyn Transport>,
    pub(super) origin: Origin,
    pub(super) remote_uri: String,
    pub(super) local_uri: String,
    /// Whether the face has local scope, and so may carry names under `/localhost`.
    pub(super) is_local: bool,
}

/// Where a connection comes from.
pub(super) enum Origin {
    Unix {
        /// Whether the kernel says that the other end is a process of root or of the router's own user.
        is_owner: bool,
        /// Whether the other end says that it is an operator's command.
        is_operator: bool,
    },
    Tcp {
        flow: Flow,
        /// The remote address of `flow`, or that of the client for which a proxy has connected.
        client: IpAddr,
    },
}

#[derive(Default)]
pub(super) struct Admission {
    /// The faces that are [owners](Origin::Unix::is_owner).
    owners: AHashSet<FaceId>,
    /// The faces that have a place in the reserve.
    operators: AHashSet<FaceId>,
}

impl Admission {
    pub(super) fn is_owner(&self, face: FaceId) -> bool {
        self.owners.contains(&face)
    }

    pub(super) fn forget_closed(&mut self, faces: &FaceTable) {
        self.owners.retain(|&face| faces.get(face).is_some());
        self.operators.retain(|&face| faces.get(face).is_some());
    }

    /// Makes the face of a connection. If there is no room, it logs why and closes the connection.
    pub(super) fn admit(
        &mut self,
        connection: Accepted,
        faces: &mut FaceTable,
        now: Instant,
        out: &mut Output,
    ) -> Option<(FaceId, Box<dyn Transport>)> {
        let Accepted { transport, origin, remote_uri, local_uri, is_local } = connection;
        let is_owner = matches!(origin, Origin::Unix { is_owner: true, .. });
        let is_operator = matches!(origin, Origin::Unix { is_operator: true, .. });
        let uris = (remote_uri, local_uri);
        let places = if is_owner { OPERATOR_RESERVE } else { OPERATOR_RESERVE / 2 };
        let face = if is_operator && self.operators.len() < places {
            let face = faces.accept_operator(uris, now, out)?;
            self.operators.insert(face);
            face
        } else if let Some(limit) = descriptor_limit_near(transport.descriptor()) {
            tracing::warn!(
                "a new connection gets no face: the router has nearly all of the {limit} open files \
                 that it may have; raise that with `ulimit -n`, or LimitNOFILE in its unit"
            );
            return None;
        } else if let Origin::Tcp { flow, client } = origin {
            faces.accept_tcp(flow, client, uris, is_local, now, out)?
        } else {
            faces.accept(None, uris, is_local, now, out)?
        };
        self.owners.extend(is_owner.then_some(face));
        Some((face, transport))
    }
}

/// Whether the other end of a Unix connection says that it is an operator's command.
pub(super) fn is_from_operator(stream: &impl AsRawFd) -> bool {
    getpeername::<UnixAddr>(stream.as_raw_fd()).is_ok_and(|peer| {
        peer.as_abstract().is_some_and(|name| name.starts_with(OPERATOR_ADDRESS_PREFIX.as_bytes()))
    })
}

/// The limit on open files, if `descriptor` is one of the last few below it. The kernel gives out the
/// lowest that is free, so those are used only when all others are.
fn descriptor_limit_near(descriptor: RawFd) -> Option<u64> {
    let (limit, _) = getrlimit(Resource::RLIMIT_NOFILE).ok()?;
    let reserve = (limit / DESCRIPTOR_SHARE_DIVISOR).min(OPERATOR_RESERVE as u64);
    (u64::try_from(descriptor).ok()? >= limit - reserve).then_some(limit)
}
