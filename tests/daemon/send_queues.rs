//! Slow ports, absent peers and narrow paths, in a network namespace.

use std::net::{SocketAddr, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

use ndn_faces::transport::Transport;
use ndn_faces::transport::datagram::DatagramSocket;
use ndn_faces::transport::ethernet::{self, EthernetReceiver};
use ndn_faces::transport::udp;
use ndn_faces::{FrameQueue, QueuedSender, Receiver};
use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant, InterestBuilder, LpPacket, tlv};
use ndn_router::launch::RouterProcess;
use tempfile::TempDir;

use crate::rig::*;

const ROUNDS: usize = 100;
const AS_NOBODY: &str = "general { user nobody }\n";

/// Gives a port a low rate and a deep queue. Returns false if that cannot be done here.
fn slow_down(port: &str, rate: &str) -> bool {
    let line = format!("qdisc add dev {port} root tbf rate {rate} burst 70k limit 32m");
    let is_done = Command::new("tc").args(line.split(' ')).status().is_ok_and(|end| end.success());
    if !is_done {
        skip("it needs tc, and a kernel with the tbf queue");
    }
    is_done
}

/// A router that listens on all addresses, and sends its peers no offers to pack.
fn router(port: u16, workers: usize, more: &str) -> (RouterProcess, TempDir) {
    let home = tempfile::tempdir().unwrap();
    std::fs::set_permissions(home.path(), std::fs::Permissions::from_mode(0o777)).unwrap();
    let config = format!(
        "face_system {{\n general {{ packing no }}\n unix {{ path router.sock }}\n udp {{\n port {port}\n mcast no\n}}\n ether {{ mcast no }}\n}}\ndataplane {{ workers {workers} }}\n{more}"
    );
    (RouterProcess::start(program(), home.path(), &config).unwrap(), home)
}

fn face(prefix: &str, uris: &str) -> String {
    format!("faces {{ face {{\n face-uri {uris}\n routes {{ {prefix} }}\n}} }}\n")
}

fn bulky_interest(prefix: &str, number: usize) -> Vec<u8> {
    let asked = name(prefix).with_generic(format!("{number:08000}"));
    InterestBuilder::new(asked.view(), 1).lifetime(Duration::from_millis(200)).encode()
}

/// Sends 16 MB to the `busy` prefixes, and after each part an Interest under `/healthy`, which
/// `receive` must then give without a congestion mark.
fn expect_no_harm(router: &RouterProcess, busy: &[String], mut receive: impl FnMut() -> Vec<u8>) {
    let mut application = router.client().unwrap();
    let mut prefixes = busy.iter().cycle().enumerate();
    for _ in 0..ROUNDS {
        for (number, prefix) in prefixes.by_ref().take(20) {
            application.send(&bulky_interest(prefix, number)).unwrap();
        }
        let interest = new_interest("/healthy");
        application.send(&interest).unwrap();
        let wire = receive();
        let (_, padding) = tlv::Element::split(&wire).unwrap();
        let frame = LpPacket::decode(&wire[..wire.len() - padding.len()]).unwrap();
        assert_eq!((frame.payload, frame.headers.congestion_mark), (&interest[..], 0));
        std::thread::sleep(Duration::from_millis(3));
    }
}

fn receive_from(peer: &UdpSocket, port: u16) -> Vec<u8> {
    let mut buffer = [0; 9000];
    let (size, sender) = peer.recv_from(&mut buffer).unwrap();
    assert_eq!(sender.port(), port);
    buffer[..size].to_vec()
}

/// The number of the router's sockets that send to one IPv4 peer each.
fn peer_sockets() -> usize {
    let table = std::fs::read_to_string("/proc/net/udp").unwrap();
    let group = format!("{:08X}", u32::from_ne_bytes([233, 252, 0, 0]));
    let network = if cfg!(target_endian = "little") { &group[2..] } else { &group[..6] };
    table.lines().filter(|line| line.contains(network)).count()
}

#[test]
fn a_slow_udp_peer_costs_another_nothing_whoever_the_router_runs_as() {
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    ip("address add 192.0.2.1/24 dev p1");
    ip("neighbor add 192.0.2.2 lladdr 02:00:00:00:01:02 dev p1");
    if !slow_down("p1", "256kbit") {
        return;
    }
    for (port, workers, user) in [(6363, 1, ""), (6364, 3, AS_NOBODY), (363, 2, AS_NOBODY)] {
        let (healthy, uri) = loopback_peer();
        let faces = face("/slow", "udp4://192.0.2.2:6363") + &face("/healthy", &uri);
        let (router, _home) = router(port, workers, &(faces + user));
        expect_no_harm(&router, &["/slow".into()], || receive_from(&healthy, port));
        assert!(peer_sockets() >= 2);
        wait_until("the loss to be counted", || router.drops("send_failed") > 0);
    }
}

#[test]
fn more_absent_peers_than_there_are_sockets_cost_a_healthy_one_nothing() {
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    ip("address add 192.0.2.1/24 dev p1");
    let absent: Vec<_> = (10..60).map(|host| format!("/absent/{host}")).collect();
    let (healthy, uri) = loopback_peer();
    let mut config = face("/healthy", &uri) + AS_NOBODY;
    for (host, prefix) in (10..).zip(&absent) {
        config += &face(prefix, &format!("udp4://192.0.2.{host}:6363"));
    }
    let (router, _home) = router(363, 1, &config);
    // The absent peers take all the sockets before the healthy one has sent anything.
    let mut application = router.client().unwrap();
    for prefix in &absent {
        application.send(&new_interest(prefix)).unwrap();
    }
    assert!(!router.fetches("/nowhere"));
    expect_no_harm(&router, &absent, || receive_from(&healthy, 363));
}

fn receive_on(receiver: &mut EthernetReceiver, port: u32) -> Vec<u8> {
    let mut found = None;
    wait_until("a frame", || {
        while found.is_none() && receiver.receive() {
            let is_on_port =
                |from| matches!(from, Endpoint::Ethernet { port: own, .. } if own == port);
            let batch = receiver.burst().find(|batch| is_on_port(batch.from));
            found = batch.map(|batch| batch.bytes.to_vec());
        }
        found.is_some()
    });
    found.unwrap()
}

#[test]
fn a_slow_ethernet_port_costs_another_nothing_though_both_come_after_privileges_are_dropped() {
    if !is_in_own_network() {
        return;
    }
    let faces = face("/slow", "ether://[02:00:00:00:01:02]\n local-uri dev://p1")
        + &face("/healthy", "ether://[02:00:00:00:02:02]\n local-uri dev://p2");
    let (router, _home) = router(6363, 2, &(faces + AS_NOBODY));
    add_veth_pair(1);
    add_veth_pair(2);
    if !slow_down("p1", "256kbit") {
        return;
    }
    wait_until("both routes", || {
        ["slow", "healthy"].iter().all(|prefix| {
            let face = router.view(&format!("explain/{prefix}"))["next_hops"][0]["face"].take();
            let faces = router.view("faces");
            faces.as_array().unwrap().iter().any(|own| own["id"] == face && own["state"] == "up")
        })
    });
    let far_port = interface_index("q2");
    let (mut receiver, _) =
        ethernet::open_for_mtu(1, 4096, ethernet::STANDARD_MTU).unwrap().remove(0);
    expect_no_harm(&router, &["/slow".into()], || receive_on(&mut receiver, far_port));
    wait_until("the loss to be counted", || router.drops("send_failed") > 0);
}

#[test]
fn more_than_the_kernel_holds_arrives_in_order_and_a_standing_queue_draws_marks() {
    if !is_in_own_network() || !slow_down("lo", "16mbit") {
        return;
    }
    let (peer, uri) = loopback_peer();
    let (router, _home) = router(6363, 1, &face("/slow", &uri));
    let mut application = router.client().unwrap();
    let mut marks = 0;
    // A window of 800 kB stands in the queue.
    const WINDOW: usize = 100;
    for number in 0..WINDOW {
        application.send(&bulky_interest("/slow", number)).unwrap();
    }
    for number in 0..3 * WINDOW {
        let wire = receive_from(&peer, 6363);
        let frame = LpPacket::decode(&wire).unwrap();
        assert!(frame.payload == bulky_interest("/slow", number), "{number} is out of order");
        marks += frame.headers.congestion_mark;
        application.send(&bulky_interest("/slow", number + WINDOW)).unwrap();
    }
    assert!(marks > 0);
}

fn one_frame(peer: SocketAddr, size: u16) -> [FrameQueue; 1] {
    [FrameQueue {
        face: FaceId(1),
        endpoint: Endpoint::Udp(peer),
        source: Default::default(),
        bytes: vec![0; size.into()],
        sizes: vec![size],
    }]
}

#[test]
fn a_face_with_a_socket_of_its_own_keeps_what_the_kernel_refuses_up_to_a_bound() {
    if !is_in_own_network() || !slow_down("lo", "16mbit") {
        return;
    }
    let (peer, _) = loopback_peer();
    let address = peer.local_addr().unwrap();
    let ports = ndn_faces::interfaces::list().unwrap();
    let loopback = ports.iter().find(|port| port.name == "lo").unwrap();
    let mut socket = DatagramSocket::open_from(loopback, 0, address).unwrap();
    let [frame] = one_frame(address, 8000);
    assert!((0..2000).any(|_| !socket.send(&frame, 100_000)));
    assert!((90_000..=100_000).contains(&socket.backlog_bytes()));
    wait_until("the backlog to leave", || {
        socket.resume();
        socket.unsent_bytes() == 0
    });
}

#[test]
fn a_peer_hears_from_the_new_address_of_a_host_that_is_renumbered() {
    if !is_in_own_network() {
        return;
    }
    ip("address add 192.0.2.1/32 dev lo");
    ip("route add local 198.51.100.0/24 dev lo src 192.0.2.1");
    let peer = UdpSocket::bind("0.0.0.0:7000").unwrap();
    peer.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let (_, mut sender) =
        udp::open_with("0.0.0.0:6363".parse().unwrap(), 1, udp::Offload::On).unwrap().remove(0);
    let mut source_at = |millis| {
        let frame = one_frame("198.51.100.1:7000".parse().unwrap(), 10);
        assert_eq!(sender.send_queued(&frame, Instant::ORIGIN.after_millis(millis)), 0);
        peer.recv_from(&mut [0; 10]).unwrap().1.to_string()
    };
    assert_eq!(source_at(0), "192.0.2.1:6363");
    ip("address add 192.0.2.2/32 dev lo");
    ip("route replace local 198.51.100.0/24 dev lo src 192.0.2.2");
    ip("address delete 192.0.2.1/32 dev lo");
    assert_eq!(source_at(1), "192.0.2.2:6363");
    ip("address add 192.0.2.3/32 dev lo");
    ip("route replace local 198.51.100.0/24 dev lo src 192.0.2.3");
    assert_eq!(source_at(2000), "192.0.2.3:6363");
}

#[test]
fn a_probe_is_never_fragmented_and_other_datagrams_still_are() {
    if !is_in_own_network() {
        return;
    }
    ip("link set lo mtu 1300");
    for any_port in ["127.0.0.1:0", "[::1]:0"] {
        let peer = match UdpSocket::bind(any_port) {
            Err(_) if any_port.starts_with('[') => return skip("its second half needs IPv6"),
            bound => bound.unwrap(),
        };
        peer.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        let address = peer.local_addr().unwrap();
        let (receiver, mut sender) =
            udp::open_with(any_port.parse().unwrap(), 1, udp::Offload::On).unwrap().remove(0);
        for size in [1400, 1200] {
            sender.send_unfragmented(&one_frame(address, size));
        }
        assert_eq!(sender.send(&one_frame(address, 1401)), 0);
        assert_eq!(sender.send_queued(&one_frame(address, 1402), Instant::ORIGIN), 0);
        for size in [1200, 1401, 1402] {
            assert_eq!(peer.recv(&mut [0; 2000]).unwrap(), size);
        }
        assert_eq!(receiver.next_unreachable(), None);
    }
}

#[test]
fn with_offload_off_the_router_sends_no_gso_batches() {
    let (mut receiver, peer) =
        udp::open_with(([127, 0, 0, 1], 0).into(), 1, udp::Offload::On).unwrap().remove(0);
    let faces = face("/a", &format!("udp4://{}", peer.local_address()));
    let router = Forwarder::start(&(faces + "face_system { udp { offload no } }"));
    let interest = |number| InterestBuilder::new(name(&format!("/a/{number}")).view(), 1).encode();
    let burst: Vec<u8> = (100..150).flat_map(interest).collect();
    let mut application = router.client().unwrap();
    application.send(&burst).unwrap();
    let mut frames = 0;
    wait_until("the burst", || {
        receiver.receive();
        for batch in receiver.burst() {
            assert_eq!(batch.frames().len(), 1);
            frames += 1;
        }
        frames >= 50
    });
}
