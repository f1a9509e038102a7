//! The network of a soak: routers, tunnels, and a gateway with its hosts.

use std::ops::Range;
use std::time::Duration;

use ndn_config::{Config, StaticFace};
use ndn_management::PropagationSettings;
use ndn_packet::{LivenessSettings, Name};

use crate::network::{Network, Options};
use crate::topology::{Link, Router, Topology};

pub(super) const ROUTERS: Range<usize> = 0..5;
/// The simulator takes these for routers too. They run no routing protocol.
pub(super) const HOSTS: Range<usize> = ROUTERS.end..ROUTERS.end + 2;
/// The router that the hosts are linked to.
pub(super) const GATEWAY: usize = ROUTERS.end - 1;
/// The router whose links use sync, as those of an NLSR router do.
const WITHOUT_FLOODING: usize = 2;

/// Every third link between routers is a tunnel with this delay each way and this loss.
const TUNNEL_DELAY: Duration = Duration::from_millis(150);
const TUNNEL_LOSS: f64 = 0.1;
const HOST_LINK_DELAY: Duration = Duration::from_millis(1);
/// With the usual intervals, nearly all the time would go on signing the Hellos and the hosts'
/// registrations of a quiet network.
const HELLO_INTERVAL: Duration = Duration::from_secs(600);
const SYNC_INTEREST_LIFETIME: Duration = Duration::from_secs(1200);
const REGISTRATION_INTERVAL: Duration = Duration::from_secs(600);
/// The first probes fill a cache of this size, so it does not look like a leak later.
const CACHED_PACKETS: usize = 100;

/// Builds the network. Its routers are off, and have no keys.
pub(super) fn build(seed: u64) -> Result<Network, String> {
    let mut topology = Topology::scale_free(ROUTERS.len(), seed);
    for link in topology.links.iter_mut().step_by(3) {
        link.delay = TUNNEL_DELAY;
    }
    for host in HOSTS {
        topology.routers.push(Router { label: format!("h{host}"), coordinates: None });
        topology.links.push(Link { ends: [GATEWAY, host], delay: HOST_LINK_DELAY, loss: None });
    }
    let options = Options { seed, ..Options::default() };
    let mut network = Network::new(topology, &options).map_err(|error| error.to_string())?;
    network.spares_probes = true;
    set_lossy(&mut network, true);

    let hosts: Vec<_> = HOSTS.map(|host| network.topology.router_name(host)).collect();
    for site in &mut network.sites {
        site.config.management.forwarder.cs_max_packets = CACHED_PACKETS;
        if let Some(routing) = &mut site.config.routing {
            routing.settings.hello_interval = HELLO_INTERVAL;
            routing.settings.sync_interest_lifetime = SYNC_INTEREST_LIFETIME;
            routing.neighbors.retain(|neighbor| !hosts.contains(&neighbor.name));
        }
    }
    for host in HOSTS {
        make_host(&mut network.sites[host].config);
    }
    network.sites[WITHOUT_FLOODING].change_config(|config| config.links.flooding = false);
    network.sites[GATEWAY].config.management.readvertises = true;
    Ok(network)
}

/// Has a router register its prefix with its only neighbour, and send it every Interest.
fn make_host(config: &mut Config) {
    let prefixes = [Name::from_words(["localhop", "nfd"]), Name::from_words(["ndn"])];
    let routes = prefixes.map(|prefix| (prefix, 0));
    for gateway in config.routing.take().into_iter().flat_map(|routing| routing.neighbors) {
        config.faces.push(StaticFace { face: gateway.face, routes: routes.to_vec() });
    }
    config.management.propagation = Some(PropagationSettings {
        refresh_interval: REGISTRATION_INTERVAL,
        max_retry_wait: REGISTRATION_INTERVAL,
        ..PropagationSettings::default()
    });
}

/// The identity of a host, which is the prefix that it registers, or the name of a router's site.
pub(super) fn site_name(topology: &Topology, router: usize) -> Name {
    Name::from_words(["ndn", &topology.routers[router].label])
}

/// Has the tunnels lose frames by chance, or lose none.
pub(super) fn set_lossy(network: &mut Network, is_lossy: bool) {
    for link in &mut network.topology.links {
        link.loss = (is_lossy && link.delay == TUNNEL_DELAY).then_some(TUNNEL_LOSS);
    }
}

pub(super) fn is_lossy(network: &Network) -> bool {
    network.topology.links.iter().any(|link| link.loss.is_some())
}

/// Turns the echoes on idle links on or off. A year of them would be a billion frames, so they
/// are on only around faults and repairs.
pub(super) fn set_idle_echoes(network: &mut Network, are_on: bool) {
    let interval = LivenessSettings::default().idle_interval.filter(|_| are_on);
    for router in 0..network.sites.len() {
        network.sites[router]
            .change_config(|config| config.links.liveness.idle_interval = interval);
        network.reload(router);
    }
}
