//! Opens the generator's and the sink's ends of their links, and gives the forwarders their routes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;

use anyhow::{Context, bail};
use ndn_packet::face::{Endpoint, FaceUri, Interface};
use ndn_router_tools::client::Client;
use ndn_router_tools::loadgen::{Face, Sink};

use super::commands::{self, Undo, register};
use super::options::{Attachment, Bench};
use super::routers::Router;

/// Where the consumers and the sinks meet the forwarders.
#[derive(Default)]
pub(super) struct Layout {
    /// The Unix sockets of the forwarders, as far as they are known.
    pub(super) sockets: Vec<PathBuf>,
    consumers: Vec<Attachment>,
    /// Each with the Unix socket of the forwarder that must be given a face and routes to it, if any.
    sinks: Vec<(Attachment, Option<PathBuf>)>,
}

impl Bench {
    /// The consumers are on the first of `routers` and the sinks on the last. If none were started,
    /// the options say where they are.
    pub(super) fn layout(&self, routers: &[Router]) -> Layout {
        let (Some(first), Some(last)) = (routers.first(), routers.last()) else {
            return Layout {
                sockets: self.sockets().into_iter().map(PathBuf::from).collect(),
                consumers: Vec::from_iter(self.to.clone()),
                sinks: Vec::from_iter(self.sink.clone().map(|end| (end, self.socket.clone()))),
            };
        };
        let pairs = self.pairs();
        let sockets = routers.iter().map(Router::socket).collect();
        let mut layout = Layout { sockets, ..Layout::default() };
        for _ in 0..pairs.applications {
            layout.consumers.push(Attachment::Unix(first.socket()));
            layout.sinks.push((Attachment::Unix(last.socket()), None));
        }
        let any_port = Attachment::Network(FaceUri::Udp((Ipv4Addr::LOCALHOST, 0).into()));
        for _ in 0..pairs.hosts {
            layout.consumers.push(Attachment::Network(FaceUri::Udp(first.address)));
            layout.sinks.push((any_port.clone(), Some(last.socket())));
        }
        layout
    }

    /// Opens the sinks, and deals the prefixes out to them. `changes` gets what must be undone.
    pub(super) fn open_sinks(
        &self,
        layout: &Layout,
        changes: &mut Vec<Undo>,
    ) -> anyhow::Result<Vec<Sink>> {
        let mut sinks = Vec::new();
        for (first, (end, socket)) in (0..).zip(&layout.sinks) {
            let prefixes: Vec<u32> = (first..self.prefixes()).step_by(layout.sinks.len()).collect();
            let face = self.open_sink(end, &prefixes)?;
            if let Some(socket) = socket {
                let address =
                    face.udp_address()
                        .filter(|address| !address.ip().is_unspecified())
                        .context("--socket needs a --sink with a UDP address of this machine")?;
                changes.push(commands::route_to_sink(socket, address, &prefixes)?);
            }
            sinks.push(Sink::new(face));
        }
        Ok(sinks)
    }

    pub(super) fn open_consumers(&self, layout: &Layout) -> anyhow::Result<Vec<Face>> {
        layout.consumers.iter().map(|end| self.open_consumer(end)).collect()
    }

    /// Opens an end that answers. On a Unix socket, the sink registers its prefixes as any application does.
    fn open_sink(&self, end: &Attachment, prefixes: &[u32]) -> anyhow::Result<Face> {
        match end {
            Attachment::Unix(path) => {
                let mut client = Client::connect(path)?;
                register(&mut client, None, prefixes)?;
                Ok(Face::application(client)?)
            }
            Attachment::Network(uri @ FaceUri::Udp(address)) => {
                Face::udp(*address, !self.no_gso).with_context(|| format!("cannot listen on {uri}"))
            }
            Attachment::Network(FaceUri::Device(port)) => open_ethernet(&find_interface(port)?),
            Attachment::Network(_) => {
                bail!("--sink takes udp://ADDRESS:PORT, dev://PORT or unix://PATH")
            }
        }
    }

    /// Opens an end that sends Interests.
    fn open_consumer(&self, end: &Attachment) -> anyhow::Result<Face> {
        match (end, &self.via) {
            (Attachment::Unix(path), None) => Ok(Face::application(Client::connect(path)?)?),
            (&Attachment::Network(FaceUri::Udp(remote)), None) => {
                let any = if remote.is_ipv4() {
                    IpAddr::from(Ipv4Addr::UNSPECIFIED)
                } else {
                    Ipv6Addr::UNSPECIFIED.into()
                };
                Ok(Face::udp((any, 0).into(), !self.no_gso)?.with_peer(Endpoint::Udp(remote)))
            }
            (&Attachment::Network(FaceUri::Ethernet(remote)), Some(via)) => {
                let interface = find_interface(via)?;
                let peer = Endpoint::Ethernet { port: interface.index, remote };
                Ok(open_ethernet(&interface)?.with_peer(peer))
            }
            _ => {
                bail!("--to takes udp://ADDRESS:PORT, unix://PATH, or ether://[ADDRESS] with --via")
            }
        }
    }
}

fn find_interface(name: &str) -> anyhow::Result<Interface> {
    let mut interfaces = ndn_faces::interfaces::list()?.into_iter();
    let found = interfaces.find(|interface| interface.name == name);
    found.with_context(|| format!("there is no interface {name}"))
}

fn open_ethernet(interface: &Interface) -> anyhow::Result<Face> {
    Face::ethernet(interface).context("cannot open Ethernet, which needs root or CAP_NET_RAW")
}
