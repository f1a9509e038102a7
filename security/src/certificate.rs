//! Certificates: Data named `IDENTITY/KEY/KEY-ID/ISSUER/VERSION` that holds a public key.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use chrono::{DateTime, NaiveDateTime};
use ndn_packet::tlv::{Encode, Fields, kind};
use ndn_packet::{Component, Data, DataBuilder, DecodeError, Name, NameRef, Signer};

use crate::signed::Signed;
use crate::{SigningKey, armor};

const VALIDITY: u32 = 253;
const NOT_BEFORE: u32 = 254;
const NOT_AFTER: u32 = 255;
const CONTENT_TYPE_KEY: u64 = 2;
const WIRE_DATE: &str = "%Y%m%dT%H%M%S";
const KEY: Component<'static> = Component::generic(b"KEY");
/// New certificates start this long ago, for peers whose clocks are behind.
const BACKDATING: Duration = Duration::from_secs(3600);

/// The key's name in a KeyLocator, which may name the key or one of its certificates.
pub fn key_name_of(locator: NameRef<'_>) -> Option<NameRef<'_>> {
    let depth = locator.depth();
    let at = (depth.saturating_sub(4)..depth.saturating_sub(1))
        .find(|&at| locator.get(at) == Some(KEY))?;
    Some(locator.prefix(at + 2))
}

/// In seconds since 1970, both ends included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Validity {
    pub not_before: i64,
    pub not_after: i64,
}

impl Validity {
    pub fn starting(unix_ms: u64, duration: Duration) -> Self {
        let now = (unix_ms / 1000) as i64;
        Self {
            not_before: now - BACKDATING.as_secs() as i64,
            not_after: now + duration.as_secs() as i64,
        }
    }

    /// The ValidityPeriod among some fields, if there is one.
    pub fn find_in(fields: Fields<'_>) -> Result<Option<Self>, DecodeError> {
        let Some(period) = fields.get(VALIDITY) else { return Ok(None) };
        let date = |kind| {
            let date = NaiveDateTime::parse_from_str(
                Fields::decode(period.value)?.require(kind)?.text()?,
                WIRE_DATE,
            );
            date.map(|date| date.and_utc().timestamp()).map_err(|_| DecodeError::Malformed(kind))
        };
        Ok(Some(Self { not_before: date(NOT_BEFORE)?, not_after: date(NOT_AFTER)? }))
    }

    pub fn includes(self, unix_ms: u64) -> bool {
        (self.not_before..=self.not_after).contains(&((unix_ms / 1000) as i64))
    }

    /// A date for people to read.
    pub fn date(seconds: i64) -> impl fmt::Display {
        DateTime::from_timestamp(seconds, 0).unwrap_or_default().format("%Y-%m-%d %H:%M:%S UTC")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum CertificateError {
    #[error("it is empty")]
    Empty,
    #[error("it is not base64")]
    Base64,
    #[error("it is not an NDN certificate: {0}")]
    Decode(#[from] DecodeError),
    #[error("its name does not end in KEY/<key id>/<issuer>/<version>")]
    Name,
}

#[derive(PartialEq, Eq)]
struct Parts {
    wire: Vec<u8>,
    name: Name,
    public_key: Vec<u8>,
    issuer: Option<Name>,
    validity: Validity,
}

/// Cheap to clone.
#[derive(Clone, PartialEq, Eq)]
pub struct Certificate(Arc<Parts>);

impl Certificate {
    pub fn decode(wire: &[u8]) -> Result<Self, CertificateError> {
        let data = Data::decode(wire)?;
        if key_name_of(data.name()) != Some(data.name().without_last(2)) {
            return Err(CertificateError::Name);
        }
        if data.content_type() != CONTENT_TYPE_KEY {
            return Err(DecodeError::Malformed(kind::CONTENT_TYPE).into());
        }
        let signed = Signed::of_data(&data)?;
        Ok(Self(Arc::new(Parts {
            wire: wire.to_vec(),
            name: data.name().to_name(),
            public_key: data.content().to_vec(),
            issuer: signed.key_locator.map(NameRef::to_name),
            validity: Validity::find_in(signed.info)?.ok_or(DecodeError::Missing(VALIDITY))?,
        })))
    }

    pub fn from_base64(text: &str) -> Result<Self, CertificateError> {
        match &armor::decode(text).ok_or(CertificateError::Base64)?[..] {
            [] => Err(CertificateError::Empty),
            wire => Self::decode(wire),
        }
    }

    /// Certifies the key of this name. It fails if `key_name` is not a key's name.
    pub fn issue(
        key_name: NameRef<'_>,
        public_key: &[u8],
        issuer: &SigningKey,
        validity: Validity,
        unix_ms: u64,
    ) -> Result<Self, CertificateError> {
        let issuer_id = if issuer.name.view() == key_name { "self" } else { "NA" };
        let name = key_name.to_name().with_generic(issuer_id).with_number(kind::VERSION, unix_ms);
        let data = DataBuilder {
            content_type: CONTENT_TYPE_KEY,
            ..DataBuilder::new(name.view(), public_key)
        };
        Self::decode(&data.freshness(Duration::from_secs(3600)).sign(&Dated { issuer, validity }))
    }

    pub fn wire(&self) -> &[u8] {
        &self.0.wire
    }

    pub fn to_base64(&self) -> String {
        armor::encode(self.wire())
    }

    pub fn name(&self) -> NameRef<'_> {
        self.0.name.view()
    }

    pub fn key_name(&self) -> NameRef<'_> {
        self.name().without_last(2)
    }

    pub fn identity(&self) -> NameRef<'_> {
        self.name().without_last(4)
    }

    pub fn public_key(&self) -> &[u8] {
        &self.0.public_key
    }

    /// The name of the key that signed it.
    pub fn issuer(&self) -> Option<NameRef<'_>> {
        key_name_of(self.0.issuer.as_ref()?.view())
    }

    pub fn is_self_signed(&self) -> bool {
        self.issuer() == Some(self.key_name())
    }

    pub fn validity(&self) -> Validity {
        self.0.validity
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Certificate({})", self.name())
    }
}

/// Adds a validity period to a key's SignatureInfo.
struct Dated<'a> {
    issuer: &'a SigningKey,
    validity: Validity,
}

impl Signer for Dated<'_> {
    fn describe(&self, info: &mut Vec<u8>) {
        self.issuer.describe(info);
        info.put_nested(VALIDITY, |out| {
            for (kind, seconds) in
                [(NOT_BEFORE, self.validity.not_before), (NOT_AFTER, self.validity.not_after)]
            {
                let date = DateTime::from_timestamp(seconds, 0).unwrap_or_default();
                out.put(kind, date.format(WIRE_DATE).to_string().as_bytes());
            }
        });
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        self.issuer.sign(signed)
    }
}
