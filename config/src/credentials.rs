//! The keys, certificates and policies that a router has loaded.

use ndn_management::Trust;
use ndn_security::{Certificate, Policy, SigningKey};

use crate::diagnostic::Diagnostic;

/// The policies and private keys of the whole router, as they were on disk when they were loaded.
/// The default has no keys and no trust anchors.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Credentials {
    /// The policies for NFD's commands, and the identities for prefix propagation.
    pub management: Trust,
    /// NLSR's policies and keys. Without routing, it is the default.
    pub routing: RoutingCredentials,
    /// Faults that do not stop the router, such as a stray file in a folder of trust anchors. The
    /// caller should show them to the operator.
    pub notes: Vec<Diagnostic>,
}

impl Credentials {
    /// The next Unix time at which one of our certificates begins or ends. Load the credentials again
    /// then, since another key may have become the one to use.
    pub fn next_change(&self, unix_ms: u64) -> Option<u64> {
        let of_identities = self.management.identities.iter().flat_map(|own| &own.certificate);
        let certificates =
            self.routing.published.iter().chain(&self.routing.packets.anchors).chain(of_identities);
        certificates.filter_map(|certificate| certificate.validity().next_change(unix_ms)).min()
    }
}

/// The policies and keys of NLSR. See the NLSR Developer's Guide, section 12.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RoutingCredentials {
    /// The policy for Hello Data and LSAs.
    pub packets: Policy,
    /// The policy for `prefix-update` and `neighbor` commands.
    pub commands: Policy,
    /// The key that certifies the key with which routing signs. If the keychain has none, routing
    /// packets carry only a digest.
    pub router_key: Option<SigningKey>,
    /// The certificates to serve to other routers. One key may have several.
    pub published: Vec<Certificate>,
}
