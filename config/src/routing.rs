//! Joins the sections of `nlsr.conf`, apart from `security`, into the settings of routing.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ndn_management::faces::FaceSettings;
use ndn_packet::Name;
use ndn_routing::{PrefixRefusal, Settings, is_scoped};

use crate::diagnostic::{Diagnostic, Result};
use crate::section::Section;
use crate::sections::neighbors::{self, DiscoveryConfig, NeighborConfig};
use crate::sections::{advertising, fib, general, hyperbolic};

/// What NLSR needs to run, apart from its keys.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RoutingConfig {
    /// The router's name, and the protocol's timers and options.
    pub settings: Settings,
    /// The site's whole name, which begins with the network's.
    pub site: Name,
    /// The folder for the sequence numbers and the saved prefixes.
    pub state_dir: PathBuf,
    /// The neighbours in the order of the files. No two have the same name or the same face.
    pub neighbors: Vec<NeighborConfig>,
    /// Where to look for more neighbours, or `None` not to look.
    pub discovery: Option<DiscoveryConfig>,
    /// The prefixes to advertise, each with its cost.
    pub prefixes: BTreeMap<Name, u64>,
}

/// Returns `None` if `general` does not switch routing on.
pub(crate) fn read(
    top: &Section<'_>,
    general: &Section<'_>,
    faces: &FaceSettings,
    notes: &mut Vec<Diagnostic>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<RoutingConfig>> {
    let neighbors = neighbors::open(top)?;
    let hyperbolic = hyperbolic::open(top)?;
    let fib = fib::open(top)?;
    let advertising = advertising::open(top)?;
    if !general::enables_routing(general) {
        for section in [&neighbors, &hyperbolic, &fib, &advertising] {
            if section.entries().next().is_some() {
                return Err(section.error(general::NEEDS_ROUTING));
            }
        }
        return Ok(None);
    }

    let name = general::read_router_name(general)?;
    let mut settings = general::read_routing_settings(general, &name)?;
    if is_scoped(name.network.view()) {
        let reason = PrefixRefusal::Scoped;
        warnings
            .push(general.error(format!("gives the router a name that gets no route: {reason}")));
    }
    neighbors::read_timers(&neighbors, &mut settings, notes)?;
    fib::read(&fib, &mut settings)?;
    hyperbolic::read(&hyperbolic, &mut settings, warnings)?;
    Ok(Some(RoutingConfig {
        site: name.network.join(name.site.view()),
        state_dir: general::read_state_dir(general)?,
        neighbors: neighbors::read_neighbors(&neighbors, &settings.router(), faces, warnings)?,
        discovery: neighbors::read_discovery(&neighbors, faces)?,
        prefixes: advertising::read(&advertising, warnings)?,
        settings,
    }))
}
