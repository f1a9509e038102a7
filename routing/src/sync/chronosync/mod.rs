//! ChronoSync (NDN-0037, section III-B; [ChronoSync Design Document], "Working Flow (onInterest)" and
//! "Working Flow (onData)").
//!
//! A sync Interest names the root digest of its sender's state. If that is our digest, the Interest
//! stays pending until our state changes. If it is in our digest log, we reply with the entries that
//! have changed since. For any other digest we send a recovery Interest, whose reply is the sender's
//! whole state.
//!
//! [ChronoSync Design Document]: https://github.com/named-data/ChronoSync/blob/master/docs/design.rst

mod digest_tree;
mod wire;

use std::time::Duration;

use digest_tree::{Digest, DigestTree, Leaf};
use ndn_packet::{
    Data, DataBuilder, DigestSigner, FaceId, Instant, Interest, MAX_PACKET_SIZE, Name, NameRef,
    Requester,
};

use super::protocol::{FIRST_RETRY, InterestTimer, Malformed, Protocol, REPLY_FRESHNESS};
use super::state::{State, Update};
use crate::context::{Context, Subprotocol, log_drop};

/// The name component that marks a recovery Interest.
const RECOVERY: &[u8] = b"recovery";
/// The name component that marks a reset Interest.
const RESET: &[u8] = b"reset";

/// Whether `suffix` has the form of what follows the sync prefix in ChronoSync's names.
pub(super) fn is_suffix(suffix: NameRef<'_>) -> bool {
    let Some(first) = suffix.get(0) else { return false };
    [RECOVERY, RESET].contains(&first.value)
        || (suffix.depth() == 1 && first.value.len() == size_of::<Digest>())
}

/// A peer's sync Interest that has not been answered.
struct PendingInterest {
    requester: Requester,
    expiry: Instant,
}

pub(super) struct ChronoSync {
    face: FaceId,
    prefix: Name,
    interest_lifetime: Duration,
    tree: DigestTree,
    timer: InterestTimer,
    /// The root digest in the peer's last sync Interest.
    peer_digest: Option<Digest>,
    pending: Option<PendingInterest>,
}

impl ChronoSync {
    pub(super) fn new(face: FaceId, prefix: Name, interest_lifetime: Duration) -> Self {
        Self {
            face,
            prefix,
            interest_lifetime,
            tree: DigestTree::default(),
            timer: InterestTimer::default(),
            peer_digest: None,
            pending: None,
        }
    }

    fn sync_name(&self, digest: &Digest) -> Name {
        self.prefix.clone().with_generic(digest)
    }

    fn recovery_name(&self, digest: &Digest) -> Name {
        self.prefix.clone().with_generic(RECOVERY).with_generic(digest)
    }

    fn send_interest(&self, name: &Name, context: &mut Context) {
        let lifetime = self.interest_lifetime;
        context.send_discovery_interest(Subprotocol::Sync, self.face, name.view(), lifetime);
    }

    /// Takes a sync Interest that names `digest`.
    fn on_sync_interest(
        &mut self,
        requester: Requester,
        digest: Digest,
        lifetime: Duration,
        state: &State,
        context: &mut Context,
    ) {
        let now = context.now();
        let our_digest = self.tree.root_digest();
        self.pending = Some(PendingInterest { requester, expiry: now + lifetime });
        if self.peer_digest != Some(digest) && digest != our_digest {
            self.timer.retries = 0;
            self.timer.send_by(now + FIRST_RETRY);
        }
        self.peer_digest = Some(digest);

        if let Some(version) = self.tree.version_of(&digest) {
            self.satisfy_pending(state, |_, _, leaf| leaf.version > version, context);
        } else if self.timer.due.is_some() {
            self.send_interest(&self.recovery_name(&digest), context);
        }
    }

    /// Answers the peer's pending Interest with the entries for which `peer_lacks` holds, given their
    /// names, sequence numbers and leaves. If there are none, the Interest stays pending.
    fn satisfy_pending(
        &mut self,
        state: &State,
        peer_lacks: impl Fn(NameRef<'_>, u64, &Leaf) -> bool,
        context: &mut Context,
    ) {
        let Some(digest) = self.peer_digest else { return };
        let is_lacking = |&(name, sequence): &(NameRef<'_>, u64)| {
            self.tree.leaf(name).is_some_and(|leaf| peer_lacks(name, sequence, leaf))
        };
        let entries: Vec<_> = state.announced_entries().filter(is_lacking).collect();
        if entries.is_empty() {
            return;
        }
        if let Some(pending) = self.pending.take()
            && pending.expiry > context.now()
        {
            send_reply(&pending.requester, self.sync_name(&digest).view(), entries, context);
        }
    }
}

/// Sends a reply, which must be one packet. If the entries do not fit, a random subset is sent, and
/// later rounds of sync bring the rest.
fn send_reply(
    to: &Requester,
    name: NameRef<'_>,
    mut entries: Vec<(NameRef<'_>, u64)>,
    context: &mut Context,
) {
    loop {
        let content = wire::encode_reply(&entries);
        let reply = DataBuilder::new(name, &content).freshness(REPLY_FRESHNESS).sign(&DigestSigner);
        if reply.len() <= MAX_PACKET_SIZE || entries.is_empty() {
            context.send_data(Subprotocol::Sync, to, &reply);
            return;
        }
        context.random.shuffle(&mut entries);
        entries.truncate(entries.len() / 2);
    }
}

impl Protocol for ChronoSync {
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
        let name = interest.name();
        let suffix = name.strip_prefix(self.prefix.view()).ok_or(Malformed)?;
        let components: Vec<_> = suffix.components().collect();
        match components[..] {
            // A peer that starts asks the group to clear its state. No entry of ours is ever stale.
            [marker] if marker.value == RESET => {
                log_drop(requester.face, name, "ChronoSync resets are ignored");
            }
            [digest] => {
                let lifetime = interest.lifetime();
                self.on_sync_interest(requester, digest.array()?, lifetime, state, context);
            }
            [marker, _digest] if marker.value == RECOVERY => {
                send_reply(&requester, name, state.announced_entries().collect(), context);
            }
            _ => return Err(Malformed),
        }
        Ok(())
    }

    fn on_data(
        &mut self,
        data: &Data<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        let entries = wire::decode_reply(data.content())?;
        for (name, &sequence) in &entries {
            state.merge(name.view(), sequence, context);
        }
        // The reply has consumed our Interest. If it changed nothing, the same Interest would fetch
        // it again from a cache until it is stale.
        self.timer.send_by(context.now() + REPLY_FRESHNESS + FIRST_RETRY);

        // A recovery reply is the peer's whole state, so it also shows what the peer lacks.
        if let Some(digest) = self.peer_digest
            && data.name() == self.recovery_name(&digest).view()
        {
            let peer_lacks = |name: NameRef<'_>, ours, _: &Leaf| {
                entries.get(name.as_bytes()).is_none_or(|&theirs| theirs < ours)
            };
            self.satisfy_pending(state, peer_lacks, context);
        }
        Ok(())
    }

    fn on_update(&mut self, update: &Update) {
        self.tree.update(update.name.view(), update.sequence, update.is_claim);
    }

    fn agrees(&self) -> bool {
        self.peer_digest.is_some_and(|digest| self.tree.is_root(&digest))
    }

    fn propagate(&mut self, state: &State, context: &mut Context) {
        if let Some(version) = self.peer_digest.and_then(|digest| self.tree.version_of(&digest)) {
            let peer_lacks =
                |_: NameRef<'_>, _, leaf: &Leaf| leaf.version > version && !leaf.is_claim;
            self.satisfy_pending(state, peer_lacks, context);
        }
        self.timer.restart(context.now());
    }

    /// Sends a recovery Interest too, if the peer awaits an answer to a digest that we do not know.
    fn handle_timeout(&mut self, _: &State, context: &mut Context) {
        if !self.timer.is_due(context.now()) {
            return;
        }
        let our_digest = self.tree.root_digest();
        self.timer.on_sent(self.interest_lifetime, self.agrees(), context.now());
        self.send_interest(&self.sync_name(&our_digest), context);
        if let Some(digest) = self.peer_digest
            && self.pending.is_some()
            && self.tree.version_of(&digest).is_none()
        {
            self.send_interest(&self.recovery_name(&digest), context);
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timer.due
    }
}
