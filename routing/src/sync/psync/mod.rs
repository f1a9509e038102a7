//! Full sync in PSync (Zhang, Lehman and Wang, [Scalable Name-based Data Synchronization for Named
//! Data Networking][PSync], IEEE INFOCOM 2017).
//!
//! Each router keeps a sync Interest pending at each peer, with an IBLT of its state in the name. The
//! peer subtracts that IBLT from its own, and replies once it has entries that the router lacks. If
//! the difference is too large to decode, the side that looks newer replies with its whole state.
//!
//! [PSync]: https://named-data.net/publications/scalable_name-based_data_synchronization/

mod iblt;
mod wire;

use std::time::Duration;

use ahash::{AHashMap, AHashSet};
use ndn_packet::segment::{self, SegmentFetcher, Segments};
use ndn_packet::{Data, DigestSigner, FaceId, Instant, Interest, InterestBuilder, Name, Requester};
use wire::Summary;

use super::protocol::{InterestTimer, Malformed, Protocol, REPLY_FRESHNESS};
use super::state::{State, Update};
use crate::context::{Context, Subprotocol, log_drop};

/// How long our sync Interest is sure to be pending at a peer, or to have its reply on the way. NLSR
/// drops an Interest whose state is ahead of its own after a few tenths of a second.
const SURELY_PENDING: Duration = Duration::from_millis(100);
/// The wait for another segment of a reply, after which a new sync Interest is sent.
const SEGMENT_TIMEOUT: Duration = Duration::from_secs(1);
/// The FreshnessPeriod of a reply that holds the whole state.
const WHOLE_STATE_FRESHNESS: Duration = Duration::from_millis(10);
const MAX_REPLY_SEGMENTS: u64 = 512;

/// A peer's sync Interest that has not been answered.
struct PendingInterest {
    requester: Requester,
    name: Name,
    expiry: Instant,
    /// The keys of entries that the peer has sent us since. It has them, though its IBLT does not.
    keys_received: AHashSet<u32>,
}

struct Reply {
    content: Vec<u8>,
    freshness: Duration,
}

/// Our state in the form that PSync compares.
#[derive(Default)]
struct StateIndex {
    summary: Summary,
    /// The entry that each key in the IBLT stands for.
    name_by_key: AHashMap<u32, Name>,
}

impl StateIndex {
    fn update(&mut self, update: &Update) {
        if update.previous > 0 {
            let old_key = wire::entry_key(update.name.view(), update.previous);
            self.summary.iblt.remove(old_key);
            self.name_by_key.remove(&old_key);
        }
        let new_key = wire::entry_key(update.name.view(), update.sequence);
        self.summary.iblt.insert(new_key);
        self.name_by_key.insert(new_key, update.name.clone());
        let rise = update.sequence - update.previous;
        self.summary.sequence_sum = self.summary.sequence_sum.wrapping_add(rise);
    }

    /// The reply to a peer's pending Interest, or `None` if that should stay pending.
    fn reply_to(
        &self,
        theirs: &Summary,
        pending: &PendingInterest,
        is_repeat: bool,
        state: &State,
    ) -> Option<Reply> {
        let Some(difference) = self.summary.iblt.difference(&theirs.iblt) else {
            // The side whose sum is not smaller sends its whole state. A sum can wrap, so a peer
            // that has to repeat its Interest is answered whatever the sums say.
            if theirs.sequence_sum > self.summary.sequence_sum && !is_repeat {
                return None;
            }
            let content = wire::encode_reply(state.announced_entries());
            return Some(Reply { content, freshness: WHOLE_STATE_FRESHNESS });
        };
        let lacking: Vec<_> = difference
            .only_ours
            .iter()
            .filter(|key| !pending.keys_received.contains(key))
            .filter_map(|key| self.name_by_key.get(key))
            .filter_map(|name| Some((name.view(), state.announced(name.view())?)))
            .collect();
        if lacking.is_empty() {
            return None;
        }
        Some(Reply { content: wire::encode_reply(lacking.into_iter()), freshness: REPLY_FRESHNESS })
    }
}

pub(super) struct PSync {
    face: FaceId,
    prefix: Name,
    interest_lifetime: Duration,
    index: StateIndex,
    /// The name of our sync Interest. It is `None` if none has been sent since the summary changed.
    interest_name: Option<Name>,
    timer: InterestTimer,
    /// When our last sync Interest was sent, unless that has been answered.
    outstanding_since: Option<Instant>,
    /// The summary in the peer's last sync Interest.
    peer_summary: Option<Summary>,
    pending: Option<PendingInterest>,
    /// Our last reply, for the Interests that fetch its later segments.
    sent_reply: Option<Segments>,
    /// A reply of the peer's, of which some segments have come.
    partial_reply: Option<SegmentFetcher>,
    /// When to stop waiting for the next of those segments. No sync Interest is sent before then, since it
    /// would draw another long reply in place of this one.
    segment_deadline: Instant,
}

impl PSync {
    pub(super) fn new(face: FaceId, prefix: Name, interest_lifetime: Duration) -> Self {
        Self {
            face,
            prefix,
            interest_lifetime,
            index: StateIndex::default(),
            interest_name: None,
            timer: InterestTimer::default(),
            outstanding_since: None,
            peer_summary: None,
            pending: None,
            sent_reply: None,
            partial_reply: None,
            segment_deadline: Instant::ORIGIN,
        }
    }

    /// Answers the peer's pending Interest, if we have anything that the peer lacks. `is_repeat` says
    /// that the Interest has just come, with the same summary as the one before it.
    fn satisfy_pending(&mut self, is_repeat: bool, state: &State, context: &mut Context) {
        let Some(theirs) = &self.peer_summary else { return };
        let Some(pending) = self.pending.take() else { return };
        if pending.expiry <= context.now() {
            return;
        }
        let Some(reply) = self.index.reply_to(theirs, &pending, is_repeat, state) else {
            self.pending = Some(pending);
            return;
        };
        let segments = Segments::publish(
            pending.name.view(),
            context.next_version(),
            &reply.content,
            reply.freshness,
            &DigestSigner,
        );
        context.send_data(Subprotocol::Sync, &pending.requester, segments.first());
        self.sent_reply = Some(segments);
    }

    /// Answers an Interest for a later segment of our last reply.
    fn serve_segment(&self, requester: &Requester, interest: &Interest<'_>, context: &mut Context) {
        match self.sent_reply.as_ref().and_then(|reply| reply.answer(interest)) {
            Some(segment) => context.send_data(Subprotocol::Sync, requester, segment),
            None => log_drop(requester.face, interest.name(), "there is no such sync reply"),
        }
    }

    /// Takes a segment of a reply. Returns the reply if it is complete, and otherwise asks for more.
    fn reassemble(
        &mut self,
        data: &Data<'_>,
        context: &mut Context,
    ) -> Result<Option<Segments>, Malformed> {
        let mut earlier = self.partial_reply.take();
        let mut reply = match earlier.take_if(|earlier| earlier.add(data).is_ok()) {
            Some(continued) => continued,
            // If the rest of an abandoned reply could displace this one, neither would ever be complete.
            None if segment::split_segment(data.name()).is_some_and(|(_, number)| number > 0) => {
                self.partial_reply = earlier;
                log_drop(
                    self.face,
                    data.name(),
                    "it is not of the sync reply that is being fetched",
                );
                return Ok(None);
            }
            None => SegmentFetcher::start(data, MAX_REPLY_SEGMENTS).map_err(|_| Malformed)?,
        };
        if let Some(complete) = reply.finish() {
            // A reply of one segment does not interrupt a longer one.
            self.partial_reply = earlier;
            return Ok(Some(complete));
        }
        for name in reply.next_requests() {
            let interest = InterestBuilder::new(name.view(), 0);
            context.send_interest(Subprotocol::Sync, self.face, interest);
        }
        self.partial_reply = Some(reply);
        self.segment_deadline = context.now() + SEGMENT_TIMEOUT;
        self.timer.send_by(self.segment_deadline);
        Ok(None)
    }

    /// Takes a summary that differs from the peer's last, so the peer may have dropped our Interest.
    fn on_new_summary(&mut self, summary: Summary, now: Instant) {
        // If it has only caught up with an Interest that is surely pending, that one will do until its
        // renewal.
        let has_caught_up = summary == self.index.summary && self.interest_name.is_some();
        match self.outstanding_since {
            Some(sent) if has_caught_up && now < sent + SURELY_PENDING => {
                self.timer.due = Some(sent + self.interest_lifetime / 2);
            }
            Some(sent) => self.timer.send_by(sent + SURELY_PENDING),
            None => self.timer.send_by(now),
        }
        self.peer_summary = Some(summary);
        self.timer.retries = 0;
    }
}

impl Protocol for PSync {
    fn start(&mut self, now: Instant) {
        self.timer.due = Some(now);
    }

    fn on_interest(
        &mut self,
        requester: Requester,
        interest: &Interest<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        if segment::split_segment(interest.name()).is_some() {
            self.serve_segment(&requester, interest, context);
            return Ok(());
        }
        let now = context.now();
        let summary = Summary::from_interest_name(interest.name(), &self.prefix)?;
        let is_repeat = self.peer_summary.as_ref() == Some(&summary);
        if !is_repeat {
            self.on_new_summary(summary, now);
        }
        self.pending = Some(PendingInterest {
            requester,
            name: interest.name().to_name(),
            expiry: now + interest.lifetime(),
            keys_received: AHashSet::new(),
        });
        self.satisfy_pending(is_repeat, state, context);
        Ok(())
    }

    fn on_data(
        &mut self,
        data: &Data<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        let Some(reply) = self.reassemble(data, context)? else { return Ok(()) };
        if self.interest_name.as_ref().is_some_and(|name| data.name().starts_with(name.view())) {
            // The reply has consumed our Interest. If it changes nothing, the same Interest would
            // fetch it again from a cache until it is stale.
            self.outstanding_since = None;
            self.timer.send_by(context.now() + REPLY_FRESHNESS + SURELY_PENDING);
        }
        wire::decode_reply(&reply.content(), |name, sequence| {
            state.merge(name, sequence, context);
            if let Some(pending) = &mut self.pending
                && state.latest(name) == sequence
            {
                pending.keys_received.insert(wire::entry_key(name, sequence));
            }
        })
    }

    fn on_update(&mut self, update: &Update) {
        self.index.update(update);
        self.interest_name = None;
    }

    fn agrees(&self) -> bool {
        self.peer_summary.as_ref() == Some(&self.index.summary)
    }

    fn propagate(&mut self, state: &State, context: &mut Context) {
        self.satisfy_pending(false, state, context);
        self.timer.restart(context.now());
    }

    fn handle_timeout(&mut self, _: &State, context: &mut Context) {
        let now = context.now();
        if self.poll_timeout().is_none_or(|due| due > now) {
            return;
        }
        let lifetime = self.interest_lifetime;
        let name = self
            .interest_name
            .get_or_insert_with(|| self.index.summary.to_interest_name(&self.prefix));
        context.send_discovery_interest(Subprotocol::Sync, self.face, name.view(), lifetime);
        self.timer.on_sent(lifetime, self.agrees(), now);
        self.outstanding_since = Some(now);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let not_before = self.partial_reply.as_ref().map(|_| self.segment_deadline);
        Some(self.timer.due?.max(not_before.unwrap_or(Instant::ORIGIN)))
    }
}
