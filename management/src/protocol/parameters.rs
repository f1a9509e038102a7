//! ControlParameters: the arguments of a [control command], and the body of its response.
//!
//! [control command]: https://redmine.named-data.net/projects/nfd/wiki/ControlCommand

use std::fmt;

use ndn_packet::tlv::{self, Encode, Fields};
use ndn_packet::{DecodeError, Name};

use super::types;

/// A field of [`ControlParameters`]. They are declared in the order in which they are encoded, and
/// each holds a number unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Field {
    /// A name: the prefix that the command is about.
    Name,
    /// The face that the command is about. Zero means the requester's own.
    FaceId,
    /// Text: the canonical FaceUri of a face's remote end.
    Uri,
    /// Text: the canonical FaceUri of a face's local end.
    LocalUri,
    /// Who makes a route: one of [`origin`](crate::rib::origin), or any number up to 65,535.
    Origin,
    /// The cost of a route or next hop. A lower one is preferred.
    Cost,
    /// The size of the Content Store in packets, or the most that one `cs/erase` removes.
    Capacity,
    /// How many packets `cs/erase` is to remove, or has removed.
    Count,
    /// A route's inheritance flags, or the bits of [`face_flag`](super::face_flag) or
    /// [`cs_flag`](super::cs_flag).
    Flags,
    /// The bits of Flags that a face or Content Store command changes.
    Mask,
    /// A name: the strategy to choose, with any version and parameters.
    Strategy,
    /// ExpirationPeriod: how long a route lasts, in milliseconds.
    Expiration,
    /// FacePersistency: the number of a [`Persistency`](crate::faces::Persistency).
    Persistency,
    /// BaseCongestionMarkingInterval, in nanoseconds.
    MarkingInterval,
    /// DefaultCongestionThreshold, in bytes.
    CongestionThreshold,
    /// The size of the largest frame that a face sends, in bytes.
    Mtu,
}

/// Each field with its TLV-TYPE, in the order of [`Field`].
const FIELDS: [(Field, u32); 16] = [
    (Field::Name, tlv::types::NAME),
    (Field::FaceId, types::FACE_ID),
    (Field::Uri, types::URI),
    (Field::LocalUri, types::LOCAL_URI),
    (Field::Origin, types::ORIGIN),
    (Field::Cost, types::COST),
    (Field::Capacity, types::CAPACITY),
    (Field::Count, types::COUNT),
    (Field::Flags, types::FLAGS),
    (Field::Mask, types::MASK),
    (Field::Strategy, types::STRATEGY),
    (Field::Expiration, types::EXPIRATION_PERIOD),
    (Field::Persistency, types::FACE_PERSISTENCY),
    (Field::MarkingInterval, types::BASE_CONGESTION_MARKING_INTERVAL),
    (Field::CongestionThreshold, types::DEFAULT_CONGESTION_THRESHOLD),
    (Field::Mtu, types::MTU),
];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Value {
    Number(u64),
    Text(String),
    Name(Name),
}

/// A set of optional [`Field`]s. Each verb decides which of them it requires or allows.
///
/// ```
/// use ndn_management::protocol::{ControlParameters, Field};
///
/// let parameters = ControlParameters::named(&"/example".parse()?).with(Field::Cost, 10);
/// assert_eq!(parameters.to_string(), "{Name: /example, Cost: 10}");
/// assert_eq!(ControlParameters::decode(&parameters.encode())?, parameters);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ControlParameters {
    /// Indexed by [`Field`].
    values: [Option<Value>; FIELDS.len()],
}

impl ControlParameters {
    /// Parameters whose only field is [`Field::Name`].
    pub fn named(name: &Name) -> Self {
        Self::default().with_name(Field::Name, name)
    }

    /// Sets a field that holds a number, or with `None` removes it.
    #[must_use]
    pub fn with(mut self, field: Field, number: impl Into<Option<u64>>) -> Self {
        self.values[field as usize] = number.into().map(Value::Number);
        self
    }

    /// Sets [`Field::Uri`] or [`Field::LocalUri`].
    #[must_use]
    pub fn with_text(mut self, field: Field, text: &str) -> Self {
        self.values[field as usize] = Some(Value::Text(text.to_owned()));
        self
    }

    /// Sets [`Field::Name`] or [`Field::Strategy`].
    #[must_use]
    pub fn with_name(mut self, field: Field, name: &Name) -> Self {
        self.values[field as usize] = Some(Value::Name(name.clone()));
        self
    }

    /// Sets or clears one bit of Flags, from 0 to 63, and selects it in Mask. With `None` it
    /// changes nothing.
    #[must_use]
    pub fn with_flag(self, bit: u32, is_set: Option<bool>) -> Self {
        let Some(is_set) = is_set else { return self };
        let selected = 1u64.checked_shl(bit).unwrap_or(0);
        let others = self.number(Field::Flags).unwrap_or(0) & !selected;
        let flags = if is_set { others | selected } else { others };
        let mask = self.number(Field::Mask).unwrap_or(0) | selected;
        self.with(Field::Flags, flags).with(Field::Mask, mask)
    }

    /// The value of a field, if it is present and holds a number.
    pub fn number(&self, field: Field) -> Option<u64> {
        match self.get(field)? {
            Value::Number(number) => Some(*number),
            _ => None,
        }
    }

    /// The value of a field, if it is present and holds text.
    pub fn text(&self, field: Field) -> Option<&str> {
        match self.get(field)? {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// One bit of Flags, from 0 to 63, or `None` if Mask does not select it.
    pub fn flag(&self, bit: u32) -> Option<bool> {
        let is_set_in = |field| self.number(field).is_some_and(|bits| (bits >> bit) & 1 == 1);
        is_set_in(Field::Mask).then(|| is_set_in(Field::Flags))
    }

    pub(super) fn get(&self, field: Field) -> Option<&Value> {
        self.values[field as usize].as_ref()
    }

    /// The fields that are present, in the order of encoding.
    pub(super) fn iter(&self) -> impl Iterator<Item = (Field, &Value)> {
        FIELDS.into_iter().filter_map(|(field, _)| Some((field, self.get(field)?)))
    }

    /// Reads a ControlParameters element. Fields may come in any order, and unknown ones are
    /// ignored.
    ///
    /// # Errors
    ///
    /// If `wire` is not such an element, or a known field has a malformed value.
    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        Self::from_fields(Fields::inside(types::CONTROL_PARAMETERS, wire)?)
    }

    pub(super) fn from_fields(fields: Fields<'_>) -> Result<Self, DecodeError> {
        let mut parameters = Self::default();
        for (field, tlv_type) in FIELDS {
            let Some(element) = fields.get(tlv_type) else { continue };
            let value = match field {
                Field::Name => Value::Name(fields.name()?.to_name()),
                Field::Strategy => Value::Name(fields.nested(tlv_type)?.name()?.to_name()),
                Field::Uri | Field::LocalUri => Value::Text(element.text()?.to_owned()),
                _ => Value::Number(element.number()?),
            };
            parameters.values[field as usize] = Some(value);
        }
        Ok(parameters)
    }

    /// The whole element. A command has it as the value of the name component after its verb.
    pub fn encode(&self) -> Vec<u8> {
        tlv::encode(types::CONTROL_PARAMETERS, |out| {
            for (field, tlv_type) in FIELDS {
                match self.get(field) {
                    None => {}
                    Some(Value::Number(number)) => out.put_number(tlv_type, *number),
                    Some(Value::Text(text)) => out.put(tlv_type, text.as_bytes()),
                    Some(Value::Name(name)) if field == Field::Name => out.put_name(name.view()),
                    Some(Value::Name(name)) => {
                        out.put_nested(tlv_type, |out| out.put_name(name.view()));
                    }
                }
            }
        })
    }
}

/// Shows the fields that are present on one line, with text escaped, as a log needs them.
impl fmt::Display for ControlParameters {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = formatter.debug_map();
        for (field, value) in self.iter() {
            match value {
                Value::Number(number) => map.entry(&field, number),
                Value::Text(text) => map.entry(&field, text),
                Value::Name(name) => map.entry(&field, &format_args!("{name}")),
            };
        }
        map.finish()
    }
}
