//! What a strategy can see and do, and the outgoing Interest pipeline. See the NFD Developer's Guide,
//! "Actions" and "Storage".

use ndn_packet::counters::{DropReason, PacketType};
use ndn_packet::face::NextHop;
use ndn_packet::{
    FaceId, IndexedName, Instant, Interest, InterestEdit, LpHeaders, LpPacket, NackReason, NameRef,
    Nonce, Packet,
};
use smallvec::SmallVec;

use super::incoming::{IncomingInterest, IncomingNack};
use super::measurements::MeasurementsAccessor;
use crate::Egress;
use crate::context::{Face, PipelineContext, WithheldNack};
use crate::hashing::GOLDEN_RATIO;
use crate::table::measurements::Measurement;
use crate::table::pit::{InRecord, OutRecord, PitEntry};
use crate::trace::Stage;

/// What a trigger leaves for the pipeline to do.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(4))]
pub(crate) struct Requests {
    /// Some in-records were Nacked, or a Nack is withheld, so the entry may have ended.
    pub has_nacked: bool,
    /// The entry's timer must be set again.
    pub changes_deadline: bool,
    /// The entry must be listed for the `after_new_next_hop` trigger.
    pub awaits_next_hops: bool,
    /// The Data must carry a prefix announcement.
    pub announces: bool,
}

/// One PIT entry, and the actions that a strategy can take for it, for the length of one trigger.
pub struct StrategyContext<'a, E: ?Sized> {
    entry: &'a mut PitEntry,
    context: &'a mut PipelineContext,
    egress: &'a mut E,
    now: Instant,
    /// Mixed into the keys of measurements, to keep one strategy's apart from another's.
    measurement_salt: u64,
    pub(super) requests: Requests,
}

/// What a context is made of. It is put together only once the strategy is known, so that for one
/// that is inlined it need never be in memory.
pub(crate) struct ContextParts<'a, E: ?Sized> {
    pub entry: &'a mut PitEntry,
    pub context: &'a mut PipelineContext,
    pub egress: &'a mut E,
    pub now: Instant,
}

impl<'a, E: Egress + ?Sized> ContextParts<'a, E> {
    #[inline(always)]
    pub(super) fn into_context(self, measurement_salt: u64) -> StrategyContext<'a, E> {
        let Self { entry, context, egress, now } = self;
        StrategyContext {
            entry,
            context,
            egress,
            now,
            measurement_salt,
            requests: Requests::default(),
        }
    }

    /// A context for the pipelines' own actions.
    pub(crate) fn without_strategy(self) -> StrategyContext<'a, E> {
        self.into_context(0)
    }

    /// Sends an Interest where its NextHopFaceId says, past the strategy.
    #[inline(never)]
    pub(crate) fn send_to_chosen(self, interest: IncomingInterest<'_>, face: FaceId) -> Requests {
        self.entry.mark_next_hop_as_chosen(interest.from);
        self.without_strategy().on_outgoing_interest(&interest, face);
        Requests::default()
    }
}

impl<'a, E: Egress> ContextParts<'a, E> {
    /// For a strategy that is called through a pointer.
    #[inline(always)]
    pub(super) fn erased(self) -> ContextParts<'a, dyn Egress + 'a> {
        let Self { entry, context, egress, now } = self;
        ContextParts { entry, context, egress, now }
    }
}

/// What a strategy can see.
impl<E: Egress + ?Sized> StrategyContext<'_, E> {
    /// The time at which the present burst arrived.
    #[inline]
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The downstreams that have sent the Interest, one record each.
    #[inline]
    pub fn in_records(&self) -> &[InRecord] {
        &self.entry.in_records
    }

    /// The upstreams that it has been sent to, one record each.
    #[inline]
    pub fn out_records(&self) -> &[OutRecord] {
        &self.entry.out_records
    }

    /// The in-record of one face.
    #[inline]
    pub fn in_record(&self, face: FaceId) -> Option<&InRecord> {
        self.entry.in_record(face)
    }

    /// The out-record of one face.
    #[inline]
    pub fn out_record(&self, face: FaceId) -> Option<&OutRecord> {
        self.entry.out_records.iter().find(|record| record.face == face)
    }

    /// Whether some upstream has been asked, and may still answer.
    #[inline]
    pub fn awaits_upstream(&self) -> bool {
        self.entry.awaits_upstream(self.now)
    }

    /// A number that the strategy keeps with the entry. It starts at zero.
    #[inline]
    pub fn state(&self) -> u64 {
        self.entry.strategy_state
    }

    /// Replaces [`Self::state`].
    #[inline]
    pub fn set_state(&mut self, state: u64) {
        self.entry.strategy_state = state;
    }

    /// The properties of a face, unless it has closed.
    #[inline]
    pub fn face(&self, id: FaceId) -> Option<Face> {
        self.context.face(id)
    }

    /// Every face of the router.
    pub fn faces(&self) -> impl Iterator<Item = (FaceId, Face)> {
        self.context.faces.ids().filter_map(|id| Some((id, self.face(id)?)))
    }

    /// A random number below `bound`, or zero if that is zero. A simulation's seed decides it.
    #[inline]
    pub fn random_below(&mut self, bound: u64) -> u64 {
        self.context.random.u64(..bound.max(1))
    }

    /// Whether the Interest may go to `face`: that is up, is not where the Interest came from, and
    /// is within its scope.
    #[inline(always)]
    pub fn may_send(&self, interest: &IncomingInterest<'_>, face: FaceId) -> bool {
        (face != interest.from || interest.face.is_ad_hoc())
            && self
                .face(face)
                .is_some_and(|to| to.is_up && (to.is_local || interest.may_leave_host()))
    }
}

/// What a strategy can do.
impl<E: Egress + ?Sized> StrategyContext<'_, E> {
    /// Sends the Interest to `face`, and notes that in an out-record. Ask [`Self::may_send`] first.
    /// An Interest that would leave its scope is dropped.
    #[inline(always)]
    pub fn send_interest(&mut self, interest: &IncomingInterest<'_>, face: FaceId) {
        if self.face(face).is_none_or(|to| to.is_local || interest.may_leave_host()) {
            self.on_outgoing_interest(interest, face);
        } else {
            self.count_drop(DropReason::Scope);
        }
    }

    /// The outgoing Interest pipeline. See the NFD Developer's Guide, "Outgoing Interest Pipeline".
    ///
    /// The out-record says who was asked, when, and with which nonce. From it a strategy learns each
    /// upstream's round trip, and which next hops are still untried.
    #[inline(always)]
    fn on_outgoing_interest(&mut self, interest: &IncomingInterest<'_>, face: FaceId) {
        let Some(to) = self.face(face) else { return self.count_drop(DropReason::NoFace) };
        if interest.is_last_hop && !to.is_local {
            return self.count_drop(DropReason::HopLimit);
        }
        self.entry.set_out_record(interest.from, face, interest.nonce, self.now, interest.expiry);
        let wire = interest.copy.unwrap_or_else(|| self.entry.packet.wire());
        let IncomingInterest { from, congestion_mark, non_discovery, .. } = *interest;
        if congestion_mark == 0 && !non_discovery && !to.local_fields {
            self.context.observe_outgoing_interest(from, face, wire);
            self.context.stats.sent.interests.add(1);
            self.egress.send_bare(face, PacketType::Interest, wire);
        } else {
            let headers = LpHeaders { congestion_mark, non_discovery, ..LpHeaders::default() };
            self.context.sample_transit(from, face);
            self.context.send(face, from, LpPacket::whole(headers, wire), self.egress);
        }
    }

    /// Sends the Interest to every one of `faces` that it may use. Returns whether there was any.
    pub fn send_to_all(
        &mut self,
        interest: &IncomingInterest<'_>,
        faces: impl IntoIterator<Item = FaceId>,
    ) -> bool {
        let mut has_sent = false;
        for face in faces {
            if self.may_send(interest, face) {
                self.send_interest(interest, face);
                has_sent = true;
            }
        }
        has_sent
    }

    /// Sends a copy under a new nonce, so that the two cannot meet upstream as a loop.
    pub fn send_probe(&mut self, interest: &IncomingInterest<'_>, face: FaceId) {
        let nonce = self.context.random.u32(..);
        self.with_stored_interest(interest.from, nonce, |cx, stored| {
            let probe = IncomingInterest {
                copy: Some(stored.wire()),
                is_last_hop: stored.hop_limit() == Some(0),
                nonce,
                ..*interest
            };
            cx.send_interest(&probe, face);
        });
    }

    /// Sends to `face` the Interest of the first waiting in-record that is
    /// `suitable` and may use that face. Returns whether there was one. It is for triggers that
    /// have no Interest at hand.
    pub fn resend(&mut self, face: FaceId, suitable: impl Fn(&InRecord) -> bool) -> bool {
        for at in 0..self.entry.in_records.len() {
            let record = &self.entry.in_records[at];
            let nonce = record.nonce;
            if record.is_waiting(self.now)
                && suitable(record)
                && self.with_interest_of(at, nonce, |cx, interest| cx.send_to_all(interest, [face]))
            {
                return true;
            }
        }
        false
    }

    /// Shows `act` the Interest of the in-record at this index, ready to go on with this Nonce. Nothing is
    /// done if its face has closed.
    pub(super) fn with_interest_of<T: Default>(
        &mut self,
        at: usize,
        nonce: Nonce,
        act: impl FnOnce(&mut Self, &IncomingInterest<'_>) -> T,
    ) -> T {
        let InRecord { face: from, expiry, is_discovering, .. } = self.entry.in_records[at];
        let Some(face) = self.face(from) else { return T::default() };
        self.with_stored_interest(from, nonce, |cx, stored| {
            let interest = IncomingInterest {
                interest: stored,
                copy: Some(stored.wire()),
                from,
                face,
                nonce,
                expiry,
                fib_key: 0,
                is_last_hop: stored.hop_limit() == Some(0),
                congestion_mark: 0,
                non_discovery: !is_discovering,
            };
            act(cx, &interest)
        })
    }

    /// Sends the entry's Interest to each of `hops` that has no out-record.
    pub fn send_to_untried(&mut self, hops: &[NextHop]) {
        let mut tried: SmallVec<[FaceId; 8]> =
            self.out_records().iter().map(|it| it.face).collect();
        tried.sort_unstable();
        for hop in hops {
            if tried.binary_search(&hop.face).is_err() {
                self.resend(hop.face, |_| true);
            }
        }
    }

    /// Sends a Nack to each downstream that `chosen` picks, with that downstream's own Interest. The
    /// entry ends when all have had one.
    pub fn send_nacks(&mut self, reason: NackReason, chosen: impl Fn(FaceId) -> bool) {
        self.requests.has_nacked = true;
        for at in 0..self.entry.in_records.len() {
            let record = &mut self.entry.in_records[at];
            if chosen(record.face) && !std::mem::replace(&mut record.is_nacked, true) {
                let InRecord { face, nonce, token, .. } = record.clone();
                self.with_stored_interest(face, nonce, |cx, stored| {
                    cx.context.on_outgoing_nack(face, &token, stored.wire(), reason, cx.egress);
                });
            }
        }
    }

    /// Tells the Interest's downstream that there is no route, and counts the drop. That is done when the
    /// trigger has returned. If routing has just changed the route, the forwarder first tries the former
    /// next hop, or waits for routers to agree.
    #[inline(always)]
    pub fn reject_unroutable(&mut self, interest: &IncomingInterest<'_>) {
        self.withhold_nack(WithheldNack::Unroutable(interest.from));
    }

    #[inline(always)]
    fn withhold_nack(&mut self, nack: WithheldNack) {
        self.requests.has_nacked = true;
        self.context.withheld_nack = Some(nack);
    }

    /// Once every upstream has sent a Nack, sends the least severe of their reasons downstream. Like
    /// [`Self::reject_unroutable`], it may wait for another try.
    pub fn pass_nack_down(&mut self, nack: &IncomingNack<'_>) {
        // Only the nonce was a duplicate. Another consumer's may well get through.
        if nack.reason == NackReason::Duplicate && self.resend(nack.from, |r| !r.is_forwarded) {
            return;
        }
        let records = self.out_records();
        let least_severe =
            records.iter().filter_map(|record| record.nack).fold(nack.reason, Ord::min);
        let mut undecided = records.iter().filter(|r| r.may_answer(self.now)).map(|r| r.face);
        match (undecided.next(), undecided.next()) {
            (None, _) => self.withhold_nack(WithheldNack::FromUpstream(least_severe)),
            // If the last one is waiting for us too, neither would ever answer.
            (Some(last), None) => self.send_nacks(least_severe, |face| face == last),
            _ => {}
        }
    }

    /// Counts an Interest that the strategy does not forward, under a reason that operators see.
    ///
    /// [`DropReason::Suppressed`] is not counted while several downstreams wait. The Interest has then been
    /// aggregated, and its consumer loses nothing.
    #[inline]
    pub fn count_drop(&self, reason: DropReason) {
        #[cold]
        fn count(context: &PipelineContext, entry: &PitEntry, reason: DropReason) {
            if reason == DropReason::Suppressed && entry.in_records.len() > 1 {
                return;
            }
            context.stats.drops.add(reason, 1);
            context.observe_name(Stage::Drop(reason), None, entry.packet.name_ref());
            tracing::debug!(
                reason = reason.label(),
                name = %entry.packet.name_ref(),
                "the strategy dropped an Interest"
            );
        }
        count(self.context, self.entry, reason);
    }

    /// Has [`on_timer`](super::Strategy::on_timer) called within 17 ms after `due`, if the entry is
    /// still pending. An entry has one timer, which this replaces.
    #[inline]
    pub fn set_timer(&mut self, due: Instant) {
        self.entry.strategy_timer = Some(due.max(self.now));
        self.requests.changes_deadline = true;
    }

    /// Has [`after_new_next_hop`](super::Strategy::after_new_next_hop) called whenever a route
    /// that the Interest could take changes while the entry is pending.
    #[inline]
    pub fn await_new_next_hops(&mut self) {
        self.requests.awaits_next_hops = true;
    }

    /// Has the Data that is about to be sent carry a prefix announcement, to downstreams that are
    /// discovering: the one that it came with, or else that of its route.
    pub fn attach_announcement(&mut self) {
        self.requests.announces = true;
    }

    /// Shows the control plane a packet to learn from. It adds a route for Data with a valid prefix
    /// announcement, and removes such a route for a Nack.
    pub fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.egress.divert(from, packet);
    }

    /// Shows `act` the Interest of the downstream `from`, with this Nonce.
    fn with_stored_interest<T: Default>(
        &mut self,
        from: FaceId,
        nonce: Nonce,
        act: impl FnOnce(&mut Self, &Interest<'_>) -> T,
    ) -> T {
        let mut buffer = std::mem::take(&mut self.context.scratch);
        let edit = InterestEdit { nonce: Some(nonce), ..InterestEdit::default() };
        let edited =
            Interest::decode(self.entry.interest_of(from)).and_then(|i| i.edit(edit, &mut buffer));
        let result = edited.map(|interest| act(self, &interest)).unwrap_or_default();
        self.context.scratch = buffer;
        result
    }
}

/// The Measurements table, which outlasts PIT entries and which all workers share. Each strategy
/// sees only its own records. When the table is full, those nearest to expiry go.
impl<E: Egress + ?Sized> StrategyContext<'_, E> {
    /// This strategy's records, as a trigger without a PIT entry is given them.
    #[inline(always)]
    pub fn measurements(&self) -> MeasurementsAccessor<'_> {
        MeasurementsAccessor::new(self.context, self.measurement_salt, self.now)
    }

    /// The key that stands for the Interest's namespace: the names that share both its FIB entry and
    /// its entry in the Strategy Choice table.
    #[inline]
    pub fn namespace_key(&self, interest: &IncomingInterest<'_>) -> u64 {
        interest
            .fib_key
            .wrapping_sub(self.entry.strategy.number().wrapping_mul(GOLDEN_RATIO).swap_bytes())
    }

    /// The key that stands for a name prefix. See also [`IncomingInterest::fib_key`].
    #[inline]
    pub fn prefix_key(&self, prefix: NameRef<'_>) -> u64 {
        self.context.measurements.prefix_lengths.insert(prefix.as_bytes().len());
        self.context.hasher.hash(prefix)
    }

    /// The key that stands for one face under another key.
    #[inline]
    pub fn face_key(&self, key: u64, face: FaceId) -> u64 {
        self.measurements().face_key(key, face)
    }

    /// The record under `key`, unless it has expired.
    #[inline]
    pub fn measurement(&self, key: u64) -> Option<Measurement> {
        self.measurements().get(key)
    }

    /// The record under the [`Self::prefix_key`] of the longest prefix of `name` that has one. The
    /// empty prefix is not tried.
    #[inline]
    pub fn longest_prefix_measurement(&self, name: IndexedName<'_>) -> Option<Measurement> {
        let lengths = self.context.measurements.prefix_lengths.load();
        lengths.longest(name, |prefix| self.measurement(self.context.hasher.hash(prefix)))
    }

    /// Stores a record until `expiry`.
    #[inline]
    pub fn set_measurement(&self, key: u64, record: Measurement, expiry: Instant) {
        self.measurements().set(key, record, expiry);
    }

    /// Changes a record that is there, and leaves its expiry.
    #[inline]
    pub fn replace_measurement(&self, key: u64, record: Measurement) {
        self.measurements().replace(key, record);
    }
}
