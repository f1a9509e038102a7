//! The two patterns of the management protocol: authorized commands, and segmented datasets.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use ndn_packet::segment::{self, Segments};
use ndn_packet::time::earliest;
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Instant, Interest, Name, Now, Packet, Signer};
use ndn_security::Policy;

use crate::protocol::{Parameters, Response};
use crate::{Gate, GateEvent, Output};

const DATASET_FRESHNESS: Duration = Duration::from_secs(1);
/// Segments are kept for those who fetch the rest, until they are this old or this many.
const DATASET_MEMORY: Duration = Duration::from_secs(10);
const MAX_DATASETS: usize = 256;
const MAX_DATASET_BYTES: usize = 64 << 20;

/// A command that its module's policy has accepted: `MODULE/VERB/PARAMETERS`, signed.
#[derive(Debug, Clone)]
pub struct Command {
    pub module: Name,
    pub verb: String,
    pub parameters: Parameters,
    /// Its ApplicationParameters.
    pub payload: Vec<u8>,
    pub face: FaceId,
    /// The key that signed it, unless the policy accepts anything.
    pub signer: Option<Name>,
    name: Name,
}

impl Command {
    fn decode(module: &Name, face: FaceId, interest: &Interest<'_>) -> Option<Self> {
        let mut rest = interest.name().strip_prefix(module.view())?.components();
        let verb = rest.next()?.text().ok()?.to_owned();
        let payload = interest.parameters().unwrap_or_default().to_vec();
        let parameters = match rest.next()? {
            last if last.kind == ndn_packet::tlv::kind::PARAMETERS_DIGEST
                && !payload.is_empty() =>
            {
                Parameters::default()
            }
            component => Parameters::decode(component.value).ok()?,
        };
        Some(Self {
            module: module.clone(),
            verb,
            parameters,
            payload,
            face,
            signer: None,
            name: interest.name().to_name(),
        })
    }

    /// The same, as if no key stood behind it.
    pub(crate) fn unsigned(&self) -> Self {
        Self { signer: None, ..self.clone() }
    }

    pub fn respond(&self, response: &Response, out: &mut Output) {
        respond(&self.name, response, out);
    }
}

fn respond(name: &Name, response: &Response, out: &mut Output) {
    out.reply(&DataBuilder::new(name.view(), &response.encode()).sign(&DigestSigner));
}

#[derive(Debug)]
pub struct Dispatcher {
    gates: BTreeMap<Name, Gate<Command>>,
    /// Oldest first.
    datasets: VecDeque<(Instant, Segments)>,
    dataset_bytes: usize,
    last_version: u64,
    random: fastrand::Rng,
}

impl Dispatcher {
    pub fn new(seed: u64) -> Self {
        let (gates, datasets, dataset_bytes, last_version) = Default::default();
        Self {
            gates,
            datasets,
            dataset_bytes,
            last_version,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Sets who may give the commands under a module's prefix.
    pub fn guard(&mut self, module: Name, policy: Policy) {
        let gate = self
            .gates
            .entry(module)
            .or_insert_with(|| Gate::new(Policy::default(), self.random.u64(..)));
        gate.validator.set_policy(policy);
    }

    /// Refused commands, by module and reason.
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.gates.iter().flat_map(|(module, gate)| {
            gate.validator.refusals().iter().map(|(why, count)| (module.clone(), *why, *count))
        })
    }

    /// Takes an Interest that should be a command.
    pub fn submit(&mut self, face: FaceId, interest: &Interest<'_>, now: Now, out: &mut Output) {
        let gate =
            self.gates.iter_mut().find(|(module, _)| interest.name().starts_with(module.view()));
        let refusal = match gate
            .map(|(module, gate)| (Command::decode(module, face, interest), gate))
        {
            Some((Some(command), gate)) => return gate.submit(face, interest.wire(), command, now),
            Some((None, _)) => Response::new(400, "the command's parameters cannot be read"),
            None => Response::unknown_command(),
        };
        // An Interest for a dataset that is not there must not be given a response as if it were.
        if !interest.can_be_prefix() || interest.parameters().is_some() {
            respond(&interest.name().to_name(), &refusal, out);
        }
    }

    /// Takes Data or a Nack, which may be for a certificate.
    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        self.gates.values_mut().for_each(|gate| gate.validator.handle_reply(packet, now));
    }

    /// The next command to carry out. Refused ones are answered here.
    pub fn poll_command(&mut self, now: Now, out: &mut Output) -> Option<Command> {
        for gate in self.gates.values_mut() {
            while let Some(event) = gate.poll(now, out) {
                let GateEvent::Verdict { context: command, verdict, .. } = event else { continue };
                match verdict {
                    Ok(signer) => return Some(Command { signer, ..command }),
                    Err(why) => {
                        tracing::warn!(
                            "refused a command to {} from face {}: {why}",
                            command.module,
                            command.face
                        );
                        command.respond(&Response::new(403, format!("not authorized: {why}")), out);
                    }
                }
            }
        }
        None
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest(self.gates.values().map(|gate| gate.validator.poll_timeout()))
    }

    /// Answers from a dataset that was published: with the segment that the Interest names, or
    /// else with one that is still fresh. Returns whether there is nothing more to do.
    pub fn serve_published(&self, interest: &Interest<'_>, now: Instant, out: &mut Output) -> bool {
        let names_segment = segment::split_segment(interest.name()).is_some();
        let usable =
            |(published, _): &&(Instant, _)| names_segment || now - *published < DATASET_FRESHNESS;
        let found = self
            .datasets
            .iter()
            .rev()
            .filter(usable)
            .find_map(|(_, segments)| segments.answer(interest));
        found.inspect(|segment| out.reply(segment)).is_some() || names_segment
    }

    /// Answers with a new version of a dataset.
    pub fn publish(
        &mut self,
        interest: &Interest<'_>,
        content: &[u8],
        signer: &dyn Signer,
        now: Now,
        out: &mut Output,
    ) {
        self.last_version = now.unix_ms.max(self.last_version + 1);
        let segments = Segments::publish(
            interest.name(),
            self.last_version,
            content,
            DATASET_FRESHNESS,
            signer,
        );
        out.reply(segments.first());
        while let Some((published, oldest)) = self.datasets.front()
            && (now.instant - *published > DATASET_MEMORY
                || self.datasets.len() >= MAX_DATASETS
                || self.dataset_bytes + segments.size() > MAX_DATASET_BYTES)
        {
            self.dataset_bytes -= oldest.size();
            self.datasets.pop_front();
        }
        self.dataset_bytes += segments.size();
        self.datasets.push_back((now.instant, segments));
    }
}
