//! The PEM files with which `wss://` is served.

use std::io;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, anyhow};
use ndn_config::{RENEWAL_NOTICE, WssConfig, text};
use ndn_control::Severity;
use ndn_faces::transport::TlsIdentity;
use ndn_security::ValidityPeriod;

/// What the certificate file and the key file hold.
type Contents = [String; 2];

/// The identity in use, and the files that it came from.
#[derive(Clone)]
pub(crate) struct TlsFiles {
    pub(super) config: WssConfig,
    identity: TlsIdentity,
    contents: Contents,
    /// When the certificate file was written. That shows a renewal even to a user who cannot read it.
    modified: Option<SystemTime>,
    /// Why the files were of no use when they were last read.
    pub(super) fault: Option<String>,
}

impl TlsFiles {
    /// Fails unless the files hold a certificate and its key.
    ///
    /// If `earlier` came from the same files, it stands in for them while they are unusable, as between the
    /// writing of the one and of the other.
    pub(super) fn load(config: &WssConfig, earlier: Option<&Self>) -> anyhow::Result<Self> {
        let earlier = earlier.filter(|earlier| {
            earlier.config.certificate == config.certificate
                && earlier.config.private_key == config.private_key
        });
        match (Self::read(config, earlier.is_none()), earlier) {
            (Err(error), Some(earlier)) => {
                let is_renewed = modified(config).is_some_and(|at| Some(at) != earlier.modified);
                let remark =
                    if is_renewed { "the certificate has been replaced, but " } else { "" };
                Ok(Self { fault: Some(format!("{remark}{error:#}")), ..earlier.clone() })
            }
            (outcome, _) => outcome,
        }
    }

    fn read(config: &WssConfig, may_wait: bool) -> anyhow::Result<Self> {
        let WssConfig { certificate, private_key, .. } = config;
        let read = |path: &Path| {
            read_file(path, may_wait).with_context(|| format!("cannot read {}", path.display()))
        };
        let modified = modified(config);
        let contents = [read(certificate)?, read(private_key)?];
        let [chain, key] = contents.each_ref().map(String::as_bytes);
        let identity = TlsIdentity::from_pem(chain, key).map_err(|reason| {
            anyhow!(
                "wss cannot use {} and {}: {reason}",
                certificate.display(),
                private_key.display()
            )
        })?;
        Ok(Self { config: config.clone(), identity, contents, modified, fault: None })
    }

    pub(super) fn current(&self) -> &TlsIdentity {
        &self.identity
    }

    /// Logs how these files differ from `earlier`, and returns whether they give another identity.
    pub(super) fn log_change_from(&self, earlier: &Self) -> bool {
        let has_changed = self.contents != earlier.contents;
        if has_changed {
            tracing::info!("the certificate for wss has changed, and is taken up");
        } else if let Some(fault) = &self.fault
            && self.fault != earlier.fault
        {
            tracing::warn!("the certificate in use for wss stays: {fault}");
        }
        has_changed
    }

    /// What is wrong with the certificate's dates, or soon will be.
    pub(super) fn date_fault(&self, unix_ms: u64) -> Option<(Severity, String)> {
        let unix_seconds = (unix_ms / 1000) as i64;
        let (not_before, not_after) = self.identity.validity().into_inner();
        let (severity, verb, date) = if unix_seconds > not_after {
            (Severity::Error, "ended on", not_after)
        } else if unix_seconds < not_before {
            (Severity::Error, "is not valid until", not_before)
        } else if not_after - unix_seconds < RENEWAL_NOTICE.as_secs() as i64 {
            (Severity::Warning, "ends on", not_after)
        } else {
            return None;
        };
        Some((severity, format!("the certificate for wss {verb} {}", ValidityPeriod::date(date))))
    }
}

fn modified(config: &WssConfig) -> Option<SystemTime> {
    config.certificate.metadata().and_then(|file| file.modified()).ok()
}

/// To wait for the writer of a pipe would hold up the reading of all other credentials.
fn read_file(path: &Path, may_wait: bool) -> io::Result<String> {
    if !may_wait && path.metadata()?.file_type().is_fifo() {
        return Err(io::Error::other("it is a pipe"));
    }
    text::read(path)
}
