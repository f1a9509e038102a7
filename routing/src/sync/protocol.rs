//! The interface that PSync, ChronoSync and SVS each implement.

use std::time::Duration;

use ndn_packet::time::backoff;
use ndn_packet::{Data, DecodeError, Instant, Interest, Requester};

use super::state::{State, Update};
use crate::context::Context;

/// The FreshnessPeriod of a sync reply.
pub(super) const REPLY_FRESHNESS: Duration = Duration::from_secs(1);
/// The wait before a sync Interest is repeated to a peer whose state differs from ours. It doubles up to
/// half the Interest lifetime.
pub(super) const FIRST_RETRY: Duration = Duration::from_millis(500);

/// A sync packet cannot be decoded, or exceeds a limit on its size.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Malformed;

impl From<DecodeError> for Malformed {
    fn from(_: DecodeError) -> Self {
        Self
    }
}

/// A way to reconcile the [`State`] with that of one neighbour, the peer.
pub(super) trait Protocol {
    /// Starts to send sync Interests, since the adjacency is up. Until then the peer may be answered, but
    /// is not believed.
    fn start(&mut self, now: Instant);

    /// Takes a sync Interest. The reply may have to go on another face than the one that we send on.
    fn on_interest(
        &mut self,
        requester: Requester,
        interest: &Interest<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed>;

    /// Takes a sync reply, after [`Self::start`].
    fn on_data(
        &mut self,
        data: &Data<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed>;

    /// Notes that an entry of the state has risen.
    fn on_update(&mut self, _update: &Update) {}

    /// Whether the state that the peer last showed is the same as ours.
    fn agrees(&self) -> bool;

    /// Tells the peer of the updates since the last call.
    fn propagate(&mut self, state: &State, context: &mut Context);

    /// Sends a sync Interest, if one is due.
    fn handle_timeout(&mut self, state: &State, context: &mut Context);

    /// When the next sync Interest is due.
    fn poll_timeout(&self) -> Option<Instant>;
}

/// When a protocol next sends its peer a sync Interest.
#[derive(Debug, Default)]
pub(super) struct InterestTimer {
    /// It is `None` while the adjacency is down.
    pub(super) due: Option<Instant>,
    /// The sync Interests sent since the peer's state or ours changed.
    pub(super) retries: u32,
}

impl InterestTimer {
    /// Brings the next sync Interest forward to `deadline`, if the adjacency is up.
    pub(super) fn send_by(&mut self, deadline: Instant) {
        self.due = self.due.map(|planned| planned.min(deadline));
    }

    /// Has a sync Interest sent at once, since our state has changed.
    pub(super) fn restart(&mut self, now: Instant) {
        self.retries = 0;
        self.send_by(now);
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        self.due.is_some_and(|due| due <= now)
    }

    /// Notes that an Interest with this lifetime has been sent, which is renewed after half of it. Until
    /// the two states agree, a lost packet must not cost that long.
    pub(super) fn on_sent(&mut self, lifetime: Duration, agrees: bool, now: Instant) {
        let renewal = lifetime / 2;
        let wait = if agrees { renewal } else { backoff(FIRST_RETRY, self.retries, renewal) };
        self.retries = self.retries.saturating_add(1);
        self.due = Some(now + wait);
    }
}
