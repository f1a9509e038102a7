//! What the link service does about a long send queue: congestion marks, and routing's priority.

use std::sync::Arc;

use ndn_faces::{Congestion, LinkTx, TrafficClass};
use ndn_packet::face::{Endpoint, FaceSpec};
use ndn_packet::{Instant, LpPacket};

use crate::path::{End, FACE, packet, spec};

const THRESHOLD: usize = 64 << 10;

/// The link services of some workers that send on one face.
struct Workers {
    all: Vec<LinkTx>,
    now: Instant,
}

impl Workers {
    fn new(count: usize) -> Self {
        Self::towards(spec(1500, false).endpoint, count)
    }

    fn towards(endpoint: Endpoint, count: usize) -> Self {
        let mut spec = FaceSpec::new(FACE, endpoint, 1500, count);
        spec.options.congestion_marking = true;
        let congestion = Arc::<Congestion>::default();
        let worker = |index| {
            let mut link_tx = LinkTx::new(index, 0, Arc::default());
            link_tx.set_face(&spec);
            link_tx.set_congestion(FACE, congestion.clone());
            link_tx
        };
        Self { all: (0..count).map(worker).collect(), now: Instant::ORIGIN }
    }

    /// The marks of one second, in which the first `senders` send a packet in each millisecond.
    fn marks(&mut self, senders: usize, backlog_of_each: usize) -> usize {
        let wire = packet(0, 10);
        let mut marks = 0;
        for _ in 0..1000 {
            self.now = self.now.after_millis(1);
            for (index, link_tx) in self.all.iter_mut().enumerate() {
                if index < senders {
                    let frame = LpPacket::decode(&wire).unwrap();
                    assert_eq!(link_tx.push_frame(FACE, &frame, self.now), None);
                } else if link_tx.next_congestion_sample().is_none_or(|due| self.now < due) {
                    continue;
                }
                link_tx.handle_timeout(self.now);
                for frame in link_tx.queues().iter().flat_map(|queue| queue.frames()) {
                    marks += LpPacket::decode(frame).unwrap().headers.congestion_mark as usize;
                }
                link_tx.clear(self.now, |_| backlog_of_each);
            }
        }
        marks
    }
}

#[test]
fn workers_mark_by_their_whole_queue_and_at_the_rate_of_one() {
    let alone = Workers::new(1).marks(1, 2 * THRESHOLD);
    assert!(alone > 20);
    for backlog_of_each in [THRESHOLD / 4, 2 * THRESHOLD] {
        assert_eq!(Workers::new(8).marks(8, backlog_of_each), alone);
    }
    assert_eq!(Workers::new(8).marks(8, THRESHOLD / 8), 0);
}

#[test]
fn an_ethernet_port_marks_sooner_only_where_nfd_would_be_about_to_drop() {
    let port = Endpoint::Ethernet { port: 1, remote: Default::default() };
    let on_udp = Workers::new(1).marks(1, 3 * THRESHOLD);
    assert_eq!(Workers::towards(port, 1).marks(1, 2 * THRESHOLD), on_udp);
    assert!(Workers::towards(port, 1).marks(1, 3 * THRESHOLD) > 2 * on_udp);
}

#[test]
fn the_queue_of_a_worker_that_sends_no_more_counts_until_it_is_empty() {
    let mut workers = Workers::new(8);
    workers.marks(8, THRESHOLD / 4);
    assert!(workers.marks(1, THRESHOLD / 4) > 20);
    workers.marks(0, 0);
    assert!(workers.all.iter().all(|link_tx| link_tx.next_congestion_sample().is_none()));
    assert_eq!(workers.marks(1, THRESHOLD), 0);
}

/// The frames that leave, as those of routing and the others.
fn flush(end: &mut End, now: Instant) -> [Vec<Vec<u8>>; 2] {
    end.link_tx.handle_timeout(now);
    let mut frames = [Vec::new(), Vec::new()];
    for (class, queues) in end.link_tx.queues_by_class() {
        let of_class = queues.iter().flat_map(|queue| queue.frames()).map(<[u8]>::to_vec);
        frames[usize::from(class != TrafficClass::Routing)].extend(of_class);
    }
    end.link_tx.clear(now, |_| 0);
    frames
}

fn send_routing(end: &mut End, wire: &[u8], now: Instant) {
    assert_eq!(end.link_tx.push_for_any_path(FACE, &LpPacket::decode(wire).unwrap(), now), None);
}

#[test]
fn routing_frames_that_overtake_others_on_a_reliable_link_cause_no_retransmission() {
    let [mut near, mut far] = [(); 2].map(|()| End::new(&spec(1500, true), false));
    let at = |millis| Instant::ORIGIN.after_millis(millis);
    for number in 0..20 {
        near.send(&packet(number, 100), at(0));
        send_routing(&mut near, &packet(100 + number, 100), at(0));
    }
    let [routing, waiting] = flush(&mut near, at(0));
    assert_eq!([routing.len(), waiting.len()], [20, 20]);
    for (frames, millis) in [(routing, 10), (waiting, 500)] {
        far.receive(&frames, at(millis));
        near.receive(&far.flush(1500, at(millis + 10)), at(millis + 10));
        assert!(near.flush(1500, at(millis + 400)).is_empty());
    }
    assert_eq!((far.delivered.len(), near.link_tx.handle_timeout(at(1000))), (40, None));
}

#[test]
fn a_lost_routing_frame_is_retransmitted_as_routing() {
    let [mut near, mut far] = [(); 2].map(|()| End::new(&spec(1500, true), false));
    let wire = packet(0, 100);
    send_routing(&mut near, &wire, Instant::ORIGIN);
    flush(&mut near, Instant::ORIGIN);
    let due = near.link_tx.handle_timeout(Instant::ORIGIN).unwrap();
    let [routing, others] = flush(&mut near, due);
    far.receive(&routing, due);
    assert_eq!((far.delivered, others.len()), (vec![wire], 0));
}

#[test]
fn a_packet_for_another_workers_connection_is_queued_only_if_connections_are_shared() {
    let spec = FaceSpec::new(FACE, Endpoint::Stream, 8800, 2);
    let wire = packet(0, 10);
    for (is_shared, owner) in [(false, spec.owner()), (true, None)] {
        let mut link_tx = LinkTx::new(1 - FACE.worker(2), 0, Arc::default());
        if is_shared {
            link_tx.share_connections();
        }
        link_tx.set_face(&spec);
        let frame = LpPacket::decode(&wire).unwrap();
        assert_eq!(link_tx.push_frame(FACE, &frame, Instant::ORIGIN), owner);
        assert_eq!(link_tx.queues().len(), usize::from(is_shared));
    }
}
