//! The limits on the faces that peers can cause.

use std::hash::Hash;
use std::net::IpAddr;

use ahash::AHashMap;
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
    /// Those on IPv6 by their /64. That may be one host or a whole LAN, so it need only leave one
    /// address's share to the others.
    by_subnet: AHashMap<IpAddr, usize>,
}

impl OnDemandQuota {
    /// Whether there may be one more face on `link`, if the network may have `limit` in all. If
    /// not, it logs which limit is reached.
    pub(super) fn has_room_for(&self, link: &Link, limit: usize) -> bool {
        let of_address = self.by_address.get(&link.remote_ip()).copied().unwrap_or(0);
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
        } else if of_address >= limit.div_ceil(ADDRESS_SHARE_DIVISOR) {
            let holder =
                link.remote_ip().map_or("Ethernet".to_owned(), |address| address.to_string());
            tracing::warn!(
                "a new peer gets no face: there are too many on-demand faces for {holder}, which may have a quarter of max_on_demand_faces ({limit})"
            );
        } else if let Some(subnet) = subnet_of(link)
            && self
                .by_subnet
                .get(&subnet)
                .is_some_and(|&count| count >= limit - limit / ADDRESS_SHARE_DIVISOR)
        {
            tracing::warn!(
                "a new peer gets no face: there are too many on-demand faces for {subnet}/64, which may have three quarters of max_on_demand_faces ({limit})"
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
            if let Some(subnet) = subnet_of(&face.link) {
                *self.by_subnet.entry(subnet).or_default() += 1;
            }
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
        count_down(&mut self.by_address, &face.link.remote_ip());
        if let Some(subnet) = subnet_of(&face.link) {
            count_down(&mut self.by_subnet, &subnet);
        }
    }
}

fn count_down<K: Eq + Hash>(counts: &mut AHashMap<K, usize>, key: &K) {
    match counts.get_mut(key) {
        Some(count) if *count > 1 => *count -= 1,
        _ => _ = counts.remove(key),
    }
}

fn subnet_of(link: &Link) -> Option<IpAddr> {
    link.remote_ip().map(address_block).filter(IpAddr::is_ipv6)
}

fn is_application(link: &Link) -> bool {
    *link == Link::Accepted(None)
}
