//! Serves the certificates that other routers need to validate what this one signs or passes on.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndn_forwarder::{CsErase, Update};
use ndn_packet::{FaceId, Interest, InterestBuilder, MAX_PREFIX_DEPTH, NackReason, Name, NameRef};
use ndn_security::{Certificate, key_name_of};

use crate::faces::FaceTable;
use crate::output::Output;
use crate::rib::Rib;

/// A certificate's route neither captures its prefix nor is inherited.
const NO_ROUTE_FLAGS: u64 = 0;
/// The most routers that pass on one request. Each gives it a new nonce, so only this ends a loop.
const RELAY_HOP_LIMIT: u8 = 32;

/// The certificates that the internal face answers with.
pub(super) struct ServedCertificates {
    /// Those of each key are best first.
    by_key: BTreeMap<Name, Vec<Certificate>>,
    /// The keys whose certificates have changed since [`Self::erase_cached`] last ran.
    recertified_keys: Vec<Name>,
    /// For the nonces of the requests that are passed on.
    random: fastrand::Rng,
}

impl ServedCertificates {
    pub(super) fn new(random: fastrand::Rng) -> Self {
        Self { by_key: BTreeMap::new(), recertified_keys: Vec::new(), random }
    }

    /// Replaces the certificates of `key`, which has a route to the internal face while it has any.
    pub(super) fn set(&mut self, key: &Name, certificates: Vec<Certificate>, rib: &mut Rib) {
        let before = self.by_key.get(key).map_or(&[][..], Vec::as_slice);
        if before == certificates {
            return;
        }
        let is_served = !certificates.is_empty();
        if is_served == before.is_empty() && key.view().depth() <= MAX_PREFIX_DEPTH {
            rib.set_internal_route(key, is_served.then_some(NO_ROUTE_FLAGS));
        }
        if is_served {
            self.by_key.insert(key.clone(), certificates);
            self.recertified_keys.push(key.clone());
        } else {
            self.by_key.remove(key);
        }
    }

    /// Erases what the Content Store has under the keys whose certificates have changed. It would
    /// answer an Interest for the key's name first, and perhaps with one that has been replaced.
    pub(super) fn erase_cached(&mut self, worker_count: usize, out: &mut Output) {
        for key in self.recertified_keys.drain(..) {
            let request = CsErase::new(key, usize::MAX, worker_count);
            out.updates.push(Update::Erase(Arc::new(request)));
        }
    }

    /// The best certificate that is served under `name`, which is a key's or a certificate's. One
    /// that is valid at `unix_ms` is preferred.
    pub(super) fn find(&self, name: NameRef<'_>, unix_ms: u64) -> Option<&Certificate> {
        let of_key = self.by_key.get(key_name_of(name)?.as_bytes())?;
        let mut matching = of_key.iter().filter(|certificate| certificate.name().starts_with(name));
        let valid = matching.clone().find(|certificate| certificate.validity().includes(unix_ms));
        valid.or_else(|| matching.next())
    }

    /// Answers with the certificate that matches the Interest. If there is none, the Interest goes
    /// where it would have gone without the certificate's route.
    pub(super) fn answer(
        &mut self,
        face: FaceId,
        interest: &Interest<'_>,
        faces: &FaceTable,
        rib: &Rib,
        unix_ms: u64,
        out: &mut Output,
    ) {
        let name = interest.name();
        if let Some(certificate) = self.find(name, unix_ms)
            && (interest.can_be_prefix() || certificate.name() == name)
        {
            out.send_data(certificate.wire());
            return;
        }
        if let Some(next_hop) = other_next_hop(name, face, faces, rib) {
            let hop_limit = interest.hop_limit().unwrap_or(u8::MAX).min(RELAY_HOP_LIMIT);
            let relayed = InterestBuilder {
                can_be_prefix: interest.can_be_prefix(),
                must_be_fresh: interest.must_be_fresh(),
                hop_limit: Some(hop_limit),
                ..InterestBuilder::new(name, self.random.u32(..)).lifetime(interest.lifetime())
            };
            // It joins the requester's PIT entry, so the forwarder holds the Nack below until this
            // next hop has refused it too.
            out.express_interest(&relayed.encode(), Some(next_hop));
        } else {
            tracing::debug!(%face, %name, reason = "no such certificate", "refused an Interest");
        }
        out.send_nack(interest.wire(), NackReason::NoRoute);
    }
}

/// The best next hop for `name` other than the internal face, unless that is the requester.
fn other_next_hop(
    name: NameRef<'_>,
    requester: FaceId,
    faces: &FaceTable,
    rib: &Rib,
) -> Option<FaceId> {
    let best_for = |name| {
        let (_, hops) = rib.longest_match(name)?;
        hops.iter().map(|hop| hop.face).find(|&face| faces.is_usable(face))
    };
    // The key's entry hides a shorter prefix whose route is not inherited.
    let (entry, _) = rib.longest_match(name)?;
    let best = best_for(name).or_else(|| best_for(entry.view().without_last(1)))?;
    (best != requester).then_some(best)
}
