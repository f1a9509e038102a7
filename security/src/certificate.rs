//! Certificates: Data packets named `IDENTITY/KEY/KEY-ID/ISSUER-ID/VERSION` that hold a public key.
//!
//! See the packet format,
//! [Certificate](https://docs.named-data.net/NDN-packet-spec/0.3/certificate.html).

use std::fmt;
use std::sync::Arc;

use ndn_packet::tlv::types;
use ndn_packet::{Component, Data, DecodeError, Name, NameRef};

use crate::armor;
use crate::signed::SignedPacket;
use crate::validity_period::{VALIDITY_PERIOD, ValidityPeriod};

pub(crate) const CONTENT_TYPE_KEY: u64 = 2;
const KEY: Component<'static> = Component::generic(b"KEY");
/// A key's name is its identity followed by `KEY/KEY-ID`.
const KEY_SUFFIX_DEPTH: usize = 2;
/// A certificate's name is its key's name followed by `ISSUER-ID/VERSION`.
const CERTIFICATE_SUFFIX_DEPTH: usize = 2;

/// The name of the key that `locator` refers to: `IDENTITY/KEY/KEY-ID`.
///
/// A KeyLocator may be that name, or add the issuer id, or add the issuer id and version. Any other
/// name gives `None`.
pub fn key_name_of(locator: NameRef<'_>) -> Option<NameRef<'_>> {
    let depth = locator.depth();
    let earliest = depth.saturating_sub(KEY_SUFFIX_DEPTH + CERTIFICATE_SUFFIX_DEPTH);
    let latest = depth.checked_sub(KEY_SUFFIX_DEPTH)?;
    let index = (earliest..=latest).find(|&index| locator.get(index) == Some(KEY))?;
    Some(locator.prefix(index + KEY_SUFFIX_DEPTH))
}

/// The name of the key that the KeyLocator of `data` refers to. The signature is not verified.
pub fn signing_key_of<'a>(data: &Data<'a>) -> Option<NameRef<'a>> {
    key_name_of(SignedPacket::of_data(data).ok()?.key_locator?)
}

/// Whether `locator` is the whole name of a certificate, and not only that of its key.
pub(crate) fn is_certificate_name(locator: NameRef<'_>) -> bool {
    key_name_of(locator) == Some(locator.without_last(CERTIFICATE_SUFFIX_DEPTH))
}

/// The identity that owns the key named `IDENTITY/KEY/KEY-ID`.
pub(crate) fn identity_of(key_name: NameRef<'_>) -> NameRef<'_> {
    key_name.without_last(KEY_SUFFIX_DEPTH)
}

/// Why some bytes or text are not a certificate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum CertificateError {
    /// The text holds no bytes.
    #[error("it is empty")]
    Empty,
    /// The text does not decode as base64.
    #[error("it is not base64")]
    Base64,
    /// The bytes are not a Data packet with ContentType KEY, a known SignatureType and a
    /// ValidityPeriod.
    #[error("it is not an NDN certificate: {0}")]
    Decode(#[from] DecodeError),
    /// The packet's name is not of the form `IDENTITY/KEY/KEY-ID/ISSUER-ID/VERSION`.
    #[error("its name does not end in KEY/<key id>/<issuer>/<version>")]
    Name,
}

#[derive(PartialEq, Eq)]
struct Decoded {
    wire: Vec<u8>,
    name: Name,
    public_key: Vec<u8>,
    key_locator: Option<Name>,
    validity: ValidityPeriod,
}

/// A well-formed certificate, which binds a public key to a name. Nothing about it is trusted until
/// a [`Validator`](crate::Validator) has checked it. Clones share one copy.
#[derive(Clone, PartialEq, Eq)]
pub struct Certificate(Arc<Decoded>);

impl Certificate {
    /// Decodes and copies a certificate. It checks neither the signature, the dates nor the public
    /// key.
    pub fn decode(wire: &[u8]) -> Result<Self, CertificateError> {
        let data = Data::decode(wire)?;
        if !is_certificate_name(data.name()) {
            return Err(CertificateError::Name);
        }
        if data.content_type() != CONTENT_TYPE_KEY {
            return Err(DecodeError::Malformed(types::CONTENT_TYPE).into());
        }
        let signed = SignedPacket::of_data(&data)?;
        Ok(Self(Arc::new(Decoded {
            wire: wire.to_vec(),
            name: data.name().to_name(),
            public_key: data.content().to_vec(),
            key_locator: signed.key_locator.map(NameRef::to_name),
            validity: ValidityPeriod::find_in(signed.info)?
                .ok_or(DecodeError::Missing(VALIDITY_PERIOD))?,
        })))
    }

    /// Decodes the text of a certificate file, as `ndnsec cert-dump` writes it.
    pub fn from_base64(text: &str) -> Result<Self, CertificateError> {
        let wire = armor::decode(text).ok_or(CertificateError::Base64)?;
        if wire.is_empty() {
            return Err(CertificateError::Empty);
        }
        Self::decode(&wire)
    }

    /// The whole Data packet.
    pub fn wire(&self) -> &[u8] {
        &self.0.wire
    }

    /// The text for a certificate file, which [`Self::from_base64`] and ndn-cxx read.
    pub fn to_base64(&self) -> String {
        armor::encode(self.wire())
    }

    /// The whole name: `IDENTITY/KEY/KEY-ID/ISSUER-ID/VERSION`.
    pub fn name(&self) -> NameRef<'_> {
        self.0.name.view()
    }

    /// The name of the key that is certified: `IDENTITY/KEY/KEY-ID`.
    pub fn key_name(&self) -> NameRef<'_> {
        self.name().without_last(CERTIFICATE_SUFFIX_DEPTH)
    }

    /// The name of the key's owner, which is the part before `KEY`.
    pub fn identity(&self) -> NameRef<'_> {
        identity_of(self.key_name())
    }

    /// The Content, which should be a DER SubjectPublicKeyInfo.
    pub fn public_key(&self) -> &[u8] {
        &self.0.public_key
    }

    /// The number in its last component, which by convention is the time when it was issued. It is
    /// zero if that is not a number.
    pub fn version(&self) -> u64 {
        self.name().split_last().and_then(|(_, last)| last.number().ok()).unwrap_or(0)
    }

    /// The name in its KeyLocator, which is that of the issuer's key or of a certificate for it.
    pub fn key_locator(&self) -> Option<NameRef<'_>> {
        self.0.key_locator.as_ref().map(Name::view)
    }

    /// The name of the key that signed it, or `None` if its KeyLocator names no key.
    pub fn issuer(&self) -> Option<NameRef<'_>> {
        key_name_of(self.key_locator()?)
    }

    /// Whether its KeyLocator names the key that it certifies. The signature is not verified.
    pub fn is_self_signed(&self) -> bool {
        self.issuer() == Some(self.key_name())
    }

    /// Its own dates. Trust in it ends sooner if a certificate above it expires first.
    pub fn validity(&self) -> ValidityPeriod {
        self.0.validity
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Certificate({})", self.name())
    }
}
