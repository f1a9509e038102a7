//! What the subcommands that talk to a running router share: their options, and their output.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;
use clap::Args;
use ndn_config::text::printable;
use ndn_config::{default_keychain, default_socket};
use ndn_management::protocol::{ControlParameters, ControlResponse, Field, status};
use ndn_packet::{FaceId, Name};
use ndn_router_tools::client::Client;
use ndn_router_tools::enrolment::key_and_certificate;
use ndn_security::Keychain;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::output::{Column, write_fields, write_json, write_table};
use super::view;

// The options of a subcommand that only reads. A doc comment here would replace its `--help`.
#[derive(Args, Default)]
pub(super) struct Connection {
    /// The router's Unix socket [default: NDN_CLIENT_TRANSPORT, client.conf, or /run/nfd/nfd.sock]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// Print JSON
    #[arg(long, global = true)]
    pub(super) json: bool,
}

impl Connection {
    pub(super) fn open(&self) -> anyhow::Result<Client> {
        let socket = self.socket.clone().unwrap_or_else(default_socket);
        Ok(Client::connect_as_operator(&socket)?)
    }

    /// Fetches a status view, or returns `None` if the router does not offer it, as NFD does not.
    pub(super) fn try_view<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<Option<T>> {
        self.open()?.try_view(path).as_ref().map(view::decode).transpose()
    }

    /// Fetches a status view that is one object, and prints its members.
    pub(super) fn show_fields(&self, view: &str, out: &mut impl Write) -> anyhow::Result<()> {
        let value = self.open()?.view(view)?;
        if self.json {
            write_json(&value, out)?;
        } else {
            write_fields(&value, out)?;
        }
        Ok(())
    }

    /// Fetches a status view, and prints it as JSON or else with `write_text`.
    pub(super) fn show<T: DeserializeOwned, W: Write>(
        &self,
        path: &str,
        out: &mut W,
        write_text: impl FnOnce(T, &mut W) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let json = self.open()?.view(path)?;
        if self.json {
            write_json(&json, out)?;
        } else {
            write_text(view::decode(&json)?, out)?;
        }
        Ok(())
    }

    /// Fetches a status view that is a list, and prints these columns of it. JSON has all columns.
    pub(super) fn show_table<T: DeserializeOwned>(
        &self,
        path: &str,
        columns: &[Column<T>],
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        self.show(path, out, |items: Vec<T>, out| write_table(&items, columns, out))
    }

    /// Prints a response, and turns a refusal into an error that ends in `hint`.
    pub(super) fn report(
        &self,
        response: &ControlResponse,
        hint: &str,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let number = |field| response.body.as_ref()?.number(field);
        // The router's own face, and 0 for the face of the command, mean nothing to an operator.
        let face = number(Field::FaceId).filter(|&face| face > FaceId::INTERNAL.0.into());
        let count = number(Field::Count);
        let ControlResponse { code, text, .. } = response;
        if self.json {
            write_json(&json!({ "code": code, "text": text, "face": face, "count": count }), out)?;
        } else if response.is_success() {
            write!(out, "{}", printable(text))?;
            if let Some(face) = face {
                write!(out, ", face {face}")?;
            }
            if let Some(count) = count {
                write!(out, ", {count} packets")?;
            }
            writeln!(out)?;
        }
        ensure!(response.is_success(), "{text} ({code}){hint}");
        Ok(())
    }
}

// The options of a subcommand that sends signed control commands.
#[derive(Args, Default)]
pub(super) struct Session {
    #[command(flatten)]
    pub(super) connection: Connection,
    /// The identity or key that signs commands [default: the keychain's default, or else a digest]
    #[arg(long, global = true, value_name = "NAME")]
    identity: Option<Name>,
    /// The keychain's folder [default: ndn-cxx's, usually ~/.ndn]
    #[arg(long, global = true, value_name = "FOLDER")]
    keychain: Option<PathBuf>,
}

impl Session {
    /// Connects, with a client that signs as the options say.
    pub(super) fn open(&self) -> anyhow::Result<Client> {
        let mut client = self.connection.open()?;
        let folder = self.keychain.clone().unwrap_or_else(default_keychain);
        let Some(keychain) = Keychain::open(&folder)? else {
            let needs_keychain = self.identity.is_some() || self.keychain.is_some();
            ensure!(!needs_keychain, "there is no keychain in {}", folder.display());
            return Ok(client);
        };
        if let Some(name) = self.identity.clone().or(keychain.default_identity()?) {
            let (key, _) = key_and_certificate(&keychain, &name)?;
            client.signer = Box::new(key);
        }
        Ok(client)
    }

    /// Sends the control command `/localhost/<verb>`, and reports its response.
    pub(super) fn send_command(
        &self,
        verb: &str,
        parameters: &ControlParameters,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let response = self.open()?.command(&format!("/localhost/{verb}"), parameters)?;
        self.report(&response, out)
    }

    /// As [`Self::send_command`], for a command that succeeds whether or not there is anything to remove.
    /// `absence` says what is not there, if that is known.
    pub(super) fn send_removal(
        &self,
        verb: &str,
        parameters: &ControlParameters,
        absence: Option<String>,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let mut response = self.open()?.command(&format!("/localhost/{verb}"), parameters)?;
        if let Some(absence) = absence.filter(|_| response.is_success()) {
            response.text = format!("nothing to remove: {absence}");
            if !self.connection.json {
                response.body = None;
            }
        }
        self.report(&response, out)
    }

    /// Prints a response, and turns a refusal into an error.
    pub(super) fn report(
        &self,
        response: &ControlResponse,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        let is_unchosen = response.code == status::FORBIDDEN
            && self.identity.is_none()
            && self.keychain.is_none();
        let hint =
            if is_unchosen { "; --keychain and --identity choose the key that signs" } else { "" };
        self.connection.report(response, hint, out)
    }
}
