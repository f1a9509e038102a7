//! LSAs, sequence numbers and sync, among honest routers.

use std::time::Duration;

use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::DigestSigner;
use ndn_packet::tlv::types;
use ndn_router::sim::{Change, LinkState, Network, Topology};
use ndn_routing::lsa::{LsaKind, NameLsaForm};
use ndn_routing::{Coordinates, Hyperbolic};

use crate::rig::*;

#[test]
fn a_router_whose_sequence_file_is_gone_or_garbled_goes_above_what_the_network_holds() {
    let files = [
        None,
        Some(""),
        Some("NameLsaSeq \u{1}9x"),
        Some("NameLsaSeq 18446744073709551615\nAdjLsaSeq 0\nCorLsaSeq 0"),
    ];
    for sync in SYNC_PROTOCOLS {
        for text in files {
            let mut net = converged("ab bc", sync);
            let before = net.name_lsa_sequence(C, A);
            if let Some(text) = text {
                for file in net.sites[A].folder.0.borrow_mut().values_mut() {
                    *file = text.into();
                }
            } else {
                net.apply(&Change::Wipe(A));
            }
            net.routing_config(A).prefixes.insert(name("/new"), 0);
            net.restart(A);
            net.expect_right_routes_after(5);
            assert!(net.reaches(C, "/new"), "{sync} {text:?}");
            assert!(net.name_lsa_sequence(C, A) > before, "{sync} {text:?}");
        }
    }
}

#[test]
fn two_routers_of_one_name_log_an_error_and_raise_their_sequence_numbers_only_slowly() {
    let mut net = network("ab bc cd", "");
    let name_of_a = net.routing_config(A).settings.site_and_router.clone();
    net.routing_config(D).settings.site_and_router = name_of_a;
    net.routing_config(C).neighbors[1].name = net.topology.router_name(A);
    for router in [A, B, C] {
        net.apply(&Change::Start(router));
    }
    net.run(1);
    net.apply(&Change::Start(D));
    net.run(600);
    assert!(net.statistics(A).lsas_originated < 60);
    expect_logged("another router has our name");
}

#[test]
fn lsas_live_on_when_a_clock_is_ahead_or_steps_from_1970() {
    /// The Unix time at which a simulation starts.
    const START_SECONDS: i32 = 1_800_000_000;

    let mut net = network("ab bc", "general { lsa-refresh-time 600 }");
    net.sites[A].clock_offset_ms = 45 * 60_000;
    net.sites[C].clock_offset_ms = -1000 * i64::from(START_SECONDS);
    net.start_all();
    net.expect_right_routes_after(1000);
    expect_logged("-2700 s from ours");
    net.apply(&Change::Skew(C, START_SECONDS));
    net.expect_right_routes_after(3000);
    assert_eq!([A, B, C].map(|router| net.statistics(router).lsas_expired), [0; 3]);
}

#[test]
fn a_partition_heals_with_more_changes_than_an_iblt_can_list() {
    const OTHERS: usize = 100;
    const ISOLATED: usize = OTHERS;

    let mut net = Network::new(Topology::scale_free(OTHERS + 1, 1), &options("")).unwrap();
    net.start_all();
    net.expect_right_routes_after(3);
    let links: Vec<_> = net.topology.links_of(ISOLATED).map(|(link, _)| link).collect();
    for &link in &links {
        net.apply(&Change::Link(link, LinkState::NoCarrier));
    }
    // A new refresh time has each router originate both of its LSAs again.
    for router in 0..OTHERS {
        net.routing_config(router).settings.lsa_refresh = Duration::from_secs(1000);
        net.reload(router);
    }
    net.run(2);

    let before = net.statistics(ISOLATED).lsas_installed;
    for &link in &links {
        net.apply(&Change::Link(link, LinkState::Working));
    }
    net.expect_right_routes_after(2);
    assert!(net.statistics(ISOLATED).lsas_installed >= before + 2 * OTHERS as u64);
}

#[test]
fn an_lsa_that_changes_while_a_segment_is_lost_is_installed_whole() {
    /// This many prefixes take several segments.
    const PREFIXES: usize = 600;

    let mut net = converged("ab", "");
    let mut has_lost_one = false;
    net.tap = Some(Box::new(move |_, _, frame| {
        // The first fragment of a segment has its name.
        let second_segment = [types::SEGMENT_NAME_COMPONENT as u8, 1, 1, types::META_INFO as u8];
        let is_second_segment = frame.windows(4).any(|bytes| bytes == second_segment);
        let is_lost = is_second_segment && !has_lost_one;
        has_lost_one |= is_lost;
        !is_lost
    }));
    for version in ["old", "new"] {
        net.routing_config(A).prefixes =
            (0..PREFIXES).map(|number| (name(&format!("/{version}/{number}")), 0)).collect();
        net.reload(A);
        net.run_for(Duration::from_millis(100));
        assert!(!net.reaches(B, "/old/0"));
    }
    net.run(2);
    for number in 0..PREFIXES {
        assert!(net.reaches(B, &format!("/new/{number}")));
        assert!(!net.reaches(B, &format!("/old/{number}")));
    }
}

#[test]
fn a_prefix_is_advertised_at_the_lowest_cost_that_any_source_asks_for() {
    let mut net = converged("ab", "");
    // The cost at b is the prefix's cost plus 10 for the link.
    let steps = [
        ("prefix-update/advertise", 7, Some(17)),
        ("rib/register", 3, Some(13)),
        ("rib/register", 5, Some(15)),
        ("rib/unregister", 0, Some(17)),
        ("prefix-update/withdraw", 0, None),
    ];
    for (verb, cost, cost_at_b) in steps {
        let parameters = ControlParameters::named(&name("/p")).with(Field::Cost, cost);
        net.command(A, &format!("/localhost/nlsr/{verb}"), &parameters, &DigestSigner).unwrap();
        net.run(1);
        assert_eq!(net.next_hops(B, &name("/p")).get(&A).copied(), cost_at_b, "{verb}");
    }
}

#[test]
fn changes_without_pause_are_batched_and_still_propagate_within_the_build_interval() {
    const GAP: Duration = Duration::from_millis(19);
    /// This many gaps are the build interval and a third more.
    const MAX_LAG: u32 = 70;

    let mut net = converged("ab bc", "neighbors { adj-lsa-build-interval 1 }");
    for number in 0..1000 {
        net.apply(&Change::Advertise(A, name(&format!("/p/{number}")), true));
        net.run_for(GAP);
        if number >= MAX_LAG {
            assert!(net.reaches(C, &format!("/p/{}", number - MAX_LAG)));
        }
    }
}

#[test]
fn only_saved_advertisements_outlast_a_restart() {
    /// The value of Flags that asks for a change to be saved.
    const SAVE: u64 = 1;

    let mut net = converged("ab", "");
    let commands = [
        ("advertise", "/saved", SAVE, 205),
        ("advertise", "/unsaved", 0, 200),
        ("withdraw", "/ndn/a/data", SAVE, 205),
    ];
    for (verb, prefix, flags, code) in commands {
        let command = format!("/localhost/nlsr/prefix-update/{verb}");
        let parameters = ControlParameters::named(&name(prefix)).with(Field::Flags, flags);
        assert_eq!(net.command(A, &command, &parameters, &DigestSigner).unwrap().code, code);
    }
    net.restart(A);
    net.run(3);
    assert!(net.reaches(B, "/saved"));
    assert!(!net.reaches(B, "/unsaved"));
    assert!(!net.reaches(B, "/ndn/a/data"));
}

#[test]
fn state_files_of_format_1_are_read() {
    let mut net = network("ab", "");
    // With the clock at 1970, the saved numbers are the higher.
    net.sites[A].clock_offset_ms = -(net.clock(A).unix_ms as i64);
    let files = [
        ("nlsrSeqNo.txt", "NameLsaSeq 500\nAdjLsaSeq 7\nCorLsaSeq 0\n"),
        (
            "saved-prefixes.txt",
            "ndn-router saved prefixes 1\nadvertise /saved 4\nwithdraw /ndn/a/data\n",
        ),
    ];
    for (file, text) in files {
        let path = net.routing_config(A).state_dir.join(file);
        net.sites[A].folder.0.borrow_mut().insert(path, text.into());
    }
    net.start_all();
    net.run(2);
    assert!(net.name_lsa_sequence(B, A) > 500);
    assert!(net.name_lsa_sequence(B, A) < 600);
    assert!(!net.reaches(B, "/ndn/a/data"));
    assert_eq!(net.next_hops(B, &name("/saved"))[&A], 14);
}

#[test]
fn both_forms_of_the_name_lsa_are_read() {
    let mut net = network("ab", "");
    net.routing_config(A).settings.name_lsa_form = NameLsaForm::BareNames;
    net.routing_config(A).prefixes.insert(name("/bare"), 5);
    net.routing_config(B).prefixes.insert(name("/with-cost"), 5);
    net.start_all();
    net.expect_right_routes_after(2);
    // A bare name loses its cost on the way, which shows that each form was sent.
    assert_eq!(net.next_hops(B, &name("/bare"))[&A], 10);
    assert_eq!(net.next_hops(A, &name("/with-cost"))[&B], 15);
}

#[test]
fn hyperbolic_routes_are_used_when_on_and_not_in_a_dry_run() {
    const LINK_STATE_COST: u64 = 20;
    for mode in [Hyperbolic::On, Hyperbolic::DryRun] {
        let mut net = network("ab bc cd ad", "");
        for router in A..=D {
            let coordinates =
                Coordinates { radius: 3.0 + router as f64, angles: vec![0.4 * router as f64, 1.0] };
            let settings = &mut net.routing_config(router).settings;
            settings.hyperbolic = mode;
            settings.coordinates = coordinates.clone();
            net.topology.routers[router].coordinates = Some(coordinates);
        }
        net.start_all();
        net.expect_right_routes_after(2);
        let cost = net.next_hops(A, &name("/ndn/c/data"))[&B];
        assert_eq!(cost == LINK_STATE_COST, mode == Hyperbolic::DryRun);
        assert_eq!(net.nlsr(A).lsas(LsaKind::Coordinate).count(), 4);
    }
}

#[test]
fn a_name_lsa_that_is_full_refuses_one_more_prefix() {
    /// This many prefixes of about 4 kB fill the 8 MiB of a Name LSA.
    const CAPACITY: u32 = 2081;

    let mut net = converged("ab", "");
    net.apply(&Change::Kill(B));
    let mut advertise = |number: u32| {
        let prefix = name("/p").with_generic([b'x'; 4000]).with_generic(number.to_be_bytes());
        let command = "/localhost/nlsr/prefix-update/advertise";
        net.command(A, command, &ControlParameters::named(&prefix), &DigestSigner).unwrap()
    };
    for number in 0..CAPACITY {
        assert_eq!(advertise(number).code, 200);
    }
    let response = advertise(CAPACITY);
    assert_eq!(response.code, 503);
    assert_eq!(response.text, "this router's Name LSA is full");
}
