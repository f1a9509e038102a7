//! The commonest packets, each in one straight line: an Interest that the cache answers or that
//! best-route sends on unchanged, and Data that one face waits for, all without link headers.
//!
//! Each gives the result that the whole pipeline would. At any doubt it has changed nothing, and
//! leaves the packet to that.

use ndn_packet::counters::{BareKind, DropReason};
use ndn_packet::{Data, FaceId, Instant, Interest, Outline};

use crate::pit::{Key, Matching};
use crate::strategy::Kind;
use crate::{Egress, Forwarder, dead_nonces};

impl Forwarder {
    /// The shard that should take a frame, from a glance at its name. It is this one for all but
    /// ordinary bare packets: routing's must not wait in another shard's queue.
    #[inline(always)]
    pub fn shard_for(&self, frame: &[u8]) -> usize {
        match Outline::peek(frame) {
            Some((BareKind::Interest, _)) if self.is_overloaded => self.shards.own,
            Some((_, name)) if self.diverted.rare_match(name).is_none() => {
                self.shards.home(self.context.hasher.hash(name.name))
            }
            _ => self.shards.own,
        }
    }

    /// Takes a frame if it is a bare packet that can go the short way, and says which kind it was,
    /// for the caller to count as received. Any other frame is for [`Self::handle_packet`].
    #[inline(always)]
    pub fn handle_bare(
        &mut self,
        from: FaceId,
        wire: &[u8],
        now: Instant,
        egress: &mut impl Egress,
    ) -> Option<BareKind> {
        if let Some(interest) = Interest::decode_plain(wire) {
            require(self.is_ordinary(interest.outline()))?;
            if self.is_overloaded && !self.shedder.has_room_for(from) {
                self.context.discard(DropReason::Overload);
            } else {
                self.shortcut_interest(from, &interest, now, egress)?;
            }
            // Counted only now, since the whole pipeline counts those that are left to it.
            if self.is_overloaded {
                self.shedder.admits(from);
            }
            Some(BareKind::Interest)
        } else {
            self.shortcut_data(from, &Data::decode_plain(wire)?, now, egress)
                .map(|()| BareKind::Data)
        }
    }

    #[inline(always)]
    fn is_ordinary(&self, name: Outline<'_>) -> bool {
        !name.name.may_be_scoped() && self.diverted.rare_match(name).is_none()
    }

    #[inline(always)]
    fn shortcut_interest(
        &mut self,
        from: FaceId,
        interest: &Interest<'_>,
        now: Instant,
        egress: &mut impl Egress,
    ) -> Option<()> {
        let (name, nonce) = (interest.outline(), interest.nonce()?);
        let key = Key::of_plain(interest, &self.context.hasher)?;
        if !self.shards.is_alone() {
            require(self.shards.home(key.hash) == self.shards.own)?;
            require(
                key.matching == Matching::Exact
                    || self.shards.caching_under(&{ key }, &self.context.hasher) == 0,
            )?;
        }
        require(!self.pit.may_hold(&key) && !self.dead_nonces.contains(key.hash, nonce, now))?;
        if self.cs.may_answer(&key, name)
            && self.answer_bare(from, key, name, interest.must_be_fresh(), now, egress)?
        {
            return Some(());
        }
        require(
            self.strategies.rare_match(name).is_none_or(|choice| choice.kind == Kind::BestRoute),
        )?;
        require(self.settings.default_hop_limit.is_none())?;
        require(
            self.pending < self.limits.interests
                && self.pit.bytes_with(interest) <= self.limits.bytes,
        )?;
        let to = self.fib.next_hops_by_name(name).first()?.face;
        let upstream = self.context.faces.get(to)?.face;
        require(to != from && upstream.is_up && !upstream.local_fields)?;
        let of_face = &mut self.context.faces.get_mut(from)?.pending;
        require(*of_face < self.limits.of_one_face)?;

        *of_face += 1;
        self.pending += 1;
        let stats = &*self.context.stats;
        stats.cs_misses.add(1);
        stats.sent.interests.add(1);
        let expiry = now.after_millis(interest.lifetime_ms().min(self.limits.lifetime_ms));
        self.pit.insert(&key, interest, expiry, now).1.begin((from, to), nonce, now);
        egress.send_bare(to, BareKind::Interest, interest.wire());
        Some(())
    }

    /// Whether the cache has answered. `None` if that is for the whole pipeline to find out.
    #[inline(never)]
    fn answer_bare(
        &mut self,
        from: FaceId,
        key: Key<'_>,
        name: Outline<'_>,
        must_be_fresh: bool,
        now: Instant,
        egress: &mut impl Egress,
    ) -> Option<bool> {
        require(self.settings.cs_serves && !self.context.face(from)?.local_fields)?;
        let Some(wire) = self.cs.lookup(&key, name, must_be_fresh, now) else { return Some(false) };
        let stats = &*self.context.stats;
        stats.cs_hits.add(1);
        stats.satisfied.add(1);
        stats.sent.data.add(1);
        egress.send_bare(from, BareKind::Data, wire);
        Some(true)
    }

    #[inline(always)]
    fn shortcut_data(
        &mut self,
        from: FaceId,
        data: &Data<'_>,
        now: Instant,
        egress: &mut impl Egress,
    ) -> Option<()> {
        require(self.is_ordinary(data.outline()))?;
        let hash = self.context.hasher.hash(data.name());
        if !self.shards.is_alone() {
            let waiting = self.shards.waiting_for(data.outline(), &self.context.hasher);
            require(waiting | 1 << self.shards.home(hash) == 1 << self.shards.own)?;
        }
        self.cs.prefetch(hash);
        let id = self.pit.sole_match(data, hash, &self.context.hasher)?;
        let entry = &self.pit[id];
        let [downstream] = &entry.downstreams[..] else { return None };
        let to = downstream.face;
        require(entry.strategy == Kind::BestRoute && to != from)?;
        require(downstream.token.is_empty() && downstream.is_waiting(now))?;
        require(!entry.must_be_fresh || data.freshness_ms() >= dead_nonces::LIFETIME_MS)?;
        let state = self.context.faces.get_mut(to)?;
        require(!state.face.local_fields)?;

        state.pending -= 1;
        self.pending -= 1;
        self.pit.remove(id);
        let stats = &*self.context.stats;
        stats.satisfied.add(1);
        stats.sent.data.add(1);
        egress.send_bare(to, BareKind::Data, data.wire());
        if self.settings.cs_admits {
            self.cs.insert(data, hash, true, now);
        }
        Some(())
    }
}

#[inline(always)]
fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}
