//! A PIT entry and its records. See the NFD Developer's Guide, "PIT Entry".

use ndn_packet::{FaceId, Instant, LpHeaders, NackReason, Nonce, PitToken};

use super::key::Matching;
use super::usage::Usage;
use crate::containers::{Records, SlotPosition, StoredPacket, TimerSlot};
use crate::table::strategy_choice::StrategyId;

/// A downstream face from which an Interest came. A PIT entry has at most one for each face.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct InRecord {
    /// The face to which Data or a Nack will go back.
    pub face: FaceId,
    /// The Nonce of its latest Interest.
    pub nonce: Nonce,
    /// When the lifetime of that Interest ends.
    pub expiry: Instant,
    /// The PIT token that the reply must carry. It is empty if the Interest had none.
    pub token: PitToken,
    /// Its nonce has been sent upstream.
    pub is_forwarded: bool,
    /// It has been sent a Nack, and is owed nothing more.
    pub is_nacked: bool,
    /// Under self-learning, it wants a prefix announcement with the Data.
    pub is_discovering: bool,
    /// It has named its next hop in NextHopFaceId.
    has_chosen_next_hop: bool,
}

#[inline(never)]
fn mark_as_forwarded(records: &mut [InRecord], face: FaceId) {
    if let Some(record) = records.iter_mut().find(|record| record.face == face) {
        record.is_forwarded = true;
    }
}

impl InRecord {
    #[inline(always)]
    fn new(face: FaceId, nonce: Nonce, expiry: Instant, is_discovering: bool) -> Self {
        let token = PitToken::new();
        Self {
            face,
            nonce,
            expiry,
            token,
            is_forwarded: false,
            is_nacked: false,
            is_discovering,
            has_chosen_next_hop: false,
        }
    }

    /// Whether it would be sent Data that came now.
    #[inline]
    pub fn is_waiting(&self, now: Instant) -> bool {
        !self.is_nacked && self.expiry > now
    }
}

/// An upstream face to which an Interest was sent. A PIT entry has at most one for each face.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct OutRecord {
    /// The face from which Data or a Nack is expected.
    pub face: FaceId,
    /// The Nonce of the latest Interest that was sent to it.
    pub nonce: Nonce,
    /// When that Interest was sent.
    pub sent: Instant,
    /// When the lifetime of that Interest ends.
    pub expiry: Instant,
    /// The reason that the upstream gave, if it has answered that Interest with a Nack.
    pub nack: Option<NackReason>,
    /// How often the Interest was sent here again.
    pub retransmissions: u8,
}

impl OutRecord {
    #[inline(always)]
    fn new(face: FaceId, nonce: Nonce, sent: Instant, expiry: Instant) -> Self {
        Self { face, nonce, sent, expiry, nack: None, retransmissions: 0 }
    }

    /// Whether it has neither been Nacked nor expired.
    #[inline]
    pub fn may_answer(&self, now: Instant) -> bool {
        self.nack.is_none() && self.expiry >= now
    }
}

/// The Interests that wait for the same Data, and the upstreams that they were forwarded to.
#[derive(Debug, Default)]
#[repr(align(64))]
pub(crate) struct PitEntry {
    /// The first Interest, as it was forwarded.
    pub packet: StoredPacket,
    /// The timer stays set when the entry ends, since it will most likely do for the next one too.
    pub(super) timer: Option<(Instant, TimerSlot)>,
    pub(super) position: SlotPosition,
    pub(super) key_length: u16,
    /// It is in the PIT's list of entries that wait for new next hops.
    pub awaits_next_hops: bool,
    pub hash: u64,
    pub matching: Matching,
    pub must_be_fresh: bool,
    /// When the last in-record expires.
    pub expiry: Instant,
    pub in_records: Records<InRecord>,
    pub out_records: Records<OutRecord>,
    /// The strategy that last handled a packet for it, so that Data needs no lookup of its own.
    pub strategy: StrategyId,
    /// The strategy's own number, which is NFD's StrategyInfo.
    pub strategy_state: u64,
    /// When the strategy wants its `on_timer` trigger.
    pub strategy_timer: Option<Instant>,
    /// It is boxed to keep entries small, and so that the usual entry ends after one test.
    pub extras: Option<Box<Extras>>,
}

/// What few entries need.
#[derive(Debug, Default)]
pub(crate) struct Extras {
    /// The Interests of those in-records that differ from the entry's in more than their Nonce.
    pub own_interests: Vec<OwnInterest>,
    repair: Repair,
}

/// What has been done for an entry whose path has failed, or was not ready.
#[derive(Debug, Default)]
pub(crate) struct Repair {
    /// When the trouble began.
    pub since: Option<Instant>,
    /// It is set while the entry is held.
    pub next_try: Option<Instant>,
    /// How often the Interest has been sent with a Nonce of this router's.
    pub new_nonces: u8,
    /// The Nack that the strategy would have sent.
    pub nack: Option<NackReason>,
}

const _: () = assert!(size_of::<PitEntry>() <= 256, "an entry is prefetched as four cache lines");

/// The Interest of one downstream, as it would be forwarded.
#[derive(Debug)]
pub(crate) struct OwnInterest {
    pub face: FaceId,
    pub wire: Vec<u8>,
}

impl OwnInterest {
    /// What it counts for against the PIT's limits, beside its in-record.
    pub(crate) fn usage(&self) -> Usage {
        Usage::of_bytes(self.wire.len())
    }
}

impl Default for Records<InRecord> {
    fn default() -> Self {
        Self::new(InRecord::new(FaceId::default(), 0, Instant::ORIGIN, false))
    }
}

impl Default for Records<OutRecord> {
    fn default() -> Self {
        Self::new(OutRecord::new(FaceId::default(), 0, Instant::ORIGIN, Instant::ORIGIN))
    }
}

impl PitEntry {
    /// Adds or renews the in-record of `face`. An entry that `is_new` has no record of either kind.
    #[inline(always)]
    pub(crate) fn set_in_record(
        &mut self,
        is_new: bool,
        face: FaceId,
        nonce: Nonce,
        expiry: Instant,
        headers: &LpHeaders<'_>,
    ) {
        let record = || InRecord::new(face, nonce, expiry, !headers.non_discovery);
        if is_new {
            self.in_records.assume_cleared();
        }
        let known = self.in_records.iter().position(|known| known.face == face);
        let at = known.unwrap_or(self.in_records.len());
        if known.is_some() {
            self.in_records[at] = record();
        } else {
            self.in_records.push(record);
        }
        if !headers.pit_token.is_empty() {
            _ = self.in_records[at].token.try_extend_from_slice(headers.pit_token);
        }
        if is_new {
            self.out_records.assume_cleared();
        }
    }

    /// Adds or renews the out-record of `face`, for the Interest that came on `from`.
    #[inline(always)]
    pub(crate) fn set_out_record(
        &mut self,
        from: FaceId,
        face: FaceId,
        nonce: Nonce,
        sent: Instant,
        expiry: Instant,
    ) {
        let record = || OutRecord::new(face, nonce, sent, expiry);
        if self.out_records.is_empty() {
            self.out_records.push(record);
        } else {
            self.add_or_renew(record());
        }
        match &mut self.in_records[..] {
            [only] => only.is_forwarded = true,
            all => mark_as_forwarded(all, from),
        }
    }

    #[inline(never)]
    fn add_or_renew(&mut self, record: OutRecord) {
        if let Some(known) = self.out_records.iter_mut().find(|known| known.face == record.face) {
            *known =
                OutRecord { retransmissions: known.retransmissions.saturating_add(1), ..record };
        } else {
            self.out_records.push(|| record);
        }
    }

    /// What each of its in-records counts for against the PIT's limits.
    #[inline(always)]
    pub(crate) fn usage(&self) -> Usage {
        Usage::of_record(self.packet.length())
    }

    /// The Interest that `face` has sent, apart from its Nonce.
    pub(crate) fn interest_of(&self, face: FaceId) -> &[u8] {
        let own = self.extras.iter().flat_map(|it| &it.own_interests).find(|own| own.face == face);
        own.map_or(self.packet.wire(), |own| &own.wire)
    }

    /// When the entry expires or one of its timers comes due, whichever is first.
    pub(crate) fn deadline(&self) -> Instant {
        let timers = self.strategy_timer.into_iter().chain(self.next_try());
        timers.fold(self.expiry, Instant::min)
    }

    pub(crate) fn repair(&self) -> Option<&Repair> {
        self.extras.as_deref().map(|extras| &extras.repair)
    }

    pub(crate) fn repair_mut(&mut self) -> &mut Repair {
        &mut self.extras.get_or_insert_default().repair
    }

    /// When an entry that is held is next looked at.
    pub(crate) fn next_try(&self) -> Option<Instant> {
        self.repair()?.next_try
    }

    pub(crate) fn is_held(&self) -> bool {
        self.next_try().is_some()
    }

    pub(crate) fn mark_next_hop_as_chosen(&mut self, from: FaceId) {
        if let Some(record) = self.in_records.iter_mut().find(|record| record.face == from) {
            record.has_chosen_next_hop = true;
        }
    }

    /// Whether some downstream waits that has left the choice of next hop to the strategy.
    pub(crate) fn is_routed_by_strategy(&self, now: Instant) -> bool {
        self.in_records.iter().any(|record| record.is_waiting(now) && !record.has_chosen_next_hop)
    }

    /// The out-records of the upstreams that may still answer.
    pub(crate) fn awaited(&self, now: Instant) -> impl Iterator<Item = &OutRecord> {
        self.out_records.iter().filter(move |record| record.may_answer(now))
    }

    #[inline]
    pub(crate) fn in_record(&self, face: FaceId) -> Option<&InRecord> {
        self.in_records.iter().find(|record| record.face == face)
    }

    #[inline]
    pub(crate) fn awaits_upstream(&self, now: Instant) -> bool {
        self.out_records.iter().any(|record| record.may_answer(now))
    }

    /// Whether an Interest with this Nonce has come round in a loop. `may_repeat` is the face that it
    /// came on, if that is point-to-point: its peer may repeat its own Nonce in a retransmission.
    #[inline(never)]
    pub(crate) fn is_loop(&self, may_repeat: Option<FaceId>, nonce: Nonce) -> bool {
        let asked = || self.in_records.iter().filter(|r| !r.is_nacked && r.nonce == nonce);
        let seen = asked().next().is_some() || self.out_records.iter().any(|r| r.nonce == nonce);
        seen && asked().all(|record| Some(record.face) != may_repeat)
    }
}
