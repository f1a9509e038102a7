//! Link-layer reliability, over paths that lose, delay, reorder and duplicate frames.

use ndn_packet::counters::DropReason;
use ndn_packet::tlv::Fields;
use ndn_packet::*;

use crate::path::*;

const LP_PACKET: u32 = 100;
const NOW: Instant = Instant::ORIGIN;

/// Streams over a reliable link, standard and packed. Each packet must arrive once, in no more
/// than so many copies of each frame.
fn check(conditions: Conditions, most_copies: f64) {
    for packs in [false, true] {
        let clean = Conditions { delay_ms: conditions.delay_ms, ..CLEAN };
        let mut path = Path::new(&spec(1450, true), packs, clean);
        if packs {
            path.agree();
        }
        path.conditions = conditions;
        let sent = path.stream(500, 2);
        assert!(
            path.ends[1].delivered == sent,
            "{} of {}",
            path.ends[1].delivered.len(),
            sent.len()
        );
        assert!(path.copies_per_frame() <= most_copies, "{packs}: {}", path.copies_per_frame());
        assert!(path.sent.iter().flatten().all(|frame| frame.len() <= 1450));
    }
}

#[test]
fn loss_costs_only_copies_of_the_frames_and_acks_that_were_lost() {
    check(Conditions { delay_ms: 20, loss: 0.05, ..CLEAN }, 1.16);
    check(Conditions { delay_ms: 150, loss: 0.15, ..CLEAN }, 1.45);
}

#[test]
fn a_queue_that_grows_to_seconds_draws_no_copies() {
    check(Conditions { delay_ms: 5, micros_per_frame: 800, ..CLEAN }, 1.0);
}

#[test]
fn a_path_longer_than_the_first_timeout_draws_few_copies() {
    check(Conditions { delay_ms: 800, ..CLEAN }, 1.01);
}

#[test]
fn reordering_and_duplicates_soon_stop_drawing_copies() {
    check(Conditions { delay_ms: 10, jitter_ms: 20, duplication: 0.1, ..CLEAN }, 1.05);
}

#[test]
fn an_outage_draws_few_copies_and_loses_nothing_though_it_outlasts_the_agreement() {
    for packs in [false, true] {
        let mut path = Path::new(&spec(1450, true), packs, CLEAN);
        path.stream(20, 2);
        if packs {
            path.agree();
        }
        path.ends[1].delivered.clear();
        path.sent = Default::default();
        path.conditions.loss = 1.0;
        let mut sent: Vec<_> = (0..200).map(|number| packet(number, 1300)).collect();
        path.send(&sent);
        path.run(1500);
        assert!(path.copies_per_frame() < 1.4);
        path.conditions.loss = 0.0;
        path.run(3000);
        sent.sort();
        path.ends[1].delivered.sort();
        assert!(path.ends[1].delivered == sent, "{packs}: {}", path.ends[1].delivered.len());
    }
}

#[test]
fn a_burst_that_overflows_the_peers_socket_is_not_sent_again_all_at_once() {
    const SOCKET_FRAMES: usize = 90;
    let [mut sender, mut receiver] = [(); 2].map(|()| End::new(&spec(1450, true), false));
    let mut frames_sent = 0;
    for millis in 0..3000 {
        let now = NOW.after_millis(millis);
        let numbers = match millis {
            0 => 0..600,
            1..=10 => 599 + millis..600 + millis,
            _ => 0..0,
        };
        for number in numbers {
            sender.send(&packet(number as usize, 1000), now);
        }
        let frames = sender.flush(1450, now);
        frames_sent += frames.len();
        receiver.receive(&frames[..frames.len().min(SOCKET_FRAMES)], now);
        sender.receive(&receiver.flush(1450, now), now);
    }
    assert_eq!(receiver.delivered.len(), 610);
    // The first burst loses 510 frames, and so many copies are needed.
    assert!(frames_sent < 610 + 510 * 3 / 2, "{frames_sent}");
}

#[test]
fn frames_to_a_peer_that_never_acknowledges_are_given_up_and_counted() {
    let mut path = Path::new(&spec(1450, true), false, Conditions { loss: 1.0, ..CLEAN });
    path.send(&(0..100).map(|number| packet(number, 10)).collect::<Vec<_>>());
    path.run(20_000);
    assert_eq!(path.ends[0].drops.get(DropReason::Unacknowledged), 100);
    assert_eq!(path.ends[0].link_tx.handle_timeout(path.now), None);
}

fn with_sequences(packet: &[u8], sequence: u64, tx_sequence: u64) -> Vec<u8> {
    let mut frame = Vec::new();
    let bare = LpFields::new(EncodedHeaders::default(), packet);
    let mut fields = LpFields::decode(packet, |_| {}).unwrap_or(bare);
    fields.sequence = Some(sequence);
    fields.tx_sequence = Some(tx_sequence);
    fields.encode_into(0, || 0, &mut frame);
    frame
}

#[test]
fn a_peer_that_starts_its_numbers_again_is_not_taken_to_repeat_itself() {
    let mut end = End::new(&spec(1450, true), false);
    let frames = [1, 1, 2].map(|number| with_sequences(&packet(number, 9), u64::MAX, 0));
    end.receive(&frames, NOW);
    assert_eq!(end.delivered, [packet(1, 9), packet(2, 9)]);
}

#[test]
fn copies_are_known_among_sparse_numbers_and_several_runs() {
    let mut end = End::new(&spec(1450, true), false);
    let sequence = |number: usize| (number as u64 % 3) << 40 | (number as u64 * 7);
    let frames: Vec<_> =
        (0..900).map(|n| with_sequences(&packet(n, 9), sequence(n), n as u64)).collect();
    end.receive(&frames, NOW);
    end.receive(&frames[800..], NOW.after_millis(3000));
    assert_eq!(end.delivered.len(), 900);
}

#[test]
fn fields_and_acks_are_in_the_ascending_order_that_nfd_needs_in_every_copy() {
    let mut end = End::new(&spec(1450, true), false);
    end.receive(&[9, 3, 4].map(|tx| with_sequences(&packet(tx as usize, 9), tx, tx)), NOW);
    let interest = InterestBuilder::new(Name::from_words(["a"]).view(), 1).encode();
    let headers =
        LpHeaders { congestion_mark: 1, non_discovery: true, ..LpHeaders::with_token(b"t") };
    end.send(&LpPacket::whole(headers, &interest).encode(), NOW);
    let kinds = |frame: &[u8]| -> Vec<_> {
        Fields::inside(LP_PACKET, frame).unwrap().iter().map(|field| field.kind).collect()
    };
    let first = &end.flush(0, NOW)[0];
    // Sequence, PitToken, CongestionMark, three Acks, TxSequence, NonDiscovery and Fragment.
    assert_eq!(kinds(first), [81, 98, 832, 836, 836, 836, 840, 844, 80]);
    let mut acks = Vec::new();
    LpFields::decode(first, |ack| acks.push(ack)).unwrap();
    assert_eq!(acks, [3, 4, 9]);
    assert_eq!(kinds(&end.flush(0, NOW.after_millis(1000))[0]), [81, 98, 832, 840, 844, 80]);
}
