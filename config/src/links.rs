//! Joins the settings of packing, liveness and UDP offload from `face_system`, `faces` and `neighbors`.

use std::collections::BTreeMap;

use ndn_management::faces::FaceSettings;
use ndn_packet::{LivenessSettings, Name};

use crate::diagnostic::{Location, Result};
use crate::face::{FaceConfig, PACKING_KEY};
use crate::info::Node;
use crate::routing::RoutingConfig;
use crate::section::Section;
use crate::sections::faces::{self, StaticFace};
use crate::sections::{face_system, general, neighbors};

/// How frames are put on links. To pack is to put several packets in one frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkConfig {
    /// Whether a face packs, unless it has a choice of its own.
    pub packing: bool,
    /// The `face` sections that decide packing for their own face.
    pub face_packing: Vec<(FaceConfig, bool)>,
    /// The `neighbor` sections that decide packing for their own face, by the neighbour's name.
    pub neighbor_packing: BTreeMap<Name, bool>,
    /// Whether the UDP sockets use GSO and GRO. A change needs a restart.
    pub udp_offload: bool,
    /// Whether LSAs are flooded to the neighbours that offer it, in place of sync.
    pub flooding: bool,
    /// How the workers check the links to neighbours.
    pub liveness: LivenessSettings,
}

impl Default for LinkConfig {
    fn default() -> Self {
        Self {
            packing: true,
            face_packing: Vec::new(),
            neighbor_packing: BTreeMap::new(),
            udp_offload: true,
            flooding: true,
            liveness: LivenessSettings::default(),
        }
    }
}

impl LinkConfig {
    /// What the `face` section of `face` says about packing, if anything.
    pub fn packing_of_face(&self, face: &FaceConfig) -> Option<bool> {
        self.face_packing.iter().find(|(chosen, _)| chosen == face).map(|&(_, is_on)| is_on)
    }
}

/// The other arguments must have been read from `top`.
pub(crate) fn read(
    top: &Section<'_>,
    settings: &FaceSettings,
    static_faces: &[StaticFace],
    routing: Option<&RoutingConfig>,
) -> Result<LinkConfig> {
    let mut config = LinkConfig::default();
    face_system::read_packing(top, &mut config.packing)?;
    face_system::read_udp_offload(top, &mut config.udp_offload)?;
    general::open(top)?.set("flooding", &mut config.flooding, Node::flag)?;
    face_system::read_liveness(top, &mut config.liveness)?;

    let mut choices = Vec::new();
    for (node, StaticFace { face, .. }) in faces::open(top)?.all("face").zip(static_faces) {
        if let Some(is_on) = read_packing(&node.as_section()?, face, &mut choices)? {
            config.face_packing.push((face.clone(), is_on));
        }
    }
    let sections = neighbors::open(top)?;
    for neighbor in routing.iter().flat_map(|routing| &routing.neighbors) {
        if let Some(section) = neighbors::subsection_of(&sections, neighbor, settings)
            && let Some(is_on) = read_packing(&section, &neighbor.face, &mut choices)?
        {
            config.neighbor_packing.insert(neighbor.name.clone(), is_on);
        }
    }
    Ok(config)
}

/// A `packing` line that has been read. Two subsections may describe one face, and must agree.
struct PackingChoice<'a> {
    face: &'a FaceConfig,
    is_on: bool,
    location: &'a Location,
}

/// Reads the `packing` key of the subsection that describes `face`, and adds it to `choices`.
fn read_packing<'a>(
    section: &Section<'a>,
    face: &'a FaceConfig,
    choices: &mut Vec<PackingChoice<'a>>,
) -> Result<Option<bool>> {
    let Some(node) = section.one(PACKING_KEY)? else { return Ok(None) };
    let is_on = node.flag()?;
    if is_on {
        face.check_packing().map_err(|reason| section.error(reason))?;
    }
    let contrary = choices.iter().find(|other| {
        other.face.remote == face.remote && other.face.port == face.port && other.is_on != is_on
    });
    if let Some(PackingChoice { location, .. }) = contrary {
        return Err(node.error(format!(
            "is set otherwise for the same face at {}:{}; remove one of the two",
            location.file.display(),
            location.line
        )));
    }
    choices.push(PackingChoice { face, is_on, location: &node.place });
    Ok(Some(is_on))
}
