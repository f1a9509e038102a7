//! What a worker relies on in every `Channel`. A new kind adds a test that calls [`check_pair`].

use std::time::Duration;

use ndn_faces::transport::udp::{self, UdpChannel};
use ndn_faces::transport::{Channel, Receiver};
use ndn_faces::{FrameQueue, PollSet};
use ndn_packet::face::{Endpoint, MacAddress};
use ndn_packet::{FaceId, Instant};

/// Frames of several sizes, each filled with its own number.
fn queue_for(endpoint: Endpoint) -> FrameQueue {
    let sizes = vec![100, 100, 60, 1200];
    let bytes = (0..).zip(&sizes).flat_map(|(fill, &size)| vec![fill; usize::from(size)]).collect();
    FrameQueue { face: FaceId(300), endpoint, source: MacAddress::default(), bytes, sizes }
}

/// Sends from `near` to `far`, which each knows by the given endpoint. The frames must make the
/// descriptor readable, and arrive whole, in order and with their sender. A queue for another kind
/// of peer must be ignored.
fn check_pair<C: Channel>(
    near: &mut C,
    near_endpoint: Endpoint,
    far: &mut C,
    far_endpoint: Endpoint,
) {
    let queues = [queue_for(Endpoint::Stream), queue_for(far_endpoint)];
    let sender = near.sender().unwrap();
    assert_eq!(sender.send_queued(&queues, Instant::ORIGIN), 0);
    assert_eq!(sender.peer_backlog(&Endpoint::Stream), 0);

    let expected: Vec<_> = queues[1].frames().collect();
    let mut poll_set = PollSet::new([far.descriptor()]);
    let mut received = Vec::new();
    while received.len() < expected.len() {
        poll_set.wait(Some(Duration::from_secs(10)));
        assert!(poll_set.is_ready(0), "only {} frames came", received.len());
        let (receiver, _) = far.split();
        receiver.receive();
        for batch in receiver.burst() {
            assert_eq!(batch.from, near_endpoint);
            received.extend(batch.frames().map(<[u8]>::to_vec));
        }
    }
    assert_eq!(received, expected);
}

#[test]
fn udp_channels_carry_frames_both_ways() {
    let open = || {
        let (receiver, sender) =
            udp::open_with(([127, 0, 0, 1], 0).into(), 1, udp::Offload::On).unwrap().remove(0);
        let endpoint = Endpoint::Udp(sender.local_address());
        (UdpChannel::new(receiver, sender), endpoint)
    };
    let (mut one, one_endpoint) = open();
    let (mut two, two_endpoint) = open();
    check_pair(&mut one, one_endpoint, &mut two, two_endpoint);
    check_pair(&mut two, two_endpoint, &mut one, one_endpoint);
}
