//! `ndn-router drain`, which moves transit traffic away from a router.

use std::io::Write;
use std::time::Duration;

use clap::Args;
use ndn_control::STILL_DRAINING;
use ndn_management::protocol::ControlParameters;

use crate::cli::session::Session;

const POLL_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Args)]
pub(in crate::cli) struct Drain {
    /// Take transit traffic again
    #[arg(long)]
    undo: bool,
    /// Return when transit traffic has ended. Fail if it still comes 20 s after the drain began
    #[arg(long, conflicts_with = "undo")]
    wait: bool,
    #[command(flatten)]
    session: Session,
}

impl Drain {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let mut client = self.session.open()?;
        let mut send = |verb| {
            client
                .command(&format!("/localhost/nlsr/transit/{verb}"), &ControlParameters::default())
        };
        let mut response = send(if self.undo { "resume" } else { "drain" })?;
        if self.wait && response.is_success() {
            response = send("progress")?;
            while response.code == STILL_DRAINING {
                std::thread::sleep(POLL_INTERVAL);
                response = send("progress")?;
            }
        }
        self.session.report(&response, out)
    }
}
