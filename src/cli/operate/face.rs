//! `ndn-router face`.

use std::io::Write;

use anyhow::Context;
use clap::{Args, Subcommand};
use ndn_management::protocol::{Field, Parameters};
use ndn_packet::face::FaceUri;

use crate::cli::session::Session;

#[derive(Args)]
pub struct LinkOptions {
    /// The interface to use, as dev://NAME
    #[arg(long, value_name = "URI")]
    local: Option<FaceUri>,
    /// The largest frame to send
    #[arg(long)]
    mtu: Option<u64>,
    /// Acknowledge frames, and send lost ones again
    #[arg(long)]
    reliability: bool,
}

impl LinkOptions {
    pub fn added_to(self, parameters: Parameters) -> Parameters {
        let bit = self.reliability.then_some(2);
        let parameters =
            parameters.with(Field::Mtu, self.mtu).with(Field::Flags, bit).with(Field::Mask, bit);
        self.local.into_iter().fold(parameters, |parameters, local| {
            parameters.with_text(Field::LocalUri, &local.to_string())
        })
    }
}

#[derive(Subcommand)]
pub enum FaceAction {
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
    /// Destroy a face, and its routes with it
    Destroy { face: u64 },
}

impl FaceAction {
    pub fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        match self {
            Self::List => session.connection.show(
                "faces",
                &[
                    "id",
                    "remote",
                    "local",
                    "persistency",
                    "state",
                    "mtu",
                    "received/interests",
                    "received/data",
                    "sent/interests",
                    "sent/data",
                    "reason",
                ],
                out,
            ),
            Self::Create { remote, permanent, options } => {
                let remote = match &remote {
                    FaceUri::Host { transport, .. } => {
                        transport.to(*crate::daemon::look_up(&remote)
                            .map_err(anyhow::Error::msg)?
                            .first()
                            .context("it has no address")?)
                    }
                    _ => remote,
                };
                let parameters = Parameters::default()
                    .with_text(Field::Uri, &remote.to_string())
                    .with(Field::Persistency, permanent.then_some(2));
                session.run("nfd/faces/create", &options.added_to(parameters), out)
            }
            Self::Destroy { face } => session.run(
                "nfd/faces/destroy",
                &Parameters::default().with(Field::FaceId, face),
                out,
            ),
        }
    }
}
