//! The command line.
//!
//! Each subcommand has a module with its options, whose doc comments are its `--help`, and an
//! `execute` method that does the work. Those that manage a running router, as `nfdc` and `nlsrc`
//! do, are under `manage`. Those that ask it what is wrong are under `diagnose`.

mod args;
mod bench;
mod check;
mod demo;
mod diagnose;
mod key;
mod launchers;
mod manage;
mod output;
mod ping;
mod session;
mod sim;
mod soak;
mod view;

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use ndn_config::text::printable;
use ndn_forwarder::strategy::Registry;
use ndn_router_tools::client::NoRouter;

use self::args::ConfigFiles;
use self::output::StandardOutput;
use crate::daemon;

const EXIT_BAD_NLSR_CONF: u8 = 2;
const EXIT_NO_ROUTER: u8 = 3;
/// What a shell reports for a process that SIGPIPE has ended.
const EXIT_BROKEN_PIPE: u8 = 141;
const EXIT_CODES: &str = "Exit codes: 0 success; 1 refused, invalid or not found; 2 bad usage; 3 no router on the socket.";

/// A Named Data Networking router: forwarding and NLSR routing in one process.
#[derive(Parser)]
#[command(name = "ndn-router", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the router. With no file, it is a forwarder with NFD's defaults
    #[command(after_help = "Example:\n  ndn-router run --config nfd.conf --config nlsr.conf")]
    Run {
        #[command(flatten)]
        files: ConfigFiles,
        /// Draw no transit traffic until `ndn-router drain --undo`
        #[arg(long)]
        drained: bool,
    },
    Check(check::Check),
    Demo(demo::Demo),
    Bench(bench::Bench),
    Key(key::Key),
    #[command(flatten)]
    Manage(manage::Command),
    #[command(flatten)]
    Diagnose(diagnose::Command),
    Links(launchers::Links),
    Ping(ping::Ping),
    Sim(sim::Sim),
    Soak(soak::Command),
    /// Print a shell's completions
    #[command(after_help = "Example:\n  source <(ndn-router completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a folder
    #[command(after_help = "Example:\n  ndn-router man /usr/local/share/man/man1")]
    Man {
        folder: PathBuf,
    },
}

impl Command {
    fn execute(self, registry: Registry, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::Run { files, drained } => daemon::run(
                daemon::Options { files: files.config, starts_drained: drained },
                registry,
            ),
            Self::Check(check) => check.execute(&registry, out),
            Self::Bench(bench) => bench.execute(out),
            Self::Demo(demo) => demo.execute(out),
            Self::Key(key) => key.execute(out),
            Self::Manage(command) => command.execute(out),
            Self::Diagnose(command) => command.execute(out),
            Self::Links(links) => links.execute(out),
            Self::Ping(ping) => ping.execute(out),
            Self::Sim(sim) => sim.execute(registry, out),
            Self::Soak(soak) => soak.execute(out),
            Self::Completions { shell } => {
                // `generate` panics if it cannot write, as into a closed pipe.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "ndn-router", &mut script);
                Ok(out.write_all(&script)?)
            }
            Self::Man { folder } => {
                std::fs::create_dir_all(&folder)?;
                Ok(clap_mangen::generate_to(Cli::command(), folder)?)
            }
        }
    }
}

/// Runs the program on the process's arguments, and prints any error to standard error. Through a
/// link named `nfd` or `nlsr`, it takes the arguments of that program.
///
/// The result is 0 for success, 1 for a failure, and 3 if no router answers on the socket. On bad
/// usage it does not return, and the process exits with 2.
pub fn main() -> ExitCode {
    main_with(Registry::default())
}

/// As [`main`], with the strategies of `registry`. The routers that `demo` and `bench` start have
/// them too, since those run the same executable.
pub fn main_with(registry: Registry) -> ExitCode {
    let started_as = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    let out = &mut StandardOutput::default();
    let outcome = match started_as.file_name().and_then(OsStr::to_str) {
        Some("nfd") => launchers::Nfd::parse().execute(registry, out),
        Some("nlsr") => launchers::Nlsr::parse().execute(&registry),
        _ => Cli::parse().command.execute(registry, out),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // A reader such as `head` has had all that it wants, so there is nothing to report.
    if out.has_lost_reader {
        return ExitCode::from(EXIT_BROKEN_PIPE);
    }
    if error.is::<diagnose::ProblemsFound>() {
        return ExitCode::FAILURE;
    }
    report("error", &format!("{error:#}"));
    if error.is::<NoRouter>() {
        ExitCode::from(EXIT_NO_ROUTER)
    } else if error.is::<launchers::BadNlsrConf>() {
        ExitCode::from(EXIT_BAD_NLSR_CONF)
    } else {
        ExitCode::FAILURE
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed or full.
fn report(label: &str, message: &impl Display) {
    _ = writeln!(io::stderr(), "{label}: {}", printable(&message.to_string()));
}
