//! What a gateway lets hosts register.

use std::time::Duration;

use ndn_packet::{Component, Name, NameRef};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GatewaySettings {
    /// Any certified host may register under these, whatever its identity.
    pub open_prefixes: Vec<Name>,
    pub max_routes_per_host: usize,
    /// Routes end after this unless they are refreshed. Without it, they last as the host asks.
    pub route_lifetime: Option<Duration>,
    /// What hub discovery is told. Without it, our UDP address on the link that asked.
    pub hub_uri: Option<String>,
    pub routable_prefixes: Vec<Name>,
}

impl Default for GatewaySettings {
    fn default() -> Self {
        let (open_prefixes, route_lifetime, hub_uri, routable_prefixes) = Default::default();
        Self { open_prefixes, max_routes_per_host: 64, route_lifetime, hub_uri, routable_prefixes }
    }
}

/// The prefix that a key may register under: its identity, less a last component `nrd`.
pub fn authority_of(key: NameRef<'_>) -> NameRef<'_> {
    let identity = key.without_last(2);
    identity
        .split_last()
        .filter(|(_, last)| *last == Component::generic(b"nrd"))
        .map_or(identity, |(stem, _)| stem)
}

impl GatewaySettings {
    /// Whether a host may register or unregister `prefix`. A refusal has a label and a reason.
    pub(crate) fn permit(
        &self,
        prefix: &Name,
        signer: Option<&Name>,
    ) -> Result<(), (&'static str, String)> {
        let prefix = prefix.view();
        if prefix.is_localhost() || prefix.is_localhop() {
            return Err(("scope", format!("{prefix} is not for other hosts to register")));
        }
        let is_open = self.open_prefixes.iter().any(|open| prefix.starts_with(open.view()));
        match signer.map(|key| authority_of(key.view())) {
            Some(authority) if !is_open && !prefix.starts_with(authority) => Err((
                "not_covered",
                format!("the signer is certified for {authority}, which does not cover {prefix}"),
            )),
            _ => Ok(()),
        }
    }
}
