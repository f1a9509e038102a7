//! How a host's gateways fare, for the diagnosis, the views and the events.

use ndn_management::{Manager, PropagationState, PropagationStatus};
use ndn_packet::FaceId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum GatewayState {
    /// It answers, or has not been asked anything.
    Up,
    FaceDown,
    /// Traffic, or every registration, has gone unanswered.
    Silent,
    /// It answers commands with a Nack.
    NotAGateway,
}

impl GatewayState {
    pub(crate) fn of(face: FaceId, status: &PropagationStatus, manager: &Manager) -> Self {
        let entries = status.prefixes.iter().flat_map(|propagated| &propagated.entries);
        let mut states = entries.filter(|entry| entry.gateway == face).map(|entry| &entry.state);
        // One command that is slow to validate does not make a gateway silent, if it answers others.
        let answers_none = states.clone().any(PropagationState::is_unanswered)
            && states
                .clone()
                .all(|state| state.is_unanswered() || *state == PropagationState::Pending);
        if !manager.faces.get(face).is_some_and(|face| face.spec.is_up) {
            Self::FaceDown
        } else if manager.rib.is_silent(face) {
            Self::Silent
        } else if states.any(|state| *state == PropagationState::Nacked) {
            Self::NotAGateway
        } else if answers_none {
            Self::Silent
        } else {
            Self::Up
        }
    }

    /// Why the gateway is down, if it is.
    pub(crate) fn reason(self) -> Option<&'static str> {
        match self {
            Self::Up => None,
            Self::FaceDown => Some("its face is down"),
            Self::Silent => Some("it does not answer"),
            Self::NotAGateway => Some("it does not take registrations"),
        }
    }
}

/// The remote FaceUri of `face`, or its number if it is gone.
pub(crate) fn describe_face(face: FaceId, manager: &Manager) -> String {
    manager.faces.get(face).map_or_else(|| format!("face {face}"), |face| face.remote_uri.clone())
}
