//! Joins the settings of the process itself from `general`, `dataplane` and `http`.

use std::net::SocketAddr;

use ndn_management::faces::FaceSettings;

use crate::diagnostic::Result;
use crate::section::Section;
use crate::sections::dataplane::{self, DataplaneConfig};
use crate::sections::{general, http};

/// The settings of the process. Only `http` can change while the router runs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct ProcessConfig {
    /// The name of the user to run as once the sockets are open, if that is to change.
    pub user: Option<String>,
    /// The name of the group to run as once the sockets are open.
    pub group: Option<String>,
    /// The worker threads and their receive rings.
    pub dataplane: DataplaneConfig,
    /// Where the status page and the metrics are served, or `None` if they are not.
    pub http: Option<SocketAddr>,
}

pub(crate) fn read(
    top: &Section<'_>,
    general: &Section<'_>,
    faces: &FaceSettings,
) -> Result<ProcessConfig> {
    Ok(ProcessConfig {
        user: general::read_user(general)?,
        group: general::read_group(general)?,
        dataplane: dataplane::read(top, faces)?,
        http: http::read(top)?,
    })
}
