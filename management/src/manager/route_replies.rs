//! Holds the response to a command on a route until longer prefixes have inherited the change, so
//! that the command has taken effect when its response arrives.

use ndn_packet::Name;

use crate::control_command::ControlCommand;
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field};
use crate::rib::{CommitNumber, Rib};

/// Beyond this, a command is answered once its own prefix has the change.
const MAX_HELD: usize = 1024;

struct Held {
    command: ControlCommand,
    response: ControlResponse,
    prefix: Name,
    commit: CommitNumber,
}

#[derive(Default)]
pub(super) struct RouteReplies {
    held: Vec<Held>,
}

impl RouteReplies {
    /// Answers a command that has just changed the routes of the prefix that `body` names.
    pub(super) fn respond(
        &mut self,
        command: &ControlCommand,
        body: ControlParameters,
        rib: &Rib,
        out: &mut Output,
    ) {
        let commit = rib.next_commit();
        let unfinished =
            body.name(Field::Name).ok().filter(|prefix| !rib.is_inherited(prefix, commit)).cloned();
        let response = ControlResponse::ok(body);
        match unfinished {
            Some(prefix) if self.held.len() < MAX_HELD => {
                self.held.push(Held { command: command.clone(), response, prefix, commit });
            }
            _ => command.respond(&response, out),
        }
    }

    /// Sends the responses whose changes are now in the FIB.
    pub(super) fn release(&mut self, rib: &Rib, out: &mut Output) {
        for held in self.held.extract_if(.., |held| rib.is_inherited(&held.prefix, held.commit)) {
            held.command.respond(&held.response, out);
        }
    }
}
