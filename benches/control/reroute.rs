//! Times a change of path for 100,000 prefixes, under traffic.
//!
//! Four signed routers form a square. Router d advertises the prefixes, and a, at the opposite
//! corner, keeps one next hop for each. The cost of the link from b to d then rises and falls, which
//! moves the best path between b and c.

use std::time::{Duration, Instant};

use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::{InterestBuilder, Name};
use ndn_router::client::{Client, Reply};
use ndn_router::cluster::Cluster;
use ndn_router::enrolment::key_and_certificate;
use ndn_router::launch::wait_for;

use crate::router;

const PREFIXES: u32 = 100_000;

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;

/// Each link's two ends and its cost.
const LINKS: [(usize, usize, u32); 4] = [(A, B, 10), (B, D, 10), (A, C, 25), (C, D, 25)];

/// A cost for the link from b to d, and the cost of the best path from a to d that results.
#[derive(Clone, Copy)]
struct Costs {
    link: u64,
    path: u64,
}

const THROUGH_B: Costs = Costs { link: 10, path: 20 };
const THROUGH_C: Costs = Costs { link: 100, path: 50 };

/// How long the routers are left alone before the first change, so that their hold-down timers reset.
const SETTLING_TIME: Duration = Duration::from_secs(3);
/// How long the traffic runs for each change.
const TRAFFIC_TIME: Duration = Duration::from_secs(1);
/// How long after the start of the traffic the cost changes.
const CHANGE_DELAY: Duration = Duration::from_millis(300);

#[derive(Default)]
struct Traffic {
    exchanges: u64,
    lost: u64,
    /// The longest round-trip time of an Interest that got Data.
    slowest: Duration,
}

/// Sends Interests under random prefixes, one at a time.
fn send_traffic(consumer: &mut Client) -> anyhow::Result<Traffic> {
    let mut traffic = Traffic::default();
    let end = Instant::now() + TRAFFIC_TIME;
    while Instant::now() < end {
        let start = Instant::now();
        let name: Name =
            format!("/many/{}/{}", fastrand::u32(..PREFIXES), fastrand::u64(..)).parse()?;
        let interest = InterestBuilder::new(name.view(), fastrand::u32(..)).encode();
        traffic.exchanges += 1;
        if let Reply::Data(_) = consumer.express_interest(&interest)? {
            traffic.slowest = traffic.slowest.max(start.elapsed());
        } else {
            traffic.lost += 1;
        }
    }
    Ok(traffic)
}

/// Waits until the best next hop for the last prefix has this cost.
fn wait_for_path_cost(client: &mut Client, cost: u64) -> anyhow::Result<()> {
    let view = format!("explain/many/{}", PREFIXES - 1);
    wait_for("the route", || {
        let best_cost = &client.view(&view)?["next_hops"][0]["cost"];
        Ok((*best_cost == cost).then_some(()))
    })
}

pub(crate) fn run() -> anyhow::Result<()> {
    let cluster = Cluster::new(&["a", "b", "c", "d"], &LINKS)?;
    let prefixes: String = (0..PREFIXES).map(|number| format!("/many/{number}\n")).collect();
    let routers = [
        router::start(&cluster, A, "fib { max-faces-per-prefix 1 }")?,
        router::start(&cluster, B, "")?,
        router::start(&cluster, C, "")?,
        router::start(&cluster, D, &format!("advertising {{\n{prefixes}}}"))?,
    ];
    routers[D].client()?.serve(&"/many".parse()?, vec![0; 100])?;
    let mut observer = routers[A].client()?;
    let mut consumer = routers[A].client()?;
    let mut operator = routers[B].client()?;
    let (operator_key, _) =
        key_and_certificate(&cluster.authority()?, &"/demo/b/%C1.Operator/operator".parse()?)?;
    operator.signer = Box::new(operator_key);

    wait_for_path_cost(&mut observer, THROUGH_B.path)?;
    std::thread::sleep(SETTLING_TIME);
    println!(
        "ms to reroute {PREFIXES} prefixes (polled every 5 ms)  exchanges  lost  ms for the slowest"
    );
    for costs in [THROUGH_C, THROUGH_B].repeat(3) {
        std::thread::scope(|scope| {
            let traffic = scope.spawn(|| send_traffic(&mut consumer));
            std::thread::sleep(CHANGE_DELAY);

            let start = Instant::now();
            let neighbor = ControlParameters::named(&cluster.name(D)).with(Field::Cost, costs.link);
            operator.require_success("/localhost/nlsr/neighbor/set", &neighbor)?;
            wait_for_path_cost(&mut observer, costs.path)?;
            let reroute_ms = start.elapsed().as_secs_f64() * 1e3;

            let Traffic { exchanges, lost, slowest } = traffic.join().unwrap()?;
            let slowest_ms = slowest.as_secs_f64() * 1e3;
            println!("{reroute_ms:49.1}  {exchanges:9}  {lost:4}  {slowest_ms:18.1}");
            anyhow::Ok(())
        })?;
    }
    Ok(())
}
