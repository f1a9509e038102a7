use std::collections::BTreeMap;

use ndn_packet::Name;
use ndn_security::{Certificate, Policy, SigningKey};

use crate::faces::FaceSettings;
use crate::{GatewaySettings, PropagationSettings};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings {
    pub forwarder: ndn_forwarder::Settings,
    pub faces: FaceSettings,
    /// Strategy names by prefix.
    pub strategies: BTreeMap<Name, Name>,
    pub gateway: GatewaySettings,
    /// Set on a host that propagates its prefixes to gateways.
    pub propagation: Option<PropagationSettings>,
    pub readvertises: bool,
    /// Whether routing runs in this process. If not, prefixes are readvertised to a local `nlsr`.
    pub has_routing: bool,
}

/// A group of commands that is authorized as one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Module {
    Faces,
    Fib,
    Cs,
    StrategyChoice,
    Rib,
    /// Route commands from other hosts.
    RemoteRib,
}

impl Module {
    pub const ALL: [Self; 6] =
        [Self::Faces, Self::Fib, Self::Cs, Self::StrategyChoice, Self::Rib, Self::RemoteRib];

    pub fn label(self) -> &'static str {
        ["faces", "fib", "cs", "strategy-choice", "rib", "rib"][self as usize]
    }

    pub fn prefix(self) -> Name {
        Name::from_words([
            if self == Self::RemoteRib { "localhop" } else { "localhost" },
            "nfd",
            self.label(),
        ])
    }
}

/// An identity of the local keychain, by its default key.
#[derive(Debug, Clone, PartialEq)]
pub struct Identity {
    pub key: SigningKey,
    pub certificate: Option<Certificate>,
}

/// All that comes from key and certificate files, and so may change while the router runs.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trust {
    /// A module with no policy takes no commands.
    pub modules: BTreeMap<Module, Policy>,
    pub announcements: Policy,
    /// The default identity first.
    pub identities: Vec<Identity>,
}
