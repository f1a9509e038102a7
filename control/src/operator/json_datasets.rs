//! Answers the Interests under `/localhost/ndn-router`, where the command line fetches each of the
//! [views](crate::views) as a dataset of JSON text.

use ndn_management::protocol::operator_prefix;
use ndn_packet::{DigestSigner, FaceId, Interest, Now, segment};

use crate::context::ControlContext;
use crate::diagnosis::RouterState;
use crate::view_builder;

/// What an Interest asks for. To make a view borrows the whole router and to answer changes it, so
/// they are two steps.
pub(crate) enum Request {
    /// A new version of a view, with its content.
    View(String),
    /// A segment of a version that has been published.
    Segment,
    /// Anything else should be a command.
    Command,
}

impl Request {
    pub(crate) fn classify(interest: &Interest<'_>, state: &RouterState<'_>, now: Now) -> Self {
        let path = interest.name().strip_prefix(operator_prefix().view()).unwrap_or_default();
        if segment::split_segment(path).is_some() {
            return Self::Segment;
        }
        match view_builder::by_path(state, path, now) {
            Some(view) => Self::View(view.to_string()),
            None => Self::Command,
        }
    }

    pub(crate) fn answer(
        self,
        face: FaceId,
        interest: &Interest<'_>,
        context: &mut ControlContext,
        now: Now,
    ) {
        let ControlContext { dispatcher, output, .. } = context;
        match self {
            Self::View(json) => {
                dispatcher.publish_dataset(interest, json.as_bytes(), &DigestSigner, now, output);
            }
            Self::Segment => {
                dispatcher.serve_dataset(interest, now.instant, output);
            }
            Self::Command => dispatcher.submit(face, interest, now, output),
        }
    }
}
