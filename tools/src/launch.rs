//! A router as a child process, for the demo, the benchmark and the tests.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::bail;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::client::Client;
pub use crate::compat::launch::*;

/// Long enough for a debug build on a busy machine.
const WAIT_LIMIT: Duration = Duration::from_secs(30);
const WAIT_INTERVAL: Duration = Duration::from_millis(5);

/// A running `ndn-router run`. The process is killed when this is dropped.
pub struct RouterProcess {
    child: Child,
    /// It holds `router.conf`, `router.sock` and `log`, and is the router's home.
    pub folder: PathBuf,
}

/// A UDP port of loopback that is free just now.
pub fn free_port() -> std::io::Result<u16> {
    Ok(UdpSocket::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// A `face_system` with only the Unix socket and UDP on loopback, so that nothing leaves the host.
pub fn loopback_faces(port: u16) -> String {
    format!(
        "face_system {{\n unix {{ path router.sock }}\n udp {{\n  address 127.0.0.1\n  port {port}\n  mcast no\n }}\n}}\n"
    )
}

/// Tries until `probe` gives something. After 30 seconds it fails with an error that names `what`.
pub fn wait_for<T>(
    what: &str,
    mut probe: impl FnMut() -> anyhow::Result<Option<T>>,
) -> anyhow::Result<T> {
    let deadline = Instant::now() + WAIT_LIMIT;
    loop {
        match probe()? {
            Some(found) => return Ok(found),
            None if Instant::now() > deadline => bail!("gave up waiting for {what}"),
            None => std::thread::sleep(WAIT_INTERVAL),
        }
    }
}

impl RouterProcess {
    /// Runs `program` on a configuration whose Unix socket is `router.sock`, and waits until it answers.
    pub fn start(mut program: Command, folder: &Path, config: &str) -> anyhow::Result<Self> {
        fs::create_dir_all(folder)?;
        fs::write(folder.join("router.conf"), config)?;
        program
            .arg("run")
            .arg("--config")
            .arg(folder.join("router.conf"))
            .env("HOME", folder)
            .env_remove("NDN_CLIENT_PIB");
        let child =
            program.stdin(Stdio::null()).stderr(File::create(folder.join("log"))?).spawn()?;
        let mut router = Self { child, folder: folder.to_owned() };
        wait_for("a router to start", || match router.child.try_wait()? {
            Some(status) => bail!("a router ended with {status}: {}", router.log()),
            None => Ok(router.client().and_then(|mut client| client.view("status")).ok()),
        })?;
        Ok(router)
    }

    /// The path of its Unix socket.
    pub fn socket(&self) -> PathBuf {
        self.folder.join("router.sock")
    }

    /// Opens a new connection, which is a new face of the router.
    pub fn client(&self) -> anyhow::Result<Client> {
        Ok(Client::connect(&self.socket())?)
    }

    /// All that it has written to standard error so far, or nothing if that cannot be read.
    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }

    /// Its process ID.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The CPU time of all its threads so far, if the kernel keeps scheduler statistics.
    pub fn cpu_time(&self) -> Option<Duration> {
        self.thread_cpu_times().into_values().reduce(Duration::saturating_add)
    }

    /// The CPU time of each of its threads so far, by thread ID. It is empty unless the kernel keeps
    /// scheduler statistics.
    pub fn thread_cpu_times(&self) -> BTreeMap<u32, Duration> {
        let of_thread = |thread: std::io::Result<fs::DirEntry>| {
            let thread = thread.ok()?;
            let statistics = fs::read_to_string(thread.path().join("schedstat")).ok()?;
            let time = Duration::from_nanos(statistics.split(' ').next()?.parse().ok()?);
            Some((thread.file_name().to_str()?.parse().ok()?, time))
        };
        let threads = fs::read_dir(format!("/proc/{}/task", self.id()));
        threads.into_iter().flatten().filter_map(of_thread).collect()
    }

    /// The most memory that it has held, in bytes.
    pub fn peak_memory(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id())).ok()?;
        let (_, rest) = status.split_once("VmHWM:")?;
        let kibibytes: u64 = rest.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes << 10)
    }

    /// Sends it a signal, and does not wait for the effect. SIGHUP reloads its configuration.
    pub fn signal(&self, signal: Signal) -> nix::Result<()> {
        kill(Pid::from_raw(self.child.id() as i32), signal)
    }

    /// Stops it cleanly, and returns whether it exited with success.
    pub fn stop(mut self) -> anyhow::Result<bool> {
        self.signal(Signal::SIGTERM)?;
        Ok(self.child.wait()?.success())
    }
}

impl Drop for RouterProcess {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
