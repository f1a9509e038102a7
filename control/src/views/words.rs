//! The values that both the writer and the readers of a view must know.

pub(crate) const UP: &str = "up";
pub(crate) const OPERATOR: &str = "operator";
pub(crate) const SENT: &str = "sent";

/// The `state` of a face, a next hop or a neighbour.
pub(crate) fn state(is_up: bool) -> String {
    if is_up { UP } else { "down" }.to_owned()
}
