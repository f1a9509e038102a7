//! Tells the manager's owner which faces and routes have changed.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, Name};

use crate::faces::{Face, FaceEventKind, Persistency};

/// The most prefixes that one [`TableChange::Routes`] names.
const MAX_NAMED_PREFIXES: usize = 8;

/// A change in the face table or in the RIB.
#[derive(Debug)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum TableChange {
    /// A face other than a local application's has come, gone, or changed its state.
    Face {
        /// What has happened to it.
        kind: FaceEventKind,
        /// Its ID.
        id: FaceId,
        /// The FaceUri of its remote end.
        remote: String,
        /// Whether a peer caused it.
        is_on_demand: bool,
        /// Why it is down or has ended, if that is known.
        reason: Option<String>,
    },
    /// Prefixes have gained or lost routes. A change of NLSR's next hops is not among these.
    Routes {
        /// The first few of the prefixes.
        prefixes: Vec<Name>,
        /// How many more there are.
        others: usize,
    },
}

/// The changes that the owner has not yet taken.
#[derive(Default)]
pub(super) struct TableChanges {
    /// `None` until the owner first asks for them.
    untaken: Option<Vec<TableChange>>,
    /// Whether a face that is not on demand has changed.
    have_faces_changed: bool,
}

impl TableChanges {
    pub(super) fn take(&mut self) -> Vec<TableChange> {
        self.untaken.replace(Vec::new()).unwrap_or_default()
    }

    pub(super) fn take_faces_changed(&mut self) -> bool {
        std::mem::take(&mut self.have_faces_changed)
    }

    pub(super) fn record_face(&mut self, kind: FaceEventKind, face: &Face) {
        let is_on_demand = face.persistency == Persistency::OnDemand;
        self.have_faces_changed |= !is_on_demand;
        if let Some(changes) = &mut self.untaken
            && !(is_on_demand && face.spec.is_local)
        {
            let remote = face.remote_uri.clone();
            changes.push(TableChange::Face {
                kind,
                id: face.spec.id,
                remote,
                is_on_demand,
                reason: face.trouble.clone(),
            });
        }
    }

    /// The routes by which the router serves its own commands and certificates are left out.
    pub(super) fn record_routes(&mut self, changed: &BTreeSet<Name>) {
        let Some(changes) = &mut self.untaken else { return };
        let is_key = |prefix: &Name| ndn_security::key_name_of(prefix.view()).is_some();
        let mut of_note = changed.iter().filter(|prefix| !is_scoped(prefix) && !is_key(prefix));
        let prefixes: Vec<_> = of_note.by_ref().take(MAX_NAMED_PREFIXES).cloned().collect();
        if !prefixes.is_empty() {
            changes.push(TableChange::Routes { prefixes, others: of_note.count() });
        }
    }
}

fn is_scoped(prefix: &Name) -> bool {
    prefix.view().is_localhost() || prefix.view().is_localhop()
}
