//! When Hello Interests are sent, and how long they may go unanswered.

use std::time::Duration;

use ndn_packet::time::{backoff, earliest};
use ndn_packet::{Instant, InterestBuilder};

use super::status::DownReason;
use super::{Neighbor, Unanswered};
use crate::context::{Context, Subprotocol};
use crate::settings::Settings;

/// The shortest wait between Hellos to a neighbour that is down.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The wait grows to the time that the neighbour has been down, divided by this, until it is
/// [`STEADY_RETRY`]. So a link that returns is found after a small part of its outage.
const OUTAGE_DIVISOR: u32 = 8;
const STEADY_RETRY: Duration = Duration::from_secs(1);
/// In a long outage the wait grows on, to the outage divided by this, or to the Hello interval.
const LONG_OUTAGE_DIVISOR: u32 = 300;
/// The workers check an idle link this often, so one that they find silent has been so for as long.
const IDLE_CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// How many Hellos go in each `hello-timeout` while an adjacency's Hellos are unanswered.
const HELLOS_PER_TIMEOUT: u32 = 4;
/// Other Data lengthens the wait for Hello Data up to so many times. It is not signed by the
/// neighbour, and a forwarder may outlive its routing.
const MAX_EXTENSION: u32 = 4;

impl Neighbor {
    /// When the adjacency ends if nothing more is heard, while Hellos are unanswered.
    pub(super) fn dead_at(&self, settings: &Settings) -> Option<Instant> {
        let Unanswered { since, is_rejected, .. } = self.unanswered?;
        let wait =
            hello_timeout(settings).saturating_mul(settings.hello_retries) + self.status.round_trip;
        if is_rejected {
            return Some(since + wait);
        }
        // The wait counts from the last sign of life, which on an idle link is the last check.
        let mut dead_at = since + wait;
        if let Some(silent_since) = self.health.silent_since().filter(|&at| at > self.answered_at) {
            dead_at = dead_at.min(silent_since + (wait - IDLE_CHECK_INTERVAL.min(wait / 3)));
        }
        let dead_at = dead_at.max(self.last_answer + wait);
        Some(dead_at.min(since + wait.saturating_mul(MAX_EXTENSION)))
    }

    pub(super) fn send_hello(&mut self, settings: &Settings, context: &mut Context) {
        let now = context.now();
        let token = context.random.u32(..).to_be_bytes();
        let interest = InterestBuilder::discovery(self.hello_name.view(), 0);
        let interest = interest.lifetime(hello_timeout(settings));
        for &face in &self.status.faces {
            context.send_interest_with_token(Subprotocol::Hello, face, interest, &token);
        }
        self.round_trip.on_interest(token, now);
        self.hellos_without_data =
            if self.is_hello_pending { self.hellos_without_data.saturating_add(1) } else { 0 };
        self.is_hello_pending = true;
        self.last_hello = Some(now);

        let earlier =
            self.unanswered.unwrap_or(Unanswered { since: now, count: 0, is_rejected: false });
        self.unanswered = Some(Unanswered { count: earlier.count.saturating_add(1), ..earlier });
        let retry_at = now + self.retry_wait(earlier, settings, now);
        let dead_at = self.dead_at(settings).filter(|&dead_at| self.is_up() && dead_at > now);
        self.next_hello = earliest([Some(retry_at), dead_at]);
    }

    /// The wait after a Hello that follows the `earlier` unanswered ones.
    fn retry_wait(&self, earlier: Unanswered, settings: &Settings, now: Instant) -> Duration {
        match &self.status.down {
            None if earlier.count == 0 => self.round_trip.timeout().min(hello_timeout(settings)),
            None => {
                let longest = hello_timeout(settings) / HELLOS_PER_TIMEOUT;
                backoff(self.round_trip.timeout(), earlier.count, longest)
            }
            Some(DownReason::Untrusted(_)) if self.hellos_without_data > 0 => {
                hello_timeout(settings)
            }
            // Only an operator can mend this, and each Hello costs a validation.
            Some(DownReason::Untrusted(_)) => {
                backoff(FIRST_RETRY, earlier.count, settings.hello_interval)
            }
            Some(_) => {
                let outage = now - earlier.since;
                let longest = (outage / OUTAGE_DIVISOR)
                    .clamp(FIRST_RETRY, STEADY_RETRY)
                    .max(outage / LONG_OUTAGE_DIVISOR);
                backoff(FIRST_RETRY, earlier.count, longest.min(settings.hello_interval))
            }
        }
    }

    /// Makes the next Hello due no later than `gap` after the last.
    pub(super) fn bring_hello_forward(&mut self, gap: Duration) {
        if let Some(next) = self.next_hello
            && let Some(last) = self.last_hello
        {
            self.next_hello = Some(next.min(last + gap));
        }
    }
}

fn hello_timeout(settings: &Settings) -> Duration {
    settings.hello_timeout.min(settings.hello_interval)
}
