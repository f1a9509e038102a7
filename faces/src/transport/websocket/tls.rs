//! The certificate and key with which `wss://` is served.

use std::io;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection};

/// An X.509 certificate chain and its private key, for TLS 1.2 and 1.3. Clones are cheap.
#[derive(Debug, Clone)]
pub struct TlsIdentity(Arc<ServerConfig>);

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
        let private_key = PrivateKeyDer::from_pem_slice(private_key)
            .map_err(|_| "the key file has no private key in PEM form without a password")?;
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, private_key))
            .map_err(|error| format!("the certificate cannot be used with the key: {error}"))?;
        Ok(Self(Arc::new(config)))
    }

    pub(super) fn new_session(&self) -> io::Result<ServerConnection> {
        ServerConnection::new(self.0.clone()).map_err(io::Error::other)
    }
}
