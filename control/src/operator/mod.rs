//! The commands and datasets that are not NFD's: those of NLSR, and ndn-router's own.
//!
//! They have the form of NFD's control commands and status datasets. The context's [`Dispatcher`]
//! authorizes each command under its module's policy, and then [`execute`] carries it out.
//!
//! | Module | Verbs | Policy | Code |
//! |---|---|---|---|
//! | `/localhost/nlsr/prefix-update` | `advertise`, `withdraw` | `prefix-update-validator` | [`prefix_commands`] |
//! | `/localhost/nlsr/rib` | `register`, `unregister` | `localhost_security` | [`prefix_commands`] |
//! | `/localhost/nlsr/neighbor` | `set`, `add-link`, `remove` | `prefix-update-validator` | [`neighbor_commands`] |
//! | `/localhost/nlsr/transit` | `drain`, `resume`, `progress` | `prefix-update-validator` | [`transit_commands`] |
//! | `/localhost/ndn-router/revocation` | `add` | None | [`crate::revocation`] |
//! | `/localhost/ndn-router/trace` | `start` | The `faces` privilege | [`crate::trace`] |
//! | `/localhost/ndn-router/host` | `evict`, `readmit` | The `faces` privilege | [`host_commands`] |
//! | `/localhost/ndn-router/config` | `reload`, `start-routing` | The `faces` privilege | The driver, on [`Effect::Reload`] |
//!
//! A new verb needs an arm in [`execute`] or [`execute_nlsr`]. A new module also needs a line in
//! [`set_policies`], without which its commands are answered as unknown.

mod host_commands;
pub(crate) mod json_datasets;
mod neighbor_commands;
pub(crate) mod nlsr_datasets;
mod policy;
mod prefix_commands;
pub(crate) mod save_queue;
mod status_code;
mod transit_commands;

use ndn_config::Credentials;
use ndn_management::protocol::{ControlResponse, Field, operator_prefix};
use ndn_management::{ControlCommand, Dispatcher, Module};
use ndn_packet::{Name, Now};
use ndn_routing::Source;
use ndn_security::Policy;

use crate::context::ControlContext;
use crate::effect::Effect;
use crate::history::EventKind;
use crate::routing::{self, Routing};
use crate::trace::TraceSession;
pub(crate) use save_queue::SaveQueue;
pub use status_code::STILL_DRAINING;

/// In the Flags of `trace/start`, it asks for the packets themselves.
pub const TRACE_WITH_PACKETS_FLAG: u64 = 1;

fn config_module() -> Name {
    operator_prefix().with_generic("config")
}

fn host_module() -> Name {
    operator_prefix().with_generic("host")
}

fn trace_module() -> Name {
    operator_prefix().with_generic("trace")
}

pub(crate) fn revocation_module() -> Name {
    operator_prefix().with_generic("revocation")
}

fn transit_module() -> Name {
    routing::localhost_prefix().with_generic("transit")
}

/// Sets who may give each module's commands. A module that NFD and NLSR do not have takes the
/// policy of theirs that is most like it.
pub(crate) fn set_policies(dispatcher: &mut Dispatcher, credentials: &Credentials) {
    let nfd_policy =
        |module| credentials.management.modules.get(&module).cloned().unwrap_or_default();
    let nlsr_module = |module| routing::localhost_prefix().with_generic(module);
    dispatcher.set_policy(config_module(), nfd_policy(Module::Faces));
    dispatcher.set_policy(host_module(), nfd_policy(Module::Faces));
    dispatcher.set_policy(trace_module(), nfd_policy(Module::Faces));
    dispatcher.set_policy(nlsr_module("rib"), nfd_policy(Module::Rib));
    // A revocation record is signed itself, so it does not matter who brings it.
    dispatcher.set_policy(revocation_module(), Policy::any());
    let operator_policy = policy::for_operator_commands(&credentials.routing.commands);
    for module in ["prefix-update", "neighbor", "transit"] {
        dispatcher.set_policy(nlsr_module(module), operator_policy.clone());
    }
}

/// Carries out a command that has been authorized, and responds to it.
pub(crate) fn execute(
    command: ControlCommand,
    routing: Option<&mut Routing>,
    saves: &mut SaveQueue,
    context: &mut ControlContext,
    now: Now,
) {
    let result = if command.module == config_module() {
        match command.verb.as_str() {
            "reload" | "start-routing" => {
                tracing::debug!(face = %command.face, "passed a command to the driver");
                context.effects.push(Effect::Reload(Box::new(command)));
                return;
            }
            _ => Err(ControlResponse::unknown_command()),
        }
    } else if command.module == host_module() {
        host_commands::execute(&command, cause_of(&command), context, now)
    } else if command.module == trace_module() && command.verb == "start" {
        start_trace(&command, context, now)
    } else if command.module == transit_module() && command.verb == "progress" {
        Ok(transit_commands::progress(&mut context.drain, now))
    } else if let Some(routing) = routing {
        execute_nlsr(&command, routing, context, now).inspect(|_| record(&command, context, now))
    } else {
        Err(ControlResponse::unknown_command())
    };
    let (Ok(response) | Err(response)) = result;
    tracing::debug!(
        face = %command.face,
        module = %command.module,
        verb = command.verb,
        name = command.parameters.name(Field::Name).ok().map(tracing::field::display),
        code = response.code,
        text = response.text,
        "answered a command"
    );
    if response.code == status_code::SAVED {
        saves.push(command, response, &mut context.output, now.instant);
    } else {
        command.respond(&response, &mut context.output);
    }
}

fn start_trace(
    command: &ControlCommand,
    context: &mut ControlContext,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    let prefix = command.parameters.name(Field::Name)?;
    if context.trace.is_some() {
        return Err(ControlResponse::new(status_code::CONFLICT, "another trace is running"));
    }
    let has_packets = command.parameters.number(Field::Flags) == Some(TRACE_WITH_PACKETS_FLAG);
    context.trace =
        Some(TraceSession::start(prefix, command.face, has_packets, &context.manager, now.instant));
    Ok(ControlResponse::new(status_code::OK, "OK"))
}

/// Adds a command that has changed routing to the history.
fn record(command: &ControlCommand, context: &mut ControlContext, now: Now) {
    let subject =
        command.parameters.name(Field::Name).map_or("this router".to_owned(), Name::to_string);
    let cause = Some(cause_of(command));
    context.history.record(EventKind::Configuration, subject, &command.verb, cause, now);
}

fn cause_of(command: &ControlCommand) -> String {
    match &command.signer {
        Some(signer) => format!("a command signed by {signer}"),
        None => format!("a command on face {}", command.face),
    }
}

/// Every command outside `transit` has a Name parameter: a prefix, or a neighbour's name.
fn execute_nlsr(
    command: &ControlCommand,
    routing: &mut Routing,
    context: &mut ControlContext,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    let module = command.module.view().split_last().map(|(_, last)| last.value);
    let module_and_verb = (module.unwrap_or_default(), command.verb.as_str());
    if let (b"transit", verb @ ("drain" | "resume")) = module_and_verb {
        return Ok(transit_commands::set_drained(verb == "drain", routing, now));
    }
    let parameters = &command.parameters;
    let name = parameters.name(Field::Name)?;
    ControlResponse::check_depth(name)?;
    match module_and_verb {
        (b"prefix-update", "advertise") => {
            prefix_commands::advertise(parameters, Source::Operator, routing, now)
        }
        (b"prefix-update", "withdraw") => {
            prefix_commands::withdraw(parameters, Source::Operator, routing, now)
        }
        (b"rib", "register") => {
            prefix_commands::advertise(parameters, Source::RibCommand, routing, now)
        }
        (b"rib", "unregister") => {
            prefix_commands::withdraw(parameters, Source::RibCommand, routing, now)
        }
        (b"neighbor", "set") => neighbor_commands::set(name, parameters, routing, context),
        (b"neighbor", "add-link") => {
            neighbor_commands::add_link(name, parameters, routing, context)
        }
        (b"neighbor", "remove") => neighbor_commands::remove(name, parameters, context),
        _ => Err(ControlResponse::unknown_command()),
    }
}
