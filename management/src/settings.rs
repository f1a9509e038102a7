//! What the configuration and the key files tell a [`Manager`](crate::Manager).

use std::collections::BTreeMap;
use std::sync::Arc;

use ndn_packet::{DigestSigner, Name, Signer};
use ndn_security::{Certificate, Policy, SigningKey};

use crate::faces::FaceSettings;
use crate::gateway::GatewaySettings;
use crate::propagation::PropagationSettings;

/// The argument of [`Manager::configure`](crate::Manager::configure). By default the router has no
/// channels, and passes no prefixes on.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Settings {
    /// The sizes and policies of the forwarder's tables, which are passed on to the workers.
    pub forwarder: ndn_forwarder::Settings,
    /// The channels, and the rules that create faces on network interfaces.
    pub faces: FaceSettings,
    /// Entries of the Strategy Choice table, from a prefix to a strategy's name.
    pub strategies: BTreeMap<Name, Name>,
    /// The limits on hosts. They matter only if [`Module::RemoteRib`] has a policy.
    pub gateway: GatewaySettings,
    /// Set on a host that propagates its applications' prefixes to its gateways.
    pub propagation: Option<PropagationSettings>,
    /// Whether routes with the origin `client` are advertised in the routing protocol.
    pub readvertises: bool,
    /// Whether routing runs in this process. If not, prefixes are readvertised to a local `nlsr`.
    pub has_routing: bool,
}

/// A module of the [management protocol]: a group of commands that is authorized as one.
///
/// [management protocol]: https://redmine.named-data.net/projects/nfd/wiki/Management
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Module {
    /// FaceMgmt: `create`, `update` and `destroy`.
    Faces,
    /// FibMgmt: `add-nexthop` and `remove-nexthop`.
    Fib,
    /// CsMgmt: `config` and `erase`.
    Cs,
    /// StrategyChoice: `set` and `unset`.
    StrategyChoice,
    /// RibMgmt, for this host: `register`, `unregister` and `announce`.
    Rib,
    /// RibMgmt under `/localhop`, for other hosts. [`GatewaySettings`] limits what they may do.
    RemoteRib,
}

impl Module {
    /// Every module, in the order of declaration.
    pub const ALL: [Self; 6] =
        [Self::Faces, Self::Fib, Self::Cs, Self::StrategyChoice, Self::Rib, Self::RemoteRib];

    /// The module's component in a command's name. Both RIB modules have `rib`.
    pub fn label(self) -> &'static str {
        match self {
            Self::Faces => "faces",
            Self::Fib => "fib",
            Self::Cs => "cs",
            Self::StrategyChoice => "strategy-choice",
            Self::Rib | Self::RemoteRib => "rib",
        }
    }

    /// The name that its verbs follow, such as `/localhost/nfd/faces`.
    pub fn prefix(self) -> Name {
        let scope = if self == Self::RemoteRib { "localhop" } else { "localhost" };
        Name::from_words([scope, "nfd", self.label()])
    }
}

/// An identity of the local keychain.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Identity {
    /// Its default key, which signs the commands that propagate the prefixes that it covers.
    pub key: SigningKey,
    /// The key's certificate, which gateways can fetch while the key is in use.
    pub certificate: Option<Certificate>,
}

/// All that comes from key and certificate files, and so may change while the router runs.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Trust {
    /// Who may give each module's commands. A module with no policy refuses them all.
    pub modules: BTreeMap<Module, Policy>,
    /// Who may sign prefix announcements.
    pub announcements: Policy,
    /// The local keychain, with the default identity first.
    pub identities: Vec<Identity>,
}

impl Trust {
    /// The default identity's key, or a digest signature if the keychain is empty.
    pub(crate) fn default_signer(&self) -> Arc<dyn Signer> {
        match self.identities.first() {
            Some(identity) => Arc::new(identity.key.clone()),
            None => Arc::new(DigestSigner),
        }
    }

    /// Whether other hosts may register prefixes here.
    pub(crate) fn is_gateway(&self) -> bool {
        self.modules.contains_key(&Module::RemoteRib)
    }
}
