//! What every module of the protocol shares: the time, the counters and the queue of actions.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::route::RouteChange;
use ndn_packet::{
    FaceId, Instant, InterestBuilder, LpHeaders, LpPacket, NameRef, Now, Requester, Signer,
};

use crate::action::Action;
use crate::lsa::LsaId;
use crate::sequence_numbers::highest_plausible;
use crate::statistics::{PacketCounters, Statistics};

/// How far version numbers may run ahead of the wall clock, in milliseconds. A greater lead means
/// that the clock has been set back, and version numbers follow it.
const MAX_VERSION_LEAD_MS: u64 = 1000;
/// The longest name that another router may have.
const MAX_ORIGIN_BYTES: usize = 512;

/// The exchanges of packets that make up NLSR. Each has its own prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subprotocol {
    Hello,
    Sync,
    /// It takes the place of sync, and is counted as that.
    Flooding,
    Lsa,
}

pub(crate) struct Context {
    /// The time of the input that is being handled.
    pub(crate) clock: Now,
    pub(crate) actions: VecDeque<Action>,
    pub(crate) random: fastrand::Rng,
    pub(crate) statistics: Statistics,
    /// Signs Hello Data and LSAs.
    pub(crate) signer: Arc<dyn Signer>,
    last_version: u64,
    has_reported_forgery: bool,
}

impl Context {
    pub(crate) fn new(clock: Now, signer: Arc<dyn Signer>, seed: u64) -> Self {
        Self {
            clock,
            actions: VecDeque::new(),
            random: fastrand::Rng::with_seed(seed),
            statistics: Statistics::default(),
            signer,
            last_version: 0,
            has_reported_forgery: false,
        }
    }

    pub(crate) fn now(&self) -> Instant {
        self.clock.instant
    }

    /// The number for the version component of a new Data packet. It is the Unix time in
    /// milliseconds, raised if need be so that packets made in one millisecond differ.
    pub(crate) fn next_version(&mut self) -> u64 {
        let unix_ms = self.clock.unix_ms;
        let is_taken = (unix_ms..unix_ms + MAX_VERSION_LEAD_MS).contains(&self.last_version);
        self.last_version = if is_taken { self.last_version + 1 } else { unix_ms };
        self.last_version
    }

    pub(crate) fn counters(&mut self, subprotocol: Subprotocol) -> &mut PacketCounters {
        match subprotocol {
            Subprotocol::Hello => &mut self.statistics.hello,
            Subprotocol::Sync | Subprotocol::Flooding => &mut self.statistics.sync,
            Subprotocol::Lsa => &mut self.statistics.lsa,
        }
    }

    /// Sends `interest` with a random Nonce in place of the one that it has.
    pub(crate) fn send_interest(
        &mut self,
        subprotocol: Subprotocol,
        face: FaceId,
        interest: InterestBuilder<'_>,
    ) {
        self.send_interest_with_token(subprotocol, face, interest, &[]);
    }

    /// As [`Self::send_interest`], with a PIT token unless `token` is empty.
    pub(crate) fn send_interest_with_token(
        &mut self,
        subprotocol: Subprotocol,
        face: FaceId,
        interest: InterestBuilder<'_>,
        token: &[u8],
    ) {
        self.counters(subprotocol).interests_sent += 1;
        let wire = InterestBuilder { nonce: Some(self.random.u32(..)), ..interest }.encode();
        let frame = LpPacket::whole(LpHeaders::with_token(token), &wire).encode();
        self.actions.push_back(Action::Send { face, frame });
    }

    /// Sends an Interest with CanBePrefix and MustBeFresh, for Data whose version is not known.
    pub(crate) fn send_discovery_interest(
        &mut self,
        subprotocol: Subprotocol,
        face: FaceId,
        name: NameRef<'_>,
        lifetime: Duration,
    ) {
        let interest = InterestBuilder::discovery(name, 0).lifetime(lifetime);
        self.send_interest(subprotocol, face, interest);
    }

    pub(crate) fn send_data(&mut self, subprotocol: Subprotocol, to: &Requester, data: &[u8]) {
        self.counters(subprotocol).data_sent += 1;
        self.actions.push_back(Action::Send { face: to.face, frame: to.reply(data).encode() });
    }

    /// Whether a neighbour's claim to have a version of an LSA could be true. If not, it is counted.
    pub(crate) fn may_believe(&mut self, id: &LsaId, sequence: u64) -> bool {
        let origin = id.origin.view();
        if sequence > highest_plausible(self.clock) {
            if !std::mem::replace(&mut self.has_reported_forgery, true) {
                let kind = id.kind.label();
                tracing::error!(
                    "a neighbor claims that the {kind} LSA of {origin} is at {sequence}, which is \
                     forged; ignoring it"
                );
            }
            self.refuse_claim(origin, sequence, "the sequence number is implausible");
            return false;
        }
        if origin.as_bytes().len() > MAX_ORIGIN_BYTES {
            self.refuse_claim(origin, sequence, "the name is too long");
            return false;
        }
        true
    }

    pub(crate) fn refuse_claim(&mut self, name: NameRef<'_>, sequence: u64, reason: &str) {
        tracing::debug!(%name, sequence, reason, "refused a sync entry");
        self.statistics.sync_entries_refused += 1;
    }

    pub(crate) fn change_route(&mut self, change: RouteChange) {
        self.actions.push_back(Action::Route(change));
    }
}

/// Logs that a routing packet which came on `face` is dropped.
pub(crate) fn log_drop(face: FaceId, name: NameRef<'_>, reason: &str) {
    tracing::debug!(%face, %name, reason, "dropped a routing packet");
}
