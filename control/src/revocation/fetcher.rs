//! Asks for the records that other routers name in their Name LSAs, and answers such requests.
//!
//! A request is an Interest for `ROUTER/nlsr/REVOKED/ID`, and the reply's Content is the record. The reply
//! carries only a digest, since the record is signed itself.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_management::Output;
use ndn_packet::time::backoff;
use ndn_packet::{
    DataBuilder, DigestSigner, FaceId, Instant, Interest, InterestBuilder, Name, Packet,
};
use ndn_routing::{Nlsr, revocation_prefix};
use ndn_security::RevocationRecord;

use super::table::Table;
use crate::context::ControlContext;

/// Requests go out in rounds, at most this often.
const ROUND: Duration = Duration::from_millis(100);
/// The most records that one router's announcements have us ask for in a round. Each router has a share
/// of its own, so one that names thousands which do not exist holds up no other's.
const RECORDS_PER_ROUND: usize = 16;
const FIRST_WAIT: Duration = Duration::from_millis(250);
/// An LSA may come long before NLSR routers on the way have a route to its origin. So the wait stays
/// this short for [`QUICK_ATTEMPTS`], which is about a minute.
const QUICK_WAIT: Duration = Duration::from_secs(2);
const QUICK_ATTEMPTS: u32 = 32;
const SLOW_WAIT: Duration = Duration::from_secs(60);
const INTEREST_LIFETIME: Duration = Duration::from_secs(2);

/// A record that another router names, and that this one does not hold.
#[derive(Debug)]
pub(crate) struct Wanted {
    /// The routers that name it.
    pub(crate) routers: Vec<Name>,
    /// The record that last came, and why it has no effect here.
    pub(crate) refused: Option<Refused>,
    attempts: u32,
    next_attempt: Instant,
}

#[derive(Debug)]
pub(crate) struct Refused {
    pub(crate) key: Name,
    pub(crate) signer: Name,
    pub(crate) reason: String,
    /// If not, it is for the hosts of an authority that only some gateways trust.
    pub(crate) is_under_our_anchor: bool,
}

impl Wanted {
    /// Whether it has been asked for long enough that it should have come.
    pub(crate) fn is_overdue(&self) -> bool {
        self.attempts >= QUICK_ATTEMPTS / 2
    }
}

#[derive(Debug, Default)]
pub(crate) struct Fetcher {
    /// By the record's ID.
    wanted: BTreeMap<String, Wanted>,
    next_round: Option<Instant>,
}

impl Fetcher {
    pub(crate) fn wanted(&self) -> impl Iterator<Item = (&str, &Wanted)> {
        self.wanted.iter().map(|(id, wanted)| (id.as_str(), wanted))
    }

    /// Takes in what the Name LSAs now name.
    pub(super) fn set_announced(&mut self, nlsr: &Nlsr, table: &Table, now: Instant) {
        let mut announced: BTreeMap<&String, Vec<Name>> = BTreeMap::new();
        for (router, ids) in nlsr.announced_revocations() {
            for id in ids.iter().filter(|id| RevocationRecord::is_id(id) && table.get(id).is_none())
            {
                announced.entry(id).or_default().push(router.clone());
            }
        }
        let mut previous = std::mem::take(&mut self.wanted);
        for (id, routers) in announced {
            let wanted = match previous.remove(id) {
                Some(known) if known.routers == routers => known,
                known => {
                    let refused = known.and_then(|known| known.refused);
                    Wanted { routers, refused, attempts: 0, next_attempt: now }
                }
            };
            self.wanted.insert(id.clone(), wanted);
        }
        self.schedule(now);
    }

    pub(super) fn forget(&mut self, id: &str) {
        self.wanted.remove(id);
    }

    /// Asks again at once for all that has not come or was refused.
    pub(super) fn retry_all(&mut self, now: Instant) {
        for wanted in self.wanted.values_mut() {
            wanted.next_attempt = now;
        }
        self.schedule(now);
    }

    /// Returns the record in `packet`, if it is one that has been asked for.
    pub(super) fn handle_reply(&self, packet: &Packet<'_>) -> Option<RevocationRecord> {
        let data = packet.as_data().filter(|_| !self.wanted.is_empty())?;
        let record = RevocationRecord::decode(data.content()).ok()?;
        self.wanted.contains_key(&record.id()).then_some(record)
    }

    pub(super) fn note_refusal(&mut self, id: &str, refused: Refused) {
        let Some(wanted) = self.wanted.get_mut(id) else { return };
        let Refused { key, reason, .. } = &refused;
        if wanted.refused.is_none() {
            tracing::info!("a record that revokes {key} has no effect here: {reason}");
        }
        wanted.refused = Some(refused);
    }

    pub(super) fn advance(&mut self, nlsr: &Nlsr, context: &mut ControlContext, now: Instant) {
        if self.next_round.is_none_or(|due| now < due) {
            return;
        }
        let neighbors: Vec<_> = nlsr.neighbors().map(|neighbor| &neighbor.settings.name).collect();
        let mut asked: BTreeMap<Name, usize> = BTreeMap::new();
        for (id, wanted) in self.wanted.iter_mut().filter(|(_, wanted)| wanted.next_attempt <= now)
        {
            let turn = wanted.attempts as usize;
            let reachable =
                wanted.routers.iter().filter(|router| nlsr.best_next_hop(router).is_some());
            let Some(router) = nth_in_turn(&reachable.collect::<Vec<_>>(), turn) else {
                wanted.next_attempt = now + FIRST_WAIT;
                continue;
            };
            let count = asked.entry(router.clone()).or_default();
            if *count == RECORDS_PER_ROUND {
                continue;
            }
            *count += 1;
            // A router on the way may drop the request, not least the one that is being revoked. A
            // neighbour that holds the record already is a way around it.
            let neighbor =
                nth_in_turn(&neighbors, turn).filter(|neighbor| turn > 0 && *neighbor != router);
            for holder in [router].into_iter().chain(neighbor) {
                if let Some(hop) = nlsr.best_next_hop(holder) {
                    request(holder, hop.face, id, turn > 0, context);
                }
            }
            let wait = if wanted.attempts < QUICK_ATTEMPTS {
                backoff(FIRST_WAIT, wanted.attempts, QUICK_WAIT)
            } else {
                SLOW_WAIT
            };
            wanted.attempts = wanted.attempts.saturating_add(1);
            wanted.next_attempt = now + wait;
        }
        self.schedule(now + ROUND);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.next_round
    }

    fn schedule(&mut self, not_before: Instant) {
        self.next_round =
            self.wanted.values().map(|wanted| wanted.next_attempt.max(not_before)).min();
    }
}

fn nth_in_turn<'a>(routers: &[&'a Name], turn: usize) -> Option<&'a Name> {
    routers.get(turn.checked_rem(routers.len())?).copied()
}

/// A first request may be aggregated with those of other routers. A later one has a random last component,
/// so that a false reply in some cache cannot answer it.
fn request(router: &Name, face: FaceId, id: &str, is_repeated: bool, context: &mut ControlContext) {
    let mut name = revocation_prefix(router).with_generic(id);
    if is_repeated {
        name = name.with_generic(format!("{:016x}", context.random.u64(..)));
    }
    let interest =
        InterestBuilder::new(name.view(), context.random.u32(..)).lifetime(INTEREST_LIFETIME);
    context.output.express_interest(&interest.encode(), Some(face));
}

/// Answers a request, unless its name leaves the record no room.
pub(super) fn reply(interest: &Interest<'_>, record: &RevocationRecord, output: &mut Output) {
    let data = DataBuilder::new(interest.name(), &record.encode()).sign(&DigestSigner);
    if data.len() <= ndn_packet::MAX_PACKET_SIZE {
        output.send_data(&data);
    }
}
