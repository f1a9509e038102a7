//! Issues certificates.

use std::time::Duration;

use ndn_packet::tlv::types;
use ndn_packet::{DataBuilder, NameRef, Signer};

use crate::certificate::{CONTENT_TYPE_KEY, Certificate, CertificateError};
use crate::certified_key::CertifiedKey;
use crate::validity_period::ValidityPeriod;

/// The value that the specification recommends.
const FRESHNESS_PERIOD: Duration = Duration::from_secs(3600);

impl Certificate {
    /// Makes a certificate for `public_key`, a DER SubjectPublicKeyInfo, and signs it with
    /// `issuer`.
    ///
    /// Its version is `unix_ms`. Its issuer id is `self` if the key signs itself, and `NA`
    /// otherwise. It fails if `key_name` is not of the form `IDENTITY/KEY/KEY-ID`.
    pub fn issue_by(
        key_name: NameRef<'_>,
        public_key: &[u8],
        issuer: &CertifiedKey,
        validity: ValidityPeriod,
        unix_ms: u64,
    ) -> Result<Self, CertificateError> {
        let issuer_id = if issuer.key().name.view() == key_name { "self" } else { "NA" };
        let name = key_name
            .to_name()
            .with_generic(issuer_id)
            .with_number(types::VERSION_NAME_COMPONENT, unix_ms);
        let data = DataBuilder {
            content_type: CONTENT_TYPE_KEY,
            freshness: FRESHNESS_PERIOD,
            ..DataBuilder::new(name.view(), public_key)
        };
        Self::decode(&data.sign(&CertificateSigner { issuer, validity }))
    }
}

/// Signs with the issuer's key, and adds the ValidityPeriod to the SignatureInfo.
struct CertificateSigner<'a> {
    issuer: &'a CertifiedKey,
    validity: ValidityPeriod,
}

impl Signer for CertificateSigner<'_> {
    fn describe(&self, info: &mut Vec<u8>) {
        self.issuer.describe(info);
        self.validity.encode_into(info);
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        self.issuer.sign(signed)
    }
}
