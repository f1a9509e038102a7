//! The protocol as a whole: it sorts inputs to its parts, and joins their results.

mod adjacencies;
mod calculation;
mod database;
mod status;

use std::sync::Arc;

use ndn_packet::time::earliest;
use ndn_packet::{Body, Data, FaceId, Instant, Name, Now, Packet, Requester, Signer};
pub use status::RouterStatus;

use crate::advertisements::Advertisements;
use crate::fetch::Fetcher;
use crate::hello::Neighbor;
use crate::holddown::Holddown;
use crate::io::{Io, Part};
use crate::lsa::LsaKind;
use crate::lsdb::Lsdb;
use crate::origination::Origination;
use crate::routes::Routes;
use crate::sync::Sync;
use crate::{Action, LsaFull, Names, Sequences, Settings, Source};

/// Our LSAs enter sync only when we have heard what the network holds for them. A number that we
/// used before a restart would otherwise pass for the one that the network already has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Alone,
    /// A neighbour is up. If it says nothing by then, it knows nothing.
    ListeningUntil(Instant),
    Announcing,
    /// Our LSAs are empty, for the router is stopping.
    Leaving,
}

pub struct Nlsr {
    settings: Settings,
    names: Names,
    io: Io,
    phase: Phase,
    neighbors: Vec<Neighbor>,
    advertisements: Advertisements,
    origination: Origination,
    sync: Sync,
    fetcher: Fetcher,
    lsdb: Lsdb,
    calculation: Holddown,
    routes: Routes,
}

impl Nlsr {
    /// `saved` is what the last [`Action::SaveSequences`] gave, if that is known.
    pub fn new(
        settings: Settings,
        saved: Sequences,
        signer: Arc<dyn Signer>,
        seed: u64,
        now: Now,
    ) -> Self {
        let (names, mut io) = (Names::new(&settings), Io::new(now, signer, seed));
        let own_prefixes = [&names.hello, &names.lsa, &names.sync];
        io.actions.extend(own_prefixes.map(|prefix| Action::Divert(prefix.clone(), true)));
        Self {
            phase: Phase::Alone,
            neighbors: Vec::new(),
            advertisements: Advertisements::default(),
            origination: Origination::new(&settings, saved, &io),
            sync: Sync::new(&settings),
            fetcher: Fetcher::new(&settings),
            lsdb: Lsdb::default(),
            calculation: Holddown::new(settings.calculation_ceiling),
            routes: Routes::new(settings.max_faces_per_prefix),
            settings,
            names,
            io,
        }
    }

    /// Takes new settings in its stride. Returns false, and changes nothing, if they need a new
    /// instance: for other names, another kind of sync, or another kind of routing.
    pub fn reconfigure(&mut self, settings: Settings, now: Now) -> bool {
        let fixed = |s: &Settings| {
            (s.network.clone(), s.router(), s.sync_protocol, s.sync_interest_lifetime, s.hyperbolic)
        };
        let fits = fixed(&settings) == fixed(&self.settings);
        if fits && settings != self.settings {
            self.origination.reconfigure(&settings, now.instant);
            self.fetcher.reconfigure(&settings);
            (self.routes.max_hops, self.calculation.ceiling) =
                (settings.max_faces_per_prefix, settings.calculation_ceiling);
            self.calculation.trigger(now.instant);
            self.settings = settings;
            self.check_neighbors(now);
        }
        fits
    }

    /// Advertises `prefix` at a cost, or with `None` withdraws it. Returns whether that is a change.
    pub fn advertise(
        &mut self,
        prefix: &Name,
        source: Source,
        cost: Option<u64>,
        now: Now,
    ) -> Result<bool, LsaFull> {
        let is_change = self.advertisements.set(prefix, source, cost)?;
        if is_change {
            self.origination.touch(LsaKind::Name, now.instant);
        }
        Ok(is_change)
    }

    /// Signs with another key from now on, and issues our LSAs again under it.
    pub fn set_signer(&mut self, signer: Arc<dyn Signer>, now: Now) {
        self.io.signer = signer;
        self.origination.reissue_all(now.instant);
    }

    /// Withdraws our links and prefixes. Keep driving the protocol for a moment afterwards, so
    /// that the neighbours can fetch the news.
    pub fn leave(&mut self, now: Now) {
        if self.phase == Phase::Announcing {
            self.phase = Phase::Leaving;
            self.origination.reissue_all(now.instant);
        }
    }

    /// Takes a packet under a diverted prefix.
    pub fn handle_packet(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        self.io.clock = now;
        let name = packet.name();
        let part = match name {
            _ if name.starts_with(self.names.sync.view()) => Part::Sync,
            _ if name.starts_with(self.names.lsa.view()) => Part::Lsa,
            _ => Part::Hello,
        };
        match (&packet.body, packet.headers.nack) {
            // A Nack says no more than silence does, and nobody has signed it.
            (Body::Interest(_), Some(_)) => {}
            (Body::Interest(interest), None) => {
                self.io.exchanges(part).interests_received += 1;
                let requester = Requester::of(face, packet);
                match part {
                    Part::Hello => self.answer_hello(&requester, interest),
                    Part::Sync => self.on_sync_packet(requester, packet),
                    Part::Lsa => self.serve_lsa(requester, interest),
                }
            }
            (Body::Data(data), _) => {
                self.io.exchanges(part).data_received += 1;
                let is_wanted = match part {
                    Part::Hello => self.on_hello_reply(face, data),
                    Part::Sync => return self.on_sync_packet(Requester::of(face, packet), packet),
                    Part::Lsa => {
                        self.neighbor_on(face).is_some() && self.wanted_lsa(data).is_some()
                    }
                };
                if is_wanted {
                    self.io.actions.push_back(Action::Verify { face, data: data.wire().to_vec() });
                }
            }
        }
    }

    /// Takes the answer to an [`Action::Verify`]. A refusal says why.
    pub fn handle_verdict(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        verdict: Result<(), String>,
        now: Now,
    ) {
        self.io.clock = now;
        match (data.name().starts_with(self.names.lsa.view()), verdict) {
            (true, Ok(())) => self.on_lsa_segment(face, data),
            (true, Err(_)) => self.io.statistics.lsas_refused += 1,
            (false, verdict) => self.on_hello_verdict(face, data, verdict),
        }
    }

    pub fn handle_timeout(&mut self, now: Now) {
        self.io.clock = now;
        self.send_due_hellos();
        self.expire_lsas();
        self.originate_due_lsas();
        if matches!(self.phase, Phase::ListeningUntil(until) if until <= now.instant) {
            self.start_announcing();
        }
        if self.fetcher.poll_timeout().is_some_and(|due| due <= now.instant) {
            self.fetcher.handle_timeout(&self.sources(), &mut self.io);
        }
        self.sync.handle_timeout(&mut self.io);
        if self.calculation.take_due(now.instant) {
            self.calculate();
        }
    }

    /// When `handle_timeout` next has work. It may be in the past.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let listening =
            if let Phase::ListeningUntil(until) = self.phase { Some(until) } else { None };
        earliest([
            listening,
            earliest(self.neighbors.iter().map(|neighbor| neighbor.next_hello)),
            self.lsdb.next_expiry().map(|(expiry, _)| *expiry),
            self.origination.poll_timeout(),
            self.fetcher.poll_timeout(),
            self.sync.poll_timeout(),
            self.calculation.deadline(),
        ])
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.io.actions.pop_front()
    }
}
