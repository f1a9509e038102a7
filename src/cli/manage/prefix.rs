//! `ndn-router advertise` and `withdraw`: NLSR's prefix update commands.

use std::io::Write;

use anyhow::ensure;
use clap::Args;
use ndn_control::views::Advertisement;
use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::Name;

use crate::cli::session::Session;

/// In the Flags of a prefix update, it makes the change outlast a restart.
const SAVE_FLAG: u64 = 1;

#[derive(Args)]
pub(in crate::cli) struct PrefixChange {
    prefix: Name,
    /// Keep the change across restarts
    #[arg(long)]
    save: bool,
    #[command(flatten)]
    session: Session,
}

impl PrefixChange {
    pub(super) fn advertise(self, cost: u64, out: &mut impl Write) -> anyhow::Result<()> {
        let parameters = self.parameters().with(Field::Cost, cost);
        self.session.send_command("nlsr/prefix-update/advertise", &parameters, out)
    }

    pub(super) fn withdraw(self, out: &mut impl Write) -> anyhow::Result<()> {
        let prefix = &self.prefix;
        let sources: Option<Vec<Advertisement>> =
            self.session.connection.try_view(&format!("advertised{prefix}"))?;
        let is_absent = sources.as_ref().is_some_and(Vec::is_empty);
        let absence = is_absent.then(|| format!("{prefix} is not advertised"));
        self.session.send_removal(
            "nlsr/prefix-update/withdraw",
            &self.parameters(),
            absence,
            out,
        )?;
        let has_other_source = sources.iter().flatten().any(|request| !request.is_by_operator());
        ensure!(
            !has_other_source,
            "{prefix} is still advertised, because a host or an application has registered it"
        );
        Ok(())
    }

    fn parameters(&self) -> ControlParameters {
        ControlParameters::named(&self.prefix).with(Field::Flags, self.save.then_some(SAVE_FLAG))
    }
}
