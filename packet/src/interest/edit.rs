//! The changes that a forwarder may make to an Interest.
//!
//! They all lie between the name and the ApplicationParameters, which neither the parameters digest
//! nor a signature covers.

use super::view::{Interest, Nonce, element_order};
use crate::tlv::{DecodeError, Element, Encode, types};

/// What [`Interest::edit`] is to change. The default changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct InterestEdit {
    /// A Nonce to add, or to put in place of the one that is there.
    pub nonce: Option<Nonce>,
    /// A HopLimit to add, or to put in place of the one that is there.
    pub hop_limit: Option<u8>,
    /// Whether to remove the ForwardingHint, as a forwarder does in the producer's region.
    pub remove_hint: bool,
}

impl Interest<'_> {
    /// Replaces the contents of `out` with an edited copy of the Interest, and returns a view of
    /// it. Every other element is copied byte for byte, unknown ones included.
    ///
    /// It fails only if the result is over [`MAX_PACKET_SIZE`](crate::MAX_PACKET_SIZE).
    pub fn edit<'o>(
        &self,
        edit: InterestEdit,
        out: &'o mut Vec<u8>,
    ) -> Result<Interest<'o>, DecodeError> {
        let mut unwritten_nonce = edit.nonce;
        let mut unwritten_hop_limit = edit.hop_limit;
        // Writes each new element once the copy has reached its place in the order.
        let mut put_new_elements = |out: &mut Vec<u8>, reached: Option<u8>| {
            if reached >= element_order(types::NONCE)
                && let Some(nonce) = unwritten_nonce.take()
            {
                out.put(types::NONCE, &nonce.to_be_bytes());
            }
            if reached >= element_order(types::HOP_LIMIT)
                && let Some(hop_limit) = unwritten_hop_limit.take()
            {
                out.put(types::HOP_LIMIT, &[hop_limit]);
            }
        };
        out.clear();
        out.put_nested(types::INTEREST, |out| {
            let mut rest = self.elements().0;
            while let Ok((element, tail)) = Element::split(rest) {
                put_new_elements(out, element_order(element.kind));
                match element.kind {
                    types::APPLICATION_PARAMETERS => break,
                    types::NONCE if edit.nonce.is_some() => {}
                    types::HOP_LIMIT if edit.hop_limit.is_some() => {}
                    types::FORWARDING_HINT if edit.remove_hint => {}
                    _ => out.extend_from_slice(&rest[..rest.len() - tail.len()]),
                }
                rest = tail;
            }
            put_new_elements(out, element_order(types::APPLICATION_PARAMETERS));
            out.extend_from_slice(rest);
        });
        Interest::decode(out)
    }
}
