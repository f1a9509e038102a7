//! The prefixes beyond each router's own: those of a large Name LSA that keeps changing, and those of
//! the hosts.

use ndn_packet::Name;

use super::layout::{GATEWAY, HOSTS, ROUTERS, site_name};
use crate::network::Network;

/// With the padding, this many prefixes make an LSA of about ten segments.
const MAX_PREFIXES: usize = 200;
const PADDING: [u8; 200] = [b'p'; 200];
const MAX_REPLACED: usize = 10;

/// The many prefixes that one router advertises for a while.
#[derive(Default)]
pub(super) struct LargeLsa {
    origin: usize,
    advertised: Vec<Name>,
    withdrawn: Vec<Name>,
}

impl LargeLsa {
    /// Has a random router advertise a random number of new prefixes.
    pub(super) fn advertise(network: &mut Network, random: &mut fastrand::Rng) -> Self {
        let mut lsa = Self { origin: random.usize(ROUTERS), ..Self::default() };
        for _ in 0..random.usize(MAX_REPLACED..=MAX_PREFIXES) {
            lsa.add_prefix(network, random);
        }
        lsa.configure(network);
        lsa
    }

    /// Withdraws a few of the prefixes, and advertises as many new ones.
    pub(super) fn change(&mut self, network: &mut Network, random: &mut fastrand::Rng) {
        for _ in 0..random.usize(1..=MAX_REPLACED) {
            let index = random.usize(..self.advertised.len());
            self.withdrawn.push(self.advertised.swap_remove(index));
            self.add_prefix(network, random);
        }
        self.configure(network);
    }

    pub(super) fn withdraw(&mut self, network: &mut Network) {
        self.withdrawn.append(&mut self.advertised);
        self.configure(network);
    }

    fn add_prefix(&mut self, network: &Network, random: &mut fastrand::Rng) {
        let site = site_name(&network.topology, self.origin);
        self.advertised.push(site.with_generic(random.u64(..).to_string()).with_generic(PADDING));
    }

    fn configure(&self, network: &mut Network) {
        if let Some(routing) = &mut network.sites[self.origin].config.routing {
            routing.prefixes.extend(self.advertised.iter().map(|prefix| (prefix.clone(), 0)));
            for prefix in &self.withdrawn {
                routing.prefixes.remove(prefix);
            }
        }
        network.reload(self.origin);
    }

    /// Checks that every FIB has the advertised prefixes, and none that was withdrawn.
    pub(super) fn check(&self, network: &Network) -> Result<(), String> {
        for prefix in &self.advertised {
            check_prefix(network, prefix, Some(self.origin))?;
        }
        self.withdrawn.iter().try_for_each(|prefix| check_prefix(network, prefix, None))
    }
}

/// Checks that every FIB has the prefix of each host that can reach the gateway, and of no other.
pub(super) fn check_hosts(network: &Network) -> Result<(), String> {
    let components = network.connected_components();
    HOSTS.into_iter().try_for_each(|host| {
        let is_attached = components[host].is_some() && components[host] == components[GATEWAY];
        check_prefix(network, &site_name(&network.topology, host), is_attached.then_some(GATEWAY))
    })
}

/// Checks that the other routers reach `prefix` through the same neighbours as they reach `origin`, or
/// without an origin that they do not reach it.
pub(super) fn check_prefix(
    network: &Network,
    prefix: &Name,
    origin: Option<usize>,
) -> Result<(), String> {
    let of_origin = origin.map(|origin| network.topology.prefix(origin));
    for router in ROUTERS.filter(|&router| network.is_running(router) && Some(router) != origin) {
        let neighbors = |prefix| network.next_hops(router, prefix).into_keys().collect::<Vec<_>>();
        let found = neighbors(prefix);
        let expected = of_origin.as_ref().map(neighbors).unwrap_or_default();
        if found != expected {
            let label = &network.topology.routers[router].label;
            return Err(format!("{label} reaches {prefix} by {found:?}, not by {expected:?}"));
        }
    }
    Ok(())
}
