//! `/localhost/ndn-router`: the JSON datasets behind the command line, and `reload`.

use ndn_management::protocol::Response;
use ndn_management::{Command, Dispatcher, Module};
use ndn_packet::{DigestSigner, FaceId, Interest, Name, Now, segment};

use super::{Base, ControlPlane, Effect, Routing, nlsr_service};
use crate::config::Credentials;
use crate::status;

pub fn operator_prefix() -> Name {
    Name::from_words(["localhost", "ndn-router"])
}

fn config_module() -> Name {
    operator_prefix().with_generic("config")
}

/// Each of our modules takes the policy of the NFD or NLSR module that is most like it.
pub fn guard_commands(dispatcher: &mut Dispatcher, credentials: &Credentials) {
    let like = |module| credentials.management.modules.get(&module).cloned().unwrap_or_default();
    let nlsr = |module| nlsr_service::local_prefix().with_generic(module);
    dispatcher.guard(config_module(), like(Module::Faces));
    dispatcher.guard(nlsr("rib"), like(Module::Rib));
    dispatcher.guard(nlsr("prefix-update"), credentials.routing.commands.clone());
    dispatcher.guard(nlsr("neighbor"), credentials.routing.commands.clone());
}

pub fn execute(command: Command, routing: Option<&mut Routing>, base: &mut Base, now: Now) {
    let (Ok(response) | Err(response)) = match (command.module == config_module(), routing) {
        (true, _) if command.verb == "reload" => {
            return base.effects.push(Effect::Reload(Box::new(command)));
        }
        (false, Some(routing)) => routing.execute(&command, base, now),
        _ => Err(Response::unknown_command()),
    };
    command.respond(&response, &mut base.output);
}

impl ControlPlane {
    pub(super) fn serve_operator(&mut self, face: FaceId, interest: &Interest<'_>, now: Now) {
        let path = interest.name().strip_prefix(operator_prefix().view()).unwrap_or_default();
        let view = segment::split_segment(path).is_none().then(|| status::by_path(self, path, now));
        let Base { dispatcher, output, .. } = &mut self.base;
        match view {
            None => _ = dispatcher.serve_published(interest, now.instant, output),
            Some(Some(view)) => dispatcher.publish(
                interest,
                view.to_string().as_bytes(),
                &DigestSigner,
                now,
                output,
            ),
            Some(None) => dispatcher.submit(face, interest, now, output),
        }
    }

    /// Refused commands, by module and reason.
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.base.manager.refusals().chain(self.base.dispatcher.refusals())
    }
}
