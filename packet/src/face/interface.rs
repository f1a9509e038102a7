use ipnet::IpNet;

use super::MacAddress;

/// One of the host's network interfaces.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Interface {
    pub index: u32,
    pub name: String,
    /// `None` unless it can carry Ethernet faces.
    pub address: Option<MacAddress>,
    pub networks: Vec<IpNet>,
    pub mtu: usize,
    /// It is up and has carrier.
    pub is_running: bool,
    /// It can multicast, and is not the loopback.
    pub has_multicast: bool,
}
