//! Which prefixes a gateway lets hosts register.
//!
//! The rule is the hierarchical trust model of "NDN Automatic Prefix Propagation" (Li et al.),
//! section 2.2: a key may register the prefixes that its identity covers.

use std::time::Duration;

use ndn_packet::{Component, Name, NameRef};

use super::refusal::Refusal;

const DEFAULT_MAX_ROUTES_PER_HOST: usize = 64;
/// A key name is its identity and then `KEY/KEY-ID`.
const KEY_SUFFIX_COMPONENTS: usize = 2;

/// How a router treats the hosts that send it commands under `/localhop/nfd/rib`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct GatewaySettings {
    /// Any host with a valid certificate may register under these, whatever its identity.
    pub open_prefixes: Vec<Name>,
    /// A key that has this many routes can refresh them, but not register more. If no key is checked,
    /// it holds for a face. The default is 64. [`HostQuotas`](super::HostQuotas) has the other limits.
    pub max_routes_per_host: usize,
    /// The longest that a host's route lasts unless it is refreshed. With `None` it lasts as long
    /// as the host asks.
    pub route_lifetime: Option<Duration>,
    /// The FaceUri that hub discovery is answered with. With `None` it is this router's UDP address
    /// on the link that the request came from.
    pub hub_uri: Option<String>,
    /// The content of the dataset `/localhop/nfd/rib/routable-prefixes`, which tells hosts what
    /// they can publish under.
    pub routable_prefixes: Vec<Name>,
}

impl Default for GatewaySettings {
    fn default() -> Self {
        Self {
            open_prefixes: Vec::new(),
            max_routes_per_host: DEFAULT_MAX_ROUTES_PER_HOST,
            route_lifetime: None,
            hub_uri: None,
            routable_prefixes: Vec::new(),
        }
    }
}

/// The prefix that a key may register under. That is its identity, less a last component `nrd`,
/// which marks a key that is only for registration (section 2.1 of the paper).
pub(crate) fn namespace_of(key_name: NameRef<'_>) -> NameRef<'_> {
    let identity = key_name.without_last(KEY_SUFFIX_COMPONENTS);
    match identity.split_last() {
        Some((parent, last)) if last == Component::generic(b"nrd") => parent,
        _ => identity,
    }
}

impl GatewaySettings {
    /// Checks that a host may register or unregister `prefix` with the key `signer`. Without a
    /// signer, only the prefix's scope is checked.
    pub(super) fn check_prefix(&self, prefix: &Name, signer: Option<&Name>) -> Result<(), Refusal> {
        let prefix = prefix.view();
        if prefix.is_localhost() || prefix.is_localhop() {
            let text = format!("{prefix} is not for other hosts to register");
            return Err(Refusal { label: "scope", text });
        }
        let Some(signer) = signer else { return Ok(()) };
        let namespace = namespace_of(signer.view());
        let is_open = self.open_prefixes.iter().any(|open| prefix.starts_with(open.view()));
        if is_open || prefix.starts_with(namespace) {
            return Ok(());
        }
        let text =
            format!("the signer is certified for {namespace}, which does not cover {prefix}");
        Err(Refusal { label: "not_covered", text })
    }
}
