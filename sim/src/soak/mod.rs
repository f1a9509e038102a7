//! A signed network that lives through months of faults and changes of keys, on the virtual clock.
//!
//! The time is cut into equal episodes. Each has these steps:
//!
//! 1. Operators renew or replace the keys that will soon end. No route may be lost by that.
//! 2. Up to three faults occur, under traffic.
//! 3. After a quiet spell, every table is checked. Half of the time the faults are still there.
//! 4. All is repaired, and after another quiet spell every table is checked again.

mod authority;
mod faults;

use std::time::Duration;

use authority::Authority;
pub use authority::KeyChanges;
use faults::{Fault, repair_all};
use ndn_packet::InterestBuilder;

use crate::network::{Network, Options};
use crate::topology::Topology;

const ROUTERS: usize = 5;
/// Every third link is a tunnel with this delay each way and this loss.
const TUNNEL_DELAY: Duration = Duration::from_millis(150);
const TUNNEL_LOSS: f64 = 0.1;
/// With NLSR's intervals, nearly all the time would go on signing the Hellos of a quiet network.
const HELLO_INTERVAL: Duration = Duration::from_secs(600);
const SYNC_INTEREST_LIFETIME: Duration = Duration::from_secs(1200);
/// An idle link's failure, and its return, may each go unseen for a Hello interval.
const QUIET_SPELL: Duration = Duration::from_secs(1300);
/// A fault that is not left for the check lasts up to this long. Short ones are the likeliest.
const LONGEST_FAULT: Duration = Duration::from_secs(300);
/// Routes are watched for this many steps after a change of keys, and traffic flows for as many.
const STEPS: u32 = 40;
const STEP: Duration = Duration::from_millis(250);
/// The shortest episode that has room for all of its steps.
const MIN_EPISODE: Duration = Duration::from_secs(3000);
/// Memory may grow by a quarter of what it is after the first third of the run, and by this.
const MEMORY_SLACK_BYTES: usize = 1 << 20;

/// What to simulate. Equal values give equal runs.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Soak {
    /// Decides the topology, the faults, the losses and the changes of keys.
    pub seed: u64,
    /// The virtual time in all.
    pub duration: Duration,
    /// How many episodes it is cut into. There are fewer if each would be under 50 minutes.
    pub episodes: u32,
}

/// What a soak that has passed went through.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SoakReport {
    /// The faults that were caused.
    pub faults: u32,
    /// How often every table was compared with an independent calculation after a quiet spell.
    pub checks: u32,
    /// The renewals and rollovers.
    pub key_changes: KeyChanges,
    /// The frames that were sent on all links.
    pub packets: u64,
    /// The memory in use after the first third of the episodes, and at the end.
    pub memory_bytes: [usize; 2],
}

impl Soak {
    /// Runs the simulation. `memory` is asked after each episode for the bytes that are in use.
    ///
    /// # Errors
    ///
    /// Describes the first wrong table or growth of memory, with the seed that repeats it.
    pub fn run(self, mut memory: impl FnMut() -> usize) -> Result<SoakReport, String> {
        let episode = (self.duration / self.episodes.max(1)).max(MIN_EPISODE);
        let episodes = (self.duration.as_secs() / episode.as_secs()).max(1) as u32;
        let mut run = Run::start(self, episode)?;
        for number in 0..episodes {
            let context = |error| format!("seed {}, episode {number}: {error}", self.seed);
            run.episode(episode * (number + 1)).map_err(context)?;
            let bytes = memory();
            let [settled, latest] = &mut run.report.memory_bytes;
            *latest = bytes;
            if number <= episodes / 3 {
                *settled = bytes.max(*settled);
            } else if bytes > *settled + *settled / 4 + MEMORY_SLACK_BYTES {
                return Err(context(format!("memory has grown from {settled} to {bytes} bytes")));
            }
        }
        run.report.key_changes = run.authority.changes;
        run.report.packets = run.network.packets;
        Ok(run.report)
    }
}

struct Run {
    network: Network,
    authority: Authority,
    /// How long before its end a certificate is renewed.
    notice: Duration,
    random: fastrand::Rng,
    report: SoakReport,
}

impl Run {
    fn start(soak: Soak, episode: Duration) -> Result<Self, String> {
        let mut topology = Topology::scale_free(ROUTERS, soak.seed);
        for link in topology.links.iter_mut().step_by(3) {
            link.delay = TUNNEL_DELAY;
            link.loss = Some(TUNNEL_LOSS);
        }
        let options = Options { seed: soak.seed, ..Options::default() };
        let mut network = Network::new(topology, &options).map_err(|error| error.to_string())?;
        for routing in network.sites.iter_mut().flat_map(|site| &mut site.config.routing) {
            routing.settings.hello_interval = HELLO_INTERVAL;
            routing.settings.sync_interest_lifetime = SYNC_INTEREST_LIFETIME;
        }
        for site in &mut network.sites {
            site.change_config(|config| config.links.liveness.idle_interval = None);
        }
        let notice = 3 * episode;
        let lifetime = (soak.duration / 8).max(3 * notice);
        let authority = Authority::new(&network.topology, lifetime, soak.seed, network.true_time());
        let random = fastrand::Rng::with_seed(soak.seed);
        let mut run = Self { network, authority, notice, random, report: SoakReport::default() };
        run.install_credentials();
        run.network.start_all();
        run.network.run_for(STEP * STEPS * 6);
        run.check("the start").map_err(|error| format!("seed {}: {error}", soak.seed))?;
        Ok(run)
    }

    /// Runs one episode, until the elapsed time `end`.
    fn episode(&mut self, end: Duration) -> Result<(), String> {
        self.maintain_keys()?;
        let count = self.random.usize(1..=3);
        let faults: Vec<_> =
            (0..count).map(|_| Fault::draw(&self.network, &mut self.random)).collect();
        self.report.faults += count as u32;
        for fault in &faults {
            fault.apply(&mut self.network);
        }
        if self.random.bool() {
            self.carry_traffic();
        }
        if self.random.bool() && faults.iter().all(|fault| fault.has_expected_routes()) {
            self.network.run_for(QUIET_SPELL);
            self.check(&format!("{faults:?}"))?;
        } else {
            self.network.run_for(LONGEST_FAULT.mul_f64(self.random.f64().powi(4)));
        }
        repair_all(&mut self.network);
        self.network.run_for(QUIET_SPELL);
        self.check(&format!("the repair of {faults:?}"))?;
        self.network.run_for(end.saturating_sub(self.network.elapsed()));
        self.network.replies.clear();
        self.check("a time with no fault")
    }

    fn maintain_keys(&mut self) -> Result<(), String> {
        self.authority.maintain(self.notice, self.network.true_time());
        if self.install_credentials() {
            for _ in 0..STEPS {
                self.network.run_for(STEP);
                self.network
                    .check_routes()
                    .map_err(|error| format!("during a change of keys: {error}"))?;
            }
        }
        Ok(())
    }

    /// Gives each router the files that the authority has for it. Returns whether any has changed.
    fn install_credentials(&mut self) -> bool {
        let mut has_changed = false;
        for router in 0..self.network.sites.len() {
            let routing = self.authority.credentials(router);
            let credentials = &mut self.network.sites[router].credentials;
            if credentials.routing != routing {
                has_changed = true;
                credentials.routing = routing;
                let credentials = credentials.clone();
                self.network
                    .with_plane(router, |plane, now| plane.set_credentials(credentials, now));
            }
        }
        has_changed
    }

    fn carry_traffic(&mut self) {
        for _ in 0..STEPS {
            let consumer = self.random.usize(..ROUTERS);
            let prefix = self.network.topology.prefix(self.random.usize(..ROUTERS));
            let name = prefix.with_generic(self.random.u64(..).to_be_bytes());
            self.network.express_interest(consumer, InterestBuilder::new(name.view(), 0));
            self.network.run_for(STEP);
        }
    }

    fn check(&mut self, after: &str) -> Result<(), String> {
        self.report.checks += 1;
        self.network.check_routes().map_err(|error| format!("after {after}: {error}"))
    }
}
