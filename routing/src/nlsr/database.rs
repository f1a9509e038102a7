//! How other routers' LSAs enter and leave the LSDB (NLSR Developer's Guide, sections 5.5 and 5.6).

use std::time::Duration;

use ndn_packet::segment::{self, SegmentError, Segments};
use ndn_packet::{Data, DecodeError, FaceId, Instant, Now};

use super::Nlsr;
use super::lsa_age::LONG_EXPIRED;
use crate::context::{Subprotocol, log_drop};
use crate::lsa::{Lsa, LsaId};
use crate::lsdb::{MAX_LIFETIME, Record};

/// Why an LSA whose segments passed validation is not installed.
#[derive(Debug, thiserror::Error)]
enum InstallError {
    #[error(transparent)]
    Segments(#[from] SegmentError),
    #[error(transparent)]
    Malformed(#[from] DecodeError),
    #[error("its content names another origin, type or number")]
    NameMismatch,
    #[error("the database is full")]
    LsdbFull,
}

impl Nlsr {
    /// Has a segment validated, if it answers an Interest that was sent to that neighbour.
    pub(super) fn on_lsa_data(&mut self, face: FaceId, data: &Data<'_>) {
        let Some(peer) = self.peer_on(face) else {
            log_drop(face, data.name(), "the face is not a neighbor's");
            return;
        };
        let object = segment::object_name(data.name());
        if let Some((id, sequence, base)) = self.names.parse_difference_name(object) {
            let installed = self.lsdb.get(id.origin.view(), id.kind);
            let is_wanted = self.is_wanted(&id, sequence);
            let base = installed.filter(|record| is_wanted && record.lsa.sequence == base);
            let context = &mut self.context;
            let add = |base: &Record| {
                self.fetcher.add_difference(&id, sequence, &base.segments, data, peer, context)
            };
            if base.is_some_and(add) {
                return;
            }
        } else if let Some((id, sequence)) = self.names.parse_lsa_interest_name(object)
            && self.is_wanted(&id, sequence)
            && self.fetcher.admit_answer(&id, peer, self.context.now())
        {
            self.request_validation(peer, data);
            return;
        }
        log_drop(face, data.name(), "this version of the LSA is not being fetched");
    }

    /// Whether a version is being fetched, and is above the installed one (NLSR Developer's Guide,
    /// section 4.1).
    fn is_wanted(&self, id: &LsaId, sequence: u64) -> bool {
        sequence > self.lsdb.sequence(id) && self.fetcher.wants(id, sequence)
    }

    /// Takes the verdict on a segment that came from the neighbour to which we send on `face`.
    pub(super) fn on_lsa_verdict(&mut self, face: FaceId, data: &Data<'_>, refusal: Option<&str>) {
        let name = data.name();
        let Some((id, sequence)) = self.names.parse_lsa_interest_name(segment::object_name(name))
        else {
            return;
        };
        // Like a refusal by the validator, this is tried again, since a clock may be set meanwhile.
        let refusal = refusal.or_else(|| self.has_long_expired(&id, data).then_some(LONG_EXPIRED));
        self.fetcher.on_verdict(&id, face, refusal, self.context.now());
        if let Some(reason) = refusal {
            tracing::debug!(%face, %name, reason, "refused an LSA");
            self.context.statistics.lsas_refused += 1;
        } else if self.is_wanted(&id, sequence) {
            self.on_valid_lsa_segment(&id, sequence, face, data);
        } else {
            // Another copy, or a newer version, has been installed during validation.
            log_drop(face, name, "this version of the LSA is not being fetched");
        }
    }

    /// Adds a segment to its LSA. If it was the last, the LSA is installed or refused.
    fn on_valid_lsa_segment(&mut self, id: &LsaId, sequence: u64, face: FaceId, data: &Data<'_>) {
        let result = match self.fetcher.add_segment(id, sequence, data, face, &mut self.context) {
            Ok(None) => return,
            Ok(Some(segments)) => self.check_lsa(id, sequence, segments),
            Err(error) => Err(error.into()),
        };

        let requesters = self.fetcher.finish(id, sequence, result.is_ok(), self.context.now());
        match result {
            Ok(record) => {
                for requester in &requesters {
                    self.context.send_data(Subprotocol::Lsa, requester, record.segments.first());
                }
                self.install_lsa(record, face);
            }
            Err(reason) => {
                let kind = id.kind.label();
                tracing::warn!("refused {kind} LSA {sequence} of {}: {reason}", id.origin);
                tracing::debug!(%face, name = %data.name(), %reason, "refused an LSA");
                self.context.statistics.lsas_refused += 1;
            }
        }
    }

    /// Decodes the segments that were fetched as version `sequence` of `id`, if they may be installed.
    fn check_lsa(
        &self,
        id: &LsaId,
        sequence: u64,
        segments: Segments,
    ) -> Result<Record, InstallError> {
        let lsa = Lsa::decode(&segments.content())?;
        // The trust schema ties the signing key to the Data name (NDN-0037, section III-C). If the
        // content could differ from the name, any router could speak for any other.
        if lsa.id() != *id || lsa.sequence != sequence {
            return Err(InstallError::NameMismatch);
        }
        if !self.lsdb.has_room_for(id, &segments) {
            return Err(InstallError::LsdbFull);
        }
        Ok(Record { lsa, segments })
    }

    fn install_lsa(&mut self, record: Record, face: FaceId) {
        let id = record.lsa.id();
        let sequence = record.lsa.sequence;
        let kind = id.kind.label();
        tracing::debug!(%face, origin = %id.origin, kind, sequence, "installed an LSA");
        self.context.statistics.lsas_installed += 1;
        let expiry = self.expiry_of(&record.lsa);
        let replaced = self.lsdb.install(record, expiry).map(|replaced| self.supersede(replaced));
        self.announce(&id, sequence, Some(face));
        self.on_lsdb_change(&id, replaced);
    }

    /// When an LSA that is installed now will expire. Its origin's clock or ours may be wrong, so its
    /// ExpirationTime can only lengthen its life beyond our router dead interval.
    fn expiry_of(&self, lsa: &Lsa) -> Instant {
        let remaining_ms = lsa.expiration_unix_ms.saturating_sub(self.context.clock.unix_ms);
        let remaining = Duration::from_millis(remaining_ms);
        self.context.now() + remaining.min(MAX_LIFETIME).max(self.settings.router_dead)
    }

    pub(super) fn expire_lsas(&mut self) {
        self.superseded.expire(self.context.now());
        while let Some(lsa) = self.lsdb.pop_expired(self.context.now()) {
            let kind = lsa.kind().label();
            tracing::info!("the {kind} LSA of {} has expired", lsa.origin);
            tracing::debug!(origin = %lsa.origin, kind, sequence = lsa.sequence, "an LSA expired");
            self.context.statistics.lsas_expired += 1;
            self.withdraw(&lsa.id());
            self.on_lsdb_change(&lsa.id(), Some(lsa));
        }
    }

    /// Removes each LSA of another router that has a segment for which `is_untrusted` holds, and
    /// returns their number. Call it when the trust schema changes.
    ///
    /// The LSAs are fetched again, so they return if they pass validation within the router dead
    /// interval.
    pub fn remove_lsas(
        &mut self,
        mut is_untrusted: impl FnMut(&Data<'_>) -> bool,
        now: Now,
    ) -> usize {
        self.context.clock = now;
        let untrusted: Vec<_> = self
            .lsdb
            .records()
            .filter(|record| record.lsa.origin != self.names.router)
            .filter(|record| record.segments.packets().any(|data| is_untrusted(&data)))
            .map(|record| record.lsa.id())
            .collect();
        for id in &untrusted {
            let sequence = self.lsdb.sequence(id);
            let kind = id.kind.label();
            tracing::debug!(origin = %id.origin, kind, sequence, "removed an untrusted LSA");
            let removed = self.lsdb.remove(id);
            self.withdraw(id);
            // No neighbour will announce this number again, but each is likely to have it.
            for &face in self.peers.keys() {
                self.fetcher.add_claim(id, sequence, 0, face, now.instant);
            }
            self.on_lsdb_change(id, removed);
        }
        untrusted.len()
    }

    /// Asks again at once for each LSA that has been refused, or has not come, at the newest version that
    /// has been announced. Call it when the trust schema changes.
    pub fn retry_lsas(&mut self, now: Now) {
        self.fetcher.retry_all(now.instant);
    }
}
