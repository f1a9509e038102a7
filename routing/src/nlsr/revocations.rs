//! What the driver may ask about the [announcements of revocation records](crate::revocations).

use std::collections::BTreeSet;

use ndn_packet::{Name, Now};

use super::Nlsr;
use crate::lsa::LsaKind;

impl Nlsr {
    /// Has the Name LSA announce the revocation records with these IDs, and no others.
    pub fn announce_revocations(&mut self, ids: BTreeSet<String>, now: Now) {
        if ids != self.revocations.own {
            self.revocations.own = ids;
            self.origination.schedule_build(LsaKind::Name, now.instant);
        }
    }

    /// The IDs that [`Self::announce_revocations`] was last given.
    pub fn own_revocations(&self) -> &BTreeSet<String> {
        &self.revocations.own
    }

    /// Each other router that announces revocation records, with their IDs.
    pub fn announced_revocations(&self) -> impl Iterator<Item = (&Name, &BTreeSet<String>)> {
        self.revocations.of_others.iter()
    }

    /// Whether [`Self::announced_revocations`] has changed since the last call. It is true the first time.
    pub fn take_revocations_changed(&mut self) -> bool {
        !std::mem::replace(&mut self.revocations.is_seen, true)
    }
}
