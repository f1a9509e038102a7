//! The keys that describe one face. `faces.face` and `neighbors.neighbor` both take them.
//!
//! `face-uri` is from `nlsr.conf`. `local-uri`, `mtu`, `reliability` and `packing` are
//! ndn-router's own, and [`links`](crate::links) reads the last of them.

use ndn_management::faces::FaceSettings;
use ndn_packet::MAX_PACKET_SIZE;
use ndn_packet::face::{FaceUri, IpProtocol, MIN_MTU};

use crate::diagnostic::Result;
use crate::info::Node;
use crate::section::Section;

/// The key that decides packing, for one face or for the whole router.
pub(crate) const PACKING_KEY: &str = "packing";

/// A permanent face that the configuration or a command asks for.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceConfig {
    /// The other end. A host name in it is looked up while the router runs.
    pub remote: FaceUri,
    /// The name of the network interface to use, such as `eth0`. With `None` the kernel chooses,
    /// or for an Ethernet neighbour every interface is tried.
    pub port: Option<String>,
    /// The size in bytes above which packets are fragmented, or `None` for the transport's own.
    pub mtu: Option<usize>,
    /// Whether NDNLPv2's link reliability acknowledges frames and sends lost ones again.
    pub reliability: bool,
}

impl FaceConfig {
    /// The keys that fill in the fields, in the order of the fields.
    pub const KEYS: [&str; 4] = ["face-uri", "local-uri", "mtu", "reliability"];

    /// A face to `remote`, through any interface, with the transport's MTU and no reliability.
    pub fn new(remote: FaceUri) -> Self {
        Self { remote, port: None, mtu: None, reliability: false }
    }

    /// A face to `remote` with those of this one's options that such a face can have.
    pub fn redirected_to(&self, remote: FaceUri) -> Self {
        let mut face = Self { remote, ..self.clone() };
        if face.is_tcp() {
            face.port = None;
            face.mtu = None;
        }
        face.reliability &= !face.is_multicast();
        face
    }

    pub(crate) fn read(section: &Section<'_>, settings: &FaceSettings) -> Result<Self> {
        let face = Self {
            remote: section.require("face-uri", Node::parse)?,
            port: section.get("local-uri", read_interface)?,
            mtu: section.get("mtu", read_mtu)?,
            reliability: section.flag("reliability", false)?,
        };
        face.check(settings).map_err(|reason| section.error(reason))?;
        Ok(face)
    }

    /// Checks that such a face can be made under `settings`.
    ///
    /// # Errors
    ///
    /// Fails if its protocol is switched off, or does not have one of its options. The text
    /// continues a sentence that begins with the face's name.
    pub fn check(&self, settings: &FaceSettings) -> Result<(), String> {
        let udp = settings.udp.as_ref();
        let tcp = settings.tcp.as_ref();
        let (subsection, is_enabled) = match &self.remote {
            FaceUri::Udp(to) => {
                ("udp", udp.is_some_and(|udp| udp.listening.supports_family_of(to.ip())))
            }
            FaceUri::Tcp(to) => {
                ("tcp", tcp.is_some_and(|tcp| tcp.listening.supports_family_of(to.ip())))
            }
            FaceUri::Host { transport: IpProtocol::Udp, .. } => ("udp", udp.is_some()),
            FaceUri::Host { transport: IpProtocol::Tcp, .. } => ("tcp", tcp.is_some()),
            FaceUri::Ethernet(_) => ("ether", settings.ethernet.is_some()),
            FaceUri::Device(_) => {
                return Err("has an interface as its face-uri; that goes in local-uri".into());
            }
        };
        if !is_enabled {
            return Err(format!(
                "needs {}, which face_system leaves off; switch it on in its {subsection} section",
                self.remote
            ));
        }
        if self.is_tcp() && (self.port.is_some() || self.mtu.is_some()) {
            return Err("is over TCP, which takes no local-uri or mtu".into());
        }
        if self.reliability && self.is_multicast() {
            return Err("is a multicast group, which cannot have reliability".into());
        }
        Ok(())
    }

    /// Checks that such a face can pack several packets into one frame.
    ///
    /// # Errors
    ///
    /// Fails unless it is unicast Ethernet, or unicast UDP with no [`port`](Self::port). The text
    /// continues a sentence that begins with the face's name.
    pub fn check_packing(&self) -> Result<(), String> {
        let is_udp = matches!(self.remote, FaceUri::Udp(_) | FaceUri::Host { .. });
        let obstacle = if self.is_tcp() {
            "is over TCP"
        } else if self.is_multicast() {
            "is a multicast group"
        } else if is_udp && self.port.is_some() {
            "is over UDP through one interface"
        } else {
            return Ok(());
        };
        Err(format!(
            "{obstacle}, which cannot have packing; only unicast Ethernet, and unicast UDP \
             without a local URI, can"
        ))
    }

    /// Whether the other end is an Ethernet or UDP multicast address. A host name never counts
    /// as one.
    pub fn is_multicast(&self) -> bool {
        match self.remote {
            FaceUri::Ethernet(address) => address.is_multicast(),
            FaceUri::Udp(address) => address.ip().is_multicast(),
            _ => false,
        }
    }

    fn is_tcp(&self) -> bool {
        matches!(self.remote, FaceUri::Tcp(_) | FaceUri::Host { transport: IpProtocol::Tcp, .. })
    }
}

fn read_interface(node: &Node) -> Result<String> {
    match node.parse()? {
        FaceUri::Device(interface) => Ok(interface),
        _ => Err(node.error("must name an interface, as in dev://eth0")),
    }
}

pub(crate) fn read_mtu(node: &Node) -> Result<usize> {
    node.number(MIN_MTU..=MAX_PACKET_SIZE)
}
