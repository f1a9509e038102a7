//! Answers the neighbours' Interests for LSAs, and for the differences between their versions.

use std::time::Duration;

use ndn_packet::segment::{self, Segments};
use ndn_packet::{DigestSigner, Interest, Name, Requester};

use super::Nlsr;
use crate::context::{Subprotocol, log_drop};
use crate::difference;
use crate::lsa::{Lsa, LsaId};
use crate::lsdb::Record;

impl Nlsr {
    /// Answers an LSA Interest from the LSDB. If a neighbour asks for an LSA that we are still
    /// fetching, its Interest is held until the LSA comes.
    pub(super) fn on_lsa_interest(&mut self, requester: Requester, interest: &Interest<'_>) {
        let face = requester.face;
        let name = interest.name();
        if let Some(segment) = self.superseded.answer(interest, self.context.now()) {
            self.context.send_data(Subprotocol::Lsa, &requester, &segment);
            return;
        }
        if let Some((id, sequence, base)) = self.names.parse_difference_name(name) {
            self.serve_difference(&requester, &id, sequence, base);
            return;
        }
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
        // A held Interest gets the first segment, which only CanBePrefix is sure to match.
        let may_be_held = interest.can_be_prefix() && self.neighbor_on(face).is_some();
        if may_be_held && self.fetcher.hold_interest(&id, sequence, requester) {
            return;
        }
        log_drop(face, name, "the LSDB does not have this version of the LSA");
    }

    /// Sends the first segment of a difference, and keeps it for the Interests that will follow. An empty
    /// one tells the neighbour to fetch the LSA whole. Any face is served, as a neighbour's Interests may
    /// come from behind NAT.
    fn serve_difference(&mut self, requester: &Requester, id: &LsaId, sequence: u64, base: u64) {
        let name = self.names.difference_name(id, sequence, base);
        let new_name = self.names.lsa_interest_name(id, sequence);
        let old = self.superseded.get(&self.names.lsa_interest_name(id, base));
        let versions = old.zip(self.version(id, sequence, &new_name));
        let content =
            versions.and_then(|(old, new)| difference::describe(old, new, new_name.view()));
        let has_both_versions = versions.is_some();
        let segments = Segments::publish(
            name.view(),
            self.context.next_version(),
            &content.unwrap_or_default(),
            Duration::ZERO,
            &DigestSigner,
        );
        self.context.send_data(Subprotocol::Lsa, requester, segments.first());
        if has_both_versions {
            self.superseded.keep(name, segments, self.context.now());
        }
    }

    /// The segments of the version of an LSA that the Interest `name` fetches, if they are held.
    fn version(&self, id: &LsaId, sequence: u64, name: &Name) -> Option<&Segments> {
        let installed = self.lsdb.get(id.origin.view(), id.kind);
        let installed = installed.filter(|record| record.lsa.sequence == sequence);
        installed.map(|record| &record.segments).or_else(|| self.superseded.get(name))
    }

    /// Goes on serving a version that has left the LSDB, if a neighbour may be in need of it. Our own
    /// LSAs are announced before any neighbour has them, so those are kept however short. Another's came
    /// from a neighbour, which needs it no longer.
    pub(super) fn supersede(&mut self, record: Record) -> Lsa {
        if record.lsa.origin == self.names.router || (record.is_large() && self.peers.len() > 1) {
            let name = self.names.lsa_interest_name(&record.lsa.id(), record.lsa.sequence);
            self.superseded.keep(name, record.segments, self.context.now());
        }
        record.lsa
    }
}
