use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::{DataBuilder, DigestSigner, FaceId, Instant, Name, Now, Packet};

use super::{PropagationSettings, PropagationState, Propagator, Registration};
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field, status};
use crate::settings::Module;

const GATEWAY: FaceId = FaceId::FIRST_ORDINARY;

/// A host with one prefix and one gateway.
struct Host {
    propagator: Propagator,
    prefix: Name,
    now: Now,
}

impl Host {
    fn new(seed: u64, settings: PropagationSettings) -> Self {
        let mut propagator = Propagator::new(Module::RemoteRib.prefix(), seed);
        propagator.settings = settings;
        let prefix = Name::from_words(["host"]);
        let now = Now::default();
        propagator.set_destinations([GATEWAY].into(), now.instant);
        let registration = Registration { signer: Arc::new(DigestSigner), cost: 0 };
        propagator.advertise(&prefix, registration, now.instant);
        Self { propagator, prefix, now }
    }

    fn elapsed(&self) -> Duration {
        self.now.instant - Instant::ORIGIN
    }

    /// Lets time pass until a command is sent, and returns its name.
    fn next_command(&mut self) -> Name {
        let mut out = Output::default();
        while out.frames.is_empty() {
            self.now.instant = self.propagator.poll_timeout().unwrap();
            self.propagator.handle_timeout(self.now, &mut out);
        }
        Packet::decode(&out.frames[0]).unwrap().name().to_name()
    }

    /// The first command that is sent after `seconds` from the start. None before it is answered.
    fn command_after(&mut self, seconds: u64) -> Name {
        loop {
            let command = self.next_command();
            if self.elapsed() >= Duration::from_secs(seconds) {
                return command;
            }
        }
    }

    fn answer(&mut self, command: &Name, response: &ControlResponse) {
        let wire = DataBuilder::new(command.view(), &response.encode()).sign(&DigestSigner);
        self.propagator.handle_reply(&Packet::decode(&wire).unwrap(), self.now.instant);
    }

    /// Answers `command`, and returns the next one with the seconds that it took to come.
    fn wait_after(&mut self, command: &Name, response: &ControlResponse) -> (Name, f64) {
        self.answer(command, response);
        let before = self.elapsed();
        let next = self.next_command();
        (next, (self.elapsed() - before).as_secs_f64())
    }

    fn state(&self) -> PropagationState {
        self.propagator.entries_of(&self.prefix).remove(0).state
    }
}

fn success() -> ControlResponse {
    ControlResponse::new(status::OK, "OK")
}

fn refusal() -> ControlResponse {
    ControlResponse::new(status::FORBIDDEN, "no")
}

/// The timers of NFD's sample configuration.
fn slow_timers() -> PropagationSettings {
    PropagationSettings {
        refresh_interval: Duration::from_secs(300),
        base_retry_wait: Duration::from_secs(50),
        ..PropagationSettings::default()
    }
}

#[test]
fn a_gateway_is_tried_within_four_seconds_of_its_return_however_long_it_was_away() {
    for outage in [1, 9, 100, 10_000] {
        let mut host = Host::new(outage, slow_timers());
        let command = host.command_after(outage);
        assert!(host.elapsed() <= Duration::from_secs(outage + 4));
        host.answer(&command, &success());
        assert_eq!(host.state(), PropagationState::Registered);
    }
}

#[test]
fn a_slow_gateway_has_the_whole_timeout_to_answer() {
    let mut host = Host::new(1, PropagationSettings::default());
    let first = host.next_command();
    host.command_after(5);
    assert_eq!(host.state(), PropagationState::Pending);
    // The later commands are forgotten, and so do not time out.
    let (_, wait) = host.wait_after(&first, &success());
    assert!(wait > 18.0, "{wait}");
    assert_eq!(host.state(), PropagationState::Registered);
}

#[test]
fn refusals_back_off_from_the_base_wait_even_after_an_outage() {
    let settings =
        PropagationSettings { max_retry_wait: Duration::from_secs(300), ..slow_timers() };
    let mut host = Host::new(1, settings);
    let mut command = host.command_after(1000);
    for full_wait in [50.0, 100.0, 200.0, 300.0, 300.0] {
        let (next, wait) = host.wait_after(&command, &refusal());
        assert!((0.75 * full_wait..=full_wait).contains(&wait), "{wait} for {full_wait}");
        command = next;
    }
}

#[test]
fn a_gateway_that_is_heard_again_is_registered_at_before_the_refresh() {
    let mut host = Host::new(1, slow_timers());
    let command = host.next_command();
    host.answer(&command, &success());
    host.propagator.handle_return(GATEWAY, host.now.instant);
    host.next_command();
    assert!(host.elapsed() < Duration::from_secs(1));
}

#[test]
fn a_route_is_refreshed_within_the_lifetime_that_the_gateway_grants() {
    let granting = |millis: u64| {
        ControlResponse::ok(ControlParameters::default().with(Field::Expiration, millis))
    };
    let mut host = Host::new(1, slow_timers());
    let first = host.next_command();
    let (second, _) = host.wait_after(&first, &success());
    let (third, wait) = host.wait_after(&second, &granting(20_000));
    assert_eq!(wait, 10.0);
    assert_eq!(host.wait_after(&third, &granting(0)).1, 0.5);
}

#[test]
fn hosts_that_lose_one_gateway_together_neither_return_nor_refresh_in_step() {
    const HOSTS: u64 = 500;
    let mut returns = BTreeMap::<u64, u64>::new();
    let mut refreshes = BTreeMap::<u64, u64>::new();
    for seed in 0..HOSTS {
        let mut host = Host::new(seed, PropagationSettings::default());
        let command = host.command_after(30);
        *returns.entry(host.elapsed().as_secs()).or_default() += 1;
        let (refresh, _) = host.wait_after(&command, &success());
        *refreshes.entry(host.elapsed().as_secs()).or_default() += 1;
        assert_eq!(host.wait_after(&refresh, &success()).1, 25.0);
    }
    assert!(returns.values().all(|&count| count < HOSTS / 2), "{returns:?}");
    assert!(refreshes.values().all(|&count| count < HOSTS / 4), "{refreshes:?}");
}
