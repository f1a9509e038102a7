//! Simulated routers run the real link service and policer, and not only the forwarder.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use ndn_config::info;
use ndn_packet::counters::DropReason;
use ndn_packet::hello::HelloName;
use ndn_packet::{InterestBuilder, Name, Packet};
use ndn_sim::{Network, Options, Topology};

const A: usize = 0;
const B: usize = 1;

type Frames = Rc<RefCell<Vec<Vec<u8>>>>;

/// Two routers that have converged, and the frames that A has sent.
fn converged_pair(settings: &str) -> (Network, Frames) {
    let (topology, _) =
        Topology::parse_with_remarks("[nodes]\na: _\nb: _\n[links]\na:b", "pair".as_ref()).unwrap();
    let settings = info::parse(settings, "settings".as_ref()).unwrap();
    let mut network = Network::new(topology, &Options { settings, ..Options::default() }).unwrap();
    let frames = Frames::default();
    let recorded = frames.clone();
    network.tap = Some(Box::new(move |from, _, frame| {
        if from == A {
            recorded.borrow_mut().push(frame.clone());
        }
        true
    }));
    network.start_all();
    network.run_for(Duration::from_secs(2));
    assert_eq!(network.check_routes(), Ok(()));
    (network, frames)
}

#[test]
fn routing_converges_in_fragments_over_a_small_mtu() {
    let (_, frames) = converged_pair("face_system { udp { unicast_mtu 100 } }");
    let largest = frames.borrow().iter().map(Vec::len).max().unwrap();
    assert!((90..=100).contains(&largest), "{largest}");
}

#[test]
fn a_neighbour_that_floods_is_policed_and_its_hello_is_still_answered() {
    const NEIGHBOR_BURST: u64 = 8192;
    const EXCESS: u64 = 100;
    let (mut network, frames) = converged_pair("");
    frames.borrow_mut().clear();

    let lsa: Name = "/localhop/ndn/nlsr/LSA/INFO/router/NAME/1".parse().unwrap();
    for nonce in 0..NEIGHBOR_BURST + EXCESS {
        network.inject(B, A, InterestBuilder::new(lsa.view(), nonce as u32).encode());
    }
    let name_of_a = network.topology.router_name(A);
    let name_of_b = network.topology.router_name(B);
    let hello = HelloName { neighbor: name_of_a.view(), sender: name_of_b.view() };
    network.inject(B, A, InterestBuilder::new(hello.to_name().view(), 0).encode());
    network.run_for(Duration::from_millis(1));

    let stats = &network.plane(A).unwrap().base.manager.shards()[0];
    assert_eq!(stats.drops.get(DropReason::ControlRate), EXCESS);
    let is_reply =
        |frame: &Vec<u8>| HelloName::of_data(Packet::decode(frame).unwrap().name()) == Some(hello);
    assert!(frames.borrow().iter().any(is_reply));
}
