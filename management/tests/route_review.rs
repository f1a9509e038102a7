//! Which faces have their routes looked up again after a change in the host, and when.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use ndn_management::faces::{
    ChannelSettings, Declaration, FaceSettings, IpRoute, IpRoutes, Link, UdpSettings,
};
use ndn_management::{Manager, Output, Settings};
use ndn_packet::face::{Endpoint, Interface};
use ndn_packet::{Instant, MAX_PACKET_SIZE, Now};

const START: Now = Now { instant: Instant::ORIGIN, unix_ms: 0 };
const HOSTS: usize = 2000;
const ACCESS_PORT: u32 = 2;
const NEIGHBOR: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1)), 6363);

#[derive(Debug, Default)]
struct CountingRoutes {
    questions: AtomicUsize,
    are_gone: AtomicBool,
}

impl IpRoutes for CountingRoutes {
    fn look_up(&self, _: SocketAddr, _: Option<IpAddr>) -> IpRoute {
        self.questions.fetch_add(1, Relaxed);
        if self.are_gone.load(Relaxed) { IpRoute::None } else { IpRoute::Through(ACCESS_PORT) }
    }
}

fn port(index: u32, is_running: bool) -> Interface {
    Interface {
        index,
        name: format!("p{index}"),
        address: None,
        networks: Vec::new(),
        mtu: 1500,
        is_running,
        has_multicast: false,
    }
}

/// A gateway whose hosts have the addresses from 10.0.0.0 on. Its neighbour's face is the newest.
struct Gateway {
    manager: Manager,
    routes: Arc<CountingRoutes>,
    out: Output,
    now: Now,
}

impl Gateway {
    fn new() -> Self {
        let listening =
            ChannelSettings { accepts: true, address: None, port: 6363, v4: true, v6: false };
        let idle_timeout = Duration::ZERO;
        let udp = UdpSettings { listening, idle_timeout, mtu: MAX_PACKET_SIZE, multicast: None };
        let faces = FaceSettings { udp: Some(udp), max_on_demand: HOSTS, ..Default::default() };
        let mut out = Output::default();
        let mut manager = Manager::new(vec![Arc::default()], 1, START, &mut out);
        let routes = Arc::new(CountingRoutes::default());
        manager.faces.set_ip_routes(routes.clone());
        manager.configure(Settings { faces, ..Settings::default() }, START, &mut out);
        manager.faces.set_interfaces(vec![port(ACCESS_PORT, true)], START.instant, &mut out);
        for host in 0..HOSTS {
            let peer = ([10, 0, (host >> 8) as u8, host as u8], 6363).into();
            manager.faces.admit(Endpoint::Udp(peer), START.instant, &mut out).unwrap();
        }
        let neighbor = [(Link::Udp(NEIGHBOR), Declaration::default())];
        manager.faces.declare(neighbor.into(), START.instant, &mut out);
        routes.questions.store(0, Relaxed);
        Self { manager, routes, out, now: START }
    }

    fn change_routes(&mut self, destinations: &[&str]) {
        let destinations = destinations.iter().map(|prefix| prefix.parse().unwrap()).collect();
        let now = self.now.instant;
        self.manager.faces.review_routes(&destinations, &[].into(), now, &mut self.out);
    }

    fn set_ports(&mut self, ports: &[Interface]) {
        self.manager.faces.set_interfaces(ports.to_vec(), self.now.instant, &mut self.out);
    }

    /// Lets a fifth of a second pass, and returns how many questions there were since the last call.
    fn settle(&mut self) -> usize {
        for _ in 0..20 {
            self.now.instant = self.now.instant.after_millis(10);
            self.manager.advance(self.now, &mut self.out);
        }
        self.routes.questions.swap(0, Relaxed)
    }

    fn faces_down(&self) -> usize {
        self.manager.faces.iter().filter(|face| !face.spec.is_up).count()
    }
}

#[test]
fn a_change_of_routes_is_checked_only_against_the_faces_that_it_can_affect() {
    let mut gateway = Gateway::new();
    gateway.change_routes(&["10.1.0.0/16", "9.0.0.0/8", "::/0"]);
    assert_eq!(gateway.settle(), 0);
    gateway.change_routes(&["10.0.1.0/24", "10.0.1.16/28", "10.0.3.7/32", "192.0.2.0/24"]);
    assert_eq!(gateway.settle(), 256 + 1 + 1);
}

#[test]
fn only_a_change_of_their_own_port_has_hosts_looked_up() {
    let mut gateway = Gateway::new();
    gateway.set_ports(&[port(ACCESS_PORT, true), port(9, true)]);
    assert_eq!(gateway.settle(), 1);
    gateway.set_ports(&[port(ACCESS_PORT, false), port(9, true)]);
    assert_eq!((gateway.settle(), gateway.faces_down()), (HOSTS + 1, HOSTS + 1));
    gateway.set_ports(&[port(ACCESS_PORT, true)]);
    assert_eq!((gateway.settle(), gateway.faces_down()), (HOSTS + 1, 0));
}

#[test]
fn a_neighbor_is_judged_at_once_and_hosts_in_turns_that_further_changes_do_not_restart() {
    let mut gateway = Gateway::new();
    gateway.routes.are_gone.store(true, Relaxed);
    gateway.change_routes(&["0.0.0.0/0"]);
    assert!(!gateway.manager.faces.find(&Link::Udp(NEIGHBOR)).unwrap().spec.is_up);
    assert!(gateway.faces_down() < HOSTS / 4);
    for _ in 0..10 {
        gateway.now.instant = gateway.now.instant.after_millis(10);
        gateway.change_routes(&["0.0.0.0/0"]);
    }
    assert_eq!(gateway.faces_down(), HOSTS + 1);
}
