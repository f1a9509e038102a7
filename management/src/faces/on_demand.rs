//! The limits on the faces that peers can cause.

use std::collections::BTreeSet;
use std::net::IpAddr;

use ahash::AHashMap;
use ndn_packet::FaceId;
use ndn_security::address_block;

use super::face::{Face, Persistency};
use crate::link::Link;

/// The most connections to the Unix socket. They have a limit of their own, so that peers in the
/// network cannot lock applications and the operator out.
pub const MAX_APPLICATIONS: usize = 4096;
/// One address may have one in this many of the network's on-demand faces.
const ADDRESS_SHARE_DIVISOR: usize = 4;

/// Counts the on-demand faces.
#[derive(Debug, Default)]
pub(super) struct OnDemandQuota {
    applications: usize,
    network_faces: usize,
    /// The network's faces by their remote address. All Ethernet peers count under `None`.
    by_address: AHashMap<Option<IpAddr>, usize>,
    /// Those that may have to make way, by their [`Block`].
    displaceable: AHashMap<Block, BTreeSet<FaceId>>,
    /// Each entry of `displaceable`, after its number of faces.
    blocks_by_size: BTreeSet<(usize, Block)>,
}

/// An IPv4 address or an IPv6 /64, which one sender may have to itself. `None` is for Ethernet.
type Block = Option<IpAddr>;

impl OnDemandQuota {
    /// The face that must make way for one on `link`, if the network has its `limit`: the newest of the
    /// block that has most. So a few senders that fill the table keep out no host at another address.
    pub(super) fn to_displace(&self, link: &Link, limit: usize) -> Option<FaceId> {
        if is_application(link) || self.network_faces != limit || self.has_its_share(link, limit) {
            return None;
        }
        let (most, block) = self.blocks_by_size.last()?;
        // Blocks of about one size must not take faces from each other in turn.
        let own = self.displaceable.get(&block_of(link)).map_or(0, BTreeSet::len);
        self.displaceable.get(block)?.last().copied().filter(|_| *most > own + 1)
    }

    /// Has `face` never make way, because it is a host's or a neighbour's, or has been given a route.
    pub(super) fn keep(&mut self, face: &Face) {
        self.set_displaceable(face, false);
    }

    /// Whether there may be one more face on `link`, if the network may have `limit` in all. If
    /// not, it logs which limit is reached.
    pub(super) fn has_room_for(&self, link: &Link, limit: usize) -> bool {
        if is_application(link) {
            if self.applications < MAX_APPLICATIONS {
                return true;
            }
            tracing::warn!(
                "a new application gets no face: {MAX_APPLICATIONS} local applications are connected, which is the limit"
            );
        } else if self.network_faces >= limit {
            tracing::warn!(
                "a new peer gets no face: there are too many on-demand faces (max_on_demand_faces is {limit})"
            );
        } else if self.has_its_share(link, limit) {
            let holder =
                link.remote_ip().map_or("Ethernet".to_owned(), |address| address.to_string());
            tracing::warn!(
                "a new peer gets no face: there are too many on-demand faces for {holder}, which may have a quarter of max_on_demand_faces ({limit})"
            );
        } else {
            return true;
        }
        false
    }

    /// Counts `face`, if it is on demand.
    pub(super) fn add(&mut self, face: &Face) {
        if face.persistency != Persistency::OnDemand {
            return;
        }
        if is_application(&face.link) {
            self.applications += 1;
        } else {
            self.network_faces += 1;
            *self.by_address.entry(face.link.remote_ip()).or_default() += 1;
            self.set_displaceable(face, !face.spec.is_local);
        }
    }

    /// Undoes [`Self::add`]. The face's persistency must not have changed since.
    pub(super) fn remove(&mut self, face: &Face) {
        if face.persistency != Persistency::OnDemand {
            return;
        }
        if is_application(&face.link) {
            self.applications -= 1;
            return;
        }
        self.network_faces -= 1;
        let address = face.link.remote_ip();
        match self.by_address.get_mut(&address) {
            Some(count) if *count > 1 => *count -= 1,
            _ => _ = self.by_address.remove(&address),
        }
        self.set_displaceable(face, false);
    }

    fn has_its_share(&self, link: &Link, limit: usize) -> bool {
        let of_address = self.by_address.get(&link.remote_ip()).copied().unwrap_or(0);
        of_address >= limit.div_ceil(ADDRESS_SHARE_DIVISOR)
    }

    fn set_displaceable(&mut self, face: &Face, is_displaceable: bool) {
        let block = block_of(&face.link);
        let mut faces = self.displaceable.remove(&block).unwrap_or_default();
        self.blocks_by_size.remove(&(faces.len(), block));
        if is_displaceable {
            faces.insert(face.spec.id);
        } else {
            faces.remove(&face.spec.id);
        }
        if !faces.is_empty() {
            self.blocks_by_size.insert((faces.len(), block));
            self.displaceable.insert(block, faces);
        }
    }
}

fn block_of(link: &Link) -> Block {
    link.remote_ip().map(address_block)
}

fn is_application(link: &Link) -> bool {
    *link == Link::Accepted(None)
}
