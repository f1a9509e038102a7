//! The names of earlier releases, kept so that programs written for them still compile.

use std::collections::BTreeMap;

use ndn_packet::{Data, Name, NameRef};

use crate::{
    Certificate, CertificateError, CertifiedKey, KeyError, PrivateKey, RoutingKey, SigningKey,
    ValidationError, Validator, ValidityPeriod, Verdict,
};

pub(crate) mod root {
    // A type alias cannot stand for the variants of an enum.
    #[doc(hidden)]
    #[deprecated = "renamed to `ValidationError`"]
    pub use crate::ValidationError as Refusal;

    /// Renamed to [`ValidityPeriod`](crate::ValidityPeriod).
    #[doc(hidden)]
    #[deprecated = "renamed to `ValidityPeriod`"]
    pub type Validity = crate::ValidityPeriod;
}

pub(crate) mod standard {
    use crate::standard;

    /// Renamed to [`standard::ROUTER_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `ROUTER_COMPONENT`"]
    pub const ROUTER_MARK: &[u8] = standard::ROUTER_COMPONENT;

    /// Renamed to [`standard::OPERATOR_COMPONENT`].
    #[doc(hidden)]
    #[deprecated = "renamed to `OPERATOR_COMPONENT`"]
    pub const OPERATOR_MARK: &[u8] = standard::OPERATOR_COMPONENT;
}

impl Certificate {
    /// [`Self::issue_by`], with a KeyLocator that names the issuer's key.
    #[doc(hidden)]
    #[deprecated = "use `issue_by`"]
    pub fn issue(
        key_name: NameRef<'_>,
        public_key: &[u8],
        issuer: &SigningKey,
        validity: ValidityPeriod,
        unix_ms: u64,
    ) -> Result<Self, CertificateError> {
        let issuer = CertifiedKey::new(issuer.clone(), None);
        Self::issue_by(key_name, public_key, &issuer, validity, unix_ms)
    }
}

impl RoutingKey {
    /// [`Self::issue_by`], with a KeyLocator that names the router's key.
    #[doc(hidden)]
    #[deprecated = "use `issue_by`"]
    pub fn issue(router: &Name, router_key: &SigningKey, unix_ms: u64) -> Result<Self, KeyError> {
        Self::issue_by(router, &CertifiedKey::new(router_key.clone(), None), unix_ms)
    }
}

impl PrivateKey {
    /// Renamed to [`Self::matches_public_key`].
    #[doc(hidden)]
    #[deprecated = "renamed to `matches_public_key`"]
    pub fn pairs_with(&self, public_key: &[u8]) -> bool {
        self.matches_public_key(public_key)
    }
}

impl Validator {
    /// Renamed to [`Self::failure_counts`].
    #[doc(hidden)]
    #[deprecated = "renamed to `failure_counts`"]
    pub fn refusals(&self) -> &BTreeMap<&'static str, u64> {
        self.failure_counts()
    }

    /// Renamed to [`Self::validate_offline`].
    #[doc(hidden)]
    #[deprecated = "renamed to `validate_offline`"]
    pub fn check_now(&mut self, data: &Data<'_>, unix_ms: u64) -> Verdict {
        self.validate_offline(data, unix_ms)
    }

    /// Renamed to [`Self::certificate_chain`].
    #[doc(hidden)]
    #[deprecated = "renamed to `certificate_chain`"]
    pub fn chain(
        &mut self,
        certificate: &Certificate,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, ValidationError> {
        self.certificate_chain(certificate, unix_ms)
    }
}
