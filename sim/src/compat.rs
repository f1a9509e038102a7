//! The names of earlier releases, kept so that programs written for them still compile.

use std::path::Path;

use ndn_config::Diagnostic;
use ndn_packet::InterestBuilder;

impl crate::Topology {
    /// [`Self::parse_with_remarks`], without the remarks.
    #[doc(hidden)]
    #[deprecated = "use `parse_with_remarks`"]
    pub fn parse(text: &str, file: &Path) -> Result<Self, Diagnostic> {
        Self::parse_with_remarks(text, file).map(|(topology, _)| topology)
    }
}

impl crate::Network {
    /// Renamed to [`express_interest`](Self::express_interest).
    #[doc(hidden)]
    #[deprecated = "renamed to `express_interest`"]
    pub fn ask(&mut self, router: usize, interest: InterestBuilder<'_>) {
        self.express_interest(router, interest);
    }

    /// Renamed to [`connected_components`](Self::connected_components).
    #[doc(hidden)]
    #[deprecated = "renamed to `connected_components`"]
    pub fn islands(&self) -> Vec<Option<usize>> {
        self.connected_components()
    }
}
