//! Building, signing and publishing this router's own LSAs (NLSR Developer's Guide, section 5.4).
//! The timers and sequence numbers are in [`crate::origination`].

use std::sync::Arc;

use ndn_packet::segment::Segments;
use ndn_packet::{Name, Now, Signer};

use super::Nlsr;
use crate::advertisements::{LsaFull, Source};
use crate::lsa::{Contents, Lsa, LsaKind};
use crate::lsdb::Record;
use crate::origination::DueLsa;
use crate::prefix_filter::is_scoped;

impl Nlsr {
    /// Advertises `prefix` at a cost on behalf of `source`, or with `None` withdraws that source's
    /// request. Returns whether the request differs from the source's last. A [scoped](is_scoped) prefix
    /// is never advertised, since NLSR would give it a route.
    ///
    /// # Errors
    ///
    /// Fails, and changes nothing, if the prefix is new and the Name LSA has no room for it.
    pub fn advertise(
        &mut self,
        prefix: &Name,
        source: Source,
        cost: Option<u64>,
        now: Now,
    ) -> Result<bool, LsaFull> {
        let cost = cost.filter(|_| !is_scoped(prefix.view()));
        let is_change = self.advertisements.set(prefix, source, cost)?;
        if is_change {
            self.origination.schedule_build(LsaKind::Name, now.instant);
            self.review_conflict(prefix);
        }
        Ok(is_change)
    }

    /// Replaces the signer of Hello Data and LSAs, and originates every LSA again with the new one.
    pub fn set_signer(&mut self, signer: Arc<dyn Signer>, now: Now) {
        self.context.signer = signer;
        self.origination.refresh_all(now.instant);
    }

    /// Builds the LSAs whose timers are due, and originates those that changed or need refreshing.
    pub(super) fn build_due_lsas(&mut self) {
        // Our clock has been set forward, and other routers would take these LSAs for expired ones.
        let mut own =
            LsaKind::ALL.into_iter().filter_map(|kind| self.lsa(&self.names.router, kind));
        if own.any(|lsa| lsa.expiration_unix_ms < self.context.clock.unix_ms) {
            self.origination.refresh_all(self.context.now());
        }
        while let Some(DueLsa { kind, is_refresh }) = self.origination.take_due(self.context.now())
        {
            self.build(kind, is_refresh);
        }
    }

    /// Builds at once the LSAs from which others calculate their paths through this router.
    pub(super) fn rebuild_topology_lsas(&mut self) {
        for kind in [LsaKind::Adjacency, LsaKind::Coordinate] {
            if self.settings.hyperbolic.uses(kind) {
                self.build(kind, false);
            }
        }
    }

    fn build(&mut self, kind: LsaKind, is_refresh: bool) {
        let contents = self.build_contents(kind);
        let installed = self.lsdb.get(self.names.router.view(), kind);
        if is_refresh || installed.is_none_or(|record| record.lsa.contents != contents) {
            self.originate(kind, contents);
        }
    }

    /// Signs a new version of an LSA, installs it, and publishes it if the phase allows.
    fn originate(&mut self, kind: LsaKind, contents: Contents) {
        let lifetime = self.settings.router_dead;
        let sequence = self.origination.next_sequence(kind, &mut self.context);
        let lsa = Lsa {
            origin: self.names.router.clone(),
            sequence,
            expiration_unix_ms: self.context.clock.unix_ms + lifetime.as_millis() as u64,
            contents,
        };
        let id = lsa.id();
        let segments = Segments::publish(
            self.names.lsa_interest_name(&id, sequence).view(),
            self.context.next_version(),
            &lsa.encode(self.settings.name_lsa_form),
            self.settings.lsa_refresh,
            &*self.context.signer,
        );
        self.origination.charge(kind, &segments, self.context.now());
        tracing::debug!(origin = %id.origin, kind = kind.label(), sequence, "originated an LSA");
        self.context.statistics.lsas_originated += 1;
        // The routes do not depend on our own LSAs, so installing one has no further effect.
        let expiry = self.context.now() + lifetime;
        if let Some(replaced) = self.lsdb.install(Record { lsa, segments }, expiry) {
            self.supersede(replaced);
        }
        if kind == LsaKind::Name {
            self.filter_own_name_lsa();
        }
        if self.phase.is_publishing() {
            self.announce(&id, sequence, None);
        }
    }
}
