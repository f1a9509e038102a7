//! Follows the host's interfaces, addresses and IP routes, and tells the face table of changes.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_control::ControlPlane;
use ndn_dataplane::Dataplane;
use ndn_faces::clock::Clock;
use ndn_faces::interfaces::{self, InterfaceMonitor};
use ndn_faces::rtnetlink::{RouteChanges, RouteFinder, RouteMonitor, Rtnetlink};
use ndn_faces::transport::udp::CalledAddressWatch;
use ndn_management::faces::{IpRoute, IpRoutes, Link};
use ndn_packet::face::{Flow, IpProtocol};
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Now};

/// The wait after a listing has failed, as it does while descriptors are short.
const RETRY_DELAY: Duration = Duration::from_millis(200);
/// After the faces have been checked against some changes of routes, this many times as long passes
/// before that is done again. A host that runs BGP changes its routes all the time.
const ROUTE_PAUSE_FACTOR: u32 = 20;

/// The kernel's routing tables, as the router's packets meet them.
#[derive(Debug)]
struct KernelRoutes {
    /// Only the control thread uses it, so the lock is never contended. It is the standard library's,
    /// because [`IpRoutes`] must be `RefUnwindSafe`.
    finder: Mutex<RouteFinder>,
    called_addresses: Vec<CalledAddressWatch>,
}

impl KernelRoutes {
    fn ask(&self, flow: Flow) -> (IpRoute, Option<IpAddr>) {
        match self.finder.lock().unwrap_or_else(PoisonError::into_inner).route_of(flow) {
            Ok(Some(route)) => (IpRoute::Through(route.interface), route.source),
            Ok(None) => (IpRoute::None, None),
            Err(_) => (IpRoute::Unknown, None),
        }
    }
}

impl IpRoutes for KernelRoutes {
    fn look_up(&self, peer: SocketAddr, source: Option<IpAddr>) -> IpRoute {
        let flow = Flow::to(IpProtocol::Udp, peer);
        self.route_of(source.map_or(flow, |source| flow.with_local((source, 0).into()))).0
    }

    /// A UDP peer is answered from the address that it called, unless the kernel refuses that.
    fn route_of(&self, flow: Flow) -> (IpRoute, Option<IpAddr>) {
        if flow.protocol == IpProtocol::Udp
            && let Some(called) =
                self.called_addresses.iter().find_map(|port| port.called_by(flow.remote))
            && let found @ (IpRoute::Through(_), _) =
                self.ask(flow.with_local((called, flow.local.port()).into()))
        {
            return found;
        }
        self.ask(flow)
    }
}

pub(super) struct HostNetwork {
    interface_monitor: InterfaceMonitor,
    route_monitor: RouteMonitor,
    routes: Arc<KernelRoutes>,
    links: Rtnetlink,
    controllers: BTreeMap<u32, u32>,
    clock: Clock,
    list_at: Option<Instant>,
    route_changes: RouteChanges,
    /// The UDP peers that have called another address than before.
    changed_callers: Vec<SocketAddr>,
    next_route_check: Instant,
}

impl HostNetwork {
    /// Starts to listen to the kernel, and gives `plane` the host as it is. When one of the two
    /// tokens is ready, call the `handle_` method for it.
    pub(super) fn open(
        registry: &Registry,
        [interface_token, route_token]: [Token; 2],
        called_addresses: Vec<CalledAddressWatch>,
        plane: &mut ControlPlane,
        dataplane: &Dataplane,
        clock: Clock,
    ) -> io::Result<Self> {
        let mut host = Self {
            interface_monitor: InterfaceMonitor::open()?,
            route_monitor: RouteMonitor::open()?,
            routes: Arc::new(KernelRoutes {
                finder: Mutex::new(RouteFinder::open()?),
                called_addresses,
            }),
            links: Rtnetlink::open()?,
            controllers: BTreeMap::new(),
            clock,
            list_at: None,
            route_changes: RouteChanges::default(),
            changed_callers: Vec::new(),
            next_route_check: Instant::ORIGIN,
        };
        let watch = |source: &dyn AsRawFd, token| {
            registry.register(&mut SourceFd(&source.as_raw_fd()), token, Interest::READABLE)
        };
        watch(&host.interface_monitor, interface_token)?;
        watch(&host.route_monitor, route_token)?;
        for port in &host.routes.called_addresses {
            watch(port, route_token)?;
        }
        plane.base.manager.faces.set_ip_routes(host.routes.clone());
        host.list_interfaces(plane, dataplane, clock.now())?;
        Ok(host)
    }

    pub(super) fn handle_interface_event(&mut self, now: Instant) {
        self.interface_monitor.drain();
        self.list_at = Some(now);
    }

    pub(super) fn handle_route_event(&mut self) {
        self.route_monitor.drain_into(&mut self.route_changes);
        let ports = self.routes.called_addresses.iter();
        self.changed_callers.extend(ports.flat_map(CalledAddressWatch::take_changed));
    }

    /// Passes on what has changed, if that is due.
    pub(super) fn advance(&mut self, plane: &mut ControlPlane, dataplane: &Dataplane, now: Now) {
        if self.list_at.take_if(|due| *due <= now.instant).is_some()
            && self.list_interfaces(plane, dataplane, now).is_err()
        {
            self.list_at = Some(now.instant + RETRY_DELAY);
        }
        let (faces, out) = (&mut plane.base.manager.faces, &mut plane.base.output);
        for peer in self.changed_callers.drain(..) {
            faces.review_route_of(&Link::Udp(peer), now.instant, out);
        }
        if !self.route_changes.is_empty() && self.next_route_check <= now.instant {
            let changes = std::mem::take(&mut self.route_changes);
            let began = self.clock.instant();
            faces.review_routes(&changes.destinations, &changes.interfaces, now.instant, out);
            self.next_route_check = began + (self.clock.instant() - began) * ROUTE_PAUSE_FACTOR;
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.list_at, (!self.route_changes.is_empty()).then_some(self.next_route_check)])
    }

    fn list_interfaces(
        &mut self,
        plane: &mut ControlPlane,
        dataplane: &Dataplane,
        now: Now,
    ) -> io::Result<()> {
        let interfaces = interfaces::list()?;
        if let Ok(controllers) = self.links.controllers()
            && controllers != self.controllers
        {
            dataplane.set_controllers(&controllers);
            plane.base.manager.faces.set_controllers(controllers.clone());
            self.controllers = controllers;
        }
        plane.set_interfaces(interfaces, now);
        Ok(())
    }
}
