//! One thing that is wrong with the router.

use std::fmt::Display;

/// How bad a problem is. The worse comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Routes or packets are being lost.
    Error,
    /// They may be lost soon, or something is not as the operator means it to be.
    Warning,
}

impl Severity {
    pub(crate) const ALL: [Self; 2] = [Self::Error, Self::Warning];

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub(crate) severity: Severity,
    /// A short, fixed word, for scripts.
    pub(crate) kind: &'static str,
    /// The neighbour, certificate, face or table.
    pub(crate) subject: String,
    /// A clause about the subject.
    pub(crate) evidence: String,
    /// Whole sentences.
    pub(crate) cure: String,
    /// Whether the code that meets the problem logs it.
    pub(crate) is_logged_elsewhere: bool,
}

impl Problem {
    pub(super) fn new(
        severity: Severity,
        kind: &'static str,
        subject: impl Display,
        evidence: impl Display,
        cure: impl Display,
    ) -> Self {
        Self {
            severity,
            kind,
            subject: subject.to_string(),
            evidence: evidence.to_string(),
            cure: cure.to_string(),
            is_logged_elsewhere: false,
        }
    }

    pub(super) fn logged_elsewhere(self) -> Self {
        Self { is_logged_elsewhere: true, ..self }
    }
}
