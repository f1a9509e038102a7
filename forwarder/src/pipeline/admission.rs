//! The checks that a packet must pass before any table is looked at: its link fields, its scope,
//! liveness probes, the prefixes that the control plane diverts, and overload.

use ndn_packet::counters::DropReason;
use ndn_packet::{Body, IndexedName, LivenessProbe, LpHeaders, NackReason, Packet};

use super::arrival::{Arrival, Decoded, DecodedData, DecodedInterest, Exceptions, Ingress};
use crate::{Egress, Forwarder};

impl Forwarder {
    /// Returns the arrival of an Interest or a Nack that may go on to its pipeline. Link fields are
    /// decoded into `fields`.
    #[inline(always)]
    pub(super) fn admit_interest<'a>(
        &mut self,
        ingress: &'a Ingress,
        Decoded { packet: interest, raw, .. }: &'a DecodedInterest<'a>,
        fields: &'a mut Option<LpHeaders<'a>>,
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> Option<Arrival<'a>> {
        let mut headers = &LpHeaders::NONE;
        let body = || Body::Interest(*interest);
        if !raw.headers.0.is_empty() {
            // NDNLPv2 allows CachePolicy only on Data.
            let Some(decoded) = raw.headers.decode().ok().filter(|headers| !headers.no_cache)
            else {
                exceptions.malformed += 1;
                return None;
            };
            headers = fields.insert(decoded);
            exceptions.nacks += usize::from(headers.nack.is_some());
            if headers.next_hop_face.is_some() && !ingress.face.local_fields {
                self.context.drop_packet(DropReason::LocalFields, ingress.from, interest.name());
                return None;
            }
        }
        if self.may_be_scoped_or_diverted(interest.indexed_name())
            && !self.admits_name(ingress, headers, body(), egress)
        {
            return None;
        }
        if self.is_overloaded && headers.nack.is_none() && self.sheds(ingress) {
            self.context.drop_packet(DropReason::Overload, ingress.from, interest.name());
            return None;
        }
        Some(Arrival { ingress, headers, raw })
    }

    #[inline(never)]
    fn sheds(&mut self, ingress: &Ingress) -> bool {
        let face = self.context.faces.get_mut(ingress.from);
        !ingress.is_admitted && face.is_some_and(|face| !self.shedder.admits(&mut face.load))
    }

    /// As `admit_interest`, for Data.
    #[inline(always)]
    pub(super) fn admit_data<'a>(
        &mut self,
        ingress: &'a Ingress,
        Decoded { packet: data, raw, .. }: &'a DecodedData<'a>,
        fields: &'a mut Option<LpHeaders<'a>>,
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> Option<Arrival<'a>> {
        let mut headers = &LpHeaders::NONE;
        if !raw.headers.0.is_empty() {
            // NDNLPv2 allows Nack and NextHopFaceId only on an Interest.
            let applies = |h: &LpHeaders<'_>| h.nack.is_none() && h.next_hop_face.is_none();
            let Some(decoded) = raw.headers.decode().ok().filter(applies) else {
                exceptions.malformed += 1;
                return None;
            };
            headers = fields.insert(decoded);
        }
        let is_admitted = !self.may_be_scoped_or_diverted(data.indexed_name())
            || self.admits_name(ingress, headers, Body::Data(*data), egress);
        is_admitted.then_some(Arrival { ingress, headers, raw })
    }

    /// A quick test that spares nearly all names the work of `admits_name`.
    #[inline(always)]
    fn may_be_scoped_or_diverted(&self, name: IndexedName<'_>) -> bool {
        name.name.may_be_scoped() || self.diverted.may_match(name)
    }

    /// Whether a packet is within its [scope], and is not for the control plane alone.
    ///
    /// With no addresses, it is the name that keeps a packet on its host: `/localhost` is to NDN what
    /// 127.0.0.0/8 is to IP, and the router's own commands are under it.
    ///
    /// [scope]: https://redmine.named-data.net/projects/nfd/wiki/ScopeControl
    #[cold]
    fn admits_name(
        &self,
        &Ingress { from, face, is_admitted, .. }: &Ingress,
        headers: &LpHeaders<'_>,
        body: Body<'_>,
        egress: &mut impl Egress,
    ) -> bool {
        if is_admitted || (face.is_local && !face.is_neighbor) {
            return true;
        }
        let packet = Packet { headers: *headers, body };
        if !face.is_local && packet.name().is_localhost() {
            self.context.drop_packet(DropReason::Scope, from, packet.name());
            return false;
        }
        // The answer must not depend on routes, strategies or the load.
        if let Body::Interest(interest) = packet.body
            && let Some(probe) = LivenessProbe::from_name(interest.name())
        {
            if headers.nack.is_some() {
                egress.on_probe_refused(from, probe);
            } else {
                let reason = NackReason::NoRoute;
                self.context.on_outgoing_nack(
                    from,
                    headers.pit_token,
                    interest.wire(),
                    reason,
                    egress,
                );
                egress.on_probe(from);
            }
            return false;
        }
        if self.diverted.longest_match_sparse(packet.indexed_name()).is_none() {
            return true;
        }
        egress.divert(from, &packet);
        // A reply may also be what a local application waits for.
        packet.as_interest().is_none()
    }
}
