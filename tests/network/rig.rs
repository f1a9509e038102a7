//! Builds small simulated networks, and lets a test observe their frames and logs.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::sync::Once;
use std::time::Duration;

use ndn_packet::{InterestBuilder, Name, Packet};
use ndn_router::config::{RoutingConfig, info};
use ndn_router::sim::{Change, LinkState, Network, Options, Topology};
use ndn_routing::lsa::LsaKind;
use ndn_routing::{Nlsr, Statistics};
use ndn_security::{Algorithm, Certificate, CertifiedKey, SigningKey, ValidityPeriod};
use serde_json::Value;

// These are the indexes of the routers `a` to `d`. Router `a` is named `/ndn/a/%C1.Router/router`,
// and has a producer for `/ndn/a/data`, which it advertises.
pub(crate) const A: usize = 0;
pub(crate) const B: usize = 1;
pub(crate) const C: usize = 2;
pub(crate) const D: usize = 3;

pub(crate) const SECONDS_PER_DAY: u64 = 86_400;

pub(crate) const PSYNC: &str = "general { sync-protocol psync  flooding no }";
pub(crate) const CHRONOSYNC: &str = "general { sync-protocol chronosync  flooding no }";
pub(crate) const SVS: &str = "general { sync-protocol svs  flooding no }";
pub(crate) const FLOODING: &str = "general { flooding yes }";
/// The ways in which neighbours may tell each other of LSAs.
pub(crate) const SYNC_PROTOCOLS: [&str; 4] = [PSYNC, CHRONOSYNC, SVS, FLOODING];

pub(crate) fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

/// Options that add `settings`, in the syntax of a configuration file, to every router's own.
pub(crate) fn options(settings: &str) -> Options {
    Options { settings: info::parse(settings, "settings".as_ref()).unwrap(), ..Options::default() }
}

/// A network whose routers are not started. `links` such as `"ab bc"` gives the routers `a`, `b`
/// and `c` in a line. Each link has a delay of 10 ms and a cost of 10.
pub(crate) fn network(links: &str, settings: &str) -> Network {
    let mut text = "[nodes]\n".to_owned();
    for label in 'a'..=links.chars().max().unwrap() {
        text += &format!("{label}: _\n");
    }
    text += "[links]\n";
    for link in links.split(' ') {
        let (one, other) = link.split_at(1);
        text += &format!("{one}:{other}\n");
    }
    // This starts the capture of the log, and discards what an earlier network logged.
    take_log();
    Network::new(
        Topology::parse_with_remarks(&text, "topology".as_ref()).unwrap().0,
        &options(settings),
    )
    .unwrap()
}

/// The same as [`network`], with the routers started and their routes checked.
pub(crate) fn converged(links: &str, settings: &str) -> Network {
    let mut net = network(links, settings);
    net.start_all();
    net.expect_right_routes_after(2);
    net
}

/// A frame that one router sent to another.
pub(crate) struct CapturedFrame {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) wire: Vec<u8>,
}

impl CapturedFrame {
    pub(crate) fn is_under(&self, prefix: &Name) -> bool {
        Packet::decode(&self.wire).unwrap().name().starts_with(prefix.view())
    }
}

/// Shorthand for what the tests do to a [`Network`].
pub(crate) trait NetworkExt {
    fn run(&mut self, seconds: u64);
    /// Runs, and then checks every router's routes against an independent calculation.
    fn expect_right_routes_after(&mut self, seconds: u64);
    fn set_link(&mut self, ends: [usize; 2], state: LinkState);
    /// Kills a router and starts it again. Its state files remain.
    fn restart(&mut self, router: usize);
    /// A change to this takes effect when the router starts or is reloaded.
    fn routing_config(&mut self, router: usize) -> &mut RoutingConfig;
    fn nlsr(&self, router: usize) -> &Nlsr;
    fn statistics(&self, router: usize) -> Statistics;
    /// The sequence number of the Name LSA of `origin` in the LSDB of `router`.
    fn name_lsa_sequence(&self, router: usize, origin: usize) -> u64;
    /// One of the router's JSON status views.
    fn view(&self, router: usize, path: &str) -> Value;
    /// Whether the router has a route for exactly `prefix` through another router.
    fn reaches(&self, router: usize, prefix: &str) -> bool;
    /// Whether a consumer at the router gets Data for a new name under `prefix` within 100 ms.
    fn fetches(&mut self, router: usize, prefix: &str) -> bool;
    /// Captures every frame from here on, in place of any earlier tap.
    fn capture(&mut self) -> Rc<RefCell<Vec<CapturedFrame>>>;
}

impl NetworkExt for Network {
    fn run(&mut self, seconds: u64) {
        self.run_for(Duration::from_secs(seconds));
    }

    #[track_caller]
    fn expect_right_routes_after(&mut self, seconds: u64) {
        self.run(seconds);
        assert_eq!(self.check_routes(), Ok(()));
    }

    fn set_link(&mut self, ends: [usize; 2], state: LinkState) {
        self.apply(&Change::Link(self.topology.link_between(ends).unwrap(), state));
    }

    fn restart(&mut self, router: usize) {
        self.apply(&Change::Kill(router));
        self.apply(&Change::Start(router));
    }

    fn routing_config(&mut self, router: usize) -> &mut RoutingConfig {
        self.sites[router].config.routing.as_mut().unwrap()
    }

    fn nlsr(&self, router: usize) -> &Nlsr {
        &self.plane(router).unwrap().routing().unwrap().nlsr
    }

    fn statistics(&self, router: usize) -> Statistics {
        self.nlsr(router).statistics().clone()
    }

    fn name_lsa_sequence(&self, router: usize, origin: usize) -> u64 {
        self.nlsr(router).lsa(&self.topology.router_name(origin), LsaKind::Name).unwrap().sequence
    }

    fn view(&self, router: usize, path: &str) -> Value {
        let plane = self.plane(router).unwrap();
        ndn_router::control::status::by_path(plane, name(path).view(), self.clock(router)).unwrap()
    }

    fn reaches(&self, router: usize, prefix: &str) -> bool {
        !self.next_hops(router, &name(prefix)).is_empty()
    }

    fn fetches(&mut self, router: usize, prefix: &str) -> bool {
        let unique = name(prefix).with_generic(self.elapsed().as_nanos().to_string());
        self.express_interest(router, InterestBuilder::new(unique.view(), 0));
        self.run_for(Duration::from_millis(100));
        self.replies.iter().any(|frame| {
            let packet = Packet::decode(frame).unwrap();
            packet.as_data().is_some_and(|data| data.name() == unique.view())
        })
    }

    fn capture(&mut self) -> Rc<RefCell<Vec<CapturedFrame>>> {
        let frames = Rc::new(RefCell::new(Vec::new()));
        let frames_of_tap = Rc::clone(&frames);
        self.tap = Some(Box::new(move |from, to, frame| {
            frames_of_tap.borrow_mut().push(CapturedFrame { from, to, wire: frame.clone() });
            true
        }));
        frames
    }
}

pub(crate) fn new_key(identity: &str) -> SigningKey {
    SigningKey::generate(&name(identity), Algorithm::Ecdsa).unwrap()
}

/// A certificate that has long been valid, and expires after `days` on the network's clock. If
/// `days` is negative, it has already expired.
pub(crate) fn certify(
    net: &Network,
    key: &SigningKey,
    issuer: &SigningKey,
    days: i64,
) -> Certificate {
    let unix_ms = net.clock(A).unix_ms;
    let after_days = |days| (unix_ms / 1000) as i64 + days * SECONDS_PER_DAY as i64;
    let validity = ValidityPeriod { not_before: after_days(-1000), not_after: after_days(days) };
    // Two certificates for one key must have different names.
    let version = unix_ms.wrapping_add_signed(days);
    Certificate::issue_by(
        key.name.view(),
        key.key.public_key(),
        &CertifiedKey::new(issuer.clone(), None),
        validity,
        version,
    )
    .unwrap()
}

// A network runs on its test's thread, so a log for each thread keeps the tests apart.
thread_local!(static LOG: RefCell<Vec<u8>> = RefCell::default());

struct ThreadLog;

impl io::Write for ThreadLog {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What this test's routers have logged at the info level or above since the last call.
pub(crate) fn take_log() -> String {
    static SUBSCRIBE: Once = Once::new();
    SUBSCRIBE
        .call_once(|| tracing_subscriber::fmt().with_ansi(false).with_writer(|| ThreadLog).init());
    String::from_utf8(LOG.take()).unwrap()
}

#[track_caller]
pub(crate) fn expect_logged(text: &str) {
    let log = take_log();
    assert!(log.contains(text), "{text:?} is not in:\n{log}");
}
