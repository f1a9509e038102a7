//! The certificate and key with which `wss://` is served.

use std::io;
use std::ops::RangeInclusive;
use std::sync::Arc;

use der::asn1::{AnyRef, GeneralizedTime, UtcTime};
use der::{Decode, Reader, SliceReader, Tag, Tagged};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ServerConfig, ServerConnection};

/// An X.509 certificate chain and its private key, for TLS 1.2 and 1.3. Clones are cheap.
#[derive(Debug, Clone)]
pub struct TlsIdentity {
    config: Arc<ServerConfig>,
    validity: RangeInclusive<i64>,
}

impl TlsIdentity {
    /// Reads the contents of two PEM files. `chain` begins with the server's own certificate.
    ///
    /// # Errors
    ///
    /// Says which of the two is missing or malformed, or that they do not belong together.
    pub fn from_pem(chain: &[u8], private_key: &[u8]) -> Result<Self, String> {
        let chain = CertificateDer::pem_slice_iter(chain).collect::<Result<Vec<_>, _>>();
        let chain = chain.ok().filter(|chain| !chain.is_empty());
        let chain = chain.ok_or("the certificate file has no certificate in PEM form")?;
        let (validity, public_key) = validity_and_public_key(&chain[0])
            .map_err(|error| format!("the first certificate is not one of X.509: {error}"))?;
        let private_key = PrivateKeyDer::from_pem_slice(private_key)
            .map_err(|_| "the key file has no private key in PEM form without a password")?;
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let key = provider.key_provider.load_private_key(private_key).map_err(|_| {
            "the key is damaged, or is not RSA of 2,048 to 8,192 bits, ECDSA on P-256, P-384 or P-521, \
             or Ed25519"
        })?;
        // rustls would compare them too, but it refuses a certificate of version 1, which clients take.
        if key.public_key().is_some_and(|own| own.as_ref() != public_key) {
            return Err(
                "the first certificate is for another key, or has its key in a form that TLS \
                 does not allow: with explicit curve parameters or a compressed point"
                    .to_owned(),
            );
        }
        let certified_key = SingleCertAndKey::from(CertifiedKey::new(chain, key));
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(certified_key));
        Ok(Self { config: Arc::new(config), validity })
    }

    /// The Unix times, in seconds, at which the server's own certificate is valid.
    pub fn validity(&self) -> RangeInclusive<i64> {
        self.validity.clone()
    }

    pub(super) fn new_session(&self) -> io::Result<ServerConnection> {
        ServerConnection::new(self.config.clone()).map_err(io::Error::other)
    }
}

/// A certificate's dates and its encoded SubjectPublicKeyInfo. See RFC 5280, section 4.1.
fn validity_and_public_key(certificate: &[u8]) -> der::Result<(RangeInclusive<i64>, &[u8])> {
    let signed_part =
        AnyRef::decode(&mut SliceReader::new(AnyRef::from_der(certificate)?.value())?)?;
    let mut fields = SliceReader::new(signed_part.value())?;
    // Version 1 leaves its number out.
    if fields.peek_tag()?.is_context_specific() {
        fields.tlv_bytes()?;
    }
    let _serial_number = fields.tlv_bytes()?;
    let _signature_algorithm = fields.tlv_bytes()?;
    let _issuer = fields.tlv_bytes()?;
    let validity = fields.sequence(|dates| {
        // The crate reads no date before 1970, and such a start is long past.
        let not_before = unix_seconds(dates.decode()?).unwrap_or(0);
        Ok(not_before..=unix_seconds(dates.decode()?)?)
    })?;
    let _subject = fields.tlv_bytes()?;
    Ok((validity, fields.tlv_bytes()?))
}

fn unix_seconds(time: AnyRef<'_>) -> der::Result<i64> {
    let since_epoch = match time.tag() {
        Tag::UtcTime => time.decode_as::<UtcTime>()?.to_unix_duration(),
        _ => time.decode_as::<GeneralizedTime>()?.to_unix_duration(),
    };
    Ok(since_epoch.as_secs() as i64)
}
