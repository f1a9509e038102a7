//! `ndn-router revocation`: gives a router revocation records, and lists those that it knows.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Subcommand;
use ndn_control::views::Revocation;
use ndn_management::protocol::ControlParameters;
use ndn_packet::Name;
use ndn_security::RevocationRecord;

use crate::cli::args::read_text;
use crate::cli::output::{Column, cell, utc};
use crate::cli::session::Connection;

const COLUMNS: &[Column<Revocation>] = &[
    ("KEY", |item| cell(&item.key)),
    ("STATE", |item| cell(&item.state)),
    ("SCOPE", |item| cell(&item.scope)),
    ("SIGNER", |item| cell(&item.signer)),
    ("SIGNED", |item| cell(&item.signed_unix_ms.map(day))),
    ("ANNOUNCED-BY", |item| cell(&item.announced_by)),
    ("REASON", |item| cell(&item.reason)),
];

#[derive(Subcommand)]
pub(in crate::cli) enum RevocationAction {
    /// List the records (the default)
    List,
    /// Give the router a record that `key revoke` has made. It passes it on to all others. This cannot be undone
    Add {
        /// The record's file, or - for standard input
        file: PathBuf,
    },
}

impl RevocationAction {
    pub(super) fn execute(
        self,
        connection: &Connection,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        match self {
            Self::List => connection.show_table("revocations", COLUMNS, out),
            Self::Add { file } => {
                let record = Name::default().with_generic(read_record(&file)?.encode());
                let parameters = ControlParameters::named(&record);
                // The record is its own authority, so the command needs no key.
                let response = connection
                    .open()?
                    .command("/localhost/ndn-router/revocation/add", &parameters)?;
                connection.report(&response, "", out)
            }
        }
    }
}

fn day(unix_ms: u64) -> String {
    utc(i64::try_from(unix_ms).unwrap_or(i64::MAX).saturating_mul(1000), "%Y-%m-%d")
}

fn read_record(file: &Path) -> anyhow::Result<RevocationRecord> {
    let (text, source) = if file == Path::new("-") {
        (
            io::read_to_string(io::stdin()).context("cannot read standard input")?,
            "the input".to_owned(),
        )
    } else {
        (read_text(file)?, file.display().to_string())
    };
    RevocationRecord::from_base64(&text).with_context(|| {
        format!("{source} is not a revocation record; `ndn-router key revoke` makes one")
    })
}
