//! Finds out, before a host is answered, whether routing will advertise its prefix.

use std::collections::BTreeSet;

use ndn_packet::Name;

use super::refusal::Refusal;

/// Hosts leave this much of the Name LSA to the operator and to local applications.
const OWN_RESERVE_BYTES: usize = 256 << 10;
/// This much more is only for a host's first route.
const FIRST_ROUTE_RESERVE_BYTES: usize = 1 << 20;

/// The Name LSA of the routing protocol that runs in this process, as a gateway needs to see it.
pub trait NameLsa {
    /// Whether it has exactly this prefix.
    fn contains(&self, prefix: &Name) -> bool;

    /// Why other routers would ignore `prefix` in it, if they would.
    fn refusal(&self, prefix: &Name) -> Option<String>;

    /// How many more prefixes it may have.
    fn free_prefixes(&self) -> usize;

    /// How many more bytes it may have.
    fn free_bytes(&self) -> usize;
}

/// The prefixes that hosts have been promised in this turn. Routing hears of them when the turn ends.
#[derive(Debug, Default)]
pub(super) struct Promised {
    prefixes: BTreeSet<Name>,
    bytes: usize,
}

impl Promised {
    /// Checks that `lsa` will take `prefix`, which needs at most `bytes` of it. Returns whether the
    /// prefix is new, and so must be [added](Self::add).
    pub(super) fn check(
        &self,
        prefix: &Name,
        bytes: usize,
        is_first_route: bool,
        lsa: &dyn NameLsa,
    ) -> Result<bool, Refusal> {
        if let Some(reason) = lsa.refusal(prefix) {
            let text = format!("this gateway may not advertise {prefix}: {reason}");
            return Err(Refusal { label: "filtered", text });
        }
        if lsa.contains(prefix) || self.prefixes.contains(prefix) {
            return Ok(false);
        }
        let reserve =
            OWN_RESERVE_BYTES + if is_first_route { 0 } else { FIRST_ROUTE_RESERVE_BYTES };
        let text = if self.prefixes.len() >= lsa.free_prefixes() {
            "this gateway advertises as many prefixes as its prefix filter allows"
        } else if self.bytes + bytes + reserve > lsa.free_bytes() {
            "this gateway's Name LSA has no more room for hosts"
        } else {
            return Ok(true);
        };
        Err(Refusal { label: Refusal::LSA_FULL, text: text.to_owned() })
    }

    pub(super) fn add(&mut self, prefix: Name, bytes: usize) {
        self.prefixes.insert(prefix);
        self.bytes += bytes;
    }
}
