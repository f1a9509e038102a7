//! The dispatcher, which authorizes control commands and answers requests for status datasets.
//! See the NFD Developer's Guide, section 1.3.

use std::collections::BTreeMap;
use std::net::IpAddr;

use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Interest, Name, NameRef, Now, Packet, Signer};
use ndn_security::Policy;

use crate::control_command::{ControlCommand, send_response};
use crate::fetching_validator::{FetchingValidator, ValidationEvent};
use crate::output::Output;
use crate::protocol::{ControlResponse, status};
use crate::status_dataset::DatasetStore;

/// The part of the management protocol that all modules share.
///
/// A command goes in through [`submit`](Self::submit). Validating it may take a certificate fetch,
/// so it comes out later, from [`poll_command`](Self::poll_command). The dispatcher knows no verbs
/// and no dataset's content: those are its owner's.
#[derive(Debug)]
pub struct Dispatcher {
    /// One for each module, by the module's prefix.
    validators: BTreeMap<Name, FetchingValidator<ControlCommand>>,
    datasets: DatasetStore,
    random: fastrand::Rng,
}

impl Dispatcher {
    /// A dispatcher with no modules. `seed` decides the nonces of its Interests for certificates.
    pub fn new(seed: u64) -> Self {
        Self {
            validators: BTreeMap::new(),
            datasets: DatasetStore::default(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Sets who may give the commands under the prefix `module`, and adds the module if it is new.
    pub fn set_policy(&mut self, module: Name, policy: Policy) {
        let fetching = self
            .validators
            .entry(module)
            .or_insert_with(|| FetchingValidator::new(Policy::default(), self.random.u64(..)));
        fetching.validator.set_policy(policy);
    }

    /// How many commands have failed validation, as (module prefix, reason, count).
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.validators.iter().flat_map(|(module, fetching)| {
            let counts = fetching.validator.failure_counts().iter();
            counts.map(|(reason, count)| (module.clone(), *reason, *count))
        })
    }

    /// Starts to validate an Interest from `face` as a command. Call
    /// [`poll_command`](Self::poll_command) next.
    ///
    /// One for an unknown module is answered with status 501, and a malformed one with 400.
    pub fn submit(&mut self, face: FaceId, interest: &Interest<'_>, now: Now, out: &mut Output) {
        self.submit_from(face, None, interest, now, out);
    }

    /// As [`submit`](Self::submit), for a face whose peer has this IP address.
    pub(crate) fn submit_from(
        &mut self,
        face: FaceId,
        address: Option<IpAddr>,
        interest: &Interest<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let name = interest.name();
        let found = self.validators.iter_mut().find(|(module, _)| name.starts_with(module.view()));
        let Some((module, validator)) = found else {
            reject(face, interest, &ControlResponse::unknown_command(), out);
            return;
        };
        if let Some(command) = ControlCommand::decode(module, face, interest) {
            validator.submit_from(face, address, interest.wire(), command, now);
        } else {
            let text = "the command's parameters cannot be read";
            reject(face, interest, &ControlResponse::new(status::BAD_REQUEST, text), out);
        }
    }

    /// Takes Data or a Nack, which may answer an Interest for a certificate. Call
    /// [`poll_command`](Self::poll_command) next.
    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        for fetching in self.validators.values_mut() {
            fetching.validator.handle_reply(packet, now);
        }
    }

    /// Returns the next authorized command. Call it until it returns `None`.
    ///
    /// It also sends the Interests for certificates that are due, and answers the commands that
    /// have failed validation with status 403.
    pub fn poll_command(&mut self, now: Now, out: &mut Output) -> Option<ControlCommand> {
        for validator in self.validators.values_mut() {
            while let Some(event) = validator.poll(now, out) {
                let ValidationEvent::Verdict { context: mut command, verdict, .. } = event else {
                    continue;
                };
                match verdict {
                    Ok(signer) => {
                        let of_host = signer.as_ref().filter(|_| command.is_from_host());
                        command.chain =
                            of_host.map(|key| validator.validator.signer_chain(key, now.unix_ms));
                        command.signer = signer;
                        return Some(command);
                    }
                    Err(error) => {
                        tracing::warn!(
                            "refused a command to {} from face {}: {error}",
                            command.module,
                            command.face
                        );
                        let text = format!("not authorized: {error}");
                        command.respond(&ControlResponse::new(status::FORBIDDEN, text), out);
                    }
                }
            }
        }
        None
    }

    /// When [`poll_command`](Self::poll_command) must next be called, if no packet comes first.
    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest(self.validators.values().map(|fetching| fetching.validator.poll_timeout()))
    }

    /// Answers from a dataset that was published before: with the segment that the Interest names,
    /// or, if it names none, from a version that is less than a second old.
    ///
    /// Returns false if the Interest asks for a new version, which the caller should then
    /// [publish](Self::publish_dataset). An Interest for a segment that is not stored is dropped.
    pub fn serve_dataset(&self, interest: &Interest<'_>, now: Instant, out: &mut Output) -> bool {
        self.datasets.serve(interest, now, out)
    }

    /// Publishes `content` as a new version under the Interest's name, and sends its first segment.
    ///
    /// The segments are stored for ten seconds or more, unless newer versions need their room: the
    /// store holds 256 versions and 64 MiB.
    pub fn publish_dataset(
        &mut self,
        interest: &Interest<'_>,
        content: &[u8],
        signer: &dyn Signer,
        now: Now,
        out: &mut Output,
    ) {
        self.datasets.publish(interest, content, signer, now, out);
    }

    /// As [`Self::publish_dataset`] with a digest for a signature, at a cost that does not grow with
    /// the content. `name` is that of the Interest.
    pub(crate) fn publish_with_digests(
        &mut self,
        name: NameRef<'_>,
        content: Vec<u8>,
        now: Now,
        out: &mut Output,
    ) {
        self.datasets.publish_with_digests(name, content, now, out);
    }
}

/// Answers or drops an Interest that is not a command of any module.
fn reject(face: FaceId, interest: &Interest<'_>, response: &ControlResponse, out: &mut Output) {
    let name = interest.name();
    // Whoever asks for a dataset that does not exist would take a response for its content.
    let is_dataset_request =
        interest.can_be_prefix() && interest.application_parameters().is_none();
    if is_dataset_request {
        tracing::debug!(%face, %name, reason = "no such dataset", "dropped a dataset request");
    } else {
        let reason = response.text.as_str();
        tracing::debug!(%face, %name, code = response.code, reason, "refused a command");
        send_response(name, response, out);
    }
}
