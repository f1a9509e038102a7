//! The queues, over a model of the kernel whose links move only when a test says so.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::face::{Endpoint, MacAddress};
use ndn_packet::{FaceId, Instant};

use super::backlog::{BLOCK_BYTES, MAX_BLOCKS, MAX_BLOCKS_PER_PEER, MAX_WAIT_MS};
use super::frames::charge;
use super::scheduler::{QUOTA_IDLE_MS, SOCKET_IDLE_MS};
use super::sharing::Quota;
use super::*;
use crate::link::{FrameQueue, TrafficClass};

const BUFFER: usize = 2 * SEND_BUFFER_REQUEST;
const FRAME: usize = 1400;
const CHARGE: usize = 2304;
const SHARED: RawFd = -1;

/// Frames stay charged to their socket until the next millisecond, as on a real port.
#[derive(Default)]
struct Kernel {
    /// On a slow link, each socket sends one frame in this many milliseconds.
    millis_per_frame: Option<u64>,
    free_sockets: usize,
    stuck: HashSet<Endpoint>,
    held: HashMap<RawFd, Vec<(Endpoint, u32)>>,
    delivered: HashMap<Endpoint, Vec<u32>>,
}

impl super::OwnSocket for File {}

impl Sockets for Kernel {
    type Own = File;

    fn key_of(&self, peer: &Endpoint) -> Option<QueueKey> {
        match *peer {
            Endpoint::Udp(peer) => Some(QueueKey::Peer(peer)),
            Endpoint::Ethernet { port, .. } => Some(QueueKey::Port(port)),
            _ => None,
        }
    }

    fn acquire(&mut self) -> io::Result<File> {
        self.free_sockets = self.free_sockets.checked_sub(1).ok_or(io::ErrorKind::QuotaExceeded)?;
        File::open("/dev/null")
    }

    fn release(&mut self, socket: File) {
        assert_eq!(self.unsent_bytes(Some(&socket)), 0);
        self.free_sockets += 1;
    }

    fn transmit(
        &mut self,
        socket: Option<&mut File>,
        peer: &Peer,
        frames: &mut Frames<'_>,
        _: Instant,
    ) -> usize {
        let held = self.held.entry(socket.map_or(SHARED, |own| own.as_raw_fd())).or_default();
        while held.len() * CHARGE < BUFFER
            && let Some(frame) = frames.pop_front()
        {
            assert_eq!(frame.len(), FRAME);
            held.push((peer.endpoint, u32::from_be_bytes(*frame.first_chunk().unwrap())));
        }
        0
    }

    fn unsent_bytes(&self, socket: Option<&File>) -> usize {
        self.held.get(&socket.map_or(SHARED, File::as_raw_fd)).map_or(0, Vec::len) * CHARGE
    }
}

struct Harness {
    kernel: Kernel,
    scheduler: Scheduler<File>,
    now: Instant,
    offered: HashMap<Endpoint, u32>,
    lost: usize,
}

impl Harness {
    fn new(free_sockets: usize, stuck: impl IntoIterator<Item = Endpoint>) -> Self {
        Self {
            kernel: Kernel {
                free_sockets,
                stuck: stuck.into_iter().collect(),
                ..Kernel::default()
            },
            scheduler: Scheduler::new(BUFFER).unwrap(),
            now: Instant::ORIGIN,
            offered: HashMap::new(),
            lost: 0,
        }
    }

    /// Each peer's frames are numbered from zero.
    fn send(&mut self, endpoint: Endpoint, count: usize) {
        self.send_as(TrafficClass::BestEffort, endpoint, count);
    }

    fn send_as(&mut self, class: TrafficClass, endpoint: Endpoint, count: usize) {
        let next = self.offered.entry(endpoint).or_default();
        let mut bytes = vec![0; count * FRAME];
        for frame in bytes.chunks_mut(FRAME) {
            frame[..4].copy_from_slice(&next.to_be_bytes());
            *next += 1;
        }
        let sizes = vec![FRAME as u16; count];
        let queue =
            FrameQueue { face: FaceId(1), endpoint, source: MacAddress::default(), bytes, sizes };
        self.lost += self.scheduler.send(&mut self.kernel, class, &[queue], self.now);
    }

    fn wait(&mut self, millis: u64) {
        for _ in 0..millis {
            let Kernel { held, stuck, delivered, millis_per_frame, .. } = &mut self.kernel;
            let elapsed = (self.now - Instant::ORIGIN).as_millis() as u64;
            let most =
                millis_per_frame.map_or(usize::MAX, |gap| elapsed.is_multiple_of(gap).into());
            for frames in held.values_mut() {
                let leaving = frames.extract_if(.., |(peer, _)| !stuck.contains(peer));
                for (peer, number) in leaving.take(most) {
                    delivered.entry(peer).or_default().push(number);
                }
            }
            self.now = self.now.after_millis(1);
            // A real socket signals as its frames leave.
            self.lost += self.scheduler.retry_all(&mut self.kernel, self.now);
            self.lost += self.scheduler.handle_timeout(&mut self.kernel, self.now);
        }
    }

    fn backlog(&self, peer: Endpoint) -> usize {
        let key = self.kernel.key_of(&peer).unwrap();
        self.scheduler.peer_backlog(key, &peer, |socket| self.kernel.unsent_bytes(socket))
    }

    fn in_kernel(&self) -> usize {
        self.kernel.held.values().map(Vec::len).sum()
    }

    fn has_all_in_order(&self, peer: Endpoint) -> bool {
        let delivered = self.kernel.delivered.get(&peer).into_iter().flatten();
        delivered.copied().eq(0..self.offered[&peer])
    }

    fn is_every_frame_accounted_for(&self) -> bool {
        let delivered: usize = self.kernel.delivered.values().map(Vec::len).sum();
        self.in_kernel() + delivered + self.lost == self.offered.values().sum::<u32>() as usize
    }
}

fn charge_of_blocks(count: usize) -> usize {
    charge(count * BLOCK_BYTES, count * (BLOCK_BYTES / FRAME))
}

fn udp(port: u16) -> Endpoint {
    Endpoint::Udp(SocketAddr::from(([192, 0, 2, 1], port)))
}

fn on_port(port: u32, last_octet: u8) -> Endpoint {
    Endpoint::Ethernet { port, remote: MacAddress([2, 0, 0, 0, 0, last_octet]) }
}

#[test]
fn frames_that_the_kernel_refuses_wait_and_leave_in_order() {
    for sockets in [1, 0] {
        let mut harness = Harness::new(sockets, []);
        for _ in 0..10 {
            harness.send(udp(1), 100);
            harness.wait(1);
        }
        harness.send(udp(1), 700);
        harness.wait(1);
        harness.send(udp(1), 1);
        harness.wait(1000);
        assert!(harness.has_all_in_order(udp(1)));
    }
}

#[test]
fn a_stuck_peers_queue_is_bounded_and_its_stale_frames_are_counted() {
    let mut harness = Harness::new(1, [udp(1)]);
    harness.send(udp(1), 5000);
    assert!(harness.lost > 0);
    assert!(harness.backlog(udp(1)) <= BUFFER + charge_of_blocks(MAX_BLOCKS_PER_PEER));
    harness.wait(MAX_WAIT_MS + 100);
    assert!(harness.is_every_frame_accounted_for());
}

#[test]
fn stuck_peers_cannot_keep_the_routers_room_from_a_healthy_one() {
    let stuck = (1..=20).map(udp);
    let mut harness = Harness::new(21, stuck.clone());
    for peer in stuck.clone() {
        harness.send(peer, 2000);
    }
    harness.send(udp(0), 250);
    for peer in stuck.clone() {
        harness.send(peer, 2000);
    }
    let in_router: usize = stuck.map(|peer| harness.backlog(peer) - 2 * CHARGE).sum();
    assert!(in_router <= charge_of_blocks(MAX_BLOCKS));
    harness.wait(MAX_WAIT_MS + 100);
    assert!(harness.has_all_in_order(udp(0)) && harness.is_every_frame_accounted_for());
}

#[test]
fn with_no_sockets_left_stuck_peers_still_leave_room_for_a_healthy_one() {
    let stuck = (1..=1000).map(udp);
    let mut harness = Harness::new(0, stuck.clone());
    for _ in 0..5 {
        harness.send(udp(0), 1);
        harness.wait(2);
    }
    for _ in 0..10 {
        for peer in stuck.clone() {
            harness.send(peer, 2);
        }
        harness.send(udp(0), 10);
        harness.wait(20);
    }
    assert!(harness.has_all_in_order(udp(0)));
    assert_eq!(harness.backlog(udp(0)), 0);
}

#[test]
fn with_no_sockets_left_a_newcomer_gets_past_peers_that_are_known_to_be_stuck() {
    let stuck = (1..=20).map(udp);
    let mut harness = Harness::new(0, stuck.clone());
    for _ in 0..20 {
        for peer in stuck.clone() {
            harness.send(peer, 20);
        }
        harness.wait(5);
    }
    harness.send(udp(0), 50);
    harness.wait(200);
    assert!(harness.has_all_in_order(udp(0)));
}

#[test]
fn a_crowd_of_stuck_newcomers_with_large_frames_leaves_room_for_one_with_small_frames() {
    let mut level = 0;
    while Quota::default().admit(&[8800], level, BUFFER) == 1 {
        level += 6 * CHARGE;
    }
    assert_eq!(Quota::default().admit(&[1400], level, BUFFER), 1);
}

#[test]
fn a_backlog_counts_only_the_queue_that_the_frame_joins() {
    let mut harness = Harness::new(4, [udp(1), on_port(1, 1)]);
    for peer in [udp(1), on_port(1, 1)] {
        harness.send(peer, 500);
    }
    for peer in [udp(2), on_port(2, 1)] {
        harness.send(peer, 1);
        assert_eq!(harness.backlog(peer), CHARGE);
    }
    assert_eq!(harness.backlog(udp(1)), 2 * CHARGE + charge(498 * FRAME, 498));
    assert_eq!(harness.backlog(on_port(1, 2)), 2 * CHARGE);
}

#[test]
fn peers_behind_one_port_take_turns() {
    let mut harness = Harness::new(1, []);
    harness.send(on_port(1, 1), 1500);
    harness.send(on_port(1, 2), 20);
    harness.wait(10);
    assert!(harness.has_all_in_order(on_port(1, 2)) && !harness.has_all_in_order(on_port(1, 1)));
}

#[test]
fn the_kernel_is_given_what_leaves_in_a_short_time_whatever_the_links_rate() {
    let mut harness = Harness::new(1, []);
    for (millis_per_frame, frames) in [(Some(25), 2..=3), (None, 150..=200), (Some(1), 10..=30)] {
        harness.kernel.millis_per_frame = millis_per_frame;
        for _ in 0..500 {
            harness.send(udp(1), 200);
            harness.wait(1);
        }
        assert!(frames.contains(&harness.in_kernel()), "{}", harness.in_kernel());
    }
}

#[test]
fn routing_frames_pass_all_that_wait_in_the_router() {
    for sockets in [1, 0] {
        let mut harness = Harness::new(sockets, []);
        harness.kernel.millis_per_frame = Some(1);
        harness.send(udp(1), 1000);
        let ahead = harness.in_kernel();
        // These are more than the kernel takes at once.
        harness.send_as(TrafficClass::Routing, udp(1), 300);
        harness.send(udp(1), 5000);
        harness.wait(1500);
        let delivered = &harness.kernel.delivered[&udp(1)];
        assert!(delivered[ahead..ahead + 300].iter().copied().eq(1000..1300));
    }
}

#[test]
fn a_socket_is_reclaimed_once_idle_and_empty_and_then_no_timer_runs() {
    let mut harness = Harness::new(2, [udp(1)]);
    for peer in (1..=3).map(udp) {
        harness.send(peer, 1);
    }
    harness.wait(SOCKET_IDLE_MS + 1000);
    assert_eq!(harness.kernel.free_sockets, 1);
    harness.send(udp(3), 1);
    assert_eq!(harness.kernel.free_sockets, 0);
    harness.kernel.stuck.clear();
    harness.wait(QUOTA_IDLE_MS);
    assert_eq!((harness.kernel.free_sockets, harness.scheduler.poll_timeout()), (2, None));
}
