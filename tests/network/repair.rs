//! Interests that are on their way when a path fails or is taken out of service.

use std::time::Duration;

use ndn_packet::{InterestBuilder, Packet};
use ndn_router::sim::{Change, LinkState, Network};

use crate::rig::*;

const E: usize = 4;
/// A ring, in which the short way from a to e is through b, c and d.
const RING: &str = "ab bc cd de af fg gh hi ie";
/// The second hop of a to e leads back to a, through b and c.
const LOOPING_SPARE: &str = "ae ab ac bc cd df fg ge";
const GAP: Duration = Duration::from_millis(4);

/// Has a ask e for a new name at each [`GAP`], makes the change meanwhile, and counts what got no Data.
fn lost_by(net: &mut Network, change: &Change) -> usize {
    const INTERESTS: usize = 250;
    net.replies.clear();
    for number in 0..INTERESTS {
        if number == 50 {
            net.apply(change);
        }
        let unique = name("/ndn/e/data").with_generic(net.elapsed().as_nanos().to_string());
        net.express_interest(A, InterestBuilder::new(unique.view(), 0));
        net.run_for(GAP);
    }
    net.run(2);
    let is_data = |frame: &&Vec<u8>| Packet::decode(frame).unwrap().as_data().is_some();
    INTERESTS - net.replies.iter().filter(is_data).count()
}

#[test]
fn no_interest_is_lost_to_a_link_that_fails_wherever_it_is() {
    for settings in ["", "fib { max-faces-per-prefix 1 }"] {
        for (links, ends) in
            [(RING, [A, B]), (RING, [B, C]), (RING, [D, E]), (LOOPING_SPARE, [A, E])]
        {
            for state in [LinkState::NoCarrier, LinkState::Silent] {
                let mut net = converged(links, settings);
                let change = Change::Link(net.topology.link_between(ends).unwrap(), state);
                assert_eq!(lost_by(&mut net, &change), 0, "{links} {ends:?} {state:?} {settings}");
            }
        }
    }
}

#[test]
fn no_interest_is_lost_to_a_distant_router_that_dies_or_stops() {
    for settings in ["", "fib { max-faces-per-prefix 1 }"] {
        for change in [Change::Kill(D), Change::Stop(D)] {
            assert_eq!(
                lost_by(&mut converged(RING, settings), &change),
                0,
                "{change:?} {settings}"
            );
        }
    }
}

#[test]
fn an_interest_that_is_pending_on_the_only_path_draws_a_nack_when_that_is_lost() {
    for state in [LinkState::NoCarrier, LinkState::Silent] {
        let mut net = converged("ab bc", "");
        let asked = name("/ndn/c/data/1");
        let lifetime = Some(Duration::from_secs(20));
        net.express_interest(
            A,
            InterestBuilder { lifetime, ..InterestBuilder::new(asked.view(), 0) },
        );
        net.run_for(Duration::from_millis(15));
        net.set_link([B, C], state);
        net.run(1);
        assert_eq!(net.replies.is_empty(), state == LinkState::Silent);
        net.run(6);
        assert_eq!(net.replies.len(), 1, "{state:?}");
        assert!(Packet::decode(&net.replies[0]).unwrap().headers.nack.is_some());
    }
}

#[test]
fn a_router_that_is_the_only_path_does_not_wait_for_its_traffic_to_move() {
    // The second has paths around b, but none that leads from a to e.
    for links in ["ab bc cd de", "ab ac bc bd be de"] {
        let mut net = converged(links, "");
        assert!(lost_by(&mut net, &Change::Stop(B)) > 0);
        assert!(net.plane(B).is_none(), "{links}");
    }
}
