//! A validator that fetches its certificates through the forwarder.

use ahash::AHashMap;
use ndn_packet::{FaceId, InterestBuilder, Name, Now};
use ndn_security::{Event, Policy, Ticket, Validator, Verdict};

use crate::Output;

/// `T` is what the owner wants back with each verdict.
#[derive(Debug)]
pub struct Gate<T> {
    pub validator: Validator,
    contexts: AHashMap<Ticket, T>,
    random: fastrand::Rng,
}

#[derive(Debug)]
pub enum GateEvent<T> {
    Verdict {
        context: T,
        face: FaceId,
        packet: Vec<u8>,
        verdict: Verdict,
    },
    /// The validator has gained or lost a certificate for this key.
    Certified(Name),
}

impl<T> Gate<T> {
    pub fn new(policy: Policy, seed: u64) -> Self {
        Self {
            validator: Validator::new(policy),
            contexts: AHashMap::new(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn submit(&mut self, face: FaceId, packet: &[u8], context: T, now: Now) {
        self.contexts.insert(self.validator.submit(face, packet, now), context);
    }

    /// Does what is due, and returns the next event.
    pub fn poll(&mut self, now: Now, out: &mut Output) -> Option<GateEvent<T>> {
        self.validator.handle_timeout(now);
        loop {
            match self.validator.poll_event()? {
                Event::Certified(key) => return Some(GateEvent::Certified(key)),
                Event::Verdict { ticket, face, packet, verdict } => {
                    return Some(GateEvent::Verdict {
                        context: self.contexts.remove(&ticket)?,
                        face,
                        packet,
                        verdict,
                    });
                }
                Event::Fetch { name, face, lifetime } => {
                    let interest =
                        InterestBuilder::new(name.view(), self.random.u32(..)).lifetime(lifetime);
                    out.ask(&InterestBuilder { can_be_prefix: true, ..interest }.encode(), face);
                }
            }
        }
    }
}
