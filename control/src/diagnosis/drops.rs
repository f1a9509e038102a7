//! The problems that show as packets dropped in the last minute.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_management::Manager;
use ndn_packet::Instant;
use ndn_packet::counters::DropReason;

use super::problem::{Problem, Severity};

const WINDOW: Duration = Duration::from_secs(60);
/// Fewer drops than this in the window, for one reason, are no problem.
const MIN_DROPS: u64 = 20;
/// Nor are fewer than one for this many packets received.
const MIN_SHARE: u64 = 1000;
/// The size of the receive buffer that the router asks for.
const WANTED_BUFFER_BYTES: u64 = 4 << 20;

/// The reasons that show a fault of this router or its links, each with its meaning and its cure. The
/// others, such as `no_route`, are part of ordinary forwarding.
const SYMPTOMS: [(DropReason, &str, &str); 10] = [
    (
        DropReason::Overload,
        "the workers or the kernel's buffers had no room",
        "Give the router more workers, or find the face that sends most with `ndn-router face`.",
    ),
    (
        DropReason::PitFull,
        "the PIT, or one face's half of it, was full",
        "Find the face whose Interests go unanswered, or raise pit_max_interests and pit_max_bytes.",
    ),
    (
        DropReason::MailboxFull,
        "a queue between two threads was full",
        "Give each worker a CPU of its own, with `cpus` in dataplane.",
    ),
    (
        DropReason::ControlRate,
        "a face sent the control plane too many",
        "Find the face that floods routing or management.",
    ),
    (
        DropReason::SendFailed,
        "a face's queue was full, or the kernel refused them",
        "A link is too slow for its traffic, or its peer does not answer ARP. Check the links.",
    ),
    (
        DropReason::Unacknowledged,
        "a reliable link got no acknowledgement",
        "Check the link for loss, and that its peer has reliability on.",
    ),
    (
        DropReason::TooLarge,
        "they were too large for their face's MTU",
        "Raise the face's mtu, or have the producer make smaller packets.",
    ),
    (
        DropReason::Reassembly,
        "some of their fragments never came",
        "Check that both ends of each link have the same MTU, and turn reliability on for a lossy link.",
    ),
    (
        DropReason::Malformed,
        "they were not valid NDN packets",
        "Set the log's level to DEBUG, which names the face that sends them.",
    ),
    (
        DropReason::Stranger,
        "their senders were given no face",
        "Declare those peers, set `listen yes`, or raise max_on_demand_faces.",
    ),
];

struct Sample {
    taken_at: Instant,
    received: u64,
    /// In the order of [`SYMPTOMS`].
    drops: [u64; SYMPTOMS.len()],
}

impl Sample {
    fn take(manager: &Manager, taken_at: Instant) -> Self {
        Self {
            taken_at,
            received: manager
                .total(|stats| stats.received.interests.get() + stats.received.answers()),
            drops: SYMPTOMS.map(|(reason, ..)| manager.total(|stats| stats.drops.get(reason))),
        }
    }
}

/// The drop counters as they were over the last minute.
#[derive(Default)]
pub(crate) struct RecentDrops {
    /// The oldest is first.
    samples: VecDeque<Sample>,
    /// The host's `net.core.rmem_max`, if it is known.
    receive_buffer_limit: Option<u64>,
}

impl RecentDrops {
    pub(crate) fn new(receive_buffer_limit: Option<u64>) -> Self {
        Self { samples: VecDeque::new(), receive_buffer_limit }
    }

    pub(crate) fn sample(&mut self, manager: &Manager, now: Instant) {
        self.samples.retain(|sample| now - sample.taken_at < WINDOW);
        self.samples.push_back(Sample::take(manager, now));
    }

    pub(super) fn add_problems(&self, manager: &Manager, problems: &mut Vec<Problem>) {
        let Some(oldest) = self.samples.front() else { return };
        let latest = Sample::take(manager, oldest.taken_at);
        let threshold = MIN_DROPS.max((latest.received - oldest.received) / MIN_SHARE);
        for (index, (reason, meaning, cure)) in SYMPTOMS.into_iter().enumerate() {
            let count = latest.drops[index] - oldest.drops[index];
            if count < threshold {
                continue;
            }
            let mut cure = cure.to_owned();
            if let Some(limit) = self.receive_buffer_limit
                && reason == DropReason::Overload
                && limit < WANTED_BUFFER_BYTES
            {
                cure += &format!(
                    " Without CAP_NET_ADMIN, also raise net.core.rmem_max from {limit} to {WANTED_BUFFER_BYTES}, and restart."
                );
            }
            let evidence =
                format!("{count} packets were dropped in the last minute, because {meaning}");
            problems.push(Problem::new(Severity::Warning, "drops", reason.label(), evidence, cure));
        }
    }
}
