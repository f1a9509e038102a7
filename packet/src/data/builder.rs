//! Encodes and signs new Data packets.

use std::time::Duration;

use super::view::CONTENT_TYPE_BLOB;
use crate::name::NameRef;
use crate::signature::Signer;
use crate::time::millis;
use crate::tlv::{self, Element, Encode, types};

/// The elements of a new Data packet. The caller must keep the signed packet within
/// [`MAX_PACKET_SIZE`](crate::MAX_PACKET_SIZE); [`Segments`](crate::segment::Segments) splits
/// larger content.
#[derive(Debug, Clone, Copy, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct DataBuilder<'a> {
    /// The name, without an implicit digest.
    pub name: NameRef<'a>,
    /// The ContentType. The default, 0 (BLOB), is left out of the packet.
    pub content_type: u64,
    /// The FreshnessPeriod, rounded down to milliseconds. With zero, the Data is stale at once.
    pub freshness: Duration,
    /// The number of the object's last segment, for the FinalBlockId.
    pub final_segment: Option<u64>,
    /// The payload, which may be empty.
    pub content: &'a [u8],
}

impl<'a> DataBuilder<'a> {
    /// Ordinary content, with no FreshnessPeriod or FinalBlockId.
    pub fn new(name: NameRef<'a>, content: &'a [u8]) -> Self {
        Self { name, content, ..Self::default() }
    }

    /// Sets the FreshnessPeriod.
    #[must_use]
    pub fn freshness(self, freshness: Duration) -> Self {
        Self { freshness, ..self }
    }

    /// Encodes the packet, with a signature over everything from the Name to the SignatureInfo.
    /// See the packet format, [Signature], section "Data Signature".
    ///
    /// [Signature]: https://docs.named-data.net/NDN-packet-spec/0.3/signature.html
    pub fn sign(&self, signer: &dyn Signer) -> Vec<u8> {
        self.sign_with_meta_info(&[], signer)
    }

    /// As [`Self::sign`], with application-defined elements at the end of the MetaInfo. Their types must
    /// be from 128 to 252 (packet format, "MetaInfo").
    pub fn sign_with_meta_info(&self, elements: &[Element<'_>], signer: &dyn Signer) -> Vec<u8> {
        tlv::encode(types::DATA, |out| {
            out.put_name(self.name);
            out.put_nested(types::META_INFO, |out| {
                self.put_meta_info(out);
                for element in elements {
                    out.put(element.kind, element.value);
                }
            });
            out.put(types::CONTENT, self.content);
            out.put_nested(types::SIGNATURE_INFO, |info| signer.describe(info));
            let signature = signer.sign(out);
            out.put(types::SIGNATURE_VALUE, &signature);
        })
    }

    fn put_meta_info(&self, out: &mut Vec<u8>) {
        if self.content_type != CONTENT_TYPE_BLOB {
            out.put_number(types::CONTENT_TYPE, self.content_type);
        }
        if !self.freshness.is_zero() {
            out.put_number(types::FRESHNESS_PERIOD, millis(self.freshness));
        }
        if let Some(last) = self.final_segment {
            out.put_nested(types::FINAL_BLOCK_ID, |out| {
                out.put_number(types::SEGMENT_NAME_COMPONENT, last);
            });
        }
    }
}
