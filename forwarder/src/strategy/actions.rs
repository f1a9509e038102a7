//! What a strategy can see and do.

use ndn_packet::counters::{BareKind, DropReason};
use ndn_packet::{FaceId, Frame, Instant, Interest, InterestEdit, LinkHeaders, NackReason, Nonce};

use crate::Egress;
use crate::fib::Fib;
use crate::pipeline::{Context, Face};
use crate::pit::{Downstream, PitEntry, Upstream};

/// An Interest that is ready to go on.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub interest: &'a Interest<'a>,
    pub from: FaceId,
    pub face: Face,
    pub nonce: Nonce,
    pub expiry: Instant,
    pub congestion_mark: u8,
    pub non_discovery: bool,
}

pub struct Actions<'a, E> {
    pub entry: &'a mut PitEntry,
    pub context: &'a mut Context,
    pub egress: &'a mut E,
    pub now: Instant,
}

impl<E: Egress> Actions<'_, E> {
    /// Whether the Interest may go to `face`: not back where it came from, and within its scope.
    #[inline(always)]
    pub fn may_send(&self, request: &Request<'_>, face: FaceId) -> bool {
        let name = request.interest.name();
        let may_leave_host =
            || !name.is_localhost() && (request.face.is_local || !name.is_localhop());
        (face != request.from || request.face.reflects())
            && self
                .context
                .face(face)
                .is_some_and(|face| face.is_up && (face.is_local || may_leave_host()))
    }

    #[inline(always)]
    pub fn send_interest(&mut self, request: &Request<'_>, face: FaceId) {
        let Request { interest, from, nonce, expiry, congestion_mark, non_discovery, .. } =
            *request;
        let is_remote = || self.context.face(face).is_some_and(|face| !face.is_local);
        if interest.hop_limit() == Some(0) && is_remote() {
            return self.context.discard(DropReason::HopLimit);
        }
        let sent = Upstream { face, nonce, sent: self.now, expiry, nack: None, retransmissions: 0 };
        match self.entry.upstreams.iter_mut().find(|upstream| upstream.face == face) {
            Some(known) => {
                *known =
                    Upstream { retransmissions: known.retransmissions.saturating_add(1), ..sent };
            }
            None => self.entry.upstreams.push(sent),
        }
        if let Some(downstream) = self.entry.downstreams.iter_mut().find(|d| d.face == from) {
            downstream.forwarded = true;
        }
        let headers = LinkHeaders { congestion_mark, non_discovery, ..LinkHeaders::default() };
        self.context.forward(
            face,
            from,
            BareKind::Interest,
            Frame::whole(headers, interest.wire()),
            self.egress,
        );
    }

    /// Sends the stored Interest to `face`, for the first waiting downstream that is `suitable`
    /// and may use it. Returns whether there was one.
    pub fn resend(&mut self, face: FaceId, suitable: impl Fn(&Downstream) -> bool) -> bool {
        (0..self.entry.downstreams.len()).any(|at| {
            let downstream = &self.entry.downstreams[at];
            let &Downstream { face: from, nonce, expiry, .. } = downstream;
            let Some(origin) = self.context.face(from) else {
                return false;
            };
            downstream.is_waiting(self.now)
                && suitable(downstream)
                && self.with_stored_interest(nonce, |actions, interest| {
                    let request = Request {
                        interest,
                        from,
                        face: origin,
                        nonce,
                        expiry,
                        congestion_mark: 0,
                        non_discovery: false,
                    };
                    actions.send_to_all(&request, [face].into_iter())
                })
        })
    }

    /// Sends the Interest to every one of `hops` that it may use. Returns whether there was any.
    pub fn send_to_all(
        &mut self,
        request: &Request<'_>,
        hops: impl Iterator<Item = FaceId>,
    ) -> bool {
        hops.fold(false, |any, face| {
            let allowed = self.may_send(request, face);
            if allowed {
                self.send_interest(request, face);
            }
            any || allowed
        })
    }

    /// Sends the stored Interest to each of its next hops that has not had it.
    pub fn send_to_untried(&mut self, fib: &Fib) {
        let Ok(interest) = Interest::decode(self.entry.packet.wire()) else { return };
        for hop in fib.next_hops(&interest) {
            if self.entry.upstream(hop.face).is_none() {
                self.resend(hop.face, |_| true);
            }
        }
    }

    /// Sends a copy under a new nonce, so that the two cannot meet upstream as a loop.
    pub fn send_probe(&mut self, request: &Request<'_>, face: FaceId) {
        let nonce = self.context.random.u32(..);
        self.with_stored_interest(nonce, |actions, interest| {
            actions.send_interest(&Request { interest, nonce, ..*request }, face);
        });
    }

    /// Tells the downstream that there is no route.
    pub fn refuse_unroutable(&mut self, request: &Request<'_>) {
        self.context.discard(DropReason::NoRoute);
        self.refuse(NackReason::NoRoute, |face| face == request.from);
    }

    /// Sends a Nack to each downstream that `chosen` picks, with that downstream's own nonce.
    pub fn refuse(&mut self, reason: NackReason, chosen: impl Fn(FaceId) -> bool) {
        for at in 0..self.entry.downstreams.len() {
            let downstream = &mut self.entry.downstreams[at];
            if chosen(downstream.face) && !std::mem::replace(&mut downstream.refused, true) {
                let Downstream { face, nonce, token, .. } = downstream.clone();
                self.with_stored_interest(nonce, |actions, interest| {
                    actions.context.send_nack(
                        face,
                        &token,
                        interest.wire(),
                        reason,
                        actions.egress,
                    );
                });
            }
        }
    }

    fn with_stored_interest<T: Default>(
        &mut self,
        nonce: Nonce,
        act: impl FnOnce(&mut Self, &Interest<'_>) -> T,
    ) -> T {
        let mut buffer = std::mem::take(&mut self.context.scratch);
        let edit = InterestEdit { nonce: Some(nonce), ..InterestEdit::default() };
        let edited =
            Interest::decode(self.entry.packet.wire()).and_then(|i| i.edit(edit, &mut buffer));
        let result = edited.map(|interest| act(self, &interest)).unwrap_or_default();
        self.context.scratch = buffer;
        result
    }
}
