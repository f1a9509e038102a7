//! One peer that sends too much, too large, or reads too little.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::time::Duration;

use ndn_management::protocol::Parameters;
use ndn_packet::{DataBuilder, DigestSigner, Frame, InterestBuilder, Packet, Position};
use ndn_security::{Algorithm, SigningKey};

use crate::rig::*;

const PACKETS: u32 = 30_000;
const BUDGET: &str =
    "tables {\n cs_max_bytes 4000000\n pit_max_bytes 4000000\n pit_max_interests 10000\n}
face_system { general { max_on_demand_faces 400 } }
rib { localhop_security { trust-anchor root.cert } }
faces { face {\n face-uri udp4://127.0.0.1:9\n routes { /void }\n} }\n";

/// While a neighbour that is not trusted sends what `frame` gives, another face must be served, the
/// adjacency must stay up, and memory must stay bounded. Returns the router's status.
fn withstand(changes_port: bool, frame: impl Fn(u32) -> Vec<u8> + Sync) -> serde_json::Value {
    let flooder = UdpSocket::bind("127.0.0.1:0").unwrap();
    let neighbor = format!(
        "neighbors {{\n hello-interval 1\n neighbor {{\n name /demo/evil\n face-uri udp4://{}\n}}\n}}\n",
        flooder.local_addr().unwrap()
    );
    let ([a, _b], cluster) = pair(&(neighbor + BUDGET));
    let (port, mut buffer) = (cluster.ports[0], [0; 1000]);
    let honest = udp_peer(port);
    let mut is_served = || {
        let interest = new_interest("/demo/b/news");
        honest
            .send(&interest)
            .and_then(|_| honest.recv(&mut buffer))
            .is_ok_and(|size| Packet::decode(&buffer[..size]).unwrap().as_data().is_some())
    };
    assert!(is_served());
    std::thread::scope(|scope| {
        let flood = scope.spawn(|| {
            for number in 0..PACKETS {
                let other = changes_port.then(|| udp_peer(port));
                other
                    .as_ref()
                    .unwrap_or(&flooder)
                    .send_to(&frame(number), ("127.0.0.1", port))
                    .unwrap();
                if number % 50 == 0 {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
        });
        while !flood.is_finished() {
            assert!((0..5).any(|_| is_served()));
        }
    });
    let status = a.view("status");
    assert_eq!(status["routing"]["statistics"]["adjacencies_lost"], 0);
    assert!(
        a.memory("VmHWM") < 100_000 && a.log().lines().count() < 200,
        "{} kB\n{}",
        a.memory("VmHWM"),
        a.log()
    );
    status
}

fn lasting_interest(number: u32) -> Vec<u8> {
    InterestBuilder::new(name(&format!("/void/{number}")).view(), number)
        .lifetime(Duration::MAX)
        .encode()
}

#[test]
fn a_flood_of_interests_gets_half_of_the_pit() {
    assert!(withstand(false, lasting_interest)["pit_entries"].as_u64() <= Some(5010));
}

#[test]
fn a_flood_of_fragments_is_dropped() {
    let fragment = |number: u32| {
        let position = Some(Position {
            sequence: 1000 * u64::from(number),
            index: 0,
            count: 2 + number as u16 % 500,
        });
        Frame { position, payload: &[5; 4000], ..Frame::default() }.encode()
    };
    assert!(withstand(false, fragment)["drops"]["reassembly"].as_u64() > Some(0));
}

#[test]
fn a_flood_of_sync_interests_is_counted() {
    let sync = |number| {
        InterestBuilder::discovery(
            name(&format!("/localhop/demo/nlsr/sync/v=12/{number}/%01")).view(),
            number,
        )
        .encode()
    };
    assert!(withstand(false, sync)["routing"]["statistics"]["sync_malformed"].as_u64() > Some(0));
}

#[test]
fn a_flood_of_bad_signatures_is_refused() {
    let key = SigningKey::generate(&name("/demo/forger"), Algorithm::Ed25519).unwrap();
    let verb =
        name("/localhop/nfd/rib/register").with_generic(Parameters::named(&name("/demo")).encode());
    let command = |number| {
        InterestBuilder::new(verb.view(), number).sign(
            &key,
            ndn_router::clock::unix_ms(),
            number.into(),
        )
    };
    assert!(withstand(false, command)["refused_commands"].to_string().contains("busy"));
}

#[test]
fn a_flood_from_new_source_ports_gets_a_quarter_of_the_faces() {
    let status = withstand(true, |_| new_interest("/nowhere"));
    assert!(status["faces"].as_u64() < Some(110), "{status}");
}

#[test]
fn the_largest_packet_and_the_deepest_name_pass_and_one_byte_more_is_dropped() {
    let (router, port, _home) = forwarder("tables { cs_unsolicited_policy admit-all }");
    let (peer, deep) = (udp_peer(port), name(&"/x".repeat(1000)));
    let data = |size: usize| {
        let with = |padding| DataBuilder::new(deep.view(), &vec![0; padding]).sign(&DigestSigner);
        with(1000 + size - with(1000).len())
    };
    for frame in [data(8801), data(8800)] {
        peer.send(&frame).unwrap();
    }
    until("the cache", || router.view("cs")["entries"] == 1);
    let (mut buffer, interest) = ([0; 9000], InterestBuilder::new(deep.view(), 1).encode());
    assert_eq!(
        (
            peer.send(&interest).and_then(|_| peer.recv(&mut buffer)).unwrap(),
            router.drops("malformed")
        ),
        (8800, 1)
    );
}

#[test]
fn connections_past_the_limit_are_closed_at_once() {
    let port = free_tcp_port();
    let (router, ..) = &forwarder(&format!(
        "face_system {{\n general {{ max_on_demand_faces 12 }}\n tcp {{\n address 127.0.0.1\n port {port}\n}}\n}}"
    ));
    let mut streams: Vec<_> =
        (0..4).map(|_| TcpStream::connect(("127.0.0.1", port)).unwrap()).collect();
    assert_eq!(streams[3].read(&mut [0]).unwrap(), 0);
    streams[2].write_all(&new_interest("/nowhere")).unwrap();
    assert_eq!(streams[2].read(&mut [0]).unwrap(), 1);
    assert!(router.log().contains("too many on-demand faces"));
}

#[test]
fn an_application_that_stops_reading_harms_only_its_own_face() {
    let (router, ..) = &forwarder("");
    router.serve("/large", 8000);
    let mut stalled = router.client().unwrap();
    until("its queue to fill", || {
        (0..100).for_each(|_| stalled.send(&new_interest("/large")).unwrap());
        assert!(router.fetches("/large"));
        router.drops("send_failed") > 0
    });
    assert!(router.fetches("/large"));
}
