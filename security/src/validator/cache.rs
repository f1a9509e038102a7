//! The certificates that have been fetched, and those that have been found to chain to an anchor.

use std::cmp::Reverse;

use ahash::RandomState;
use hashlink::LinkedHashMap;
use ndn_packet::{Instant, Name, NameRef};

use crate::certificate::Certificate;

const MAX_CERTIFICATES_PER_KEY: usize = 4;
const MAX_UNVERIFIED_KEYS: usize = 1024;
const MAX_VERIFIED_KEYS: usize = 100_000;

/// An anchor, or a certificate that chains to one.
#[derive(Debug, Clone)]
pub(super) struct TrustedCertificate {
    pub(super) certificate: Certificate,
    /// The earliest NotAfter in its chain, its own included.
    pub(super) trusted_until: i64,
    /// The version of the policy under which it was verified.
    pub(super) policy_version: u64,
}

#[derive(Debug, Default)]
pub(super) struct VerifiedKey {
    /// The best comes first: of those verified under the latest policy, the newest.
    pub(super) certificates: Vec<TrustedCertificate>,
    /// Only a validator that keeps its certificates current records this.
    pub(super) usage: Option<Usage>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Usage {
    /// When a valid packet last depended on the key.
    pub(super) last_used: Instant,
    /// From this time on, its next use has it asked for by its name.
    pub(super) next_refresh: Instant,
}

/// Two caches by key name, so that a peer who sends junk cannot evict verified certificates. A full
/// cache evicts the key that entered it first.
#[derive(Debug, Default)]
pub(super) struct CertificateCache {
    /// The newest of each key comes first.
    unverified: LinkedHashMap<Name, Vec<Certificate>, RandomState>,
    verified: LinkedHashMap<Name, VerifiedKey, RandomState>,
    /// The keys whose verified certificates have changed, and that have not yet been reported.
    changed_keys: Vec<Name>,
}

impl CertificateCache {
    pub(super) fn unverified(&self, key: NameRef<'_>) -> &[Certificate] {
        self.unverified.get(key.as_bytes()).map_or(&[], Vec::as_slice)
    }

    /// The certificates of `key` that have chained, under whichever policy, best first.
    pub(super) fn verified(&self, key: NameRef<'_>) -> &[TrustedCertificate] {
        self.verified.get(key.as_bytes()).map_or(&[], |entry| &entry.certificates)
    }

    pub(super) fn verified_mut(&mut self, key: NameRef<'_>) -> Option<&mut VerifiedKey> {
        self.verified.get_mut(key.as_bytes())
    }

    /// There is `extra_room` for keys beyond the usual number.
    pub(super) fn add_unverified(&mut self, certificate: Certificate, extra_room: usize) {
        if let Some(candidates) = self.unverified.get_mut(certificate.key_name().as_bytes()) {
            candidates.retain(|candidate| *candidate != certificate);
            candidates.insert(0, certificate);
            candidates.truncate(MAX_CERTIFICATES_PER_KEY);
            return;
        }
        self.unverified.insert(certificate.key_name().to_name(), vec![certificate]);
        while self.unverified.len() > MAX_UNVERIFIED_KEYS + extra_room {
            self.unverified.pop_front();
        }
    }

    pub(super) fn add_verified(&mut self, trusted: TrustedCertificate) {
        let key = trusted.certificate.key_name().to_name();
        if let Some(candidates) = self.unverified.get_mut(&key) {
            candidates.retain(|candidate| *candidate != trusted.certificate);
            if candidates.is_empty() {
                self.unverified.remove(&key);
            }
        }
        let entry = self.verified.entry(key.clone()).or_insert_with(VerifiedKey::default);
        let certificates = &mut entry.certificates;
        certificates.retain(|known| known.certificate.name() != trusted.certificate.name());
        // The worst makes room first, so that the one which is in use is never left out.
        certificates.truncate(MAX_CERTIFICATES_PER_KEY - 1);
        certificates.push(trusted);
        certificates.sort_by_key(|known| {
            Reverse((known.policy_version, known.certificate.version(), known.trusted_until))
        });
        if self.verified.len() > MAX_VERIFIED_KEYS
            && let Some((evicted, _)) = self.verified.pop_front()
        {
            self.changed_keys.push(evicted);
        }
        self.changed_keys.push(key);
    }

    /// Forgets the keys that `is_idle` picks by the time of their last use. A key that has not been
    /// used yet counts as used `now`.
    pub(super) fn evict_idle(&mut self, now: Instant, is_idle: impl Fn(Instant) -> bool) {
        self.verified.retain(|key, entry| {
            let usage = entry.usage.get_or_insert(Usage { last_used: now, next_refresh: now });
            let is_evicted = is_idle(usage.last_used);
            if is_evicted {
                self.changed_keys.push(key.clone());
                self.unverified.remove(key);
            }
            !is_evicted
        });
    }

    pub(super) fn take_changed_keys(&mut self) -> Vec<Name> {
        std::mem::take(&mut self.changed_keys)
    }
}
