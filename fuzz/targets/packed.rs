//! Packed frames, lane frames, wrapped frames and offers. Whatever a link takes in, it sends back to a
//! faithful peer. The first byte chooses whether the link is reliable, and the number of workers.

#![no_main]

use ndn_packet::{EncodedHeaders, Instant, RawPacket};
use ndn_router_fuzz::packing::{PACKED_MTU, PackingEnd};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&mode, bytes)) = bytes.split_first() else { return };
    let [mut end, mut peer] =
        [(); 2].map(|()| PackingEnd::new(mode & 1 == 1, 1 + usize::from(mode >> 1 & 3)));
    let (mut now, mut sent) = (Instant::ORIGIN, Vec::new());
    for (control, frame) in ndn_router_fuzz::steps(bytes) {
        now = now.after_millis(u64::from(control) * 8);
        for [headers, wire] in end.receive(frame, now) {
            let packet = RawPacket { headers: EncodedHeaders(&headers), wire: &wire };
            // The forwarder sends only what it could decode, with link fields of its own making.
            if let Ok(decoded) = packet.decode() {
                let mut fields = Vec::new();
                decoded.headers.encode_into(&mut fields);
                end.send(RawPacket { headers: EncodedHeaders(&fields), wire: &wire }, now);
                sent.push([fields, wire]);
            }
        }
        for frame in end.flush(now) {
            assert!(frame.len() <= PACKED_MTU);
            for packet in peer.receive(&frame, now) {
                assert!(sent.contains(&packet));
            }
        }
    }
});
