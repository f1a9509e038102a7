//! The `faces` section: permanent faces and their static routes, which with NFD need `nfdc`.
//!
//! | From | Keys |
//! |---|---|
//! | ndn-router | `face`, with the keys of a [face](crate::face), and `routes`, whose entries are `/prefix COST` |

use ndn_management::faces::FaceSettings;
use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use crate::diagnostic::Result;
use crate::face::{FaceConfig, PACKING_KEY};
use crate::info::Node;
use crate::section::Section;

const KEYS: &[&str] = &["face"];
/// A `face` also takes [`FaceConfig::KEYS`].
const FACE_KEYS: &[&str] = &[PACKING_KEY, "routes"];

/// A permanent face that is not a routing neighbour's.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct StaticFace {
    /// Where it leads. If it is Ethernet or multicast, it names its interface.
    pub face: FaceConfig,
    /// The prefixes to route through it, each with its cost.
    pub routes: Vec<(Name, u64)>,
}

pub(crate) fn open<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.section("faces", KEYS)
}

/// Returns one face for each `face` subsection, in order.
pub(crate) fn read(top: &Section<'_>, settings: &FaceSettings) -> Result<Vec<StaticFace>> {
    open(top)?.all("face").map(|node| read_face(node, settings)).collect()
}

fn read_face(node: &Node, settings: &FaceSettings) -> Result<StaticFace> {
    let section = node.section(&[&FaceConfig::KEYS, FACE_KEYS].concat())?;
    let face = FaceConfig::read(&section, settings)?;
    // A neighbour's interface can be found by its Hellos, but a static face exchanges none.
    let needs_interface = face.is_multicast() || matches!(face.remote, FaceUri::Ethernet(_));
    if needs_interface && face.port.is_none() {
        return Err(section.error("needs a line `local-uri dev://PORT`"));
    }
    let routes =
        section.table("routes")?.entries().map(Node::prefix_and_cost).collect::<Result<_>>()?;
    Ok(StaticFace { face, routes })
}
