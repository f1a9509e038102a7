//! What the workers have found out about a link by checking its liveness. It is here so that neither
//! the data plane nor routing depends on the other.

/// The state of a link whose far end answers liveness checks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinkHealth {
    /// The far end has not agreed to liveness checks, so only Hellos can judge the link.
    #[default]
    Unchecked,
    /// Frames of every size cross in both directions.
    Good,
    /// The checks go unanswered.
    Silent,
    /// Too many frames are lost, whatever their size.
    Lossy {
        /// The share of the checks that are not answered, from 0 to 100.
        percent: u8,
    },
    /// Small frames cross, and frames of the size that the face sends do not.
    LosesLargeFrames,
}
