//! The two types of network-layer packet.

/// The type of a network-layer packet. A Nack is not one: it is an Interest with an NDNLPv2 header.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum PacketType {
    /// A request for Data by name.
    Interest,
    /// Named and signed content.
    Data,
}
