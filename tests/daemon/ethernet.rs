//! Packet rings and AF_XDP, on veth pairs.

use std::net::UdpSocket;
use std::process::Command;

use ndn_faces::transport::ethernet::{self, EthernetReceiver};
use ndn_faces::{FrameQueue, Receiver, interfaces};
use ndn_packet::FaceId;
use ndn_packet::face::Endpoint;
use ndn_packet::packed::{Lane, LaneSecret};
use ndn_router::cluster::Cluster;
use ndn_router::launch::{RouterProcess, loopback_faces};
use serde_json::Value;

use crate::rig::*;

#[test]
fn a_face_follows_a_port_that_comes_late_flaps_shrinks_and_is_made_anew() {
    if !is_in_own_network() {
        return;
    }
    let ([a, _b], _cluster) = ethernet_pair("", "");
    let await_reason =
        |reason: &str| wait_until(reason, || a.view("neighbors")[0]["reason"] == reason);
    assert_eq!(a.view("neighbors")[0].get("face"), Some(&Value::Null));
    await_reason("there is no interface p1");
    add_veth_pair(1);
    wait_until("Data", || a.fetches("/demo/b/news"));
    ip("link set q1 down");
    await_reason("p1 is down or has no carrier");
    ip("link set q1 mtu 300 up");
    ip("link set p1 mtu 300");
    wait_until("small fragments", || a.fetches("/demo/b/news"));
    ip("link delete p1");
    await_reason("there is no interface p1");
    add_veth_pair(1);
    wait_until("Data again", || a.fetches("/demo/b/news"));
    // The face is still the first that the router made.
    assert_eq!(a.view("neighbors")[0]["face"], 256);
}

#[test]
fn frames_bear_the_address_that_their_port_has_now() {
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    let ([_a, b], _cluster) = ethernet_pair("", "");
    let has_heard = |address: &str| b.view("faces").to_string().contains(address);
    wait_until("the adjacency", || b.view("neighbors")[0]["state"] == "up");
    assert!(!has_heard("02:00:00:00:01:99"));
    ip("link set p1 down");
    ip("link set p1 address 02:00:00:00:01:99 up");
    wait_until("a face for the new address", || has_heard("02:00:00:00:01:99"));
}

#[test]
fn two_neighbors_at_the_multicast_address_keep_to_their_own_ports() {
    if !is_in_own_network() {
        return;
    }
    let cluster = Cluster::new(&["a", "b", "c"], &[]).unwrap();
    let neighbor =
        |other, port: &str| ethernet_neighbor(&cluster, other, "01:00:5e:00:17:aa", port);
    add_veth_pair(1);
    add_veth_pair(2);
    let a = start_on_ethernet(&cluster, 0, "p*", &(neighbor(1, "p1") + &neighbor(2, "p2")));
    let b = start_on_ethernet(&cluster, 1, "q1", &neighbor(0, "q1"));
    let c = start_on_ethernet(&cluster, 2, "q2", &neighbor(0, "q2"));
    c.serve("/demo/c/news", 10);
    wait_until("Data across a", || b.fetches("/demo/c/news"));
    assert_eq!(
        number(&a.view("explain/demo/c/news")["next_hops"][0]["face"]),
        number(&a.view("neighbors")[1]["face"])
    );
}

#[test]
fn a_discovered_neighbor_counts_only_if_its_hello_validates() {
    if !is_in_own_network() {
        return;
    }
    let trusted = Cluster::new(&["a", "b"], &[]).unwrap();
    let foreign = Cluster::new(&["c"], &[]).unwrap();
    add_veth_pair(1);
    add_veth_pair(2);
    let start_discovering = |cluster, index, ports: &str| {
        let discover = format!("neighbors {{ discover {{ port {ports} }} }}");
        start_on_ethernet(cluster, index, ports, &discover)
    };
    let a = start_discovering(&trusted, 0, "p*");
    let _b = start_discovering(&trusted, 1, "q1");
    let _c = start_discovering(&foreign, 0, "q2");
    wait_until("both Hellos to be validated", || {
        let neighbors = a.view("neighbors");
        neighbors[0]["state"] == "up" && neighbors[1]["reason"].to_string().contains("not trusted")
    });
    wait_until("the route", || a.view("explain/demo/b/news")["entry"].is_string());
    assert!(a.view("explain/demo/c/news")["entry"].is_null());
}

#[test]
fn af_xdp_carries_ndn_leaves_other_traffic_alone_and_is_detached_even_by_a_kill() {
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    let ([a, b], _cluster) = ethernet_pair("dataplane { xdp p1 }", "dataplane { xdp q1 }");
    if a.log().contains("AF_XDP cannot start") {
        return skip(&format!("this kernel does not allow AF_XDP: {}", a.log()));
    }
    assert!(
        a.log().contains("p1 uses AF_XDP in copy mode, on 2 queues")
            && ip("link show p1").contains("xdp")
    );
    wait_until("Data", || a.fetches("/demo/b/news"));
    // This takes more frames than a socket has chunks, so the chunks must be reused.
    for _ in 0..1500 {
        assert!(a.fetches("/demo/b/news"));
    }

    let port = interface_index("q1");
    ip("address add fe80::1/64 dev p1 nodad");
    ip("address add fe80::2/64 dev q1 nodad");
    let listener = UdpSocket::bind("[::]:7000").unwrap();
    let sender = UdpSocket::bind("[::]:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    wait_until("IPv6 across the link", || {
        sender
            .send_to(b"x", format!("[fe80::1%{port}]:7000"))
            .and_then(|_| listener.recv(&mut [0]))
            .is_ok()
    });
    drop((a, b));
    wait_until("the XDP program to be detached", || !ip("link show p1").contains("xdp"));
}

#[test]
fn where_af_xdp_cannot_start_the_router_says_why_and_uses_packet_rings() {
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    ip("link set p1 mtu 9000");
    ip("link set q1 mtu 9000");
    let ([a, _b], _cluster) = ethernet_pair("dataplane { xdp p1 }", "");
    wait_until("Data", || a.fetches("/demo/b/news"));
    assert!(
        a.log().contains("p1 uses packet rings, as AF_XDP cannot start: its MTU is above 1778")
    );
}

#[test]
fn without_the_privilege_ethernet_is_left_out_unless_something_needs_it() {
    let unprivileged = || {
        if !nix::unistd::geteuid().is_root() {
            return program();
        }
        let mut setpriv = Command::new("setpriv");
        setpriv.args(["--bounding-set=-net_raw", env!("CARGO_BIN_EXE_ndn-router")]);
        setpriv
    };
    let home = tempfile::tempdir().unwrap();
    let mut config = loopback_faces(0) + "face_system { ether { mcast no } }\n";
    let router = RouterProcess::start(unprivileged(), home.path(), &config).unwrap();
    assert!(router.log().contains("running without Ethernet"));
    drop(router);

    config +=
        "faces { face {\n face-uri ether://[02:00:00:00:00:01]\n local-uri dev://absent0\n} }";
    let error = RouterProcess::start(unprivileged(), home.path(), &config).err().unwrap();
    assert!(error.to_string().contains("needs Ethernet"));
}

#[test]
fn the_kernel_spreads_hosts_whose_addresses_are_equal_modulo_the_workers_and_steers_lanes() {
    const WORKERS: usize = 4;
    if !is_in_own_network() {
        return;
    }
    add_veth_pair(1);
    let ports = interfaces::list().unwrap();
    let [near, far] = ["p1", "q1"].map(|name| ports.iter().find(|port| port.name == name).unwrap());
    let endpoint = Endpoint::Ethernet { port: near.index, remote: far.address.unwrap() };
    let (mut receivers, mut senders): (Vec<_>, Vec<_>) =
        ethernet::open_for_mtu(WORKERS, 64, 1500).unwrap().into_iter().unzip();
    let mut reader_of = |bytes: Vec<u8>| {
        let sizes = vec![bytes.len() as u16];
        let queue =
            FrameQueue { face: FaceId(1), endpoint, source: Default::default(), bytes, sizes };
        assert_eq!(senders[0].send(&[queue]), 0);
        let mut reader = None;
        wait_until("the frame", || {
            reader = receivers.iter_mut().position(EthernetReceiver::receive);
            reader.is_some()
        });
        reader.unwrap()
    };
    for pattern in ["02:00:00:00:00:XX", "02:XX:00:00:00:01"] {
        let mut hosts = [0; WORKERS];
        for host in 0..16 {
            let address = pattern.replace("XX", &format!("{:02x}", host * WORKERS));
            ip(&format!("link set p1 address {address}"));
            hosts[reader_of(b"an Interest".into())] += 1;
        }
        assert!(hosts.iter().all(|count| (2..=6).contains(count)), "{pattern}: {hosts:?}");
    }
    let secret = LaneSecret::new(0x1234_56fd).unwrap();
    for number in 0..6 {
        let mut frame = Vec::new();
        Lane::new(number, secret).encode_probe_into(0, &mut frame);
        assert_eq!(reader_of(frame), secret.worker_of(number, WORKERS));
    }
}
