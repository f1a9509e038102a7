//! The routers that the benchmark starts on loopback: one, or a trunk of two.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use ndn_control::views::{Face, Status};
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
    pub(super) workers: usize,
    _folder: TempDir,
}

impl Router {
    /// Starts this program with `settings` added to its configuration, and with so many workers.
    pub(super) fn start(settings: &[String], workers: Option<usize>) -> anyhow::Result<Self> {
        let folder = tempfile::tempdir()?;
        let port = free_port()?;
        let dataplane = workers.map(|count| format!("dataplane {{ workers {count} }}\n"));
        let config = loopback_faces(port) + &dataplane.unwrap_or_default() + &settings.join("\n");
        let program = Command::new(std::env::current_exe()?);
        let process = RouterProcess::start(program, folder.path(), &config)?;
        let workers = view::fetch::<Status>(&mut process.client()?, "status")?.workers as usize;
        let address = (Ipv4Addr::LOCALHOST, port).into();
        Ok(Self { process, address, workers, _folder: folder })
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
        register(&mut client, Some(face), &Vec::from_iter(0..prefixes))
    }

    /// The packing status of this router's face to `other`, as `ndn-router face` shows it.
    pub(super) fn packing_towards(&self, other: &Self) -> anyhow::Result<Option<String>> {
        let remote = FaceUri::Udp(other.address).to_string();
        let faces: Vec<Face> = view::fetch(&mut self.process.client()?, "faces")?;
        Ok(faces.into_iter().find(|face| face.remote == remote).and_then(|face| face.packing))
    }
}

/// The CPU time of each thread of some routers, by thread ID. It is empty unless the kernel tells.
#[derive(Default)]
pub(super) struct CpuTimes(BTreeMap<u32, Duration>);

impl CpuTimes {
    /// What the threads have had so far.
    pub(super) fn of(routers: &[Router]) -> Self {
        Self(routers.iter().flat_map(|router| router.process.thread_cpu_times()).collect())
    }

    /// What they have had since `earlier`.
    pub(super) fn since(mut self, earlier: &Self) -> Self {
        for (thread, time) in &mut self.0 {
            *time = time.saturating_sub(earlier.0.get(thread).copied().unwrap_or_default());
        }
        self
    }

    pub(super) fn total(&self) -> Option<Duration> {
        self.0.values().copied().reduce(Duration::saturating_add)
    }

    pub(super) fn busiest(&self) -> Option<Duration> {
        self.0.values().copied().max()
    }
}

/// The most memory that any of the routers has held, in bytes.
pub(super) fn peak_memory(routers: &[Router]) -> Option<u64> {
    routers.iter().filter_map(|router| router.process.peak_memory()).max()
}
