//! Steps through the encoding of a name that may not have been checked.

use ndn_packet::tlv::Element;

/// The value of the Name of an Interest or Data. It is empty if there is none.
#[inline(always)]
pub(crate) fn name_in(packet: &[u8]) -> &[u8] {
    let name = Element::split(packet).and_then(|(packet, _)| Element::split(packet.value));
    name.map_or(&[], |(name, _)| name.value)
}

/// The prefix of `name` that has one component after the first `length` bytes, and that component's type.
#[inline(always)]
pub(crate) fn one_longer(name: &[u8], length: usize) -> Option<(&[u8], u32)> {
    let (component, rest) = Element::split(name.get(length..)?).ok()?;
    Some((&name[..name.len() - rest.len()], component.kind))
}
