//! The simulator itself: its reports, and its reading of topology files.

use std::time::Duration;

use ndn_router::sim::{self, Experiment, Options, Report, Script, Topology};

use crate::rig::*;

/// The report of an experiment in which the best-connected router fails and recovers.
fn report(seed: u64) -> Report {
    let topology = Topology::scale_free(8, 1);
    let mut script = Script::default();
    script.add("5 kill hub\n20 start hub", "script".as_ref(), &topology).unwrap();
    let options = Options {
        seed,
        loss: 0.01,
        skew: Duration::from_secs(30),
        ..options("neighbors { hello-interval 2 }")
    };
    let duration = Duration::from_secs(30);
    let experiment = Experiment { topology, options, script, duration, probes_per_second: 50 };
    experiment.run(|_, _| {}).unwrap()
}

#[test]
fn one_seed_gives_one_result() {
    let first = report(1);
    assert!(first == report(1));
    assert!(first != report(2));
}

#[test]
fn a_report_accounts_for_each_phase_and_each_link() {
    let report = report(1);
    assert!(report.phases.iter().all(|phase| phase.converged));
    assert!(report.phases[1].counts.lost > 0);
    let messages_on_links: u64 = report.links.iter().map(|link| link.messages).sum();
    assert_eq!(messages_on_links, report.totals.counts.messages);
    assert!(sim::plot(&report).unwrap().contains("kill hub"));
}

/// The report of 20 s on the Mini-NDN topology `text`.
fn report_on(text: &str, events: &str, settings: &str) -> Report {
    let (topology, _) = Topology::parse_with_remarks(text, "t".as_ref()).unwrap();
    let mut script = Script::default();
    script.add(events, "script".as_ref(), &topology).unwrap();
    let (options, duration) = (options(settings), Duration::from_secs(20));
    let experiment = Experiment { topology, options, script, duration, probes_per_second: 100 };
    experiment.run(|_, _| {}).unwrap()
}

#[test]
fn an_event_answers_for_the_probes_that_were_on_their_way() {
    let pair = "[nodes]\na: _\nb: _\n[links]\na:b delay=200ms";
    let report = report_on(pair, "10 mark settled\n15 down a b\n16 mark later", "");
    let [_, settled, down, later] = &report.phases[..] else { panic!("{report:?}") };
    assert_eq!((settled.counts.lost, later.counts.lost), (0, 0));
    // No probe is sent once the two have no path.
    assert!(down.counts.lost > 10 && down.counts.lost == down.counts.probes, "{down:?}");
}

#[test]
fn a_network_in_which_probes_loop_has_not_converged() {
    // The triangle is close to z, but the only way there is through d, which is far from it.
    let trap = "[nodes]
        a: _ radius=5 angle=1.1\n b: _ radius=5 angle=1.2\n c: _ radius=5 angle=1.3
        d: _ radius=5 angle=4\n z: _ radius=5 angle=1
        [links]\n a:b\n b:c\n a:c\n c:d\n d:z";
    for (state, has_loop) in [("off", false), ("on", true)] {
        let report = report_on(trap, "5 mark settled", &format!("hyperbolic {{ state {state} }}"));
        let settled = &report.phases[1];
        assert_eq!(settled.counts.lost > 0, has_loop, "{settled:?}");
        assert_eq!(settled.converged, !has_loop, "{settled:?}");
    }
}

#[test]
fn settings_that_are_misspelt_or_not_simulated_are_named() {
    let remarks = |settings| {
        let experiment = Experiment {
            topology: Topology::scale_free(4, 1),
            options: options(settings),
            script: Script::default(),
            duration: Duration::ZERO,
            probes_per_second: 0,
        };
        let config = experiment.first_configuration(&Default::default()).unwrap();
        let all = [config.warnings, config.core.notes].concat();
        all.into_iter().map(|remark| remark.message).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(remarks(""), "");
    assert!(remarks("general { lsa-refersh-time 300 }").contains("lsa-refersh-time"));
    assert!(
        remarks("face_system { general { packing no } udp { } }")
            .contains("packing is not simulated")
    );
    assert!(remarks("dataplane { workers 4 }").contains("dataplane is not simulated"));
}

#[test]
fn quotes_and_spaces_do_not_change_a_topology() {
    for link in ["a:b delay=5ms", "a : b delay = 5ms", "a:\"b delay=5ms\"", "a:b delay='5ms'"] {
        let text = format!("[nodes]\na: _\nb: _\n[links]\n{link}");
        let (topology, _) = Topology::parse_with_remarks(&text, "t".as_ref()).unwrap();
        assert_eq!(topology.links[0].cost(), 5, "{link}");
    }
}

#[test]
fn an_error_in_a_topology_names_its_line() {
    for (text, expected) in [
        ("[nodes]\na: _\n[links]\na:b", "t:4: \"b\" is not in [nodes]"),
        ("[nodes]\na: _\nb: _\n[links]\na:b delay=5h", "t:5: a delay must be a time"),
        ("[stations]\na: _\n", "t: has no [nodes]"),
    ] {
        let error = Topology::parse_with_remarks(text, "t".as_ref()).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_topology_may_have_all_that_mini_ndn_takes() {
    let text = "[links]\na:b delay=0\nB:a delay=9ms\nb:s delay=1ms loss=50\ns:c delay=2000 loss=50
        [nodes]\na _ cache=0\nb: _ radius=4000.5 angle=1\nc:\n[switches]\ns: _\n[notes]\nx";
    let (topology, remarks) = Topology::parse_with_remarks(text, "t".as_ref()).unwrap();
    let links: Vec<_> =
        topology.links.iter().map(|link| (link.ends, link.cost(), link.loss)).collect();
    assert_eq!(links, [([0, 1], 0, None), ([1, 2], 3, Some(0.75))]);
    assert_eq!(remarks.iter().map(|remark| remark.place.line).collect::<Vec<_>>(), [8, 3, 13]);
}
