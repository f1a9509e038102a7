//! The number of a face, which NDNLPv2 headers and management commands carry.

use std::fmt;

/// Identifies a face within one router. The reserved numbers are the same as NFD's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceId(pub u32);

impl FaceId {
    /// The face through which the forwarder reaches the control plane.
    pub const INTERNAL: Self = Self(1);
    /// The IncomingFaceId of Data that came from the Content Store.
    pub const CONTENT_STORE: Self = Self(254);
    /// The lowest number that is not reserved.
    pub const FIRST_ORDINARY: Self = Self(256);

    /// The index of the worker that this face is assigned to, out of `workers`, which must not be
    /// zero. [`FaceSpec::owner`](crate::face::FaceSpec::owner) says whether the face needs one.
    pub fn worker(self, workers: usize) -> usize {
        self.0 as usize % workers
    }

    /// Converts a decoded NonNegativeInteger. A number beyond 32 bits becomes `u32::MAX`, which no
    /// face has, so that it cannot wrap round to a real face.
    pub fn from_wire(number: u64) -> Self {
        Self(number.try_into().unwrap_or(u32::MAX))
    }
}

impl From<FaceId> for u64 {
    fn from(id: FaceId) -> u64 {
        id.0.into()
    }
}

impl fmt::Display for FaceId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
