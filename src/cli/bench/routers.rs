//! The routers that the benchmark starts on loopback: one, or a trunk of two.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use ndn_control::views::Face;
use ndn_management::protocol::{ControlParameters, Field, face_flag};
use ndn_packet::face::FaceUri;
use ndn_router_tools::launch::{RouterProcess, free_port, loopback_faces};
use tempfile::TempDir;

use super::commands::{create_face, register};
use crate::cli::view;

/// The MTU that the NDN testbed gives its links.
const TRUNK_MTU: u64 = 1450;

/// A child process, which ends when this is dropped.
pub(super) struct Router {
    // It is declared before its folder so that it ends before that is removed.
    process: RouterProcess,
    pub(super) address: SocketAddr,
    _folder: TempDir,
}

impl Router {
    /// Starts this program with `settings` added to its configuration.
    pub(super) fn start(settings: &[String]) -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let port = free_port()?;
        let config = loopback_faces(port) + &settings.join("\n");
        let program = Command::new(std::env::current_exe()?);
        let process = RouterProcess::start(program, folder.path(), &config)?;
        Ok(Self { process, address: (Ipv4Addr::LOCALHOST, port).into(), _folder: folder })
    }

    pub(super) fn socket(&self) -> PathBuf {
        self.process.socket()
    }

    /// Makes this router's end of a trunk, and routes so many of the generator's prefixes over it.
    pub(super) fn join(
        &self,
        other: &Self,
        packing: Option<bool>,
        prefixes: u32,
    ) -> anyhow::Result<()> {
        let options = ControlParameters::default()
            .with(Field::Mtu, TRUNK_MTU)
            .with_flag(face_flag::RELIABILITY, Some(true))
            .with_flag(face_flag::PACKING, packing);
        let mut client = self.process.client()?;
        let face = create_face(&mut client, other.address, options)?;
        register(&mut client, Some(face), prefixes)
    }

    /// The packing status of this router's face to `other`, as `ndn-router face` shows it.
    pub(super) fn packing_towards(&self, other: &Self) -> anyhow::Result<Option<String>> {
        let remote = FaceUri::Udp(other.address).to_string();
        let faces: Vec<Face> = view::fetch(&mut self.process.client()?, "faces")?;
        Ok(faces.into_iter().find(|face| face.remote == remote).and_then(|face| face.packing))
    }
}

/// The mean of the CPU time that the routers have had so far, if the kernel tells.
pub(super) fn mean_cpu_time(routers: &[Router]) -> Option<Duration> {
    let total: Option<Duration> = routers.iter().map(|router| router.process.cpu_time()).sum();
    total?.checked_div(routers.len() as u32)
}

/// The most memory that any of the routers has held, in bytes.
pub(super) fn peak_memory(routers: &[Router]) -> Option<u64> {
    routers.iter().filter_map(|router| router.process.peak_memory()).max()
}
