//! The steps of one episode, and what each of them checks.

use std::time::Duration;

use super::authority::Authority;
use super::faults::{self, Fault};
use super::forgery::Forgery;
use super::layout::{self, ROUTERS};
use super::prefixes::{self, LargeLsa};
use super::traffic::Traffic;
use crate::network::Network;

/// The shortest episode that has room for all of its steps.
pub(super) const MIN_EPISODE: Duration = Duration::from_secs(3000);
/// Without echoes, an idle link's failure and its return may each go unseen for a Hello interval. A
/// host's route outlasts the host by two of its registrations.
const QUIET_SPELL: Duration = Duration::from_secs(1300);
/// A fault that is not left for a quiet spell lasts up to this long. Short ones are the likeliest.
const LONGEST_SHORT_FAULT: Duration = Duration::from_secs(300);
/// Every FIB must be right this long after a change. An idle link is found dead within two seconds,
/// its Hellos fail for three, and the news then crosses the tunnels.
const SETTLING_TIME: Duration = Duration::from_secs(8);
/// The further time that the FIBs have while the tunnels lose frames. Where a link uses sync, a lost
/// segment is asked for again only after seconds.
const TIME_FOR_LOSSES: Duration = Duration::from_secs(60);
/// The Hellos to a neighbour that is down are an eighth of its outage apart.
const OUTAGE_PER_HELLO_WAIT: u32 = 8;
/// Traffic flows for this long before a change, so that some of it is on its way.
const LEAD_IN: Duration = Duration::from_millis(600);
/// Traffic flows for this long after a change. It is longer than Hellos take to fail.
const TRAFFIC_TIME: Duration = Duration::from_secs(4);
/// Routes are checked after each of so many steps that follow a change of keys.
const KEY_CHANGE_STEPS: u32 = 40;
const KEY_CHANGE_STEP: Duration = Duration::from_millis(240);
const START_TIME: Duration = Duration::from_secs(60);
const NO_LOSS: Option<Duration> = Some(Duration::ZERO);

/// A soak in progress.
pub(super) struct Run {
    pub(super) network: Network,
    pub(super) authority: Authority,
    pub(super) traffic: Traffic,
    large_lsa: LargeLsa,
    /// How long before its end a certificate is renewed.
    notice: Duration,
    random: fastrand::Rng,
    pub(super) faults: u32,
    pub(super) checks: u32,
    /// The forgeries that some router has refused.
    pub(super) forgeries: u32,
}

impl Run {
    /// Prepares a run of `duration`, in which keys are maintained once in each `episode`.
    pub(super) fn new(seed: u64, duration: Duration, episode: Duration) -> Result<Self, String> {
        let network = layout::build(seed)?;
        let notice = 3 * episode;
        let lifetime = (duration / 8).max(3 * notice);
        Ok(Self {
            authority: Authority::new(&network.topology, lifetime, seed, network.true_time()),
            network,
            traffic: Traffic::default(),
            large_lsa: LargeLsa::default(),
            notice,
            random: fastrand::Rng::with_seed(seed),
            faults: 0,
            checks: 0,
            forgeries: 0,
        })
    }

    pub(super) fn start(&mut self) -> Result<(), String> {
        self.install_credentials();
        layout::set_idle_echoes(&mut self.network, false);
        self.network.start_all();
        self.network.run_for(START_TIME);
        self.check_everything().map_err(during("the start"))
    }

    /// Runs one episode, until the elapsed time `end`.
    pub(super) fn episode(&mut self, end: Duration) -> Result<(), String> {
        self.maintain_keys().map_err(during("a change of keys"))?;

        layout::set_lossy(&mut self.network, self.random.bool());
        self.advertise_large_lsa().map_err(during("a large LSA"))?;

        let count = self.random.usize(1..=3);
        let faults: Vec<_> =
            (0..count).map(|_| Fault::draw(&self.network, &mut self.random)).collect();
        let outage = self.suffer(&faults).map_err(during(format!("{faults:?}")))?;
        self.repair(&faults, outage).map_err(during(format!("the repair of {faults:?}")))?;

        self.large_lsa.withdraw(&mut self.network);
        if let Some(&forgery) = Forgery::ALL.get(self.random.usize(..2 * Forgery::ALL.len())) {
            let origin = self.random.usize(ROUTERS);
            self.forge(forgery, origin).map_err(during(format!("the forgery {forgery:?}")))?;
        }
        self.network.run_for(end.saturating_sub(self.network.elapsed()).max(LONGEST_SHORT_FAULT));
        self.check_everything().map_err(during("a time with no fault"))
    }

    fn maintain_keys(&mut self) -> Result<(), String> {
        self.authority.maintain(self.notice, self.network.true_time());
        if self.install_credentials() {
            self.traffic.draw_streams(&self.network, &mut self.random);
            for _ in 0..KEY_CHANGE_STEPS {
                self.traffic.flow(&mut self.network, KEY_CHANGE_STEP);
                self.network.check_routes()?;
            }
            self.traffic.judge(&mut self.network, NO_LOSS)?;
        }
        Ok(())
    }

    /// Gives each router and host the files that the authority has for it. Returns whether any has
    /// changed.
    fn install_credentials(&mut self) -> bool {
        let mut has_changed = false;
        for router in 0..self.network.sites.len() {
            let mut credentials = self.network.sites[router].credentials.clone();
            self.authority.update(router, &mut credentials);
            if credentials != self.network.sites[router].credentials {
                has_changed = true;
                self.network.sites[router].credentials = credentials.clone();
                self.network
                    .with_plane(router, |plane, now| plane.set_credentials(credentials, now));
            }
        }
        has_changed
    }

    pub(super) fn advertise_large_lsa(&mut self) -> Result<(), String> {
        self.large_lsa = LargeLsa::advertise(&mut self.network, &mut self.random);
        self.network.run_for(SETTLING_TIME);
        self.check_settled()
    }

    /// Causes the faults under traffic, just as the large LSA changes. Returns how long they have lasted.
    pub(super) fn suffer(&mut self, faults: &[Fault]) -> Result<Duration, String> {
        self.faults += faults.len() as u32;
        self.begin_traffic();
        self.large_lsa.change(&mut self.network, &mut self.random);
        let began = self.network.elapsed();
        let budget = faults::apply_all(faults, &mut self.network);
        self.traffic.end_cut_streams(&self.network);

        let is_long = self.random.bool() && budget.is_some();
        let short_time = LONGEST_SHORT_FAULT.mul_f64(self.random.f64().powi(4));
        let has_stop = faults.iter().any(|fault| matches!(fault, Fault::Stop { .. }));
        if !is_long && !has_stop && short_time < TRAFFIC_TIME {
            // The repair comes while the network is still reacting.
            self.traffic.flow(&mut self.network, short_time);
            faults::repair_all(&mut self.network);
            self.traffic.flow(&mut self.network, TRAFFIC_TIME - short_time);
            self.traffic.judge(&mut self.network, budget)?;
            return Ok(short_time);
        }

        self.traffic.flow(&mut self.network, TRAFFIC_TIME);
        self.traffic.judge(&mut self.network, budget)?;
        self.run_until(began + SETTLING_TIME);
        if budget.is_some() {
            self.check_settled()?;
        }
        layout::set_idle_echoes(&mut self.network, false);
        self.run_until(began + if is_long { QUIET_SPELL } else { short_time });
        if is_long {
            self.check_everything()?;
        }
        Ok(self.network.elapsed() - began)
    }

    /// Repairs all under traffic, of which none may be lost.
    fn repair(&mut self, faults: &[Fault], outage: Duration) -> Result<(), String> {
        let has_known_routes = faults.iter().all(|fault| fault.has_expected_routes());
        self.begin_traffic();
        let began = self.network.elapsed();
        faults::repair_all(&mut self.network);
        self.traffic.flow(&mut self.network, TRAFFIC_TIME);
        let is_settled = has_known_routes && outage >= SETTLING_TIME;
        self.traffic.judge(&mut self.network, NO_LOSS.filter(|_| is_settled))?;
        layout::set_idle_echoes(&mut self.network, false);
        if has_known_routes {
            self.run_until(began + outage / OUTAGE_PER_HELLO_WAIT + SETTLING_TIME);
            self.check_settled()?;
        }
        layout::set_lossy(&mut self.network, true);
        self.run_until(began + QUIET_SPELL);
        self.check_everything()
    }

    pub(super) fn forge(&mut self, forgery: Forgery, origin: usize) -> Result<(), String> {
        let is_refused = forgery.attempt(origin, &mut self.network, &mut self.authority)?;
        self.forgeries += u32::from(is_refused);
        Ok(())
    }

    fn begin_traffic(&mut self) {
        layout::set_idle_echoes(&mut self.network, true);
        self.traffic.draw_streams(&self.network, &mut self.random);
        self.traffic.flow(&mut self.network, LEAD_IN);
    }

    fn run_until(&mut self, elapsed: Duration) {
        self.network.run_for(elapsed.saturating_sub(self.network.elapsed()));
    }

    /// Checks the tables soon after a change.
    fn check_settled(&mut self) -> Result<(), String> {
        let result = self.check_tables();
        if result.is_err() && layout::is_lossy(&self.network) {
            self.network.run_for(TIME_FOR_LOSSES);
            return self.check_tables();
        }
        result
    }

    /// Checks every FIB's entries for the routers and for the large LSA.
    fn check_tables(&mut self) -> Result<(), String> {
        self.checks += 1;
        self.network.check_routes()?;
        self.network.check_for_loops()?;
        self.large_lsa.check(&self.network)
    }

    /// Also checks what takes minutes to settle: the hosts' routes, and so the paths between all pairs.
    fn check_everything(&mut self) -> Result<(), String> {
        self.check_tables()?;
        prefixes::check_hosts(&self.network)?;
        self.traffic.check_every_pair(&mut self.network)
    }
}

fn during(event: impl std::fmt::Display) -> impl FnOnce(String) -> String {
    move |error| format!("after {event}: {error}")
}
