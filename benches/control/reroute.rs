//! Four signed routers in a square. The far one advertises 100,000 prefixes, and the near one keeps
//! one next hop for each. The cost of a link that is not its own then changes, under traffic.

use std::time::{Duration, Instant};

use ndn_management::protocol::{Field, Parameters};
use ndn_packet::{InterestBuilder, Name};
use ndn_router::client::Reply;
use ndn_router::cluster::Cluster;
use ndn_router::enrolment::held;
use ndn_router::launch::wait_for;
use ndn_security::Keychain;

const PREFIXES: u32 = 100_000;

pub fn run() -> anyhow::Result<()> {
    let cluster =
        Cluster::new(&["a", "b", "c", "d"], &[(0, 1, 10), (1, 3, 10), (0, 2, 25), (2, 3, 25)])?;
    let advertising: String = (0..PREFIXES).map(|number| format!("/many/{number}\n")).collect();
    let settings =
        ["fib { max-faces-per-prefix 1 }", "", "", &format!("advertising {{\n{advertising}}}")];
    let routers = (0..4)
        .map(|own| crate::start(&cluster, own, settings[own]))
        .collect::<Result<Vec<_>, _>>()?;
    routers[3].client()?.serve(&"/many".parse()?, vec![0; 100])?;
    let (mut at_a, mut at_b, mut consumer) =
        (routers[0].client()?, routers[1].client()?, routers[0].client()?);
    at_b.signer = Box::new(
        held(
            &Keychain::create(&cluster.home(1).join(".ndn"))?,
            &"/demo/b/%C1.Operator/operator".parse()?,
        )?
        .0,
    );
    let mut await_cost = |cost: u64| {
        wait_for("the route", || {
            Ok((at_a.view("explain/many/99999")?["next_hops"][0]["cost"] == cost).then_some(()))
        })
    };
    await_cost(20)?;
    std::thread::sleep(Duration::from_secs(3));
    println!(
        "ms to reroute {PREFIXES} prefixes (polled every 5 ms)  exchanges  lost  ms for the slowest"
    );
    for (link_cost, path_cost) in [(100, 50), (10, 20)].repeat(3) {
        let traffic = || {
            let (end, mut times) = (Instant::now() + Duration::from_secs(1), Vec::new());
            while let began = Instant::now()
                && began < end
            {
                let name: Name =
                    format!("/many/{}/{}", fastrand::u32(..PREFIXES), fastrand::u64(..)).parse()?;
                let reply =
                    consumer.ask(&InterestBuilder::new(name.view(), fastrand::u32(..)).encode())?;
                times.push(matches!(reply, Reply::Data(_)).then(|| began.elapsed()));
            }
            anyhow::Ok(times)
        };
        std::thread::scope(|scope| {
            let traffic = scope.spawn(traffic);
            std::thread::sleep(Duration::from_millis(300));
            let began = Instant::now();
            at_b.must(
                "/localhost/nlsr/neighbor/set",
                &Parameters::named(&cluster.name(3)).with(Field::Cost, link_cost),
            )?;
            await_cost(path_cost)?;
            let (took, times) = (began.elapsed(), traffic.join().unwrap()?);
            let [took, slowest] = [Some(&took), times.iter().flatten().max()]
                .map(|time| time.map_or(0.0, |t| t.as_secs_f64() * 1e3));
            println!(
                "{took:49.1}  {:9}  {:4}  {slowest:18.1}",
                times.len(),
                times.iter().filter(|time| time.is_none()).count()
            );
            anyhow::Ok(())
        })?;
    }
    Ok(())
}
