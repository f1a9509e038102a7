//! What UDP puts on the wire.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use ndn_faces::transport::udp::{self, Offload, UdpReceiver};
use ndn_faces::{FrameQueue, QueuedSender, Receiver};
use ndn_packet::face::Endpoint;
use ndn_packet::packed::{Lane, LaneSecret};
use ndn_packet::{FaceId, Instant};

fn queue_for(peer: SocketAddr, sizes: &[u16]) -> FrameQueue {
    FrameQueue {
        face: FaceId(1),
        endpoint: Endpoint::Udp(peer),
        source: Default::default(),
        bytes: vec![7; sizes.iter().copied().map(usize::from).sum()],
        sizes: sizes.to_vec(),
    }
}

fn any_port() -> SocketAddr {
    ([127, 0, 0, 1], 0).into()
}

#[test]
fn without_offload_at_either_end_every_datagram_travels_alone() {
    for (sending, receiving) in [(Offload::Off, Offload::On), (Offload::On, Offload::Off)] {
        let (_, mut near) = udp::open_with(any_port(), 1, sending).unwrap().remove(0);
        let (mut receiver, far) = udp::open_with(any_port(), 1, receiving).unwrap().remove(0);
        assert_eq!(near.send(&[queue_for(far.local_address(), &[100; 10])]), 0);
        let mut sizes = Vec::new();
        for _ in 0..1000 {
            receiver.receive();
            sizes.extend(receiver.burst().map(|batch| batch.bytes.len()));
            if sizes.iter().sum::<usize>() == 1000 {
                break;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        assert_eq!(sizes, [100; 10]);
    }
}

#[test]
fn a_probe_that_is_too_large_costs_nothing_else_and_makes_no_peer_unreachable() {
    // With its headers, this is more than loopback's MTU under IPv6, and than IPv4 can carry.
    const TOO_LARGE: u16 = 65_520;
    for any_port in ["127.0.0.1:0", "[::1]:0"] {
        let Ok(peer) = UdpSocket::bind(any_port) else { continue };
        peer.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        let address = peer.local_addr().unwrap();
        let (receiver, mut sender) =
            udp::open_with(any_port.parse().unwrap(), 1, udp::Offload::On).unwrap().remove(0);
        sender.send_unfragmented(&[queue_for(address, &[10, TOO_LARGE, 20, 20])]);
        assert_eq!(sender.send(&[queue_for(address, &[30])]), 0);
        for size in [10, 20, 20, 30] {
            assert_eq!(peer.recv_from(&mut [0; 100]).unwrap(), (size, sender.local_address()));
        }
        assert_eq!(receiver.next_unreachable(), None);
    }
}

/// The senders of the next `count` datagrams.
fn senders_heard(receiver: &mut UdpReceiver, count: usize) -> Vec<Endpoint> {
    let mut senders = Vec::new();
    for _ in 0..1000 {
        receiver.receive();
        senders.extend(receiver.burst().map(|batch| batch.from));
        if senders.len() >= count {
            break;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    senders
}

#[test]
fn a_peers_own_socket_sends_from_the_listening_address_and_takes_none_of_its_datagrams() {
    for (listening, peer) in [
        ("127.0.0.1:0", "127.0.0.1:0"),
        ("127.0.0.9:0", "127.0.0.1:0"),
        ("0.0.0.0:0", "127.0.0.1:0"),
        ("[::1]:0", "[::1]:0"),
        ("[::]:0", "[::1]:0"),
    ] {
        let Ok(peer) = UdpSocket::bind(peer) else { continue };
        peer.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        let address = peer.local_addr().unwrap();
        let (mut receiver, mut sender) =
            udp::open_with(listening.parse().unwrap(), 1, udp::Offload::On).unwrap().remove(0);
        let mut expected = sender.local_address();
        if expected.ip().is_unspecified() {
            expected.set_ip(address.ip());
        }
        assert_eq!(sender.send_queued(&[queue_for(address, &[50, 50, 9, 60])], Instant::ORIGIN), 0);
        for size in [50, 50, 9, 60] {
            assert_eq!(peer.recv_from(&mut [0; 100]).unwrap(), (size, expected));
        }
        peer.send_to(b"reply", expected).unwrap();
        assert_eq!(senders_heard(&mut receiver, 1), [Endpoint::Udp(address)]);
    }
}

#[test]
fn an_icmp_error_for_a_peers_own_socket_reaches_the_listener_and_costs_no_datagram() {
    let closed = UdpSocket::bind(any_port()).unwrap().local_addr().unwrap();
    let (receiver, mut sender) = udp::open_with(any_port(), 1, udp::Offload::On).unwrap().remove(0);
    for _ in 0..3 {
        assert_eq!(sender.send_queued(&[queue_for(closed, &[10])], Instant::ORIGIN), 0);
    }
    let reported = (0..1000).find_map(|_| {
        std::thread::sleep(Duration::from_millis(10));
        receiver.next_unreachable()
    });
    assert_eq!(reported, Some(Endpoint::Udp(closed)));
}

#[test]
fn more_peers_than_there_are_sockets_for_are_all_served() {
    let peer = UdpSocket::bind("0.0.0.0:0").unwrap();
    peer.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
    let port = peer.local_addr().unwrap().port();
    let (_, mut sender) = udp::open_with(any_port(), 1, udp::Offload::On).unwrap().remove(0);
    for number in 1..=2000_u16 {
        let [high, low] = number.to_be_bytes();
        let queue = queue_for(([127, 1, high, low], port).into(), &[10]);
        assert_eq!(sender.send_queued(&[queue], Instant::ORIGIN), 0);
        assert_eq!(peer.recv_from(&mut [0; 100]).unwrap(), (10, sender.local_address()));
    }
}

#[test]
fn sending_and_receiving_allocate_nothing_once_warm() {
    let (_, mut near) = udp::open_with(any_port(), 1, udp::Offload::On).unwrap().remove(0);
    let (mut receiver, far) = udp::open_with(any_port(), 1, udp::Offload::On).unwrap().remove(0);
    let queues = [queue_for(far.local_address(), &[100, 100, 20, 300])];
    let mut turn = |millis| {
        let now = Instant::ORIGIN.after_millis(millis);
        assert_eq!(near.send_queued(&queues, now) + near.handle_timeout(now), 0);
        near.peer_backlog(&queues[0].endpoint);
        receiver.receive();
    };
    turn(0);
    let counted = allocation_counter::measure(|| {
        for step in 1..50 {
            turn(100 * step);
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn the_kernel_gives_a_lane_to_its_worker_and_a_peers_other_frames_to_one() {
    const WORKERS: usize = 5;
    let mut halves = udp::open_with(any_port(), WORKERS, Offload::On).unwrap();
    let peer = UdpSocket::bind(any_port()).unwrap();
    peer.connect(halves[0].1.local_address()).unwrap();
    let mut reader_of = |frame: &[u8]| {
        peer.send(frame).unwrap();
        let has_frame = |(receiver, _): &mut (UdpReceiver, _)| {
            receiver.receive();
            receiver.burst().next().is_some()
        };
        (0..1000).find_map(|_| {
            std::thread::sleep(Duration::from_millis(1));
            halves.iter_mut().position(has_frame)
        })
    };
    let secret = LaneSecret::new(0x1234_56fd).unwrap();
    let mut frame = Vec::new();
    for number in [0, 1, 2, 3, 4, 7, u8::MAX] {
        frame.clear();
        Lane::new(number, secret).encode_probe_into(0, &mut frame);
        assert_eq!(reader_of(&frame), Some(secret.worker_of(number, WORKERS)));
    }
    let usual = reader_of(b"an Interest or Data of the same peer");
    assert!(usual.is_some());
    assert_eq!(reader_of(&frame[..Lane::BODY_OFFSET - 1]), usual);
    frame[Lane::FLAGS_OFFSET] = 1;
    assert_eq!(reader_of(&frame), usual);
}
