//! Keeps prefixes registered at other routers: a host's at its gateways, or a gateway's at `nlsr`.

mod propagator;
mod settings;
mod status;
#[cfg(test)]
mod tests;

pub(crate) use propagator::{Propagator, Registration};
pub use settings::PropagationSettings;
pub use status::{
    CommandCounts, PropagatedEntry, PropagatedPrefix, PropagationChange, PropagationState,
    PropagationStatus,
};
