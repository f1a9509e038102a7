//! Matches Hello Data with the Interest that it answers, and so measures the round trip to a neighbour.
//!
//! All Hello Interests to one neighbour have the same name, so the name of the Data does not say
//! which it answers. Each therefore has a random PIT token, which NFD and ndn-router return. A
//! neighbour signs a reply for anyone who asks in our name, but only it has seen our token.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::Instant;

const MAX_OUTSTANDING: usize = 32;
/// A Hello can be answered for this long, which is the longest `hello-timeout`.
const MAX_AGE: Duration = Duration::from_secs(15);
const RECENT_SAMPLES: usize = 3;
/// It covers the time that a neighbour takes to wake and to sign.
const MIN_TIMEOUT: Duration = Duration::from_millis(50);

/// The PIT token of one Hello Interest.
pub(super) type Token = [u8; 4];

#[derive(Debug, Default)]
pub(super) struct RoundTripTimer {
    /// The Hello Interests since the last that was answered, oldest first.
    outstanding: VecDeque<(Token, Instant)>,
    /// Whether the neighbour has ever returned a token. Data without one is then not its reply.
    returns_tokens: bool,
    /// Oldest first.
    samples: VecDeque<Duration>,
}

impl RoundTripTimer {
    pub(super) fn on_interest(&mut self, token: Token, now: Instant) {
        if self.outstanding.len() == MAX_OUTSTANDING {
            self.outstanding.pop_front();
        }
        self.outstanding.push_back((token, now));
    }

    /// Takes Hello Data that came with `token`. Returns whether it answers a recent Hello. Data
    /// without a token can do so only if it came on a face that the Hello went out on.
    pub(super) fn on_data(&mut self, token: &[u8], is_on_own_face: bool, now: Instant) -> bool {
        self.outstanding.retain(|&(_, sent_at)| now - sent_at <= MAX_AGE);
        let answered = if token.is_empty() {
            self.outstanding.back().filter(|_| is_on_own_face && !self.returns_tokens)
        } else {
            self.outstanding.iter().find(|(sent, _)| sent == token)
        };
        let Some(&(_, sent_at)) = answered else { return false };
        self.returns_tokens = !token.is_empty();
        // Without a token, the time is certain only for a single Interest (RFC 6298, section 3).
        if self.returns_tokens || self.outstanding.len() == 1 {
            if self.samples.len() == RECENT_SAMPLES {
                self.samples.pop_front();
            }
            self.samples.push_back(now - sent_at);
        }
        self.outstanding.clear();
        true
    }

    /// The last round trip that was measured, or zero.
    pub(super) fn latest(&self) -> Duration {
        self.samples.back().copied().unwrap_or_default()
    }

    /// When an answer is overdue. It follows the least of the recent samples, so that one slow reply
    /// from a busy neighbour does not delay the finding of a failure.
    pub(super) fn timeout(&self) -> Duration {
        let least = self.samples.iter().min().copied().unwrap_or_default();
        (least + least / 2).max(MIN_TIMEOUT)
    }
}
