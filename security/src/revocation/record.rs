//! The format of a revocation record.

use ndn_packet::tlv::{Element, types};
use ndn_packet::{Data, DataBuilder, DecodeError, Name, NameRef, sha256};

use crate::armor;
use crate::certificate::{Certificate, identity_of, key_name_of, signing_key_of};
use crate::certified_key::CertifiedKey;
use crate::signed::SignedPacket;

/// As many as a chain may have.
const MAX_CERTIFICATES: usize = 8;
/// The bytes of the SHA-256 digest that an ID has.
const ID_BYTES: usize = 16;

/// A signed statement that a key is revoked, with the certificates that lead from its signer towards
/// a trust anchor. Nothing about it is trusted until [`verify`](Self::verify) has checked it.
///
/// The statement is a Data packet named `IDENTITY/REVOKED/KEY-ID/VERSION`, whose Content is the Name
/// of the key. The certificates follow it. They are not under its signature, so that whoever passes
/// the record on can replace them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RevocationRecord {
    statement: Vec<u8>,
    name: Name,
    key: Name,
    signer: Name,
    unix_ms: u64,
    certificates: Vec<Certificate>,
}

/// The name of a statement about `key`, without its version.
fn statement_prefix(key: NameRef<'_>) -> Option<Name> {
    let (_, key_id) = key.split_last().filter(|_| key_name_of(key) == Some(key))?;
    Some(identity_of(key).to_name().with_generic("REVOKED").with(key_id))
}

impl RevocationRecord {
    /// The most bytes that a record may have, so that it fits in one packet under a long name.
    pub const MAX_BYTES: usize = 7500;

    /// Has `signer` revoke the key named `key`. The record has no certificates yet.
    ///
    /// # Errors
    ///
    /// Fails if `key` is not of the form `IDENTITY/KEY/KEY-ID`, or is too long.
    pub fn sign(key: &Name, signer: &CertifiedKey, unix_ms: u64) -> Result<Self, DecodeError> {
        let name = statement_prefix(key.view()).ok_or(DecodeError::Malformed(types::NAME))?;
        let name = name.with_number(types::VERSION_NAME_COMPONENT, unix_ms);
        Self::decode(&DataBuilder::new(name.view(), &key.view().encode()).sign(signer))
    }

    /// The same statement with other certificates: as many of the first as fit. Self-signed ones are
    /// left out, since only a trust anchor is one.
    pub fn with_certificates(&self, certificates: impl IntoIterator<Item = Certificate>) -> Self {
        let mut bytes = self.statement.len();
        let certificates = certificates
            .into_iter()
            .filter(|certificate| !certificate.is_self_signed())
            .take(MAX_CERTIFICATES)
            .take_while(|certificate| {
                bytes += certificate.wire().len();
                bytes <= Self::MAX_BYTES
            });
        Self { certificates: certificates.collect(), ..self.clone() }
    }

    /// Decodes what [`encode`](Self::encode) gives. It checks no signature.
    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        let malformed = DecodeError::Malformed(types::DATA);
        if wire.len() > Self::MAX_BYTES {
            return Err(malformed);
        }
        let (statement, mut rest) = split_packet(wire)?;
        let mut certificates = Vec::new();
        while !rest.is_empty() {
            let (certificate, tail) = split_packet(rest)?;
            certificates.push(Certificate::decode(certificate).map_err(|_| malformed)?);
            rest = tail;
        }
        if certificates.len() > MAX_CERTIFICATES {
            return Err(malformed);
        }

        // The name and the content must agree, so that other Data which a key has signed cannot pass
        // for a record.
        let data = Data::decode(statement)?;
        let key = NameRef::decode(Element::value_of(types::NAME, data.content())?)?;
        let (prefix, version) = data.name().split_last().ok_or(malformed)?;
        if statement_prefix(key).is_none_or(|expected| expected.view() != prefix) {
            return Err(malformed);
        }
        Ok(Self {
            statement: statement.to_vec(),
            name: data.name().to_name(),
            key: key.to_name(),
            signer: signing_key_of(&data)
                .ok_or(DecodeError::Missing(types::KEY_LOCATOR))?
                .to_name(),
            unix_ms: version.number_of(types::VERSION_NAME_COMPONENT).ok_or(malformed)?,
            certificates,
        })
    }

    /// The statement, and then each certificate.
    pub fn encode(&self) -> Vec<u8> {
        let mut wire = self.statement.clone();
        for certificate in &self.certificates {
            wire.extend(certificate.wire());
        }
        wire
    }

    /// Decodes the text of a record's file, which is base64 as a certificate's is.
    pub fn from_base64(text: &str) -> Option<Self> {
        Self::decode(&armor::decode(text)?).ok()
    }

    /// The text for a record's file.
    pub fn to_base64(&self) -> String {
        armor::encode(&self.encode())
    }

    /// The start of the statement's digest, in hexadecimal. It does not depend on the certificates.
    pub fn id(&self) -> String {
        sha256(&self.statement)[..ID_BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// Whether `text` has the form of an [`id`](Self::id).
    pub fn is_id(text: &str) -> bool {
        text.len() == 2 * ID_BYTES
            && text.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
    }

    /// The name of the key that is revoked.
    pub fn key(&self) -> &Name {
        &self.key
    }

    /// The name of the key that claims to have signed it.
    pub fn signer(&self) -> &Name {
        &self.signer
    }

    /// When it was signed, by its signer's word.
    pub fn unix_ms(&self) -> u64 {
        self.unix_ms
    }

    /// The certificates that come with it.
    pub fn certificates(&self) -> &[Certificate] {
        &self.certificates
    }

    pub(super) fn name(&self) -> &Name {
        &self.name
    }

    pub(super) fn is_signed_by(&self, certificate: &Certificate) -> bool {
        let packet = Data::decode(&self.statement).and_then(|data| SignedPacket::of_data(&data));
        packet.is_ok_and(|packet| packet.is_signed_by(certificate.public_key()))
    }
}

/// Splits the first element, with its type and length, from the rest.
fn split_packet(wire: &[u8]) -> Result<(&[u8], &[u8]), DecodeError> {
    let (_, rest) = Element::split(wire)?;
    Ok(wire.split_at(wire.len() - rest.len()))
}
