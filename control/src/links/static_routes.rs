//! Keeps the routes of the `faces` section in the RIB, on whichever faces their links have.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use ndn_config::StaticFace;
use ndn_management::Manager;
use ndn_management::faces::Link;
use ndn_management::rib::{Route, origin};
use ndn_packet::{FaceId, Name};

/// The most routes that change in one turn of the control thread, so that Hellos get turns between.
const CHANGES_PER_TURN: usize = 4096;

/// The routes that the configuration has put in the RIB.
#[derive(Debug, Default)]
pub(super) struct StaticRoutes {
    /// Each face with the prefixes and costs of one `face` section, as of the last plan.
    planned: Vec<(FaceId, Vec<(Name, u64)>)>,
    /// What the RIB has yet to be told, in order.
    changes: VecDeque<Change>,
}

#[derive(Debug)]
enum Change {
    Add { prefix: Name, face: FaceId, cost: u64 },
    Remove { prefix: Name, face: FaceId },
}

impl StaticRoutes {
    /// Queues only the difference from the last call, so that a route which an operator has removed
    /// or changed by command stays that way.
    pub(super) fn plan(&mut self, static_faces: &[(&StaticFace, &[Link])], manager: &Manager) {
        let mut wanted = Vec::new();
        for (static_face, links) in static_faces {
            let faces = links.iter().filter_map(|link| manager.faces.find(link));
            wanted.extend(faces.map(|face| (face.spec.id, &static_face.routes)));
        }
        let planned: Vec<_> = self.planned.iter().map(|(face, routes)| (*face, routes)).collect();
        // It is called for every change of any face, and nearly always finds nothing to do.
        if planned == wanted {
            return;
        }
        // The routes of a face that has gone end with it.
        let [old, new] = [&planned, &wanted].map(|sections| by_face(sections));
        let differs =
            |&face: &FaceId| manager.faces.get(face).is_some() && old.get(&face) != new.get(&face);
        let faces = old.keys().chain(new.keys()).copied().filter(differs).collect();
        let before = flatten(&planned, &faces);
        let after = flatten(&wanted, &faces);
        // A route is added before any other is removed, and one that only changes its cost stays.
        for &(face, prefix, cost) in after.difference(&before) {
            self.changes.push_back(Change::Add { prefix: prefix.clone(), face, cost });
        }
        for &(face, prefix, _) in before.difference(&after) {
            let any_cost = (face, prefix, 0)..=(face, prefix, u64::MAX);
            let change = match after.range(any_cost).next_back() {
                Some(&(_, _, cost)) => Change::Add { prefix: prefix.clone(), face, cost },
                None => Change::Remove { prefix: prefix.clone(), face },
            };
            self.changes.push_back(change);
        }
        self.planned = wanted.into_iter().map(|(face, routes)| (face, routes.clone())).collect();
    }

    /// Makes the next of the queued changes.
    pub(super) fn install_some(&mut self, manager: &mut Manager) {
        let count = self.changes.len().min(CHANGES_PER_TURN);
        for change in self.changes.drain(..count) {
            match change {
                Change::Add { prefix, face, cost } if manager.faces.get(face).is_some() => {
                    tracing::debug!(name = %prefix, %face, cost, "added a static route");
                    manager.rib.add(&prefix, Route::new(face, origin::STATIC, cost));
                }
                Change::Add { .. } => {}
                Change::Remove { prefix, face } => {
                    tracing::debug!(name = %prefix, %face, "removed a static route");
                    manager.rib.remove(&prefix, face, origin::STATIC);
                }
            }
        }
        if count > 0 && self.changes.is_empty() {
            self.changes.shrink_to_fit();
        }
    }

    pub(super) fn has_changes(&self) -> bool {
        !self.changes.is_empty()
    }
}

/// A face, with the prefixes and costs of one `face` section.
type Section<'a> = (FaceId, &'a Vec<(Name, u64)>);

fn by_face<'a>(sections: &[Section<'a>]) -> BTreeMap<FaceId, Vec<Section<'a>>> {
    let mut by_face = BTreeMap::<_, Vec<_>>::new();
    for section in sections {
        by_face.entry(section.0).or_default().push(*section);
    }
    by_face
}

/// The routes of the sections that are for any of `faces`.
fn flatten<'a>(
    sections: &[Section<'a>],
    faces: &BTreeSet<FaceId>,
) -> BTreeSet<(FaceId, &'a Name, u64)> {
    let routes_of = |&(face, routes): &Section<'a>| {
        routes.iter().map(move |(prefix, cost)| (face, prefix, *cost))
    };
    sections.iter().filter(|(face, _)| faces.contains(face)).flat_map(routes_of).collect()
}
