//! The things that go wrong in a soak, drawn at random, the traffic that each may lose, and their repair.

use std::time::Duration;

use super::layout::{GATEWAY, HOSTS, ROUTERS};
use crate::network::Network;
use crate::script::Change;
use crate::topology::LinkState;

/// A small step stays within the hour by which certificates are backdated.
const MAX_SMALL_STEP_MS: i64 = 20 * 60_000;
const YEAR_MS: i64 = 365 * 86_400_000;
/// The traffic that a failure may lose where links have no delay.
const HEALING_TIME: Duration = Duration::from_millis(50);
/// How often the longest path is crossed before traffic has left a link that is known to be down: twice
/// by the probes that are on their way, and three times to announce an LSA and to fetch it.
const CROSSINGS_TO_REROUTE: u32 = 5;
/// A link is known to be silent only after a round trip.
const CROSSINGS_TO_DETECT: u32 = 2;

#[derive(Debug, Clone, Copy)]
pub(super) enum Fault {
    NoCarrier {
        link: usize,
    },
    Silent {
        link: usize,
    },
    OneWay {
        link: usize,
        deaf_router: usize,
    },
    /// Every link between the routers below this index and the others goes silent.
    Partition {
        boundary: usize,
    },
    Crash {
        router: usize,
        loses_state: bool,
    },
    Stop {
        router: usize,
    },
    /// The clock stays at this offset.
    SmallStep {
        router: usize,
        offset_ms: i64,
    },
    /// The clock is so wrong that no certificate is valid.
    LargeStep {
        router: usize,
        offset_ms: i64,
    },
}

impl Fault {
    pub(super) fn draw(network: &Network, random: &mut fastrand::Rng) -> Self {
        let router = random.usize(..network.sites.len());
        let link = random.usize(..network.topology.links.len());
        match random.u32(..9) {
            0 => Self::NoCarrier { link },
            1 => Self::Silent { link },
            2 => {
                // A host that is deaf would go on registering, and so rightly keep its route.
                let end = network.topology.links[link].ends[router % 2];
                Self::OneWay { link, deaf_router: if HOSTS.contains(&end) { GATEWAY } else { end } }
            }
            3 => Self::Partition { boundary: router.max(1) },
            4 | 5 => Self::Crash { router, loses_state: random.bool() },
            6 => Self::Stop { router },
            7 => {
                let offset_ms = random.i64(-MAX_SMALL_STEP_MS..=MAX_SMALL_STEP_MS);
                // A gateway rightly refuses the registrations of a host whose clock differs from its own.
                Self::SmallStep { router: random.usize(..GATEWAY), offset_ms }
            }
            _ => {
                let years = if random.bool() { 5 } else { -100 };
                Self::LargeStep { router: random.usize(ROUTERS), offset_ms: years * YEAR_MS }
            }
        }
    }

    /// Whether the right routes are known while the fault lasts.
    pub(super) fn has_expected_routes(self) -> bool {
        !matches!(self, Self::LargeStep { .. })
    }

    /// The traffic that a stream may lose to it, if no path has a longer delay than `crossing`.
    fn budget(self, crossing: Duration) -> Option<Duration> {
        match self {
            Self::NoCarrier { .. } => Some(HEALING_TIME + CROSSINGS_TO_REROUTE * crossing),
            Self::Silent { .. }
            | Self::OneWay { .. }
            | Self::Partition { .. }
            | Self::Crash { .. } => {
                Some(HEALING_TIME + (CROSSINGS_TO_DETECT + CROSSINGS_TO_REROUTE) * crossing)
            }
            Self::Stop { .. } | Self::SmallStep { .. } => Some(Duration::ZERO),
            Self::LargeStep { .. } => None,
        }
    }

    fn apply(self, network: &mut Network) {
        match self {
            Self::NoCarrier { link } => network.apply(&Change::Link(link, LinkState::NoCarrier)),
            Self::Silent { link } => network.apply(&Change::Link(link, LinkState::Silent)),
            Self::OneWay { link, deaf_router } => network.fail_one_way(link, deaf_router),
            Self::Partition { boundary } => {
                for link in 0..network.topology.links.len() {
                    let [one, other] = network.topology.links[link].ends;
                    if (one < boundary) != (other < boundary) {
                        network.apply(&Change::Link(link, LinkState::Silent));
                    }
                }
            }
            Self::Crash { router, loses_state } => {
                network.apply(&Change::Kill(router));
                if loses_state {
                    network.apply(&Change::Wipe(router));
                }
            }
            Self::Stop { router } => network.apply(&Change::Stop(router)),
            Self::SmallStep { router, offset_ms } | Self::LargeStep { router, offset_ms } => {
                network.sites[router].clock_offset_ms = offset_ms;
            }
        }
    }
}

/// Causes the faults, and returns the traffic that a stream may lose to them. That is the sum of their
/// budgets, since it may meet one only on its way round another. It is `None` if one has no budget.
pub(super) fn apply_all(faults: &[Fault], network: &mut Network) -> Option<Duration> {
    let mut crossing = longest_path_delay(network);
    for fault in faults {
        fault.apply(network);
        crossing = crossing.max(longest_path_delay(network));
    }
    faults.iter().map(|fault| fault.budget(crossing)).sum()
}

/// The greatest delay of a best path over the links that work, by the Floyd-Warshall algorithm.
fn longest_path_delay(network: &Network) -> Duration {
    let count = network.sites.len();
    let mut delays = vec![vec![Duration::MAX; count]; count];
    for (link, &state) in network.topology.links.iter().zip(&network.link_states) {
        let [one, other] = link.ends;
        if state == LinkState::Working && network.is_running(one) && network.is_running(other) {
            delays[one][other] = link.delay;
            delays[other][one] = link.delay;
        }
    }
    for via in 0..count {
        for from in 0..count {
            for to in (0..count).filter(|&to| to != from) {
                let through = delays[from][via].saturating_add(delays[via][to]);
                delays[from][to] = delays[from][to].min(through);
            }
        }
    }
    delays.into_iter().flatten().filter(|&delay| delay != Duration::MAX).max().unwrap_or_default()
}

/// Mends every link and every clock that is far out, and starts every router.
pub(super) fn repair_all(network: &mut Network) {
    for link in 0..network.topology.links.len() {
        if network.link_states[link] != LinkState::Working {
            network.apply(&Change::Link(link, LinkState::Working));
        }
    }
    // A router may thus start with a wrong clock, which is then set.
    network.start_all();
    for site in &mut network.sites {
        if site.clock_offset_ms.abs() > MAX_SMALL_STEP_MS {
            site.clock_offset_ms = 0;
        }
    }
}
