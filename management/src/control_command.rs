//! The [ControlCommand] mechanism: a signed Interest that changes the router's state, and the Data
//! that answers it.
//!
//! [ControlCommand]: https://redmine.named-data.net/projects/nfd/wiki/ControlCommand

use ndn_packet::{DataBuilder, DigestSigner, FaceId, Interest, Name, NameRef, tlv};
use ndn_security::SignerChain;

use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field};

/// A signed Interest named `MODULE/VERB/PARAMETERS`, which its module's policy has accepted.
///
/// Whoever takes one from [`Dispatcher::poll_command`](crate::Dispatcher::poll_command) must call
/// [`respond`](Self::respond), at once or when the command has been carried out.
#[derive(Debug, Clone)]
pub struct ControlCommand {
    /// The prefix of the module that it is for, such as `/localhost/nfd/rib`.
    pub module: Name,
    /// The name component after the module, such as `register`. It may be any UTF-8 text.
    pub verb: String,
    /// The arguments in its name. They are not yet checked against what the verb allows.
    pub parameters: ControlParameters,
    /// The Interest's ApplicationParameters, which are empty if it has none.
    pub payload: Vec<u8>,
    /// The face that it arrived on.
    pub face: FaceId,
    /// The name of the key that signed it, or `None` if the policy accepts any signature.
    pub signer: Option<Name>,
    /// The keys from `signer` up, if the command is [from a host](Self::is_from_host).
    pub(crate) chain: Option<SignerChain>,
    /// The Interest's whole name, which the response must have.
    name: Name,
}

impl ControlCommand {
    /// Reads a command under `module`, without checking its signature.
    pub(crate) fn decode(module: &Name, face: FaceId, interest: &Interest<'_>) -> Option<Self> {
        let mut components = interest.name().strip_prefix(module.view())?.components();
        let verb = components.next()?.text().ok()?.to_owned();
        let payload = interest.application_parameters().unwrap_or_default().to_vec();
        let after_verb = components.next()?;
        // `rib/announce` has its argument in the ApplicationParameters, and none in its name.
        let has_only_payload = after_verb.kind == tlv::types::PARAMETERS_SHA256_DIGEST_COMPONENT
            && !payload.is_empty();
        let parameters = if has_only_payload {
            ControlParameters::default()
        } else {
            ControlParameters::decode(after_verb.value).ok()?
        };
        Some(Self {
            module: module.clone(),
            verb,
            parameters,
            payload,
            face,
            signer: None,
            chain: None,
            name: interest.name().to_name(),
        })
    }

    /// Whether it comes from another host, and not from this one.
    pub(crate) fn is_from_host(&self) -> bool {
        !self.module.view().is_localhost()
    }

    /// The face that the command is about. A FaceId that is absent or zero means the face that the
    /// command arrived on.
    pub(crate) fn target_face(&self) -> FaceId {
        match self.parameters.number(Field::FaceId) {
            None | Some(0) => self.face,
            Some(id) => FaceId::from_wire(id),
        }
    }

    /// Answers the command, and logs it with its outcome at debug level.
    pub fn respond(&self, response: &ControlResponse, out: &mut Output) {
        tracing::debug!(
            face = %self.face,
            module = %self.module,
            verb = self.verb.as_str(),
            parameters = %self.parameters,
            signer = self.signer.as_ref().map(tracing::field::display),
            code = response.code,
            text = response.text.as_str(),
            "answered a command"
        );
        send_response(self.name.view(), response, out);
    }
}

/// Answers the Interest that has this name.
pub(crate) fn send_response(name: NameRef<'_>, response: &ControlResponse, out: &mut Output) {
    out.send_data(&DataBuilder::new(name, &response.encode()).sign(&DigestSigner));
}
