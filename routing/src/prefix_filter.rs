//! Prefix filters, which say what each router may advertise. NLSR has none.
//!
//! They decide only which entries of a Name LSA give routes. The LSA is stored and passed on whole, since
//! its origin has signed it, and other routers may have other filters.

use std::collections::{BTreeMap, BTreeSet};
use std::iter;
use std::sync::Arc;

use ndn_packet::{Component, Name, NameRef};

/// The component between a site's name and a router's (NDN-0037, section III-C).
const ROUTER: Component<'static> = Component::generic(b"\xC1.Router");
/// The first components of the names that stay on one host or one link (NFD's "Scope Control").
pub(crate) const SCOPES: [&str; 2] = ["localhost", "localhop"];

/// Whether `name` is under `/localhost` or `/localhop`, so that no LSA can give it a route.
pub fn is_scoped(name: NameRef<'_>) -> bool {
    let first = name.components().next();
    SCOPES.iter().any(|scope| first == Some(Component::generic(scope.as_bytes())))
}

/// Why a prefix that a router advertises gets no route. It is displayed as a clause about the prefix.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PrefixRefusal {
    /// See [`is_scoped`].
    #[error("names under /localhost and /localhop are not routed")]
    Scoped,
    /// The longest entry of the filter that covers it denies it.
    #[error("the prefix filter denies it")]
    Denied,
    /// The filter permits some prefixes, and none of them covers this one.
    #[error("the prefix filter does not permit it")]
    NotPermitted,
    /// The router advertises more than this many permitted prefixes, and this one is not among the first.
    #[error("it is beyond the prefix filter's max-prefixes of {0}")]
    OverLimit(usize),
    /// It is this router's name, or is under one of the prefixes that this router serves there.
    #[error("it is this router's own name")]
    OwnName,
}

/// What some routers may advertise. The default permits everything.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrefixFilter {
    /// Whether the names under each prefix are permitted. The longest prefix that covers a name decides.
    /// A name that none covers is permitted only if nothing is permitted expressly.
    pub entries: BTreeMap<Name, bool>,
    /// Permits the names under the advertising router's site. That is its name up to `%C1.Router`, or its
    /// whole name if that has no such component. An entry for the same prefix overrides this.
    pub permits_own_site: bool,
    /// Permits the names under the advertising router's name, in the same way.
    pub permits_own_router: bool,
    /// The most prefixes that each router may advertise. The first in canonical order get routes, so
    /// every router with this filter chooses the same ones.
    pub max_prefixes: Option<usize>,
}

/// All of one router's filters. The default accepts every prefix.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrefixFilters {
    /// Each is for the routers under a name. Only the one with the longest name applies to a router.
    pub filters: BTreeMap<Name, Arc<PrefixFilter>>,
    /// This router's prefixes under these are meant to be advertised by other routers too.
    pub anycast: BTreeSet<Name>,
}

impl PrefixFilters {
    /// The filter that applies to what `router` advertises.
    pub fn for_router(&self, router: &Name) -> RouterFilter {
        let filters =
            all_prefixes(router.view()).filter_map(|from| self.filters.get(from.as_bytes()));
        let Some(filter) = filters.last() else { return RouterFilter::default() };
        let site_depth = router.view().components().take_while(|part| *part != ROUTER).count();
        let site = filter.permits_own_site.then(|| router.view().prefix(site_depth).to_name());
        let own = filter.permits_own_router.then(|| router.clone());
        let own_prefixes: Vec<_> = site.into_iter().chain(own).collect();
        RouterFilter {
            refuses_unlisted: !own_prefixes.is_empty() || filter.entries.values().any(|&is| is),
            own_prefixes,
            filter: Some(filter.clone()),
        }
    }

    pub(crate) fn is_anycast(&self, prefix: &Name) -> bool {
        all_prefixes(prefix.view()).any(|above| self.anycast.contains(above.as_bytes()))
    }
}

/// A [`PrefixFilter`] as it applies to one router. The default permits all but [scoped](is_scoped) names.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct RouterFilter {
    filter: Option<Arc<PrefixFilter>>,
    /// The router's site and name, as far as the filter permits them.
    own_prefixes: Vec<Name>,
    refuses_unlisted: bool,
}

impl RouterFilter {
    /// Whether the router may advertise `prefix`, if it keeps within [`Self::max_prefixes`].
    pub fn check(&self, prefix: NameRef<'_>) -> Result<(), PrefixRefusal> {
        match self.decision(prefix) {
            Some(false) => Err(PrefixRefusal::Denied),
            _ if is_scoped(prefix) => Err(PrefixRefusal::Scoped),
            None if self.refuses_unlisted => Err(PrefixRefusal::NotPermitted),
            _ => Ok(()),
        }
    }

    /// The most prefixes that the router may advertise, beside its own name.
    pub fn max_prefixes(&self) -> Option<usize> {
        self.filter.as_ref()?.max_prefixes
    }

    /// Whether no filter applies to the router.
    pub(crate) fn is_open(&self) -> bool {
        self.filter.is_none()
    }

    /// What the longest entry that covers `prefix` says.
    fn decision(&self, prefix: NameRef<'_>) -> Option<bool> {
        let entries = &self.filter.as_ref()?.entries;
        let decide = |above: NameRef<'_>| {
            let is_own = || self.own_prefixes.iter().any(|own| own.view() == above).then_some(true);
            entries.get(above.as_bytes()).copied().or_else(is_own)
        };
        all_prefixes(prefix).filter_map(decide).last()
    }
}

/// From `/` to `name` itself.
fn all_prefixes(name: NameRef<'_>) -> impl Iterator<Item = NameRef<'_>> {
    iter::once(NameRef::default()).chain(name.prefixes())
}
