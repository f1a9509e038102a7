//! How the workers check the liveness of links, and what they find out. It is here so that the data
//! plane, routing and the configuration need not depend on one another.

use std::time::Duration;

/// Whether and how often links are checked. By default they are, once a second while idle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LivenessSettings {
    /// Whether this router checks its links, and lets its neighbours check them.
    pub is_enabled: bool,
    /// The time between the checks of a good link that carries no traffic. With `None` there are none.
    pub idle_interval: Option<Duration>,
}

impl Default for LivenessSettings {
    fn default() -> Self {
        Self { is_enabled: true, idle_interval: Some(Duration::from_secs(1)) }
    }
}

/// The state of a link whose far end answers liveness checks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkHealth {
    /// The far end has not agreed to liveness checks, so only Hellos can judge the link.
    #[default]
    Unchecked,
    /// Frames of every size cross in both directions.
    Good,
    /// The checks go unanswered.
    Silent,
    /// Too many frames are lost, whatever their size.
    Lossy {
        /// The share of the checks that are not answered, from 0 to 100.
        percent: u8,
    },
    /// Small frames cross, and frames of the size that the face sends do not.
    LosesLargeFrames,
}
