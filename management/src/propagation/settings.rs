//! The settings of prefix propagation.

use std::time::Duration;

/// The cost and the timers with which a host registers its prefixes at a gateway.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct PropagationSettings {
    /// The cost of the route at the gateway. The default is 15.
    pub cost: u64,
    /// How long to wait for the response to a command. The default is 10 s.
    pub timeout: Duration,
    /// The time from a successful registration to its refresh. The default is 25 s.
    pub refresh_interval: Duration,
    /// The wait after a first failure, which doubles with each further one. The default is 5 s. A
    /// gateway that does not answer at all is tried every few seconds, if that is sooner.
    pub base_retry_wait: Duration,
    /// The longest wait after a failure. The default is an hour.
    pub max_retry_wait: Duration,
}

impl Default for PropagationSettings {
    fn default() -> Self {
        Self {
            cost: 15,
            timeout: Duration::from_secs(10),
            refresh_interval: Duration::from_secs(25),
            base_retry_wait: Duration::from_secs(5),
            max_retry_wait: Duration::from_secs(3600),
        }
    }
}

impl PropagationSettings {
    /// The ExpirationPeriod of a remote route, which outlasts one lost refresh and its first retry.
    pub(super) fn route_lifetime(&self) -> Duration {
        2 * (self.refresh_interval + self.timeout) + self.base_retry_wait
    }
}
