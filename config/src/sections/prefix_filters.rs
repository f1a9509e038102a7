//! The `prefix-filters` section, which is ndn-router's own: what each router may advertise.
//!
//! | In | Keys |
//! |---|---|
//! | The section | `filter`, `anycast` |
//! | A `filter` | `from`, `permit`, `deny`, `max-prefixes` |

use std::collections::BTreeMap;
use std::sync::Arc;

use ndn_packet::Name;
use ndn_routing::{PrefixFilter, PrefixFilters};

use super::general::NEEDS_ROUTING;
use crate::diagnostic::{Diagnostic, Result};
use crate::info::Node;
use crate::routing::RoutingConfig;
use crate::section::Section;

const KEYS: &[&str] = &["filter", "anycast"];
const FILTER_KEYS: &[&str] = &["from", "permit", "deny", "max-prefixes"];
const OWN_SITE: &str = "own-site";
const OWN_ROUTER: &str = "own-router";

pub(crate) fn read(
    top: &Section<'_>,
    routing: Option<&RoutingConfig>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<PrefixFilters> {
    let section = top.section("prefix-filters", KEYS)?;
    let mut filters = PrefixFilters::default();
    let Some(routing) = routing else {
        let is_empty = section.entries().next().is_none();
        return if is_empty { Ok(filters) } else { Err(section.error(NEEDS_ROUTING)) };
    };
    filters.anycast = section.all("anycast").map(Node::name).collect::<Result<_>>()?;

    let network = routing.settings.network.view();
    let mut sources = BTreeMap::new();
    for node in section.all("filter") {
        let subsection = node.section(FILTER_KEYS)?;
        let filter = Arc::new(read_filter(&subsection)?);
        let mut origins: Vec<_> = subsection.all("from").map(Node::name).collect::<Result<_>>()?;
        if origins.is_empty() {
            origins.push(Name::default());
        }
        for from in origins {
            if !from.view().starts_with(network) && !network.starts_with(from.view()) {
                warnings.push(node.error(format!(
                    "is for the routers under {from}, but all are under {network}; give `from` a \
                     site's or a router's whole name"
                )));
            }
            // As with other settings, a later file overrides an earlier one.
            if let Some(earlier) = sources.insert(from.clone(), &node.place)
                && earlier.file == node.place.file
            {
                return Err(node.error(format!(
                    "is for the routers under {from}, as is the one on line {}; join the two",
                    earlier.line
                )));
            }
            filters.filters.insert(from, filter.clone());
        }
    }
    warn_of_own_prefixes(&section, &filters, routing, warnings);
    Ok(filters)
}

fn read_filter(section: &Section<'_>) -> Result<PrefixFilter> {
    let mut filter = PrefixFilter::default();
    filter.max_prefixes = section.get("max-prefixes", |node| node.number(0..=usize::MAX))?;
    for node in section.entries().filter(|node| node.is_any(&["permit", "deny"])) {
        let is_permitted = node.is("permit");
        let text = node.text()?;
        if is_permitted && text.eq_ignore_ascii_case(OWN_SITE) {
            filter.permits_own_site = true;
        } else if is_permitted && text.eq_ignore_ascii_case(OWN_ROUTER) {
            filter.permits_own_router = true;
        } else if is_permitted && !text.contains('/') {
            return Err(node.error(format!(
                "takes a name that begins with /, or {OWN_SITE} or {OWN_ROUTER}, and not {text:?}"
            )));
        } else if filter.entries.insert(node.name()?, is_permitted) == Some(!is_permitted) {
            return Err(node.error(format!(
                "contradicts an earlier line about {text}; remove one of the two"
            )));
        }
    }
    Ok(filter)
}

/// Filters are usually the same on every router, so what ours refuse of our prefixes is likely to get no
/// route anywhere.
fn warn_of_own_prefixes(
    section: &Section<'_>,
    filters: &PrefixFilters,
    routing: &RoutingConfig,
    warnings: &mut Vec<Diagnostic>,
) {
    let router = routing.settings.router();
    let filter = filters.for_router(&router);
    let own = || routing.prefixes.keys().filter(|prefix| **prefix != router);
    let refused = own().find_map(|prefix| Some((prefix, filter.check(prefix.view()).err()?)));
    if let Some((prefix, reason)) = refused {
        warnings.push(
            section.error(format!("would refuse {prefix}, which this router advertises: {reason}")),
        );
    } else if let Some(limit) = filter.max_prefixes().filter(|limit| own().count() > *limit) {
        warnings.push(section.error(format!(
            "allows this router {limit} prefixes, but it advertises {}",
            own().count()
        )));
    }
}
