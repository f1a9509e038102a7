//! How other routers' LSAs enter and leave the LSDB, and how LSAs are served from it (NLSR
//! Developer's Guide, sections 5.5 and 5.6).

use std::time::Duration;

use ndn_packet::segment::{self, SegmentError, Segments};
use ndn_packet::{Data, DecodeError, FaceId, Instant, Interest, Now, Requester};

use super::Nlsr;
use crate::context::{Subprotocol, log_drop};
use crate::lsa::{Lsa, LsaId, LsaKind};
use crate::lsdb::Record;

/// The longest lifetime that an LSA's ExpirationTime can give it, which is one day.
const MAX_LIFETIME: Duration = Duration::from_secs(86_400);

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
    /// Answers an LSA Interest from the LSDB. If a neighbour asks for an LSA that we are still
    /// fetching, its Interest is held until the LSA comes.
    pub(super) fn on_lsa_interest(&mut self, requester: Requester, interest: &Interest<'_>) {
        let face = requester.face;
        let name = interest.name();
        let Some((id, sequence)) = self.names.parse_lsa_interest_name(segment::object_name(name))
        else {
            log_drop(face, name, "the name is not that of an LSA");
            return;
        };
        let record = self.lsdb.get(id.origin.view(), id.kind);
        if let Some(segment) = record.and_then(|record| record.segments.answer(interest)) {
            self.context.send_data(Subprotocol::Lsa, &requester, segment);
            return;
        }
        if let Some(segment) = self.superseded.answer(interest, self.context.now()) {
            self.context.send_data(Subprotocol::Lsa, &requester, &segment);
            return;
        }
        // A held Interest gets the first segment, which only CanBePrefix is sure to match.
        let may_be_held = interest.can_be_prefix() && self.neighbor_on(face).is_some();
        if may_be_held && self.fetcher.hold_interest(&id, sequence, requester) {
            return;
        }
        log_drop(face, name, "the LSDB does not have this version of the LSA");
    }

    /// Has a segment validated, if it is from a neighbour and of an LSA that is wanted.
    pub(super) fn on_lsa_data(&mut self, face: FaceId, data: &Data<'_>) {
        if self.neighbor_on(face).is_none() {
            log_drop(face, data.name(), "the face is not a neighbor's");
        } else if self.wanted_version(data).is_none() {
            log_drop(face, data.name(), "this version of the LSA is not being fetched");
        } else {
            self.request_validation(face, data);
        }
    }

    /// The LSA and sequence number that `data` is a segment of, if that LSA is being fetched and the
    /// number is above the installed one (NLSR Developer's Guide, section 4.1).
    fn wanted_version(&self, data: &Data<'_>) -> Option<(LsaId, u64)> {
        let (id, sequence) =
            self.names.parse_lsa_interest_name(segment::object_name(data.name()))?;
        let is_wanted = sequence > self.lsdb.sequence(&id) && self.fetcher.wants(&id, sequence);
        is_wanted.then_some((id, sequence))
    }

    /// Counts a segment that failed validation. The fetch goes on, since the segment may be forged.
    pub(super) fn on_invalid_lsa_segment(&mut self, face: FaceId, data: &Data<'_>, reason: &str) {
        tracing::debug!(%face, name = %data.name(), reason, "refused an LSA");
        self.context.statistics.lsas_refused += 1;
        if let Some((id, _)) = self.wanted_version(data) {
            self.fetcher.record_refusal(&id, reason);
        }
    }

    /// Adds a segment to its LSA. If it was the last, the LSA is installed or refused.
    pub(super) fn on_valid_lsa_segment(&mut self, face: FaceId, data: &Data<'_>) {
        // Another copy, or a newer version, may have been installed during validation.
        let Some((id, sequence)) = self.wanted_version(data) else {
            log_drop(face, data.name(), "this version of the LSA is not being fetched");
            return;
        };
        // The neighbour may answer on a face other than the one that we send on.
        let neighbor = self.neighbor_on(face).map(|index| &self.neighbors[index]);
        let upstream = neighbor.and_then(|neighbor| neighbor.active_face()).unwrap_or(face);
        let round_trip = neighbor.map(|neighbor| neighbor.status.round_trip).unwrap_or_default();
        let context = &mut self.context;
        let result =
            match self.fetcher.add_segment(&id, sequence, data, upstream, round_trip, context) {
                Ok(None) => return,
                Ok(Some(segments)) => self.check_lsa(&id, sequence, segments),
                Err(error) => Err(error.into()),
            };

        let requesters = self.fetcher.finish(&id, sequence, self.context.now());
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
        self.on_lsdb_change(&id, replaced);
    }

    /// Goes on serving a version that has left the LSDB, if a neighbour may be in need of it. Sync
    /// announces our own LSAs before any neighbour has them, so those are kept however short.
    pub(super) fn supersede(&mut self, Record { lsa, segments }: Record) -> Lsa {
        if segments.first().len() < segments.size() || lsa.origin == self.names.router {
            let name = self.names.lsa_interest_name(&lsa.id(), lsa.sequence);
            self.superseded.keep(name, segments, self.context.now());
        }
        lsa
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
        let records = LsaKind::ALL.into_iter().flat_map(|kind| self.lsdb.of_kind(kind));
        let untrusted: Vec<_> = records
            .filter(|record| record.lsa.origin != self.names.router)
            .filter(|record| record.segments.packets().any(|data| is_untrusted(&data)))
            .map(|record| record.lsa.id())
            .collect();
        for id in &untrusted {
            let sequence = self.lsdb.sequence(id);
            let kind = id.kind.label();
            tracing::debug!(origin = %id.origin, kind, sequence, "removed an untrusted LSA");
            // Sync will not announce this number again. The default face is no neighbour's, so the
            // first Interest goes to all of them.
            self.fetcher.start(id, sequence, FaceId::default(), now.instant);
            let removed = self.lsdb.remove(id);
            self.on_lsdb_change(id, removed);
        }
        untrusted.len()
    }
}
