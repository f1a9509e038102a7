//! Writes the configuration of each router of a topology, in the syntax of a real one.

use ndn_config::{Diagnostic, FullConfig, info};
use ndn_forwarder::strategy::Registry;

use crate::addressing::LinkEnd;
use crate::topology::Topology;

/// The keys of settings that have no effect here, each with the reason.
const UNSIMULATED: [(&str, &str); 3] = [
    ("packing", "every frame is standard NDNLPv2"),
    ("dataplane", "a router has one worker, and no sockets"),
    ("http", "a router has no sockets"),
];

/// The configuration of `router`: its name, its prefix, a neighbour for each of its links, and
/// then `settings`.
pub(crate) fn router_config(
    topology: &Topology,
    router: usize,
    settings: &[info::Node],
    registry: &Registry,
) -> Result<FullConfig, Diagnostic> {
    let label = &topology.routers[router].label;
    let prefix = topology.prefix(router);
    let mut text = format!(
        "general {{
            network /ndn
            site /{label}
            router /%C1.Router/router
        }}
        advertising {{ {prefix} }}
        face_system {{ udp {{ mcast no }} }}
        security {{ trust-anchor any }}\n"
    );
    for (link, neighbor) in topology.links_of(router) {
        let name = topology.router_name(neighbor);
        let address = LinkEnd::new(topology, link, neighbor).address();
        let cost = topology.links[link].cost();
        text += &format!(
            "neighbors {{ neighbor {{
                name {name}
                face-uri udp4://{address}
                link-cost {cost}
            }} }}\n"
        );
    }
    if let Some(coordinates) = &topology.routers[router].coordinates {
        let radius = coordinates.radius;
        let angles: Vec<_> = coordinates.angles.iter().map(f64::to_string).collect();
        let angles = angles.join(",");
        text += &format!(
            "hyperbolic {{
                radius {radius}
                angle {angles}
            }}\n"
        );
    }
    let generated = info::parse(&text, format!("router {label}").as_ref())?;
    let mut config = FullConfig::from_nodes(&[&generated, settings].concat(), registry)?;
    // Nobody can mend what was generated here, so remarks on it would only confuse.
    let is_on_settings =
        |remark: &Diagnostic| generated.iter().all(|node| node.place.file != remark.place.file);
    config.warnings.retain(is_on_settings);
    config.core.notes.retain(is_on_settings);
    note_unsimulated(settings, &mut config.core.notes);
    Ok(config)
}

/// Adds a note for each of `settings` that a real router would act on, and a simulated one cannot.
fn note_unsimulated(settings: &[info::Node], notes: &mut Vec<Diagnostic>) {
    for node in settings {
        if let Some((key, reason)) = UNSIMULATED.iter().find(|(key, _)| node.is(key)) {
            notes.push(node.place.diagnostic(format!("{key} is not simulated: {reason}")));
        } else {
            note_unsimulated(&node.children, notes);
        }
    }
}
