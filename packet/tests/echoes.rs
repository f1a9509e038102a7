//! The wire format of liveness checks.

use ndn_packet::{Echo, EchoKind, LpFields, LpPacket};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

fn echoes() -> impl Strategy<Value = Echo> {
    let kinds = select(&[EchoKind::Request, EchoKind::Reply, EchoKind::Refusal]);
    (kinds, any::<[u8; 16]>()).prop_map(|(kind, token)| Echo::new(kind, token))
}

fn encoded(echo: Echo, frame_size: u16) -> Vec<u8> {
    let mut frame = Vec::new();
    echo.encode_into(frame_size, &mut frame);
    frame
}

#[test]
fn an_echo_encodes_to_the_bytes_of_the_specification_and_an_unknown_kind_is_ignored() {
    let mut frame = encoded(Echo::new(EchoKind::Reply, *b"0123456789abcdef"), 0);
    assert_eq!(frame, b"\x64\x15\xfd\x03\xa8\x11\x010123456789abcdef");
    frame[6] = 3;
    assert_eq!(Echo::decode(&frame), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn an_echo_of_any_size_is_read_back_and_is_an_idle_packet_to_others(
        echo in echoes(),
        size in prop_oneof![0..300u16, 0..=8800u16],
    ) {
        let frame = encoded(echo, size);
        let is_padded = usize::from(size) >= Echo::MIN_PADDED_SIZE;
        prop_assert_eq!(frame.len(), if is_padded { size.into() } else { Echo::MIN_FRAME_SIZE });
        prop_assert_eq!(Echo::decode(&frame), Some(echo));
        prop_assert!(LpPacket::decode(&frame).unwrap().payload.is_empty());
        prop_assert!(LpFields::decode(&frame, drop).unwrap().offer.is_empty());
    }

    #[test]
    fn no_frame_that_is_read_as_an_echo_is_smaller_than_its_answer(
        echo in echoes(),
        length in 0..=Echo::MIN_FRAME_SIZE,
        changes in vec((any::<Index>(), 0..24u8), 0..3),
    ) {
        let mut frame = encoded(echo, 0);
        let missing = (frame.len() - length) as u8;
        frame[1] = frame[1].saturating_sub(missing);
        frame[5] = frame[5].saturating_sub(missing);
        for (index, byte) in changes {
            *index.get_mut(&mut frame) = byte;
        }
        prop_assert!(Echo::decode(&frame[..length]).is_none() || missing == 0);
    }
}
