//! A check is worth having only if it can fail. Each of these breaks the network, and expects that.

use std::time::Duration;

use ndn_forwarder::Update;
use ndn_packet::Packet;

use super::Soak;
use super::episode::{MIN_EPISODE, Run};
use super::faults::Fault;
use super::forgery::Forgery;
use super::layout::{self, GATEWAY, ROUTERS};
use crate::network::Tap;
use crate::topology::is_producer_name;

fn started() -> Run {
    let mut run = Run::new(1, MIN_EPISODE, MIN_EPISODE).unwrap();
    layout::set_lossy(&mut run.network, false);
    run.start().unwrap();
    run.advertise_large_lsa().unwrap();
    run
}

#[test]
fn each_forgery_is_refused_and_would_pass_a_validator_that_accepts_anything() {
    for forgery in Forgery::ALL {
        // The links of one use sync, and those of the other only flooding.
        for origin in [2, 3] {
            let mut run = started();
            assert_eq!(run.forge(forgery, origin), Ok(()));
            assert_eq!(run.forgeries, 1, "{forgery:?} at {origin}");

            let mut run = started();
            for router in ROUTERS {
                run.network.sites[router].credentials.routing.packets.accepts_any = true;
                run.network.reload(router);
            }
            run.network.run_for(Duration::from_secs(5));
            let error = run.forge(forgery, origin).unwrap_err();
            assert!(error.contains("/forgery by ["), "{forgery:?} at {origin}: {error}");
        }
    }
}

/// Drops the probes and their Data, or else all of routing's packets.
fn dropping(probes: bool) -> Option<Tap> {
    Some(Box::new(move |_, _, frame| {
        Packet::decode(frame).is_ok_and(|packet| is_producer_name(packet.name())) != probes
    }))
}

#[test]
fn a_black_hole_exceeds_the_budget_of_a_fault() {
    let faults = [Fault::Silent { link: 1 }];
    assert_eq!(started().suffer(&faults).err(), None);

    let mut run = started();
    run.network.tap = dropping(true);
    let error = run.suffer(&faults).unwrap_err();
    assert!(error.contains("were lost"), "{error}");
}

#[test]
fn fibs_that_miss_a_change_are_found_within_seconds() {
    let mut run = started();
    run.network.tap = dropping(false);
    let began = run.network.elapsed();
    let error = run.advertise_large_lsa().unwrap_err();
    assert!(error.contains("reaches"), "{error}");
    assert!(run.network.elapsed() - began < Duration::from_secs(30));
}

#[test]
fn a_route_that_only_the_control_plane_has_is_missed() {
    let mut run = started();
    let lost = Update::Route(run.network.topology.prefix(1), None);
    run.network.with_plane(0, |plane, _| plane.base.output.updates.push(lost));
    let error = run.advertise_large_lsa().unwrap_err();
    assert!(error.starts_with("r0 reaches r1 by {}"), "{error}");
}

#[test]
fn a_gateway_that_does_not_advertise_its_hosts_is_found() {
    let mut run = Run::new(1, MIN_EPISODE, MIN_EPISODE).unwrap();
    run.network.sites[GATEWAY].config.management.readvertises = false;
    let error = run.start().unwrap_err();
    assert!(error.contains("reaches /ndn/h5 by []"), "{error}");
}

#[test]
fn memory_that_keeps_growing_is_a_leak_even_in_a_short_run() {
    let soak = Soak { seed: 1, duration: 6 * MIN_EPISODE, episodes: 6 };
    let mut bytes = 0;
    let leak = || {
        bytes += 1 << 20;
        bytes
    };
    let error = soak.run(leak).unwrap_err();
    assert!(error.contains("memory has grown"), "{error}");
}
