//! A validator that fetches its certificates through the forwarder.

use std::net::IpAddr;

use ahash::AHashMap;
use ndn_packet::{FaceId, InterestBuilder, Name, Now};
use ndn_security::{Event, Policy, Ticket, Validator, Verdict, key_name_of};

use crate::output::Output;

/// A [`Validator`] whose requests for certificates become Interests in an [`Output`].
///
/// Each packet is submitted with a context of type `T`, which comes back with its verdict.
#[derive(Debug)]
pub struct FetchingValidator<T> {
    /// The owner sets its policy, passes it the Data and Nacks that may answer a fetch, and reads
    /// its next deadline. Packets and events must go through the methods of this type.
    pub validator: Validator,
    contexts: AHashMap<Ticket, T>,
    random: fastrand::Rng,
}

/// What [`FetchingValidator::poll`] reports.
#[derive(Debug)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum ValidationEvent<T> {
    /// Validation of a packet has ended. Each submitted packet gets one verdict.
    Verdict {
        /// The value that was submitted with the packet.
        context: T,
        /// The face that the packet arrived on.
        face: FaceId,
        /// The encoded Interest or Data.
        packet: Vec<u8>,
        /// The key that signed it, if the policy checked one, or why it is not valid.
        verdict: Verdict,
    },
    /// The validator has gained or lost a certificate for the key of this name.
    Certified(Name),
}

impl<T> FetchingValidator<T> {
    /// A validator that enforces `policy`. `seed` decides the nonces of its Interests.
    pub fn new(policy: Policy, seed: u64) -> Self {
        Self {
            validator: Validator::new(policy),
            contexts: AHashMap::new(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Starts to validate an encoded Interest or Data from `face`. Call [`poll`](Self::poll) next.
    pub fn submit(&mut self, face: FaceId, packet: &[u8], context: T, now: Now) {
        self.submit_from(face, None, packet, context, now);
    }

    /// As [`submit`](Self::submit), by way of [`Validator::submit_from`].
    pub(crate) fn submit_from(
        &mut self,
        face: FaceId,
        address: Option<IpAddr>,
        packet: &[u8],
        context: T,
        now: Now,
    ) {
        let ticket = self.validator.submit_from(face, address, packet, now);
        self.contexts.insert(ticket, context);
    }

    /// As [`submit`](Self::submit), by way of [`Validator::submit_requested`].
    pub fn submit_requested(&mut self, face: FaceId, packet: &[u8], context: T, now: Now) {
        let ticket = self.validator.submit_requested(face, packet, now);
        self.contexts.insert(ticket, context);
    }

    /// Runs the validator's timers, sends the Interests for certificates that are due, and returns
    /// the next event. Call it until it returns `None`.
    pub fn poll(&mut self, now: Now, out: &mut Output) -> Option<ValidationEvent<T>> {
        self.validator.handle_timeout(now);
        loop {
            match self.validator.poll_event()? {
                Event::Certified(key) => return Some(ValidationEvent::Certified(key)),
                Event::Verdict { ticket, face, packet, verdict } => {
                    let context = self.contexts.remove(&ticket)?;
                    return Some(ValidationEvent::Verdict { context, face, packet, verdict });
                }
                Event::Fetch { name, face, lifetime } => {
                    let nonce = self.random.u32(..);
                    let mut interest = InterestBuilder::new(name.view(), nonce).lifetime(lifetime);
                    // A KeyLocator may hold a key name, which is a prefix of the certificate's.
                    interest.can_be_prefix = true;
                    // A neighbour's cache may hold a certificate of that key which has been replaced.
                    // A repository, which the FIB leads to, may have nothing that is fresh.
                    let names_key = key_name_of(name.view()) == Some(name.view());
                    interest.must_be_fresh = names_key && face.is_some();
                    out.express_interest(&interest.encode(), face);
                }
            }
        }
    }
}
