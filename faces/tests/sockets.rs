//! The transports, on real sockets.

use std::io::{ErrorKind, Write};
use std::time::{Duration, Instant};

use mio::net::UnixStream;
use ndn_faces::listener::UnixListener;
use ndn_faces::transport::{ReadBuffer, Stream, Transport, udp};
use ndn_faces::{FrameQueue, Receiver, TrafficClass};
use ndn_packet::FaceId;
use ndn_packet::face::Endpoint;

#[test]
fn udp_keeps_the_bounds_of_frames_of_mixed_sizes() {
    let open =
        || udp::open_with(([127, 0, 0, 1], 0).into(), 1, udp::Offload::On).unwrap().remove(0);
    let (_, mut near) = open();
    let (mut receiver, far) = open();
    let sizes: Vec<u16> = [&[300; 70][..], &[20, 20, 500, 8800, 8800, 1]].concat();
    let frames: Vec<_> = (0..).zip(&sizes).map(|(fill, &size)| vec![fill; size.into()]).collect();
    let endpoint = Endpoint::Udp(far.local_address());
    assert_eq!(
        near.send(&[FrameQueue {
            face: FaceId(1),
            endpoint,
            source: Default::default(),
            bytes: frames.concat(),
            sizes
        }]),
        0
    );

    let mut received = Vec::new();
    let deadline = Instant::now() + Duration::from_secs(10);
    while received.len() < frames.len() && Instant::now() < deadline {
        receiver.receive();
        for batch in receiver.burst() {
            assert_eq!(batch.from, Endpoint::Udp(near.local_address()));
            received.extend(batch.frames().map(<[u8]>::to_vec));
        }
    }
    assert_eq!(received, frames);
}

#[test]
fn a_udp_port_in_use_is_not_shared() {
    let first = udp::open_with(([127, 0, 0, 1], 0).into(), 2, udp::Offload::On).unwrap();
    let second = udp::open_with(first[1].1.local_address(), 2, udp::Offload::On);
    assert_eq!(second.err().map(|error| error.kind()), Some(ErrorKind::AddrInUse));
}

#[test]
fn a_stream_yields_whole_frames_and_ends_at_one_too_large() {
    let (socket, mut peer) = UnixStream::pair().unwrap();
    let mut stream = Stream::new(socket);
    let mut buffer = ReadBuffer::default();
    let mut feed = |bytes: &[u8]| {
        peer.write_all(bytes).unwrap();
        let alive = stream.receive(&mut buffer).is_ok();
        (alive, buffer.frames().map(|(_, frame)| frame.to_vec()).collect::<Vec<_>>())
    };
    assert_eq!(feed(b"\x05\x01a\x05"), (true, vec![b"\x05\x01a".to_vec()]));
    assert_eq!(feed(b"\x02b"), (true, vec![]));
    assert_eq!(feed(b"c\x05\xfd\xff\xff"), (false, vec![b"\x05\x02bc".to_vec()]));
}

#[test]
fn a_reader_that_stalls_loses_whole_frames_only() {
    let (near, far) = UnixStream::pair().unwrap();
    let mut near = Stream::new(near);
    let mut far = Stream::new(far);
    let mut buffer = ReadBuffer::default();
    let frame = [&b"\x06\xfd\x10\x00"[..], &[7; 4096]].concat();
    let queue = FrameQueue {
        source: Default::default(),
        face: FaceId(1),
        endpoint: Endpoint::Stream,
        bytes: frame.clone(),
        sizes: vec![4100],
    };
    let mut accepted = 0;
    for _ in 0..5000 {
        if near.send(&queue, 100_000) {
            accepted += 1;
        }
    }
    assert!(accepted < 5000 && near.backlog_bytes() <= 100_000);
    let mut received = 0;
    while far.receive(&mut buffer).unwrap() {
        received += buffer.frames().filter(|&(_, found)| found == frame).count();
        near.resume();
    }
    assert_eq!(received, accepted);
}

#[test]
fn a_streams_writer_keeps_less_than_a_frame_and_leaves_the_rest_to_its_caller() {
    let (near, far) = UnixStream::pair().unwrap();
    let mut writer = Stream::duplex(near).new_writer().unwrap();
    let mut far = Stream::new(far);
    let mut buffer = ReadBuffer::default();
    let frames: Vec<_> =
        (0..=255).map(|fill| [&b"\x06\xfd\x10\x00"[..], &[fill; 4096]].concat()).collect();
    let queue = FrameQueue {
        source: Default::default(),
        face: FaceId(1),
        endpoint: Endpoint::Stream,
        bytes: frames.concat(),
        sizes: vec![4100; frames.len()],
    };
    let mut sent = 0;
    let mut received = Vec::new();
    while received.len() < frames.len() {
        writer.resume();
        let now = ndn_packet::Instant::ORIGIN;
        sent += writer.send_from(TrafficClass::BestEffort, &queue, sent, now).unwrap();
        assert!(writer.backlog_bytes() < 4100);
        assert!(far.receive(&mut buffer).unwrap());
        received.extend(buffer.frames().map(|(_, frame)| frame.to_vec()));
    }
    assert_eq!(received, frames);
}

#[test]
fn a_stale_unix_socket_is_replaced_but_a_live_one_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("nfd.sock");
    drop(std::os::unix::net::UnixListener::bind(&path).unwrap());
    let live = UnixListener::bind(&path).unwrap();
    assert_eq!(UnixListener::bind(&path).unwrap_err().kind(), ErrorKind::AddrInUse);
    drop(live);
    assert!(!path.exists());
}
