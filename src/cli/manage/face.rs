//! `ndn-router face`: the commands of
//! [FaceMgmt](https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt).

use std::io::Write;

use anyhow::{Context, ensure};
use clap::{Args, Subcommand};
use ndn_control::views::Face;
use ndn_management::faces::Persistency;
use ndn_management::protocol::{ControlParameters, Field, face_flag};
use ndn_packet::face::FaceUri;

use crate::cli::args::{mtu, on_or_off};
use crate::cli::output::{Column, cell};
use crate::cli::session::Session;
use crate::daemon;

const COLUMNS: &[Column<Face>] = &[
    ("ID", |face| cell(&face.id)),
    ("REMOTE", |face| cell(&face.remote)),
    ("LOCAL", |face| cell(&face.local)),
    ("PERSISTENCY", |face| cell(&face.persistency)),
    ("STATE", |face| cell(&face.state)),
    ("MTU", |face| cell(&face.mtu)),
    ("RECEIVED-INTERESTS", |face| cell(&face.received.interests)),
    ("RECEIVED-DATA", |face| cell(&face.received.data)),
    ("SENT-INTERESTS", |face| cell(&face.sent.interests)),
    ("SENT-DATA", |face| cell(&face.sent.data)),
    ("REASON", |face| cell(&face.reason)),
    ("PACKING", |face| cell(&face.packing)),
];

#[derive(Args)]
pub(in crate::cli) struct LinkOptions {
    /// The interface to use, as dev://NAME
    #[arg(long, value_name = "URI")]
    local: Option<FaceUri>,
    /// The largest frame to send
    #[arg(long, value_parser = mtu())]
    mtu: Option<u64>,
    /// Acknowledge frames, and send lost ones again. Alone, it means on
    #[arg(long, value_name = "on|off", value_parser = on_or_off())]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "on")]
    reliability: Option<bool>,
    /// Pack bursts into full frames, if the peer is an ndn-router that agrees [default: the
    /// router's setting]
    #[arg(long, value_name = "on|off", value_parser = on_or_off())]
    packing: Option<bool>,
}

impl LinkOptions {
    /// Returns `parameters` with the fields for these options.
    pub(super) fn added_to(self, parameters: ControlParameters) -> ControlParameters {
        let parameters = parameters
            .with(Field::Mtu, self.mtu)
            .with_flag(face_flag::RELIABILITY, self.reliability)
            .with_flag(face_flag::PACKING, self.packing);
        match self.local {
            Some(local) => parameters.with_text(Field::LocalUri, &local.to_string()),
            None => parameters,
        }
    }
}

/// What `face update` can change. At least one must be given.
#[derive(Args)]
#[group(required = true, multiple = true)]
pub(in crate::cli) struct FaceChanges {
    /// Pack bursts into full frames, if the peer is an ndn-router that agrees
    #[arg(long, value_name = "on|off", value_parser = on_or_off())]
    packing: Option<bool>,
    /// The largest frame to send
    #[arg(long, value_parser = mtu())]
    mtu: Option<u64>,
    /// Acknowledge frames, and send lost ones again. Alone, it means on
    #[arg(long, value_name = "on|off", value_parser = on_or_off())]
    #[arg(num_args = 0..=1, default_missing_value = "on")]
    reliability: Option<bool>,
    /// Mark packets when the face's queue is long
    #[arg(long, value_name = "on|off", value_parser = on_or_off())]
    congestion_marking: Option<bool>,
    /// How long the face lasts: on-demand, persistent or permanent
    #[arg(long, value_parser = parse_persistency)]
    persistency: Option<Persistency>,
}

impl FaceChanges {
    fn added_to(self, parameters: ControlParameters) -> ControlParameters {
        parameters
            .with(Field::Mtu, self.mtu)
            .with(Field::Persistency, self.persistency.map(|persistency| persistency as u64))
            .with_flag(face_flag::RELIABILITY, self.reliability)
            .with_flag(face_flag::CONGESTION_MARKING, self.congestion_marking)
            .with_flag(face_flag::PACKING, self.packing)
    }
}

fn parse_persistency(text: &str) -> Result<Persistency, &'static str> {
    let known = Persistency::ALL.into_iter().find(|(label, _)| *label == text);
    known.map(|(_, persistency)| persistency).ok_or("it must be on-demand, persistent or permanent")
}

#[derive(Subcommand)]
pub(in crate::cli) enum FaceAction {
    /// List the faces (the default)
    List,
    /// Create a face
    Create {
        remote: FaceUri,
        /// Keep it through failures
        #[arg(long)]
        permanent: bool,
        #[command(flatten)]
        options: LinkOptions,
    },
    /// Change a face while it runs
    Update {
        // The protocol takes face 0 for the face of the command itself.
        #[arg(value_parser = clap::value_parser!(u64).range(1..))]
        face: u64,
        #[command(flatten)]
        changes: FaceChanges,
    },
    /// Destroy a face, and its routes with it
    Destroy { face: u64 },
}

impl FaceAction {
    pub(super) fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show_table("faces", COLUMNS, out),
            Self::Create { remote, permanent, options } => {
                let parameters = ControlParameters::default()
                    .with_text(Field::Uri, &canonize(remote)?.to_string())
                    .with(Field::Persistency, permanent.then_some(Persistency::Permanent as u64));
                session.send_command("nfd/faces/create", &options.added_to(parameters), out)
            }
            Self::Update { face, changes } => {
                let parameters = ControlParameters::default().with(Field::FaceId, face);
                session.send_command("nfd/faces/update", &changes.added_to(parameters), out)
            }
            Self::Destroy { face } => destroy(session, face, out),
        }
    }
}

fn destroy(session: &Session, id: u64, out: &mut impl Write) -> anyhow::Result<()> {
    let exists = || -> anyhow::Result<Option<bool>> {
        let faces = session.connection.try_view::<Vec<Face>>("faces")?;
        Ok(faces.map(|faces| faces.iter().any(|face| face.id == id)))
    };
    let absence = (exists()? == Some(false)).then(|| format!("there is no face {id}"));
    let parameters = ControlParameters::default().with(Field::FaceId, id);
    session.send_removal("nfd/faces/destroy", &parameters, absence, out)?;
    ensure!(exists()? != Some(true), "face {id} is still there, because the router needs it");
    Ok(())
}

/// Replaces a host name with its first address, since `faces/create` takes only canonical URIs.
fn canonize(uri: FaceUri) -> anyhow::Result<FaceUri> {
    let (FaceUri::Host { transport, .. }, true) = (&uri, uri.needs_lookup()) else {
        return Ok(uri);
    };
    let addresses = daemon::look_up(&uri).map_err(anyhow::Error::msg)?;
    let address = addresses.first().context("it has no address")?;
    Ok(transport.to(*address))
}
