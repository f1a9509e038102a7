//! The [PrefixAnnouncement] object: signed Data named `PREFIX/32=PA/VERSION/SEGMENT_NAME_COMPONENT`, by which a
//! producer asks for a route towards itself.
//!
//! [PrefixAnnouncement]: https://redmine.named-data.net/projects/nfd/wiki/PrefixAnnouncement

use std::time::Duration;

use ndn_packet::tlv::{Encode, Fields, types};
use ndn_packet::{Component, Data, DataBuilder, Name, Signer, segment};
use ndn_security::ValidityPeriod;

use crate::protocol::types::EXPIRATION_PERIOD;

const CONTENT_TYPE_PREFIX_ANNOUNCEMENT: u64 = 5;
const KEYWORD_NAME_COMPONENT: u32 = 32;
const KEYWORD: Component<'static> = Component { kind: KEYWORD_NAME_COMPONENT, value: b"PA" };
/// A version below this, which is in 2001, is a counter and not a Unix time in milliseconds.
const MIN_TIMESTAMP_MS: u64 = 1_000_000_000_000;
/// How far the signer's clock may be behind, as for a signed Interest.
const CLOCK_GRACE: Duration = Duration::from_secs(120);

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PrefixAnnouncement {
    pub(crate) prefix: Name,
    /// How long the route may last: the ExpirationPeriod, cut short by the end of the
    /// ValidityPeriod if there is one. It is zero outside the ValidityPeriod.
    pub(crate) lifetime: Duration,
    /// When it was signed, if its version is a time and no ValidityPeriod says how long it holds.
    signed_unix_ms: Option<u64>,
}

impl PrefixAnnouncement {
    pub(crate) fn new(prefix: Name, lifetime: Duration) -> Self {
        Self { prefix, lifetime, signed_unix_ms: None }
    }

    /// What is left of its lifetime at `unix_ms`, if that is counted from when it was signed.
    pub(crate) fn lifetime_from_signing(&self, unix_ms: u64) -> Duration {
        let age_ms = self.signed_unix_ms.map_or(0, |signed| unix_ms.saturating_sub(signed));
        self.lifetime.saturating_sub(Duration::from_millis(age_ms).saturating_sub(CLOCK_GRACE))
    }

    /// Reads an announcement that is received at `unix_ms`. It does not check the signature.
    pub(crate) fn decode(wire: &[u8], unix_ms: u64) -> Option<Self> {
        let data = Data::decode(wire).ok()?;
        let has_segment = segment::split_segment(data.name()).is_some();
        if data.content_type() != CONTENT_TYPE_PREFIX_ANNOUNCEMENT || !has_segment {
            return None;
        }
        let (prefix, keyword) = segment::object_name(data.name()).split_last()?;
        if keyword != KEYWORD {
            return None;
        }
        let content = Fields::decode(data.content()).ok()?;
        let validity = ValidityPeriod::find_in(content).ok()?;
        let valid_for_ms = match validity {
            Some(validity) if !validity.includes(unix_ms) => 0,
            Some(validity) => {
                let not_after_ms = (validity.not_after as u64).saturating_mul(1000);
                not_after_ms.saturating_sub(unix_ms)
            }
            None => u64::MAX,
        };
        let expiration_ms = content.require(EXPIRATION_PERIOD).ok()?.number().ok()?;
        let lifetime = Duration::from_millis(expiration_ms.min(valid_for_ms));
        let version = data.name().get(prefix.depth() + 1).and_then(|version| version.number().ok());
        let signed_unix_ms =
            version.filter(|&version| validity.is_none() && version >= MIN_TIMESTAMP_MS);
        Some(Self { prefix: prefix.to_name(), lifetime, signed_unix_ms })
    }

    /// Encodes it as Data, with `unix_ms` as the version and no ValidityPeriod.
    pub(crate) fn sign(&self, signer: &dyn Signer, unix_ms: u64) -> Vec<u8> {
        let name = self
            .prefix
            .clone()
            .with(KEYWORD)
            .with_number(types::VERSION_NAME_COMPONENT, unix_ms)
            .with_number(types::SEGMENT_NAME_COMPONENT, 0);
        let mut content = Vec::new();
        content.put_number(EXPIRATION_PERIOD, self.lifetime.as_millis() as u64);
        let mut data = DataBuilder::new(name.view(), &content);
        data.content_type = CONTENT_TYPE_PREFIX_ANNOUNCEMENT;
        data.sign(signer)
    }
}
