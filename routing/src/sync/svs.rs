//! State Vector Sync, as in version 2 of the [SVS specification].
//!
//! A sync Interest carries its sender's whole state vector (section 2), and gets no reply (section
//! 4.3). A router sends one when its state changes (section 4.2), periodically (section 4.1), and
//! when a peer's vector is outdated (section 4.5). Each peer is alone on its face, so a backoff takes
//! the place of the specification's suppression state.
//!
//! [SVS specification]: https://github.com/named-data/StateVectorSync/blob/98bb56661b98a1afa869a96d86715b9788e671a6/Specification.md

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::time::backoff;
use ndn_packet::tlv::{self, Encode, Fields, types};
use ndn_packet::{Data, FaceId, Instant, Interest, InterestBuilder, Name, NameRef, Requester};

use super::protocol::{InterestTimer, Malformed, Protocol};
use super::state::State;
use crate::context::{Context, Subprotocol, log_drop};

/// The version component that follows the group prefix (section 2).
const PROTOCOL_VERSION: u64 = 2;

// The TLV-TYPE numbers are those of section 3.
const STATE_VECTOR: u32 = 201;
const STATE_VECTOR_ENTRY: u32 = 202;
const SEQ_NO: u32 = 204;

/// The time between sync Interests in the steady state (section 4.1).
const PERIODIC_TIMEOUT: Duration = Duration::from_secs(30);
/// The base of the backoff for a peer whose vector is outdated, to which ours may be on its way
/// (section 4.1).
const SUPPRESSION_PERIOD: Duration = Duration::from_millis(200);
/// Section 2 gives one second. This is what the ndn-svs library sends, and no reply is awaited.
const INTEREST_LIFETIME: Duration = Duration::from_millis(1);
/// A longer vector might not fit in a packet, so it is sent in parts. Each part is a valid vector
/// for a range of consecutive names. The specification has no such rule.
const MAX_VECTOR_BYTES: usize = 7500;

type StateVector<'a> = BTreeMap<NameRef<'a>, u64>;

pub(super) struct Svs {
    face: FaceId,
    interest_name: Name,
    timer: InterestTimer,
    last_interest: Instant,
    /// Whether the peer's last vector lacked nothing that we had then.
    is_peer_up_to_date: bool,
    /// Whether our vector was last sent in parts. If so, the peer's vectors are taken to be parts.
    is_split: bool,
}

impl Svs {
    pub(super) fn new(face: FaceId, prefix: Name) -> Self {
        Self {
            face,
            interest_name: prefix.with_number(types::VERSION_NAME_COMPONENT, PROTOCOL_VERSION),
            timer: InterestTimer::default(),
            last_interest: Instant::ORIGIN,
            is_peer_up_to_date: false,
            is_split: false,
        }
    }
}

/// Encodes the state as one StateVector element, or as several if it is too long. It has the peer's own
/// claims too, or else the peer would take it for outdated.
fn encode_vector_parts(state: &State) -> Vec<Vec<u8>> {
    let wrap = |entries: &[u8]| tlv::encode(STATE_VECTOR, |out| out.extend_from_slice(entries));
    let mut parts = Vec::new();
    let mut entries = Vec::new();
    for (name, sequence) in state.latest_entries() {
        if entries.len() > MAX_VECTOR_BYTES {
            parts.push(wrap(&entries));
            entries.clear();
        }
        entries.put_nested(STATE_VECTOR_ENTRY, |out| {
            out.put_name(name);
            out.put_number(SEQ_NO, sequence);
        });
    }
    parts.push(wrap(&entries));
    parts
}

/// Decodes the ApplicationParameters of a sync Interest.
fn decode_vector(parameters: &[u8]) -> Result<StateVector<'_>, Malformed> {
    let mut vector = StateVector::new();
    for entry in Fields::decode(parameters)?.nested(STATE_VECTOR)?.all(STATE_VECTOR_ENTRY) {
        let fields = Fields::decode(entry.value)?;
        vector.insert(fields.name()?, fields.require(SEQ_NO)?.number()?);
    }
    Ok(vector)
}

/// Whether `state` has an entry that `vector` lacks, or has with a lower number (section 3). A part
/// of a vector is judged only on the range of names that it spans.
fn is_outdated(vector: &StateVector<'_>, state: &State, is_part: bool) -> bool {
    let span = match (vector.keys().next(), vector.keys().next_back()) {
        (Some(first), Some(last)) if is_part => Some(*first..=*last),
        _ => None,
    };
    state
        .latest_entries()
        .filter(|(name, _)| span.as_ref().is_none_or(|span| span.contains(name)))
        .any(|(name, ours)| vector.get(&name).is_none_or(|&theirs| theirs < ours))
}

impl Protocol for Svs {
    fn start(&mut self, now: Instant) {
        self.timer.due = Some(now);
    }

    fn on_interest(
        &mut self,
        requester: Requester,
        interest: &Interest<'_>,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), Malformed> {
        if self.timer.due.is_none() {
            log_drop(requester.face, interest.name(), "the adjacency is down");
            return Ok(());
        }
        let vector = decode_vector(interest.application_parameters().ok_or(Malformed)?)?;
        for (&name, &sequence) in &vector {
            state.merge(name, sequence, context);
        }
        self.is_peer_up_to_date = !is_outdated(&vector, state, self.is_split);
        if self.is_peer_up_to_date {
            self.timer.retries = 0;
        } else {
            let wait = backoff(SUPPRESSION_PERIOD, self.timer.retries, PERIODIC_TIMEOUT);
            self.timer.send_by(self.last_interest + wait);
        }
        Ok(())
    }

    /// SVS has no sync replies.
    fn on_data(&mut self, _: &Data<'_>, _: &mut State, _: &mut Context) -> Result<(), Malformed> {
        Err(Malformed)
    }

    fn agrees(&self) -> bool {
        self.is_peer_up_to_date
    }

    fn propagate(&mut self, _: &State, context: &mut Context) {
        self.timer.restart(context.now());
    }

    fn handle_timeout(&mut self, state: &State, context: &mut Context) {
        let now = context.now();
        if !self.timer.is_due(now) {
            return;
        }
        let parts = encode_vector_parts(state);
        self.is_split = parts.len() > 1;
        for part in &parts {
            let template = InterestBuilder::new(self.interest_name.view(), 0);
            let interest = InterestBuilder { parameters: Some(part), ..template };
            context.send_interest(
                Subprotocol::Sync,
                self.face,
                interest.lifetime(INTEREST_LIFETIME),
            );
        }
        self.last_interest = now;
        self.timer.due = Some(now + PERIODIC_TIMEOUT);
        self.timer.retries = self.timer.retries.saturating_add(1);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timer.due
    }
}
