//! A host's route, in a form that can outlast a restart.
//!
//! A host on UDP or Ethernet cannot tell that its gateway has restarted, and would be cut off until
//! its next refresh. One on TCP or WebSocket sees its connection close, and registers again.

use std::time::Duration;

use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant, Name};

use crate::faces::FaceTable;
use crate::link::Link;
use crate::output::Output;
use crate::rib::Route;

/// Every host refreshes within this time. It is the longest `refresh_interval` that NFD takes, and a
/// minute more.
pub(super) const MAX_REFRESH_INTERVAL: Duration = Duration::from_secs(660);

/// A route that a host has registered, in terms that hold for another run of the router.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct HostRoute {
    /// What the host serves.
    pub prefix: Name,
    /// Where the host is.
    pub link: Link,
    /// As [`Route::origin`].
    pub origin: u64,
    /// As [`Route::cost`].
    pub cost: u64,
    /// As [`Route::flags`].
    pub flags: u64,
    /// How long it is to last after a restart.
    pub lifetime: Duration,
}

impl HostRoute {
    /// Returns `None` for a route that is not saved. One from an announcement is not, since it must not
    /// outlast the trust in the announcement's signer.
    pub(crate) fn new(
        prefix: &Name,
        route: &Route,
        faces: &FaceTable,
        now: Instant,
    ) -> Option<Self> {
        let link = &faces.get(route.face)?.link;
        if !matches!(link, Link::Udp(_) | Link::Ethernet { .. }) || route.announcement.is_some() {
            return None;
        }
        let remaining = route.expiry.map_or(Duration::MAX, |expiry| expiry - now);
        Some(Self {
            prefix: prefix.clone(),
            link: link.clone(),
            origin: route.origin,
            cost: route.cost,
            flags: route.flags,
            lifetime: remaining.min(MAX_REFRESH_INTERVAL),
        })
    }

    /// The route again, with a face for its host. Returns `None` if that host would be given no face.
    pub(crate) fn to_route(
        &self,
        faces: &mut FaceTable,
        now: Instant,
        out: &mut Output,
    ) -> Option<Route> {
        Some(Route {
            flags: self.flags,
            expiry: Some(now + self.lifetime.min(MAX_REFRESH_INTERVAL)),
            ..Route::new(face_for_host(&self.link, faces, now, out)?, self.origin, self.cost)
        })
    }
}

fn face_for_host(
    link: &Link,
    faces: &mut FaceTable,
    now: Instant,
    out: &mut Output,
) -> Option<FaceId> {
    if let Some(face) = faces.find(link) {
        return Some(face.spec.id);
    }
    let peer = match *link {
        Link::Udp(remote) => Endpoint::Udp(remote),
        Link::Ethernet { remote, .. } => {
            Endpoint::Ethernet { port: faces.interface_of(link)?.index, remote }
        }
        _ => return None,
    };
    faces.admit(peer, now, out)
}
