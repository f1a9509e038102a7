//! What only the driver can find out, since the control plane does no I/O.

use std::fmt::Display;

use super::problem::{Problem, Severity};

/// The driver's part of the router's status, for
/// [`set_driver_report`](crate::ControlPlane::set_driver_report). The default finds nothing wrong.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct DriverReport {
    /// The Unix time in seconds at which the certificate for `wss` ends, if there is one.
    pub wss_certificate_end: Option<i64>,
    pub(super) problems: Vec<Problem>,
}

impl DriverReport {
    /// Adds a problem. It is shown, counted, logged and recorded as the control plane's own are. The
    /// arguments are the fields of [`views::Problem`](crate::views::Problem), and `kind` with `subject`
    /// tells it from others.
    pub fn add_problem(
        &mut self,
        severity: Severity,
        kind: &'static str,
        subject: impl Display,
        evidence: impl Display,
        cure: impl Display,
    ) {
        self.problems.push(Problem::new(severity, kind, subject, evidence, cure));
    }
}
