//! The prefix commands that have been carried out, and whose responses wait for the disk.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::time::Duration;

use ndn_management::protocol::{ControlResponse, Field};
use ndn_management::{ControlCommand, Output};
use ndn_packet::Instant;

use super::status_code;
use crate::routing::Routing;
use crate::store::Store;

/// It is less than the 4 s for which a command Interest usually lives.
pub(crate) const MAX_WAIT: Duration = Duration::from_secs(3);
pub(crate) const MAX_WAITING: usize = 1024;

/// The response to a command that has been carried out, but will not outlast a restart.
pub(crate) fn not_saved(error: impl Display) -> ControlResponse {
    ControlResponse::new(status_code::NOT_SAVED, format!("it is done, but not saved: {error}"))
}

/// Saves one change at a time, since each file is made from the last one that was written.
#[derive(Default)]
pub(crate) struct SaveQueue(VecDeque<Save>);

struct Save {
    command: ControlCommand,
    /// The response if the write succeeds.
    response: ControlResponse,
    /// It is `None` for a withdrawal.
    cost: Option<u64>,
    deadline: Instant,
}

impl Save {
    fn respond(&self, result: io::Result<()>, output: &mut Output) {
        let failure = result.err().map(not_saved);
        self.command.respond(failure.as_ref().unwrap_or(&self.response), output);
    }
}

impl SaveQueue {
    /// Takes an `advertise` or a `withdraw` that is to be saved, and the response for when it has been.
    pub(super) fn push(
        &mut self,
        command: ControlCommand,
        response: ControlResponse,
        output: &mut Output,
        now: Instant,
    ) {
        let cost = super::prefix_commands::cost_of(&command.parameters);
        let cost = (command.verb == "advertise").then_some(cost);
        let save = Save { command, response, cost, deadline: now + MAX_WAIT };
        if self.0.len() < MAX_WAITING {
            self.0.push_back(save);
        } else {
            save.respond(Err(io::Error::other("too many commands wait for the disk")), output);
        }
    }

    pub(crate) fn advance(
        &mut self,
        mut routing: Option<&mut Routing>,
        store: &mut dyn Store,
        output: &mut Output,
        now: Instant,
    ) {
        while let Some(save) = self.0.front() {
            let result = match (&mut routing, save.command.parameters.name(Field::Name)) {
                (Some(routing), Ok(prefix)) => routing.save_prefix(prefix, save.cost, store),
                _ => Err(io::Error::other("routing has stopped")),
            };
            match result {
                Err(error) if error.kind() != ErrorKind::WouldBlock => {
                    save.respond(Err(error), output)
                }
                Err(_) if now < save.deadline => return,
                Err(_) => save.respond(Err(io::Error::other("the disk does not answer")), output),
                Ok(()) => save.respond(Ok(()), output),
            }
            self.0.pop_front();
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.0.front().map(|save| save.deadline)
    }
}
