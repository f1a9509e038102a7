//! Routing packets that no honest router would send.

use std::io::Read;

use ndn_packet::tlv::{self, Encode};
use ndn_packet::{DataBuilder, DigestSigner, InterestBuilder, Name, Packet};
use ndn_router::sim::{Change, Network};
use ndn_routing::lsa::{Contents, Lsa, LsaKind, NameLsaForm, Prefix};

use crate::rig::*;

const SVS: &str = SYNC_PROTOCOLS[2];

/// Has b tell a, by SVS, that some routers' Name LSAs are at `sequence`.
fn claim(net: &mut Network, sites: impl Iterator<Item = String>, sequence: u64) {
    let vector = tlv::encode(201, |out| {
        for site in sites {
            out.put_nested(202, |out| {
                out.put_name(
                    name(&format!("/localhop/ndn/nlsr/LSA/{site}/%C1.Router/router/NAME")).view(),
                );
                out.put_number(204, sequence);
            });
        }
    });
    let prefix = name("/ndn/nlsr/sync/v=12/v=2");
    net.inject(
        B,
        A,
        InterestBuilder { parameters: Some(&vector), ..InterestBuilder::new(prefix.view(), 1) }
            .encode(),
    );
}

#[test]
fn no_claim_about_our_own_sequence_number_blocks_our_lsas() {
    for sequence in [u64::MAX, 1 << 62, 1000] {
        let mut net = converged("ab bc", SVS);
        claim(&mut net, ["a".into()].into_iter(), sequence);
        net.run(1);
        net.apply(&Change::Advertise(A, name("/new"), true));
        net.expect_right_routes_after(2);
        assert!(net.reaches(C, "/new") && net.statistics(A).lsas_originated < 8);
        assert_eq!(logged().contains("which is forged"), sequence == u64::MAX);
    }
}

#[test]
fn sync_takes_in_a_bounded_number_of_routers() {
    let mut net = converged("ab", SVS);
    for batch in 0..610 {
        claim(&mut net, (0..100).map(|number| format!("s{batch}-{number}")), 1);
    }
    net.run_for(std::time::Duration::ZERO);
    assert_eq!(
        net.statistics(A).sync_entries_refused as usize,
        61_000 + 4 - 3 * ndn_routing::MAX_ROUTERS
    );
}

#[test]
fn a_sync_reply_that_decompresses_without_end_is_refused() {
    let mut net = converged("ab", "");
    let mut bomb = Vec::new();
    flate2::read::ZlibEncoder::new(std::io::repeat(0).take(8_500_000), flate2::Compression::best())
        .read_to_end(&mut bomb)
        .unwrap();
    let reply = name("/localhop/ndn/nlsr/sync/v=12/table/sum/v=1/seg=0");
    net.inject(
        B,
        A,
        DataBuilder { final_segment: Some(0), ..DataBuilder::new(reply.view(), &bomb) }
            .sign(&DigestSigner),
    );
    net.expect_right_routes_after(1);
    assert_eq!(net.statistics(A).sync_malformed, 1);
}

/// Whether a refuses b's next Name LSA, once `forge` has changed it and its last segment's number.
fn is_refused(forge: fn(&mut Lsa, &mut u64)) -> bool {
    let mut net = converged("ab", "");
    net.tap = Some(Box::new(move |_, _, frame| {
        let data = Packet::decode(frame).unwrap().as_data().copied();
        if let Some((data, mut lsa)) =
            data.and_then(|data| Some((data, Lsa::decode(data.content()).ok()?)))
        {
            let mut last = 0;
            forge(&mut lsa, &mut last);
            let content = lsa.encode(NameLsaForm::WithCosts);
            *frame = DataBuilder {
                final_segment: Some(last),
                ..DataBuilder::new(data.name(), &content)
            }
            .sign(&DigestSigner);
        }
        true
    }));
    net.apply(&Change::Advertise(B, name("/new"), true));
    net.expect_right_routes_after(2);
    assert_eq!(net.statistics(A).lsas_refused == 1, !net.reaches(A, "/new"));
    !net.reaches(A, "/new")
}

fn costing(cost: f64) -> Contents {
    Contents::Names(vec![Prefix { name: name("/new"), cost }])
}

#[test]
fn an_lsa_at_odds_with_its_name_or_with_a_senseless_cost_or_size_is_refused() {
    assert!(!is_refused(|_, _| {}));
    assert!(is_refused(|lsa, _| lsa.origin = Name::from_words(["ndn", "other"])));
    assert!(is_refused(|lsa, _| lsa.sequence += 1));
    assert!(is_refused(|lsa, _| lsa.contents = Contents::Adjacencies(Vec::new())));
    assert!(is_refused(|lsa, _| lsa.contents = costing(-1.0)));
    assert!(is_refused(|lsa, _| lsa.contents = costing(f64::NAN)));
    assert!(is_refused(|_, last| *last = ndn_routing::MAX_LSA_SEGMENTS));
}

#[test]
fn a_link_counts_only_if_both_ends_list_it() {
    let mut net = network("ab bc", "");
    net.tap = Some(Box::new(|from, _, frame| {
        from != C
            || !Packet::decode(frame)
                .unwrap()
                .name()
                .to_string()
                .contains("/c/%C1.Router/router/ADJACENCY")
    }));
    net.start_all();
    net.run(5);
    assert!(net.nlsr(A).lsa(&net.topology.router_name(C), LsaKind::Name).is_some());
    assert!(net.reaches(A, "/ndn/b/data") && !net.reaches(A, "/ndn/c/data"));
}
