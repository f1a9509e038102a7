//! The host's network interfaces, as the control plane sees them.

use ipnet::IpNet;

use super::mac_address::MacAddress;

/// The state of one of the host's network interfaces, when it was listed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Interface {
    /// The kernel's interface index.
    pub index: u32,
    /// The kernel's name for it, such as `eth0`.
    pub name: String,
    /// Its hardware address, or `None` if it cannot carry Ethernet faces.
    pub address: Option<MacAddress>,
    /// Its IP addresses, each with the length of its subnet's prefix.
    pub networks: Vec<IpNet>,
    /// The largest payload of a link-layer frame, in bytes.
    pub mtu: usize,
    /// Whether it is up and has carrier.
    pub is_running: bool,
    /// Whether it can multicast, and is not the loopback.
    pub has_multicast: bool,
}
