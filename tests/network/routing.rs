//! LSAs, sequence numbers and sync, among honest routers.

use std::time::Duration;

use ndn_management::protocol::{Field, Parameters};
use ndn_packet::{DigestSigner, Packet};
use ndn_router::sim::{Change, LinkState, Network, Topology};
use ndn_routing::lsa::{LsaKind, NameLsaForm};
use ndn_routing::{Coordinates, Hyperbolic, RouterStatus};

use crate::rig::*;

fn name_sequence(net: &Network, router: usize, origin: usize) -> u64 {
    net.nlsr(router).lsa(&net.topology.router_name(origin), LsaKind::Name).unwrap().sequence
}

#[test]
fn a_router_whose_sequence_file_is_gone_or_garbled_goes_above_what_the_network_holds() {
    for sync in SYNC_PROTOCOLS {
        for text in [
            None,
            Some(""),
            Some("NameLsaSeq \u{1}9x"),
            Some("NameLsaSeq 18446744073709551615\nAdjLsaSeq 0\nCorLsaSeq 0"),
        ] {
            let mut net = converged("ab bc", sync);
            let held = name_sequence(&net, C, A);
            match text {
                Some(text) => net.sites[A]
                    .folder
                    .0
                    .borrow_mut()
                    .values_mut()
                    .for_each(|file| *file = text.into()),
                None => net.apply(&Change::Wipe(A)),
            }
            net.routing(A).prefixes.insert(name("/new"), 0);
            net.restart(A);
            net.expect_right_routes_after(5);
            assert!(net.reaches(C, "/new") && name_sequence(&net, C, A) > held, "{sync} {text:?}");
        }
    }
}

#[test]
fn two_routers_of_one_name_raise_an_alarm_and_start_no_bidding_war() {
    let mut net = network("ab bc cd", "");
    net.routing(D).settings.site_and_router = net.routing(A).settings.site_and_router.clone();
    net.routing(C).neighbors[1].name = net.topology.router_name(A);
    (A..=C).for_each(|router| net.apply(&Change::Start(router)));
    net.run(1);
    net.apply(&Change::Start(D));
    net.run(600);
    assert!(name_sequence(&net, B, A) < 30);
    expect_logged("another router has our name");
}

#[test]
fn fetches_for_a_router_that_left_for_good_stop_and_it_is_shown_as_dead() {
    let mut net = converged("ab bc", "general { lsa-refresh-time 100 }");
    net.apply(&Change::Kill(C));
    net.run(300);
    net.restart(A);
    net.expect_right_routes_after(600);
    assert_eq!(net.nlsr(A).routers()[&net.topology.router_name(C)], RouterStatus::Dead);
    let frames = net.record();
    net.run(600);
    let of_c = name("/localhop/ndn/nlsr/LSA/c");
    assert!(
        frames
            .borrow()
            .iter()
            .all(|(.., frame)| !Packet::decode(frame).unwrap().name().starts_with(of_c.view()))
    );
}

#[test]
fn lsas_live_on_when_a_clock_is_ahead_or_steps_from_1970() {
    let mut net = network("ab bc", "general { lsa-refresh-time 600 }");
    (net.sites[A].clock_offset_ms, net.sites[C].clock_offset_ms) =
        (45 * 60_000, -1_800_000_000_000);
    net.start_all();
    net.expect_right_routes_after(1000);
    expect_logged("-2700 s from ours");
    net.apply(&Change::Skew(C, 1_800_000_000));
    net.expect_right_routes_after(3000);
    assert_eq!([A, B, C].map(|router| net.statistics(router).lsas_expired), [0; 3]);
}

#[test]
fn a_partition_heals_with_more_changes_than_an_iblt_can_list() {
    let mut net = Network::new(Topology::scale_free(101, 1), &options("")).unwrap();
    net.start_all();
    net.expect_right_routes_after(3);
    let links: Vec<_> = net.topology.links_of(100).map(|(link, _)| link).collect();
    links.iter().for_each(|&link| net.apply(&Change::Link(link, LinkState::NoCarrier)));
    // A new refresh time has each router issue both of its LSAs again.
    for router in 0..100 {
        net.routing(router).settings.lsa_refresh = Duration::from_secs(1000);
        net.reload(router);
    }
    net.run(2);
    let installed = net.statistics(100).lsas_installed;
    links.iter().for_each(|&link| net.apply(&Change::Link(link, LinkState::Working)));
    net.expect_right_routes_after(2);
    assert!(net.statistics(100).lsas_installed >= installed + 200);
}

#[test]
fn an_lsa_that_changes_while_a_segment_is_lost_is_installed_whole() {
    let mut net = converged("ab", "");
    let mut has_lost = false;
    net.tap = Some(Box::new(move |_, _, frame| {
        let packet = Packet::decode(frame).unwrap();
        let is_second = packet.as_data().is_some() && packet.name().to_string().ends_with("seg=1");
        !is_second || std::mem::replace(&mut has_lost, true)
    }));
    for version in ["old", "new"] {
        net.routing(A).prefixes = (0..600).map(|n| (name(&format!("/{version}/{n}")), 0)).collect();
        net.reload(A);
        net.run_for(Duration::from_millis(100));
        assert!(!net.reaches(B, "/old/0"));
    }
    net.run(2);
    assert!(
        (0..600)
            .all(|n| net.reaches(B, &format!("/new/{n}")) && !net.reaches(B, &format!("/old/{n}")))
    );
}

#[test]
fn each_source_of_a_prefix_counts_apart_and_a_change_of_cost_spreads() {
    let mut net = converged("ab", "");
    let steps = [
        ("prefix-update/advertise", 7, Some(17)),
        ("rib/register", 3, Some(13)),
        ("rib/register", 5, Some(15)),
        ("rib/unregister", 0, Some(17)),
        ("prefix-update/withdraw", 0, None),
    ];
    for (verb, cost, expected) in steps {
        let parameters = Parameters::named(&name("/p")).with(Field::Cost, cost);
        net.command(A, &format!("/localhost/nlsr/{verb}"), &parameters, &DigestSigner).unwrap();
        net.run(1);
        assert_eq!(net.next_hops(B, &name("/p")).get(&A).copied(), expected, "{verb}");
    }
}

#[test]
fn changes_without_pause_are_batched_and_still_spread_within_the_ceiling() {
    let mut net = converged("ab bc", "neighbors { adj-lsa-build-interval 1 }");
    for number in 0..1000 {
        net.apply(&Change::Advertise(A, name(&format!("/p/{number}")), true));
        net.run_for(Duration::from_millis(19));
        assert!(number < 70 || net.reaches(C, &format!("/p/{}", number - 70)));
    }
    assert!(net.statistics(A).lsas_originated < 80);
}

#[test]
fn only_saved_advertisements_outlast_a_restart() {
    let mut net = converged("ab", "");
    for (verb, prefix, flags) in
        [("advertise", "/saved", 1), ("advertise", "/passing", 0), ("withdraw", "/ndn/a/data", 1)]
    {
        let parameters = Parameters::named(&name(prefix)).with(Field::Flags, flags);
        let response = net.command(
            A,
            &format!("/localhost/nlsr/prefix-update/{verb}"),
            &parameters,
            &DigestSigner,
        );
        assert_eq!(response.unwrap().code, 200 + 5 * flags);
    }
    net.restart(A);
    net.run(3);
    assert_eq!(
        ["/saved", "/passing", "/ndn/a/data"].map(|prefix| net.reaches(B, prefix)),
        [true, false, false]
    );
}

#[test]
fn state_files_of_format_1_are_read() {
    let mut net = network("ab", "");
    let files = [
        ("nlsrSeqNo.txt", "NameLsaSeq 500\nAdjLsaSeq 7\nCorLsaSeq 0\n"),
        (
            "saved-prefixes.txt",
            "ndn-router saved prefixes 1\nadvertise /saved 4\nwithdraw /ndn/a/data\n",
        ),
    ];
    let folder = net.routing(A).state_dir.clone();
    net.sites[A]
        .folder
        .0
        .borrow_mut()
        .extend(files.map(|(file, text)| (folder.join(file), text.into())));
    net.start_all();
    net.run(2);
    assert!(name_sequence(&net, B, A) > 500 && !net.reaches(B, "/ndn/a/data"));
    assert_eq!(net.next_hops(B, &name("/saved"))[&A], 14);
}

#[test]
fn both_forms_of_the_name_lsa_are_read() {
    let mut net = network("ab", "");
    net.routing(A).settings.name_lsa_form = NameLsaForm::BareNames;
    net.start_all();
    net.expect_right_routes_after(2);
}

#[test]
fn hyperbolic_routes_are_used_when_on_and_only_shown_in_a_dry_run() {
    for mode in [Hyperbolic::On, Hyperbolic::DryRun] {
        let mut net = network("ab bc cd ad", "");
        for router in A..=D {
            let place =
                Coordinates { radius: 3.0 + router as f64, angles: vec![0.4 * router as f64, 1.0] };
            let settings = &mut net.routing(router).settings;
            (settings.hyperbolic, settings.coordinates) = (mode, place.clone());
            net.topology.routers[router].coordinates = Some(place);
        }
        net.start_all();
        net.expect_right_routes_after(2);
        assert_eq!(net.next_hops(A, &name("/ndn/c/data"))[&B] == 20, mode == Hyperbolic::DryRun);
        assert_eq!(net.nlsr(A).lsas(LsaKind::Coordinate).count(), 4);
    }
}

#[test]
fn a_name_lsa_that_is_full_refuses_one_more_prefix() {
    let mut net = converged("ab", "");
    net.apply(&Change::Kill(B));
    let advertise = |number: u32| {
        let parameters = Parameters::named(
            &name("/p").with_generic([b'x'; 4000]).with_generic(number.to_be_bytes()),
        );
        net.command(A, "/localhost/nlsr/prefix-update/advertise", &parameters, &DigestSigner)
            .unwrap()
    };
    let (taken, refusal) =
        (0..3000).map(advertise).enumerate().find(|(_, response)| response.code != 200).unwrap();
    assert_eq!(
        (taken, refusal.code, &*refusal.text),
        (2081, 503, "this router's Name LSA is full")
    );
}
