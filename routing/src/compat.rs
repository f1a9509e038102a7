//! The names of earlier releases, kept so that programs written for them still compile.

use ndn_packet::{Data, FaceId, Name, NameRef, Now};

use crate::lsa::LsaId;
use crate::{Names, Nlsr, PacketCounters};

/// Renamed to [`PacketCounters`].
#[doc(hidden)]
#[deprecated = "renamed to `PacketCounters`"]
pub type Exchanges = PacketCounters;

// A type alias cannot stand for a tuple struct.
#[doc(hidden)]
#[deprecated = "renamed to `SequenceNumbers`"]
pub use crate::SequenceNumbers as Sequences;

impl Nlsr {
    /// Renamed to [`Self::handle_validation_result`].
    #[doc(hidden)]
    #[deprecated = "renamed to `handle_validation_result`"]
    pub fn handle_verdict(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        verdict: Result<(), String>,
        now: Now,
    ) {
        self.handle_validation_result(face, data, verdict, now);
    }

    /// Renamed to [`Self::begin_shutdown`].
    #[doc(hidden)]
    #[deprecated = "renamed to `begin_shutdown`"]
    pub fn leave(&mut self, now: Now) {
        self.begin_shutdown(now);
    }

    /// Renamed to [`Self::set_neighbor_faces`].
    #[doc(hidden)]
    #[deprecated = "renamed to `set_neighbor_faces`"]
    pub fn set_links(&mut self, name: &Name, faces: Result<Vec<FaceId>, String>, now: Now) {
        self.set_neighbor_faces(name, faces, now);
    }
}

impl Names {
    /// Renamed to [`Self::lsa_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `lsa_name`"]
    pub fn of_lsa(&self, id: &LsaId) -> Name {
        self.lsa_name(id)
    }

    /// Renamed to [`Self::lsa_interest_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `lsa_interest_name`"]
    pub fn of_lsa_version(&self, id: &LsaId, sequence: u64) -> Name {
        self.lsa_interest_name(id, sequence)
    }

    /// Renamed to [`Self::parse_lsa_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `parse_lsa_name`"]
    pub fn read_lsa(&self, name: NameRef<'_>) -> Option<LsaId> {
        self.parse_lsa_name(name)
    }

    /// Renamed to [`Self::parse_lsa_interest_name`].
    #[doc(hidden)]
    #[deprecated = "renamed to `parse_lsa_interest_name`"]
    pub fn read_lsa_version(&self, name: NameRef<'_>) -> Option<(LsaId, u64)> {
        self.parse_lsa_interest_name(name)
    }
}
