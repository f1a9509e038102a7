use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use ndn_packet::{InterestBuilder, Name, Packet};
use ndn_router::config::{RoutingConfig, info};
use ndn_router::sim::{Change, LinkState, Network, Options, Topology};
use ndn_routing::{Nlsr, Statistics};
use ndn_security::{Algorithm, Certificate, SigningKey, Validity};
use serde_json::Value;

pub const A: usize = 0;
pub const B: usize = 1;
pub const C: usize = 2;
pub const D: usize = 3;
pub const DAY: u64 = 86_400;
pub const SYNC_PROTOCOLS: [&str; 3] = [
    "general { sync-protocol psync }",
    "general { sync-protocol chronosync }",
    "general { sync-protocol svs }",
];

pub fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

pub fn options(settings: &str) -> Options {
    Options { settings: info::parse(settings, "settings".as_ref()).unwrap(), ..Options::default() }
}

/// Routers `a`, `b` and so on, with links such as `ab bc` of 10 ms. They are not started.
pub fn network(links: &str, settings: &str) -> Network {
    let mut text = "[nodes]\n".to_owned();
    text.extend(('a'..=links.chars().max().unwrap()).map(|label| format!("{label}: _\n")));
    text += "[links]\n";
    text.extend(links.split(' ').map(|ends| format!("{}:{}\n", &ends[..1], &ends[1..])));
    logged();
    Network::new(Topology::parse(&text, "topology".as_ref()).unwrap(), &options(settings)).unwrap()
}

pub fn converged(links: &str, settings: &str) -> Network {
    let mut net = network(links, settings);
    net.start_all();
    net.expect_right_routes_after(2);
    net
}

/// A frame, after the routers that it goes from and to.
type Recorded = (usize, usize, Vec<u8>);

pub trait Rig {
    fn run(&mut self, seconds: u64);
    fn expect_right_routes_after(&mut self, seconds: u64);
    fn set_link(&mut self, ends: [usize; 2], state: LinkState);
    fn restart(&mut self, router: usize);
    fn routing(&mut self, router: usize) -> &mut RoutingConfig;
    /// Has a running router take its site's configuration and credentials, as on a reload.
    fn reload(&mut self, router: usize);
    fn nlsr(&self, router: usize) -> &Nlsr;
    fn statistics(&self, router: usize) -> Statistics;
    fn view(&self, router: usize, path: &str) -> Value;
    fn reaches(&self, router: usize, prefix: &str) -> bool;
    /// Whether Data comes within 100 ms.
    fn fetches(&mut self, router: usize, prefix: &str) -> bool;
    /// Gathers every frame from now on.
    fn record(&mut self) -> Rc<RefCell<Vec<Recorded>>>;
}

impl Rig for Network {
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

    fn routing(&mut self, router: usize) -> &mut RoutingConfig {
        self.sites[router].config.routing.as_mut().unwrap()
    }

    fn reload(&mut self, router: usize) {
        let (config, credentials) =
            (self.sites[router].config.clone(), self.sites[router].credentials.clone());
        self.with_plane(router, |plane, now| plane.configure(&config, credentials, now));
    }

    fn nlsr(&self, router: usize) -> &Nlsr {
        &self.plane(router).unwrap().routing().unwrap().nlsr
    }

    fn statistics(&self, router: usize) -> Statistics {
        self.nlsr(router).statistics().clone()
    }

    fn view(&self, router: usize, path: &str) -> Value {
        ndn_router::status::by_path(
            self.plane(router).unwrap(),
            name(path).view(),
            self.clock(router),
        )
        .unwrap()
    }

    fn reaches(&self, router: usize, prefix: &str) -> bool {
        !self.next_hops(router, &name(prefix)).is_empty()
    }

    fn fetches(&mut self, router: usize, prefix: &str) -> bool {
        let asked = name(prefix).with_generic(self.elapsed().as_nanos().to_string());
        self.ask(router, InterestBuilder::new(asked.view(), 0));
        self.run_for(Duration::from_millis(100));
        self.replies.iter().any(|frame| {
            Packet::decode(frame).unwrap().as_data().is_some_and(|data| data.name() == asked.view())
        })
    }

    fn record(&mut self) -> Rc<RefCell<Vec<Recorded>>> {
        let frames = Rc::<RefCell<Vec<_>>>::default();
        let kept = frames.clone();
        self.tap = Some(Box::new(move |from, to, frame| {
            kept.borrow_mut().push((from, to, frame.clone()));
            true
        }));
        frames
    }
}

pub fn new_key(identity: &str) -> SigningKey {
    SigningKey::generate(&name(identity), Algorithm::Ecdsa).unwrap()
}

/// Valid from the start of `net`'s time. With negative `days`, it has expired by then.
pub fn certify(net: &Network, key: &SigningKey, issuer: &SigningKey, days: i64) -> Certificate {
    let unix_ms = net.clock(A).unix_ms;
    let [not_before, not_after] =
        [-1000, days].map(|days| (unix_ms / 1000) as i64 + days * DAY as i64);
    let version = unix_ms.wrapping_add_signed(days);
    Certificate::issue(
        key.name.view(),
        key.key.public_key(),
        issuer,
        Validity { not_before, not_after },
        version,
    )
    .unwrap()
}

thread_local!(static LOG: RefCell<Vec<u8>> = RefCell::default());

struct LogOfThisThread;

impl io::Write for LogOfThisThread {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What this test's routers have logged since the last call.
pub fn logged() -> String {
    static SUBSCRIBED: std::sync::Once = std::sync::Once::new();
    SUBSCRIBED.call_once(|| tracing_subscriber::fmt().with_writer(|| LogOfThisThread).init());
    String::from_utf8(LOG.take()).unwrap()
}

#[track_caller]
pub fn expect_logged(text: &str) {
    let log = logged();
    assert!(log.contains(text), "{text:?} is not in:\n{log}");
}
