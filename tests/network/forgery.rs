//! Routing packets that no honest router would send.

use std::io::Read;
use std::time::Duration;

use flate2::Compression;
use flate2::read::ZlibEncoder;
use ndn_packet::segment::Segments;
use ndn_packet::tlv::{self, Encode, types};
use ndn_packet::{DataBuilder, DigestSigner, InterestBuilder, Name, Packet};
use ndn_router::sim::{Change, Network};
use ndn_routing::lsa::{Contents, Lsa, LsaKind, NameLsaForm, Prefix};
use ndn_routing::{MAX_LSA_SEGMENTS, MAX_ROUTERS, RouterStatus};

use crate::rig::*;

const STATE_VECTOR: u32 = 201;
const STATE_VECTOR_ENTRY: u32 = 202;
const SEQ_NO: u32 = 204;
const PSYNC_CONTENT: u32 = 128;
/// The most bytes that a sync reply may decompress to.
const MAX_STATE_BYTES: usize = 8 << 20;

/// The name under which sync keeps the Name LSA of the router at `site`.
fn name_lsa_of(site: &str) -> Name {
    name(&format!("/localhop/ndn/nlsr/LSA/{site}/%C1.Router/router/NAME"))
}

/// Has b tell a, by SVS, that these LSAs are at `sequence`.
fn inject_state_vector(net: &mut Network, lsas: &[Name], sequence: u64) {
    let vector = tlv::encode(STATE_VECTOR, |out| {
        for lsa in lsas {
            out.put_nested(STATE_VECTOR_ENTRY, |out| {
                out.put_name(lsa.view());
                out.put_number(SEQ_NO, sequence);
            });
        }
    });
    let prefix = name("/ndn/nlsr/sync/v=12/v=2");
    let interest =
        InterestBuilder { parameters: Some(&vector), ..InterestBuilder::new(prefix.view(), 1) };
    net.inject(B, A, interest.encode());
}

#[test]
fn no_claim_about_our_own_sequence_number_blocks_our_lsas() {
    for (claimed, is_plausible) in [(1000, true), (1 << 62, true), (u64::MAX, false)] {
        let mut net = converged("ab bc", SVS);
        inject_state_vector(&mut net, &[name_lsa_of("a")], claimed);
        net.run(1);
        net.apply(&Change::Advertise(A, name("/new"), true));
        net.expect_right_routes_after(2);
        assert!(net.reaches(C, "/new"));
        assert!(net.statistics(A).lsas_originated < 8);
        assert_eq!(net.name_lsa_sequence(C, A) > claimed, is_plausible);
        assert_eq!(take_log().contains("which is forged"), !is_plausible);
    }
}

#[test]
fn sync_takes_in_a_bounded_number_of_routers() {
    const VECTORS: usize = 610;
    const ENTRIES_PER_VECTOR: usize = 100;

    let mut net = converged("ab", SVS);
    for vector in 0..VECTORS {
        let lsas: Vec<_> = (0..ENTRIES_PER_VECTOR)
            .map(|entry| name_lsa_of(&format!("s{vector}-{entry}")))
            .collect();
        inject_state_vector(&mut net, &lsas, 1);
    }
    net.run_for(Duration::ZERO);
    let offered = VECTORS * ENTRIES_PER_VECTOR;
    let limit = LsaKind::ALL.len() * MAX_ROUTERS;
    assert_eq!(net.statistics(A).sync_entries_refused as usize, offered - limit);
}

/// The line b-a-c-d, in which only the link a-b uses sync.
fn with_sync_between_a_and_b() -> Network {
    let mut net = network("ab ac cd", "general { sync-protocol svs  lsa-refresh-time 100 }");
    net.sites[B].change_config(|config| config.links.flooding = false);
    net.start_all();
    net.expect_right_routes_after(2);
    net
}

#[test]
fn made_up_routers_reach_no_other_link_and_keep_no_router_out() {
    let mut net = with_sync_between_a_and_b();
    net.apply(&Change::Kill(D));
    net.run(300);
    let frames = net.capture();
    for vector in 0..30 {
        let lsas: Vec<_> = (0..100).map(|n| name_lsa_of(&format!("fake/{vector}/{n}"))).collect();
        inject_state_vector(&mut net, &lsas, 1);
    }
    net.run(1);
    net.apply(&Change::Start(D));
    net.expect_right_routes_after(2);

    let is_about_fake = |wire: &[u8]| wire.windows(4).any(|bytes| bytes == b"fake");
    let frames = frames.borrow();
    let mut about_fakes = frames.iter().filter(|frame| is_about_fake(&frame.wire));
    assert!(about_fakes.all(|frame| frame.from + frame.to == A + B));
    // The window is 64, and each Interest waits for a quarter of a second.
    let interests = net.statistics(A).lsa.interests_sent;
    assert!((64..1000).contains(&interests), "{interests}");
}

#[test]
fn a_router_that_no_neighbor_supplies_is_shown_as_dead_until_the_claim_expires() {
    let mut net = with_sync_between_a_and_b();
    let gone = name("/ndn/gone/%C1.Router/router");
    inject_state_vector(&mut net, &[name_lsa_of("gone")], 1);
    net.run(10);
    assert_eq!(net.nlsr(A).routers()[&gone], RouterStatus::Dead);
    net.run(200);
    assert_eq!(net.nlsr(A).routers().get(&gone), None);
    assert_eq!(net.statistics(A).fetches_abandoned, 1);

    let frames = net.capture();
    net.run(600);
    let lsas = name("/localhop/ndn/nlsr/LSA/gone");
    assert!(!frames.borrow().iter().any(|frame| frame.is_under(&lsas)));
}

#[test]
fn a_number_that_blocks_a_far_routers_lsas_at_a_neighbor_on_sync_reaches_that_router() {
    const CLAIMED: u64 = 1 << 50;
    let mut net = with_sync_between_a_and_b();
    inject_state_vector(&mut net, &[name_lsa_of("d")], CLAIMED);
    net.run(3);
    net.apply(&Change::Advertise(D, name("/new"), true));
    net.run(1);
    assert!(net.reaches(B, "/new"));
    assert!(net.name_lsa_sequence(B, D) > CLAIMED);
}

fn compressed(state: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    ZlibEncoder::new(state, Compression::best()).read_to_end(&mut content).unwrap();
    content
}

/// A valid PSync reply that decompresses to `size` bytes. It says that the Name LSA of a is at
/// `sequence`, and is padded with an entry that has a long name of zeros.
fn padded_psync_reply(sequence: u64, size: usize) -> Vec<u8> {
    let entry = |name: Name| name.with_number(types::GENERIC_NAME_COMPONENT, sequence);
    let with_padding = |padding| {
        tlv::encode(PSYNC_CONTENT, |out| {
            out.put_name(entry(name_lsa_of("a")).view());
            out.put_name(entry(Name::default().with_generic(vec![0; padding])).view());
        })
    };
    let overhead = with_padding(size).len() - size;
    let state = with_padding(size - overhead);
    assert_eq!(state.len(), size);

    let content = compressed(&state);
    let name = name("/localhop/ndn/nlsr/sync/v=12/iblt/sum/v=1/seg=0");
    DataBuilder { final_segment: Some(0), ..DataBuilder::new(name.view(), &content) }
        .sign(&DigestSigner)
}

#[test]
fn the_rest_of_an_abandoned_sync_reply_does_not_displace_the_one_that_followed() {
    let mut net = converged("ab", PSYNC);
    let mut random = fastrand::Rng::with_seed(1);
    let mut reply = |version, count| {
        let state = tlv::encode(PSYNC_CONTENT, |out| {
            for _ in 0..count {
                let lsa = name_lsa_of(&format!("{:x}", random.u128(..)));
                out.put_name(lsa.with_number(types::GENERIC_NAME_COMPONENT, 1).view());
            }
        });
        let prefix = name("/localhop/ndn/nlsr/sync/v=12/iblt/sum");
        let content = compressed(&state);
        let segments =
            Segments::publish(prefix.view(), version, &content, Duration::ZERO, &DigestSigner);
        segments.packets().map(|data| data.wire().to_vec()).collect::<Vec<_>>()
    };
    let abandoned = reply(1, 600);
    let latest = reply(2, 500);
    assert!(latest.len() > 2);
    for (old, new) in abandoned.into_iter().zip(latest) {
        net.inject(B, A, old);
        net.inject(B, A, new);
    }
    net.run(10);
    assert_eq!(net.nlsr(A).routers().len(), 2 + 500);
}

#[test]
fn a_sync_reply_that_decompresses_without_end_is_refused() {
    const CLAIMED: u64 = 1 << 50;
    for (size, is_refused) in [(MAX_STATE_BYTES, false), (MAX_STATE_BYTES + 1, true)] {
        let mut net = converged("ab", PSYNC);
        net.inject(B, A, padded_psync_reply(CLAIMED, size));
        net.expect_right_routes_after(1);
        assert_eq!(net.statistics(A).sync_malformed, u64::from(is_refused), "{size} bytes");
        // A router that reads the reply goes above the number in it.
        assert_eq!(net.name_lsa_sequence(A, A) > CLAIMED, !is_refused, "{size} bytes");
    }
}

/// An LSA of one segment, on its way between two routers.
struct LsaInFlight {
    lsa: Lsa,
    /// The segment number in its FinalBlockId.
    final_segment: u64,
}

/// Lets `forge` change each LSA that `sender` sends. Its Data name stays as it was.
fn forge_lsas(net: &mut Network, sender: usize, forge: fn(&mut LsaInFlight)) {
    net.tap = Some(Box::new(move |from, _, frame| {
        let packet = Packet::decode(frame).unwrap();
        if from == sender
            && let Some(data) = packet.as_data()
            && let Ok(lsa) = Lsa::decode(data.content())
        {
            let mut forged = LsaInFlight { lsa, final_segment: 0 };
            forge(&mut forged);
            let content = forged.lsa.encode(NameLsaForm::WithCosts);
            let final_segment = Some(forged.final_segment);
            *frame = DataBuilder { final_segment, ..DataBuilder::new(data.name(), &content) }
                .sign(&DigestSigner);
        }
        true
    }));
}

/// Whether a refuses the next Name LSA of b, once `forge` has changed it.
fn is_refused(forge: fn(&mut LsaInFlight)) -> bool {
    let mut net = converged("ab", PSYNC);
    forge_lsas(&mut net, B, forge);
    net.apply(&Change::Advertise(B, name("/new"), true));
    net.expect_right_routes_after(2);
    let is_refused = net.statistics(A).lsas_refused == 1;
    assert_eq!(net.reaches(A, "/new"), !is_refused);
    is_refused
}

fn add_prefix(lsa: &mut Lsa, cost: f64) {
    if let Contents::Names(prefixes) = &mut lsa.contents {
        prefixes.push(Prefix { name: name("/added"), cost });
    }
}

#[test]
fn an_lsa_whose_content_differs_from_its_data_name_is_refused() {
    assert!(!is_refused(|_| {}));
    assert!(is_refused(|forged| forged.lsa.origin = name("/ndn/other")));
    assert!(is_refused(|forged| forged.lsa.sequence += 1));
    assert!(is_refused(|forged| forged.lsa.contents = Contents::Adjacencies(Vec::new())));
}

#[test]
fn an_lsa_with_a_negative_or_nan_cost_is_refused() {
    assert!(!is_refused(|forged| add_prefix(&mut forged.lsa, 1.0)));
    assert!(is_refused(|forged| add_prefix(&mut forged.lsa, -1.0)));
    assert!(is_refused(|forged| add_prefix(&mut forged.lsa, f64::NAN)));
}

#[test]
fn an_lsa_of_too_many_segments_is_refused() {
    assert!(is_refused(|forged| forged.final_segment = MAX_LSA_SEGMENTS));
}

#[test]
fn a_link_counts_only_if_both_ends_list_it() {
    let mut net = network("ab bc", PSYNC);
    forge_lsas(&mut net, C, |forged| {
        if let Contents::Adjacencies(adjacencies) = &mut forged.lsa.contents {
            adjacencies.clear();
        }
    });
    net.start_all();
    net.run(5);

    // Router a has all the LSAs of c, and sees that b lists c but c does not list b.
    let lsa_of = |origin, kind| net.nlsr(A).lsa(&net.topology.router_name(origin), kind).unwrap();
    assert_eq!(lsa_of(C, LsaKind::Name).prefixes().len(), 1);
    assert_eq!(lsa_of(C, LsaKind::Adjacency).adjacencies().len(), 0);
    assert_eq!(lsa_of(B, LsaKind::Adjacency).adjacencies().len(), 2);

    assert!(net.reaches(A, "/ndn/b/data"));
    assert!(!net.reaches(A, "/ndn/c/data"));
    assert!(!net.reaches(B, "/ndn/c/data"));
}
