//! How LSAs enter and leave the database, and reach the neighbours.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::segment::{self, Segments};
use ndn_packet::{Data, FaceId, Interest, Name, Now, Packet, Requester};

use super::{Nlsr, Phase};
use crate::io::Part;
use crate::lsa::{Adjacency, Contents, Lsa, LsaId, LsaKind};
use crate::lsdb::Record;
use crate::sync::Sender;

/// No LSA lives longer than this, whatever its origin asks, unless ours do.
const LONGEST_LIFETIME: Duration = Duration::from_secs(24 * 3600);

impl Nlsr {
    /// Removes the LSAs of other routers that have a segment for which `is_void` holds.
    pub fn remove_lsas(&mut self, mut is_void: impl FnMut(&Data<'_>) -> bool, now: Now) -> usize {
        self.io.clock = now;
        let records = LsaKind::ALL.into_iter().flat_map(|kind| self.lsdb.of_kind(kind));
        let void: Vec<_> = records
            .filter(|record| record.lsa.origin != self.names.router)
            .filter(|record| record.segments.packets().any(|data| is_void(&data)))
            .map(|record| record.lsa.id())
            .collect();
        for id in &void {
            // Trust may come back, and sync would not announce the same number again.
            self.fetcher.want(id.clone(), self.lsdb.sequence(id), FaceId::default(), now.instant);
            self.replace_lsa(id, None);
        }
        void.len()
    }

    /// Only neighbours take part in sync, and only those that are up are believed.
    pub(super) fn on_sync_packet(&mut self, requester: Requester, packet: &Packet<'_>) {
        let Some(at) = self.neighbor_on(requester.face) else { return };
        let status = &self.neighbors[at].status;
        let peer = if let [only] = status.faces[..] { only } else { requester.face };
        let sender = Sender { peer, requester, is_up: status.down.is_none() };
        let news = self.sync.handle_packet(sender, packet, &mut self.io);
        for (id, sequence) in &news {
            if id.origin == self.names.router {
                self.origination.outbid(id.kind, *sequence, &mut self.io);
            } else if id.kind.is_used_in(self.settings.hyperbolic) {
                self.fetcher.want(id.clone(), *sequence, peer, self.io.now());
            }
        }
        if !news.is_empty() && matches!(self.phase, Phase::ListeningUntil(_)) {
            self.phase = Phase::ListeningUntil(self.io.now());
        }
    }

    pub(super) fn serve_lsa(&mut self, requester: Requester, interest: &Interest<'_>) {
        let asked = self.names.read_lsa_version(segment::object_name(interest.name()));
        let Some((id, sequence)) = asked else { return };
        let record = self.lsdb.get(id.origin.view(), id.kind);
        if let Some(segment) = record.and_then(|record| record.segments.answer(interest)) {
            self.io.reply(Part::Lsa, &requester, segment);
        } else if interest.can_be_prefix() && self.neighbor_on(requester.face).is_some() {
            self.fetcher.hold(&id, sequence, requester);
        }
    }

    /// The LSA and version that `data` is a segment of, if that would be news.
    pub(super) fn wanted_lsa(&self, data: &Data<'_>) -> Option<(LsaId, u64)> {
        let (id, sequence) = self.names.read_lsa_version(segment::object_name(data.name()))?;
        (sequence > self.lsdb.sequence(&id) && self.fetcher.wants(&id, sequence))
            .then_some((id, sequence))
    }

    pub(super) fn on_lsa_segment(&mut self, face: FaceId, data: &Data<'_>) {
        let Some((id, sequence)) = self.wanted_lsa(data) else { return };
        let face =
            self.neighbor_on(face).and_then(|at| self.neighbors[at].active_face()).unwrap_or(face);
        let outcome = match self.fetcher.add_segment((&id, sequence), data, face, &mut self.io) {
            Ok(None) => return,
            Ok(Some(segments)) => self.admit(&id, sequence, segments),
            Err(error) => Err(error.to_string()),
        };
        let waiting = self.fetcher.complete(&id, sequence);
        match outcome {
            Ok(record) => {
                waiting.iter().for_each(|to| self.io.reply(Part::Lsa, to, record.segments.first()));
                self.io.statistics.lsas_installed += 1;
                self.replace_lsa(&id, Some(record));
            }
            Err(why) => {
                tracing::warn!(
                    "refused {} LSA {sequence} of {}: {why}",
                    id.kind.label(),
                    id.origin
                );
                self.io.statistics.lsas_refused += 1;
            }
        }
    }

    fn admit(&self, id: &LsaId, sequence: u64, segments: Segments) -> Result<Record, String> {
        let lsa = Lsa::decode(&segments.content()).map_err(|error| error.to_string())?;
        // Trust rules vouch for the packet's name, so the content must say the same.
        if (&lsa.id(), lsa.sequence) != (id, sequence) {
            return Err("its content names another origin, type or number".into());
        }
        if !self.lsdb.has_room_for(id, &segments) {
            return Err("the database is full".into());
        }
        // Either clock may be wrong, so the origin's date can only lengthen its LSA's life.
        let asked =
            Duration::from_millis(lsa.expiration_unix_ms.saturating_sub(self.io.clock.unix_ms));
        let expiry = self.io.now() + asked.min(LONGEST_LIFETIME).max(self.settings.router_dead);
        Ok(Record { lsa, segments, expiry })
    }

    pub(super) fn expire_lsas(&mut self) {
        while let Some((_, id)) =
            self.lsdb.next_expiry().filter(|(at, _)| *at <= self.io.now()).cloned()
        {
            tracing::info!("the {} LSA of {} has expired", id.kind.label(), id.origin);
            self.io.statistics.lsas_expired += 1;
            self.replace_lsa(&id, None);
        }
    }

    fn replace_lsa(&mut self, id: &LsaId, record: Option<Record>) {
        let old = match record {
            Some(record) => self.lsdb.install(record),
            None => self.lsdb.remove(id),
        };
        let new = self.lsdb.get(id.origin.view(), id.kind).map(|record| &record.lsa);
        let is_same = old.as_ref().map(|lsa| &lsa.contents) == new.map(|lsa| &lsa.contents);
        if is_same || id.origin == self.names.router {
            return;
        }
        if id.kind != LsaKind::Name {
            return self.calculation.trigger(self.io.now());
        }
        let (before, after) = (routable(old.as_ref()), routable(new));
        let gone = before
            .keys()
            .filter(|prefix| !after.contains_key(*prefix))
            .map(|prefix| (prefix, None));
        let changed = after.iter().filter(|(prefix, cost)| before.get(*prefix) != Some(cost));
        for (&prefix, cost) in gone.chain(changed.map(|(prefix, &cost)| (prefix, Some(cost)))) {
            if *prefix != self.names.router {
                self.routes.set_origin(prefix, &id.origin, cost, &mut self.io);
            }
        }
    }

    pub(super) fn originate_due_lsas(&mut self) {
        while let Some((kind, is_forced)) = self.origination.take_due(self.io.now()) {
            let contents = self.own_contents(kind);
            let current = self.lsdb.get(self.names.router.view(), kind);
            if is_forced || current.is_none_or(|record| record.lsa.contents != contents) {
                self.originate(kind, contents);
            }
        }
    }

    fn own_contents(&self, kind: LsaKind) -> Contents {
        let is_staying = self.phase != Phase::Leaving;
        let links = self.active_neighbors().filter(|_| is_staying).map(|(neighbor, _)| Adjacency {
            neighbor: neighbor.name.clone(),
            uri: neighbor.uri.clone(),
            cost: neighbor.cost,
        });
        match kind {
            LsaKind::Name if is_staying => Contents::Names(self.advertisements.prefixes()),
            LsaKind::Name => Contents::Names(Vec::new()),
            LsaKind::Adjacency => Contents::Adjacencies(links.collect()),
            LsaKind::Coordinate => Contents::Coordinates(self.settings.coordinates.clone()),
        }
    }

    fn originate(&mut self, kind: LsaKind, contents: Contents) {
        let (settings, io) = (&self.settings, &mut self.io);
        let lsa = Lsa {
            origin: self.names.router.clone(),
            sequence: self.origination.issue(kind, io),
            expiration_unix_ms: io.clock.unix_ms + settings.router_dead.as_millis() as u64,
            contents,
        };
        let (id, content) = (lsa.id(), lsa.encode(settings.name_lsa_form));
        let (name, version) = (self.names.of_lsa_version(&id, lsa.sequence), io.next_version());
        let segments =
            Segments::publish(name.view(), version, &content, settings.lsa_refresh, &*io.signer);
        if matches!(self.phase, Phase::Announcing | Phase::Leaving) {
            self.sync.publish(&id, lsa.sequence, io);
        }
        let expiry = io.now() + settings.router_dead;
        self.replace_lsa(&id, Some(Record { lsa, segments, expiry }));
    }

    pub(super) fn start_announcing(&mut self) {
        self.phase = Phase::Announcing;
        for kind in LsaKind::ALL {
            if let Some(Record { lsa, .. }) = self.lsdb.get(self.names.router.view(), kind) {
                self.sync.publish(&lsa.id(), lsa.sequence, &mut self.io);
            }
        }
    }
}

/// What a Name LSA makes routable, with the lowest cost of each: its prefixes and its origin.
fn routable(lsa: Option<&Lsa>) -> BTreeMap<&Name, u64> {
    let mut costs: BTreeMap<_, _> = lsa.map(|lsa| (&lsa.origin, 0)).into_iter().collect();
    for prefix in lsa.map_or(&[][..], Lsa::prefixes) {
        let cost = costs.entry(&prefix.name).or_insert(u64::MAX);
        *cost = (*cost).min(prefix.cost as u64);
    }
    costs
}
