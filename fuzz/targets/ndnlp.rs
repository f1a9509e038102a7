//! Standard NDNLPv2 frames, on the path that a worker runs: their fields, reassembly and reliability.
//! The input's length chooses the kind of link, and each step names the frame's sender and its delay.

#![no_main]

use std::iter::once;
use std::sync::Arc;

use ndn_faces::{LinkRx, LinkTx};
use ndn_packet::face::{Endpoint, FaceSpec, MIN_MTU, MacAddress};
use ndn_packet::{FaceId, Instant, LpPacket};

fn face(choice: usize) -> FaceSpec {
    let ethernet = Endpoint::Ethernet { port: 1, remote: MacAddress::default() };
    let endpoint = if choice & 1 == 0 { Endpoint::Socket } else { ethernet };
    let mut spec = FaceSpec::new(FaceId(256), endpoint, MIN_MTU + choice / 4 % 64, 1);
    spec.options.reliability = choice & 2 == 0;
    spec
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let spec = face(bytes.len());
    let mut link_rx = LinkRx::new(0, Arc::default());
    let mut link_tx = LinkTx::new(0, u64::MAX - 2, Arc::default());
    link_rx.set_face(&spec);
    link_tx.set_face(&spec);
    let mut now = Instant::ORIGIN;
    for (control, wire) in ndn_router_fuzz::steps(bytes) {
        if let Some(frame) = LpPacket::decode(wire)
            .ok()
            .filter(|frame| frame.position.is_some() || !frame.headers.is_empty())
        {
            assert_eq!(LpPacket::decode(&frame.encode()), Ok(frame));
        }
        now = now.after_millis(u64::from(control >> 1) * 16);
        let member = u64::from(control & 1);
        let mut burst = link_rx.start_burst(spec.id);
        link_rx.read_frames(&mut burst, member, once(once(wire)), &mut link_tx, now);
        link_rx.finish_burst(burst, |packets| {
            for packet in packets.iter().filter_map(|packet| packet.decode().ok()) {
                assert_eq!(link_tx.push_frame(spec.id, &packet.to_lp_packet(), now), None);
            }
        });
        drop(link_tx.take_foreign_acks());
        link_tx.handle_timeout(now);
        for frame in link_tx.queues().iter().flat_map(|queue| queue.frames()) {
            assert!(frame.len() <= spec.mtu);
        }
        link_tx.clear(now, |_| 0);
    }
});
