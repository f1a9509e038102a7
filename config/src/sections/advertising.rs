//! The `advertising` section: the prefixes of this router's Name LSA. See the NLSR Developer's
//! Guide, section 13.6.
//!
//! | From | Entries |
//! |---|---|
//! | `nlsr.conf` | `/prefix COST` |
//! | Older `nlsr.conf` | `prefix /prefix`, for cost 0 |
//! | ndn-router | `/prefix` alone, for cost 0 |

use std::collections::BTreeMap;

use ndn_packet::Name;
use ndn_routing::{PrefixRefusal, is_scoped};

use crate::diagnostic::{Diagnostic, Result};
use crate::section::Section;

pub(crate) fn open<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.table("advertising")
}

/// Returns each prefix with its cost. Of two entries for one prefix, the later holds. NLSR takes a prefix
/// that cannot be routed, so that is only left out, with a warning.
pub(crate) fn read(
    advertising: &Section<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<BTreeMap<Name, u64>> {
    let mut prefixes = BTreeMap::new();
    for node in advertising.entries() {
        let (prefix, cost) =
            if node.is("prefix") { (node.name()?, 0) } else { node.prefix_and_cost()? };
        if is_scoped(prefix.view()) {
            let reason = PrefixRefusal::Scoped;
            warnings.push(
                node.place.diagnostic(format!("{prefix} is not advertised, because {reason}")),
            );
        } else {
            prefixes.insert(prefix, cost);
        }
    }
    Ok(prefixes)
}
