//! The options and the output that all commands to a running router share.

use std::io::Write;
use std::path::PathBuf;

use anyhow::ensure;
use clap::Args;
use ndn_management::protocol::{Field, Parameters, Response};
use ndn_packet::Name;
use ndn_security::Keychain;
use serde_json::json;

use super::table::{write_fields, write_json, write_rows};
use crate::client::Client;
use crate::config::{default_keychain, default_socket};
use crate::daemon::logging::printable;
use crate::enrolment::held;

#[derive(Args)]
pub struct Connection {
    /// The router's Unix socket [default: NDN_CLIENT_TRANSPORT, client.conf, or /run/nfd/nfd.sock]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Connection {
    pub fn open(&self) -> anyhow::Result<Client> {
        Ok(Client::connect(&self.socket.clone().unwrap_or_else(default_socket))?)
    }

    /// Prints a view: as rows with these columns, or with none as fields.
    pub fn show(&self, view: &str, columns: &[&str], out: &mut impl Write) -> anyhow::Result<()> {
        let value = self.open()?.view(view)?;
        Ok(match (self.json, columns) {
            (true, _) => write_json(&value, out),
            (false, []) => write_fields(&value, out),
            (false, _) => write_rows(&value, columns, out),
        }?)
    }
}

#[derive(Args)]
pub struct Session {
    #[command(flatten)]
    pub connection: Connection,
    /// The identity or key that signs commands [default: the keychain's default, or else a digest]
    #[arg(long, global = true, value_name = "NAME")]
    identity: Option<Name>,
    /// The keychain's folder [default: ndn-cxx's, usually ~/.ndn]
    #[arg(long, global = true, value_name = "FOLDER")]
    keychain: Option<PathBuf>,
}

impl Session {
    pub fn open(&self) -> anyhow::Result<Client> {
        let (mut client, folder) =
            (self.connection.open()?, self.keychain.clone().unwrap_or_else(default_keychain));
        let keychain = Keychain::open(&folder)?;
        ensure!(
            keychain.is_some() || (self.identity.is_none() && self.keychain.is_none()),
            "there is no keychain in {}",
            folder.display()
        );
        if let Some(keychain) = keychain
            && let Some(name) = self.identity.clone().or(keychain.default_identity()?)
        {
            client.signer = Box::new(held(&keychain, &name)?.0);
        }
        Ok(client)
    }

    pub fn run(
        &self,
        verb: &str,
        parameters: &Parameters,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        self.report(&self.open()?.command(&format!("/localhost/{verb}"), parameters)?, out)
    }

    pub fn report(&self, response: &Response, out: &mut impl Write) -> anyhow::Result<()> {
        let number = |field| response.body.as_ref()?.number(field);
        let (face, count) = (number(Field::FaceId).filter(|&face| face > 1), number(Field::Count));
        if self.connection.json {
            write_json(
                &json!({ "code": response.code, "text": response.text, "face": face, "count": count }),
                out,
            )?;
        } else if response.is_success() {
            let details = [
                face.map(|face| format!(", face {face}")),
                count.map(|count| format!(", {count} packets")),
            ];
            writeln!(
                out,
                "{}{}",
                printable(&response.text),
                details.into_iter().flatten().collect::<String>()
            )?;
        }
        ensure!(response.is_success(), "{} ({})", response.text, response.code);
        Ok(())
    }
}
