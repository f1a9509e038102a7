//! A router as a child process, for the demo, the benchmark and the tests.

use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::bail;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::client::Client;

const PATIENCE: Duration = Duration::from_secs(30);

/// It is killed when this is dropped.
pub struct Launched {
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

/// Tries until `probe` gives something, and fails if that takes long.
pub fn wait_for<T>(
    what: &str,
    mut probe: impl FnMut() -> anyhow::Result<Option<T>>,
) -> anyhow::Result<T> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match probe()? {
            Some(found) => return Ok(found),
            None if Instant::now() > deadline => bail!("gave up waiting for {what}"),
            None => std::thread::sleep(Duration::from_millis(5)),
        }
    }
}

impl Launched {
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

    pub fn socket(&self) -> PathBuf {
        self.folder.join("router.sock")
    }

    pub fn client(&self) -> anyhow::Result<Client> {
        Ok(Client::connect(&self.socket())?)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.join("log")).unwrap_or_default()
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) -> nix::Result<()> {
        kill(Pid::from_raw(self.child.id() as i32), signal)
    }

    /// Stops it cleanly, and returns whether it exited with success.
    pub fn stop(mut self) -> anyhow::Result<bool> {
        self.signal(Signal::SIGTERM)?;
        Ok(self.child.wait()?.success())
    }
}

impl Drop for Launched {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
