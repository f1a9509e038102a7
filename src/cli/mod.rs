//! The command line.

mod bench;
mod demo;
mod key;
mod operate;
mod ping;
mod session;
mod sim;
mod table;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::client::NoRouter;
use crate::config::text;
use crate::daemon;

const EXIT_CODES: &str = "Exit codes: 0 success; 1 refused, invalid or not found; 2 bad usage; 3 no router on the socket.";

/// A Named Data Networking router: forwarding and NLSR routing in one process.
#[derive(Parser)]
#[command(name = "ndn-router", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Args)]
struct Files {
    /// A configuration file in the syntax of nfd.conf and nlsr.conf. Repeat it to merge several
    #[arg(short, long = "config", value_name = "FILE")]
    config: Vec<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the router. With no file, it is a forwarder with NFD's defaults
    #[command(after_help = "Example:\n  ndn-router run --config nfd.conf --config nlsr.conf")]
    Run(Files),
    /// Check configuration files, and the certificates that they name, without starting
    #[command(after_help = "Example:\n  ndn-router check --config nfd.conf --config nlsr.conf")]
    Check {
        #[command(flatten)]
        files: Files,
        /// More files, as with --config
        #[arg(value_name = "FILE", required_unless_present = "config")]
        more: Vec<PathBuf>,
    },
    Demo(demo::Demo),
    Bench(bench::Bench),
    Key(key::Key),
    #[command(flatten)]
    Operate(operate::Command),
    Ping(ping::Ping),
    Sim(sim::Sim),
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
    fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::Run(files) => daemon::run(files.config),
            Self::Check { files, more } => check(&[files.config, more].concat(), out),
            Self::Bench(bench) => bench.execute(out),
            Self::Demo(demo) => demo.execute(out),
            Self::Key(key) => key.execute(out),
            Self::Operate(command) => command.execute(out),
            Self::Ping(ping) => ping.execute(out),
            Self::Sim(sim) => sim.execute(out),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "ndn-router", &mut script);
                Ok(out.write_all(&script)?)
            }
            Self::Man { folder } => Ok(std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))?),
        }
    }
}

fn read_text(path: &Path) -> anyhow::Result<String> {
    text::read(path).with_context(|| format!("cannot read {}", path.display()))
}

fn check(files: &[PathBuf], out: &mut impl Write) -> anyhow::Result<()> {
    let (config, credentials) = daemon::load(files)?;
    for note in config.notes.iter().chain(&credentials.notes) {
        eprintln!("note: {}", daemon::logging::printable(&note.to_string()));
    }
    Ok(match config.routing {
        Some(routing) => writeln!(
            out,
            "ok: router {}, {} neighbors, {} prefixes",
            routing.settings.router(),
            routing.neighbors.len(),
            routing.prefixes.len()
        ),
        None => {
            writeln!(out, "ok: a forwarder without routing, {} declared faces", config.faces.len())
        }
    }?)
}

pub fn main() -> ExitCode {
    let Err(error) = Cli::parse().command.execute(&mut io::stdout()) else {
        return ExitCode::SUCCESS;
    };
    // A reader such as `head` has had all that it wants.
    if error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return ExitCode::from(141);
    }
    eprintln!("error: {}", daemon::logging::printable(&format!("{error:#}")));
    ExitCode::from(if error.is::<NoRouter>() { 3 } else { 1 })
}
