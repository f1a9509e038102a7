//! Prefix announcements: Data named `PREFIX/32=PA/VERSION/SEGMENT`, by which a producer asks for a route.

use std::time::Duration;

use ndn_packet::tlv::{Encode, Fields, kind};
use ndn_packet::{Component, Data, DataBuilder, Name, Signer, segment};
use ndn_security::Validity;

use crate::protocol::kind::EXPIRATION;

const CONTENT_TYPE: u64 = 5;
const KEYWORD: Component<'static> = Component { kind: 32, value: b"PA" };

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Announcement {
    pub prefix: Name,
    /// Zero outside its validity period.
    pub lifetime: Duration,
}

impl Announcement {
    pub fn decode(wire: &[u8], unix_ms: u64) -> Option<Self> {
        let data = Data::decode(wire).ok().filter(|data| data.content_type() == CONTENT_TYPE)?;
        segment::split_segment(data.name())?;
        let (prefix, _) =
            segment::object_name(data.name()).split_last().filter(|(_, last)| *last == KEYWORD)?;
        let content = Fields::decode(data.content()).ok()?;
        let allowed_ms = match Validity::find_in(content).ok()? {
            Some(validity) if !validity.includes(unix_ms) => 0,
            Some(validity) => {
                (validity.not_after as u64).saturating_mul(1000).saturating_sub(unix_ms)
            }
            None => u64::MAX,
        };
        let lifetime = Duration::from_millis(content.number(EXPIRATION).ok()??.min(allowed_ms));
        Some(Self { prefix: prefix.to_name(), lifetime })
    }

    pub fn sign(&self, signer: &dyn Signer, unix_ms: u64) -> Vec<u8> {
        let name = self
            .prefix
            .clone()
            .with(KEYWORD)
            .with_number(kind::VERSION, unix_ms)
            .with_number(kind::SEGMENT, 0);
        let mut content = Vec::new();
        content.put_number(EXPIRATION, self.lifetime.as_millis() as u64);
        DataBuilder { content_type: CONTENT_TYPE, ..DataBuilder::new(name.view(), &content) }
            .sign(signer)
    }
}
