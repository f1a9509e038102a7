//! The messages of flooding, each of which is the ApplicationParameters of an Interest.
//!
//! ```text
//! Message = MyDiscriminator (YourDiscriminator / Sender) [Summary [SummaryRequest]] *(Name / Data)
//! ```
//!
//! A Name announces a version of an LSA. A Data packet is the only segment of one.

use ndn_packet::tlv::{Element, Encode, types};
use ndn_packet::{Data, DecodeError, NameRef, segment};

use super::summary::Summary;
use crate::lsa::LsaId;
use crate::names::Names;

const SUMMARY: u32 = 129;
const SUMMARY_REQUEST: u32 = 131;
const MY_DISCRIMINATOR: u32 = 133;
const YOUR_DISCRIMINATOR: u32 = 135;
const SENDER: u32 = 137;

/// A random number that names one end of a session, as in BFD (RFC 5880, section 6.3). It is sent only
/// to the neighbour's own address, so a message that repeats it is the neighbour's, on whichever face.
pub(crate) type Discriminator = [u8; 8];

/// How a message says which session it belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Addressing<'a> {
    /// The receiver's discriminator.
    Session(Discriminator),
    /// The router name of a sender that does not know that yet.
    Sender(NameRef<'a>),
}

/// A version of an LSA that the sender of a message knows of.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry<'a> {
    pub(crate) id: LsaId,
    pub(crate) sequence: u64,
    /// The LSA itself, which has not been validated.
    pub(crate) segment: Option<Data<'a>>,
}

impl Entry<'_> {
    pub(super) fn encode(&self, names: &Names, out: &mut Vec<u8>) {
        if let Some(segment) = self.segment {
            out.extend_from_slice(segment.wire());
        } else {
            let name = names.lsa_interest_name(&self.id, self.sequence);
            out.put_name(name.view().strip_prefix(names.lsa.view()).unwrap_or_default());
        }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Message<'a> {
    /// The sender's own.
    pub(crate) discriminator: Discriminator,
    pub(crate) addressing: Addressing<'a>,
    pub(crate) summary: Option<Summary>,
    /// Whether the sender has yet to get a summary from the receiver.
    pub(crate) requests_summary: bool,
    pub(crate) entries: Vec<Entry<'a>>,
}

impl<'a> Message<'a> {
    pub(super) fn empty(discriminator: Discriminator, addressing: Addressing<'a>) -> Self {
        Self {
            discriminator,
            addressing,
            summary: None,
            requests_summary: false,
            entries: Vec::new(),
        }
    }

    pub(super) fn encode(&self, names: &Names) -> Vec<u8> {
        let mut out = Vec::new();
        out.put(MY_DISCRIMINATOR, &self.discriminator);
        match self.addressing {
            Addressing::Session(theirs) => out.put(YOUR_DISCRIMINATOR, &theirs),
            Addressing::Sender(router) => out.put(SENDER, router.as_bytes()),
        }
        if let Some(summary) = &self.summary {
            out.put(SUMMARY, &summary.encode());
        }
        if self.requests_summary {
            out.put(SUMMARY_REQUEST, &[]);
        }
        for entry in &self.entries {
            entry.encode(names, &mut out);
        }
        out
    }

    pub(crate) fn decode(wire: &'a [u8], names: &Names) -> Result<Self, DecodeError> {
        let entry = |name: NameRef<'_>, segment| {
            let parsed = names.parse_lsa_interest_name(name);
            let (id, sequence) = parsed.ok_or(DecodeError::Malformed(types::NAME))?;
            Ok::<_, DecodeError>(Entry { id, sequence, segment })
        };
        let (first, rest) = Element::split(wire)?;
        let (second, mut rest) = Element::split(rest)?;
        let addressing = match (first.kind, second.kind) {
            (MY_DISCRIMINATOR, YOUR_DISCRIMINATOR) => Addressing::Session(second.array()?),
            (MY_DISCRIMINATOR, SENDER) => Addressing::Sender(NameRef::decode(second.value)?),
            _ => return Err(DecodeError::Missing(MY_DISCRIMINATOR)),
        };
        let mut message = Self::empty(first.array()?, addressing);
        while !rest.is_empty() {
            let (element, after) = Element::split(rest)?;
            match element.kind {
                SUMMARY => message.summary = Some(Summary::decode(element)?),
                SUMMARY_REQUEST => message.requests_summary = true,
                types::NAME => {
                    let name = names.lsa.clone().join(NameRef::decode(element.value)?);
                    message.entries.push(entry(name.view(), None)?);
                }
                types::DATA => {
                    let data = Data::decode(&rest[..rest.len() - after.len()])?;
                    message.entries.push(entry(segment::object_name(data.name()), Some(data))?);
                }
                _ => element.skip_unless_critical()?,
            }
            rest = after;
        }
        if message.requests_summary && message.summary.is_none() {
            return Err(DecodeError::Missing(SUMMARY));
        }
        Ok(message)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use ndn_packet::DigestSigner;
    use ndn_packet::segment::Segments;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::lsa::LsaKind;
    use crate::settings::Settings;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_message_decodes_to_what_was_encoded_and_a_damaged_one_does_not_panic(
            listed in prop::collection::vec(("[a-z]{1,9}", 0..3_usize, any::<u64>(), any::<bool>()), 1..9),
            requests_summary: bool,
            damage in (any::<prop::sample::Index>(), any::<u8>()),
        ) {
            let names = Names::new(&Settings::new("/ndn".parse()?, "/own".parse()?));
            let versions: Vec<_> = listed.into_iter().map(|(router, kind, sequence, is_whole)| {
                let origin = format!("/ndn/{router}").parse().unwrap();
                let id = LsaId { origin, kind: LsaKind::ALL[kind] };
                let name = names.lsa_interest_name(&id, sequence);
                let publish = || Segments::publish(name.view(), 1, b"", Duration::ZERO, &DigestSigner);
                (id, sequence, is_whole.then(publish))
            }).collect();
            let entries = versions.iter().map(|(id, sequence, segments)| Entry {
                id: id.clone(),
                sequence: *sequence,
                segment: segments.as_ref().and_then(|segments| segments.packets().next()),
            });
            let summary = requests_summary.then(|| Summary::of(std::iter::empty()));
            let addressing = if requests_summary {
                Addressing::Sender(names.router.view())
            } else {
                Addressing::Session([2; 8])
            };
            let entries = entries.collect();
            let message = Message { summary, requests_summary, entries, ..Message::empty([1; 8], addressing) };

            let mut wire = message.encode(&names);
            prop_assert_eq!(Message::decode(&wire, &names)?, message);
            *damage.0.get_mut(&mut wire) = damage.1;
            _ = Message::decode(&wire, &names);
        }
    }
}
