//! The program under the names `nfd` and `nlsr`, with their flags, and `ndn-router links`, which makes
//! those names.

use std::io::{self, ErrorKind, Write};
use std::path::{self, Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail};
use clap::{Args, Parser};
use ndn_config::{FullConfig, default_keychain};
use ndn_forwarder::strategy::Registry;
use nix::sys::signal::{SigSet, Signal};

use super::session::Session;
use crate::daemon;
use crate::daemon::launch::{self, Launch};

/// Where NFD has its file when it is built from source, and when it is packaged.
const NFD_CONF_PATHS: [&str; 2] = ["/usr/local/etc/ndn/nfd.conf", "/etc/ndn/nfd.conf"];
const LOG_MODULES: [&str; 5] = ["faces", "forwarder", "management", "routing", "security"];
/// How long `nlsr` sleeps in one read. It reads again afterwards.
const IDLE_TIMEOUT: Duration = Duration::from_secs(3600);

/// ndn-router in place of NFD: it runs the router with NFD's configuration file
#[derive(Parser)]
#[command(name = "nfd (ndn-router)", version)]
pub(super) struct Nfd {
    /// The configuration file [default: /usr/local/etc/ndn/nfd.conf, or else /etc/ndn/nfd.conf]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// List the parts of the router whose log level can be set
    #[arg(short, long)]
    modules: bool,
}

impl Nfd {
    pub(super) fn execute(self, registry: Registry, out: &mut impl Write) -> anyhow::Result<()> {
        if self.modules {
            return Ok(writeln!(out, "{}", LOG_MODULES.join("\n"))?);
        }
        let installed = || NFD_CONF_PATHS.map(PathBuf::from).into_iter().find(|path| path.exists());
        let file = self.config.or_else(installed).with_context(|| {
            format!("there is no {}; give a file with --config", NFD_CONF_PATHS.join(" or "))
        })?;
        daemon::run(daemon::Options { files: vec![file], starts_drained: false }, registry)
    }
}

/// ndn-router in place of NLSR: it has this node's ndn-router route with NLSR's configuration file,
/// for as long as this process runs
#[derive(Parser)]
#[command(name = "nlsr (ndn-router)", version)]
pub(super) struct Nlsr {
    /// The configuration file
    #[arg(short, value_name = "FILE", default_value = "nlsr.conf")]
    file: PathBuf,
}

/// A fault in the file of `nlsr`, for which NLSR has an exit code of its own.
#[derive(Debug)]
pub(super) struct BadNlsrConf;

impl std::fmt::Display for BadNlsrConf {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("the configuration cannot be used")
    }
}

impl Nlsr {
    pub(super) fn execute(self, registry: &Registry) -> anyhow::Result<()> {
        let launch = Launch {
            file: path::absolute(&self.file)?,
            keychain: path::absolute(default_keychain())?,
            ndn_log: std::env::var("NDN_LOG").unwrap_or_default(),
        };
        let config = FullConfig::load(&[self.file], registry).context(BadNlsrConf)?;
        for warning in &config.warnings {
            super::report("warning", warning);
        }
        exit_on_signal()?;
        let mut client = Session::default().open()?;
        let verb = format!("/localhost/ndn-router/config/{}", launch::VERB);
        client.require_success(&verb, &launch.encode()).context("routing cannot start")?;
        super::report("note", &"routing runs inside the router, and writes to the router's log");
        loop {
            client.receive(IDLE_TIMEOUT)?;
        }
    }
}

/// Has the process end with code 0 when it is asked to stop, as NLSR does.
fn exit_on_signal() -> nix::Result<()> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    signals.thread_block()?;
    std::thread::spawn(move || {
        _ = signals.wait();
        std::process::exit(0);
    });
    Ok(())
}

/// Make links named nfd and nlsr to this program, so that scripts which start those start it
#[derive(Args)]
#[command(after_help = "Example:\n  ndn-router links ~/bin")]
pub(super) struct Links {
    /// Where to make them. Put it on PATH before the folder of any installed NFD
    folder: PathBuf,
}

impl Links {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let program = std::env::current_exe()?.canonicalize()?;
        let links = ["nfd", "nlsr"].map(|name| self.folder.join(name));
        let mut missing = Vec::new();
        for link in &links {
            if !leads_to(link, &program)? {
                missing.push(link);
            }
        }
        std::fs::create_dir_all(&self.folder)
            .with_context(|| format!("cannot make {}", self.folder.display()))?;
        for link in missing {
            std::os::unix::fs::symlink(&program, link)
                .with_context(|| format!("cannot make {}", link.display()))?;
        }
        for link in &links {
            writeln!(out, "{} -> {}", link.display(), program.display())?;
        }
        Ok(())
    }
}

/// Whether `link` is there and leads to `program`. It is an error for anything else to be there.
fn leads_to(link: &Path, program: &Path) -> anyhow::Result<bool> {
    match link.symlink_metadata().as_ref().map_err(io::Error::kind) {
        Err(ErrorKind::NotFound) => Ok(false),
        _ if link.canonicalize().is_ok_and(|target| target == program) => Ok(true),
        _ => bail!("{} is in the way, and is left alone; choose another folder", link.display()),
    }
}
