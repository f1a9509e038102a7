//! Builds a chain from a packet to an anchor, out of the certificates at hand.

use std::cmp::Reverse;

use ndn_packet::{Data, Name, NameRef, sha256};

use crate::bounded::BoundedMap;
use crate::signed::Signed;
use crate::{Certificate, Policy, Refusal, SignatureType, key_name_of};

/// Certificates between a packet and its anchor.
const MAX_DEPTH: usize = 8;
/// Certificates looked at for one packet, however many candidates each key has.
const MAX_VISITS: usize = 48;
const MAX_CANDIDATES_PER_KEY: usize = 4;
const MAX_CANDIDATE_KEYS: usize = 1024;
const MAX_TRUSTED_KEYS: usize = 100_000;

pub enum Obstacle {
    Refused(Refusal),
    /// A certificate for this locator, or a better one, might help. The refusal stands if none comes.
    Needs(Name, Refusal),
}

impl From<Refusal> for Obstacle {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

#[derive(Debug, Clone)]
struct Trusted {
    certificate: Certificate,
    /// When the first certificate of its chain ends.
    until: i64,
    /// Of the policy under which it was checked.
    generation: u64,
}

#[derive(Debug)]
pub struct Chains {
    pub policy: Policy,
    generation: u64,
    /// Apart from the trusted ones, so that junk cannot push those out.
    candidates: BoundedMap<Vec<Certificate>>,
    trusted: BoundedMap<Trusted>,
    /// Keys that became trusted, or were forgotten, since the owner last looked.
    pub changes: Vec<Name>,
}

/// The state of one search.
pub struct Search<'a> {
    unix_ms: u64,
    /// Keys for which fetching has been tried to the end.
    exhausted: &'a [Name],
    visits: usize,
}

impl<'a> Search<'a> {
    pub fn new(unix_ms: u64, exhausted: &'a [Name]) -> Self {
        Self { unix_ms, exhausted, visits: 0 }
    }
}

fn check_dates(certificate: &Certificate, unix_ms: u64) -> Result<(), Refusal> {
    let (validity, name) = (certificate.validity(), || certificate.name().to_name());
    match validity.includes(unix_ms) {
        true => Ok(()),
        false if (unix_ms / 1000) as i64 > validity.not_after => {
            Err(Refusal::Expired(name(), validity.not_after))
        }
        false => Err(Refusal::NotYetValid(name(), validity.not_before)),
    }
}

impl Chains {
    pub fn new(policy: Policy) -> Self {
        let (candidates, trusted) =
            (BoundedMap::new(MAX_CANDIDATE_KEYS), BoundedMap::new(MAX_TRUSTED_KEYS));
        Self { policy, generation: 0, candidates, trusted, changes: Vec::new() }
    }

    /// Trusted certificates are kept, but must chain again.
    pub fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
        self.generation += 1;
    }

    pub fn add_candidate(&mut self, certificate: Certificate) {
        let key = certificate.key_name().to_name();
        let known =
            self.candidates.get(key.view()).into_iter().flatten().filter(|&c| *c != certificate);
        let mut kept: Vec<_> = known.take(MAX_CANDIDATES_PER_KEY - 1).cloned().collect();
        kept.insert(0, certificate);
        self.candidates.insert(key.view(), kept);
    }

    /// The certificate that last chained for a key.
    pub fn trusted_certificate(&self, key: NameRef<'_>) -> Option<&Certificate> {
        self.trusted.get(key).map(|trusted| &trusted.certificate)
    }

    /// Checks a packet. Returns the name of the key that signed it, and when that trust ends.
    pub fn check(
        &mut self,
        packet: &Signed<'_>,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<(Name, i64), Obstacle> {
        let digest_identity = Name::from_words(["localhost", "identity", "digest-sha256"]);
        let locator = match packet.signature_type {
            SignatureType::Digest => digest_identity.view(),
            _ => packet.key_locator.ok_or_else(|| Refusal::NoKeyLocator(packet.name.to_name()))?,
        };
        self.policy.permit(packet, locator)?;
        let key = key_name_of(locator).unwrap_or(locator);
        if self.policy.revoked.contains(key.as_bytes()) {
            return Err(Refusal::Revoked(key.to_name()).into());
        }
        let (is_genuine, until) = match packet.signature_type {
            SignatureType::Digest => (sha256(&packet.covered) == packet.value, i64::MAX),
            SignatureType::Hmac => {
                let shared =
                    self.policy.shared_keys.iter().find(|shared| shared.name.view() == locator);
                let shared = shared.ok_or_else(|| Refusal::NotAnAnchor(locator.to_name()))?;
                (shared.verify(&packet.covered, packet.value), i64::MAX)
            }
            _ => {
                let (certificate, until) = self.establish(locator, search, depth)?;
                (packet.is_signed_by(certificate.public_key()), until)
            }
        };
        match is_genuine {
            true => Ok((key.to_name(), until)),
            false => {
                Err(Refusal::BadSignature { packet: packet.name.to_name(), key: key.to_name() }
                    .into())
            }
        }
    }

    /// Finds a trusted certificate for the key at `locator`. Any of the key's certificates will do.
    /// Signatures are checked from the anchor down, so a chain that leads nowhere costs none.
    fn establish(
        &mut self,
        locator: NameRef<'_>,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<(Certificate, i64), Obstacle> {
        let key = key_name_of(locator).ok_or_else(|| Refusal::NotAnAnchor(locator.to_name()))?;
        let anchors = self.policy.anchors.iter().filter(|anchor| anchor.key_name() == key);
        let best =
            anchors.max_by_key(|a| (a.validity().includes(search.unix_ms), a.validity().not_after));
        if let Some(anchor) = best {
            check_dates(anchor, search.unix_ms)?;
            return Ok((anchor.clone(), anchor.validity().not_after));
        }
        let earlier = self.trusted.get(key).cloned();
        if let Some(Trusted { certificate, until, generation }) = &earlier
            && *generation == self.generation
            && (search.unix_ms / 1000) as i64 <= *until
        {
            return Ok((certificate.clone(), *until));
        }
        if !self.policy.allows_chains() {
            return Err(Refusal::NotAnAnchor(key.to_name()).into());
        }

        let known = self.policy.known.iter().filter(|known| known.key_name() == key);
        let fetched = self.candidates.get(key).into_iter().flatten();
        let mut candidates: Vec<_> =
            known.chain(fetched).cloned().chain(earlier.map(|e| e.certificate)).collect();
        // The likeliest first: its obstacle is the one to report.
        candidates.sort_by_key(|c| (c.is_self_signed(), Reverse(c.validity().not_after)));
        candidates.dedup();
        let (mut refusal, mut need) = (None, None);
        for certificate in candidates {
            match self.check_certificate(&certificate, search, depth) {
                Ok(until) => {
                    self.trust(certificate.clone(), until);
                    return Ok((certificate, until));
                }
                Err(Obstacle::Refused(why)) => _ = refusal.get_or_insert(why),
                Err(needs) => _ = need.get_or_insert(needs),
            }
        }
        let refusal = refusal.unwrap_or_else(|| Refusal::Unreachable(locator.to_name()));
        let is_final = search.exhausted.iter().any(|tried| tried.view() == key)
            || matches!(refusal, Refusal::Revoked(_) | Refusal::ChainTooLong);
        Err(need.unwrap_or(match is_final {
            true => Obstacle::Refused(refusal),
            false => Obstacle::Needs(locator.to_name(), refusal),
        }))
    }

    /// Returns when the trust in it ends.
    pub fn check_certificate(
        &mut self,
        certificate: &Certificate,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<i64, Obstacle> {
        search.visits += 1;
        if depth >= MAX_DEPTH || search.visits > MAX_VISITS {
            return Err(Refusal::ChainTooLong.into());
        }
        if certificate.is_self_signed() {
            return Err(Refusal::NotAnAnchor(certificate.key_name().to_name()).into());
        }
        check_dates(certificate, search.unix_ms)?;
        let data = Data::decode(certificate.wire()).map_err(Refusal::from)?;
        let (_, until) =
            self.check(&Signed::of_data(&data).map_err(Refusal::from)?, search, depth + 1)?;
        Ok(until.min(certificate.validity().not_after))
    }

    fn trust(&mut self, certificate: Certificate, until: i64) {
        let key = certificate.key_name().to_name();
        let forgotten = self
            .trusted
            .insert(key.view(), Trusted { certificate, until, generation: self.generation });
        self.changes.extend(forgotten.map(|(key, _)| key).into_iter().chain([key]));
    }

    /// The chain above `certificate`, ending with its anchor.
    pub fn chain_of(
        &mut self,
        certificate: &Certificate,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, Obstacle> {
        let (mut chain, mut search) = (vec![certificate.clone()], Search::new(unix_ms, &[]));
        if self.policy.revoked.contains(certificate.key_name().as_bytes()) {
            return Err(Refusal::Revoked(certificate.key_name().to_name()).into());
        }
        if self.policy.anchors.contains(certificate) {
            return Ok(check_dates(certificate, unix_ms).map(|()| chain)?);
        }
        self.check_certificate(certificate, &mut search, 0)?;
        while let Some(last) = chain.last().filter(|last| !self.policy.anchors.contains(last))
            && let Some(issuer) = last.issuer().filter(|_| chain.len() <= MAX_DEPTH)
        {
            let (above, _) = self.establish(issuer, &mut search, 0)?;
            chain.push(above);
        }
        Ok(chain)
    }
}
