//! The strategy of `examples/custom_strategy.rs`, in simulated networks.

#[allow(dead_code, unreachable_pub, reason = "it is a program, and its main is not run here")]
#[path = "../../examples/custom_strategy.rs"]
mod example;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ndn_packet::{InterestBuilder, Packet};
use ndn_router::sim::{Experiment, Network, Options, Script, Topology};
use ndn_router::strategy::*;

use crate::rig::*;

/// From a to d, the path through b costs 20 and the one through c costs 60.
const DIAMOND: &str = "[nodes]\na: _\nb: _\nc: _\nd: _\n[links]\n\
    a:b delay=10ms\nb:d delay=10ms\na:c delay=30ms\nc:d delay=30ms\n";
const INTERESTS: usize = 200;

fn with_strategy_choice(strategy: &str) -> Options {
    options(&format!("tables {{ strategy_choice {{ /ndn /localhost/nfd/strategy/{strategy} }} }}"))
}

fn diamond(strategy: &str, registry: Registry) -> Network {
    let (topology, _) = Topology::parse_with_remarks(DIAMOND, "diamond".as_ref()).unwrap();
    let mut net =
        Network::with_strategies(topology, &with_strategy_choice(strategy), registry).unwrap();
    net.start_all();
    net.expect_right_routes_after(3);
    net
}

/// Has router a fetch from d, and returns how many of its Interests went through c.
fn interests_through_c(strategy: &str) -> usize {
    let mut net = diamond(strategy, example::strategies());
    let frames = net.capture();
    let prefix = net.topology.prefix(D);
    for number in 0..INTERESTS {
        let interest_name = prefix.clone().with_generic(number.to_string());
        net.express_interest(A, InterestBuilder::new(interest_name.view(), 0));
    }
    net.run(1);
    let is_data = |frame: &&Vec<u8>| Packet::decode(frame).unwrap().as_data().is_some();
    assert_eq!(net.replies.iter().filter(is_data).count(), INTERESTS);
    let frames = frames.take();
    frames
        .iter()
        .filter(|frame| frame.from == A && frame.to == C && frame.is_under(&prefix))
        .count()
}

#[test]
fn the_example_shares_traffic_by_cost_among_as_many_paths_as_it_is_given() {
    // Shares are in inverse proportion to cost, so the path through c gets a quarter.
    assert!(interests_through_c("weighted").abs_diff(INTERESTS / 4) <= 2);
    assert_eq!(interests_through_c("weighted/v=1/paths~1"), 0);
}

#[test]
fn the_example_delivers_every_probe_where_some_next_hops_lead_into_loops() {
    let mut script = Script::default();
    let topology = Topology::scale_free(12, 1);
    script.add("3 mark converged", "script".as_ref(), &topology).unwrap();
    let experiment = Experiment {
        topology,
        options: with_strategy_choice("weighted"),
        script,
        duration: Duration::from_secs(6),
        probes_per_second: 200,
    };
    let report = experiment.run_with_strategies(example::strategies(), |_, _| {}).unwrap();
    let counts = &report.phases[1].counts;
    assert!(counts.probes > 400, "{counts:?}");
    assert_eq!(counts.lost, 0, "{counts:?}");
}

#[test]
fn an_outside_strategy_is_unknown_without_its_registry() {
    let error =
        Network::new(Topology::scale_free(3, 1), &with_strategy_choice("weighted")).err().unwrap();
    assert!(error.message.contains("no such strategy"), "{error}");
}

/// A strategy that drops every Interest, and counts them.
struct Counting {
    /// The Interests that this instance has seen.
    seen: AtomicUsize,
    /// The most that any one instance has seen.
    most: Arc<AtomicUsize>,
}

impl Strategy for Counting {
    fn after_receive_interest<E: Egress + ?Sized>(
        &self,
        _: &mut StrategyContext<'_, E>,
        _: &IncomingInterest<'_>,
        _: &[NextHop],
    ) {
        let seen = self.seen.fetch_add(1, Relaxed) + 1;
        self.most.fetch_max(seen, Relaxed);
    }
}

#[test]
fn each_router_has_its_own_instance_and_a_new_one_after_a_restart() {
    let most = Arc::new(AtomicUsize::new(0));
    let shared = most.clone();
    let mut registry = Registry::default();
    registry.register("counting", 1, move |_| {
        Some(Counting { seen: AtomicUsize::new(0), most: shared.clone() })
    });
    let mut net = diamond("counting", registry);
    let send_interest = |net: &mut Network, router, uri| {
        net.express_interest(router, InterestBuilder::new(name(uri).view(), 0));
    };
    send_interest(&mut net, A, "/ndn/1");
    send_interest(&mut net, B, "/ndn/2");
    net.restart(A);
    send_interest(&mut net, A, "/ndn/3");
    assert_eq!(most.load(Relaxed), 1);
    send_interest(&mut net, A, "/ndn/4");
    assert_eq!(most.load(Relaxed), 2);
}
