//! How the workers check the liveness of links, and what they find out. It is here so that the data
//! plane, routing and the configuration need not depend on one another.

use std::time::Duration;

use crate::face::NextHop;
use crate::name::NameRef;
use crate::time::Instant;
use crate::tlv::{Encode, types};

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

/// What a face that is no neighbour's leads to, if the workers watch it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PeerRole {
    /// A host that has registered routes at this gateway.
    Host,
    /// A gateway of this host.
    Gateway,
}

/// An Interest that asks a host or a gateway whether it is there. No forwarder may pass a name under
/// `/localhop` on, so NFD and ndn-router both refuse it with a Nack.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LivenessProbe {
    /// When it was sent, by its sender's clock. It is the last component of the name.
    pub sent: Instant,
}

impl LivenessProbe {
    /// The components of `/localhop/liveness`, and the type and length of the last one.
    const NAME_START: &[u8] = b"\x08\x08localhop\x08\x08liveness\x08\x08";
    const LIFETIME_MS: u64 = 1000;

    /// A probe that is sent at `now`.
    pub fn new(now: Instant) -> Self {
        Self { sent: now }
    }

    /// The probe that an Interest or a Nack with this name is for, if any.
    pub fn from_name(name: NameRef<'_>) -> Option<Self> {
        let time = name.as_bytes().strip_prefix(Self::NAME_START)?.try_into().ok()?;
        Some(Self::new(Instant::from_nanos(u64::from_be_bytes(time))))
    }

    /// Appends the Interest. No two have the same name, so the time serves as the nonce too.
    pub fn encode_into(self, out: &mut Vec<u8>) {
        let time = self.sent.as_nanos();
        out.put_nested(types::INTEREST, |out| {
            out.put_nested(types::NAME, |out| {
                out.extend_from_slice(Self::NAME_START);
                out.extend_from_slice(&time.to_be_bytes());
            });
            out.put_nested(types::NONCE, |out| out.extend((time as u32).to_be_bytes()));
            out.put_number(types::INTEREST_LIFETIME, Self::LIFETIME_MS);
        });
    }
}

impl NextHop {
    /// What the cost of a route gains while its host or gateway is silent. It is more than any path that
    /// works can cost, and less than 2^31, which NLSR takes for no path at all.
    pub const SILENT_PEER_COST: u64 = 1_000_000_000;

    /// Whether its cost says that it ends at a silent host or gateway.
    pub fn is_last_resort(self) -> bool {
        self.cost >= Self::SILENT_PEER_COST
    }
}
