//! ControlParameters: the arguments of a command, and the body of its response.

use ndn_packet::tlv::{self, Encode, Fields};
use ndn_packet::{DecodeError, Name};

use super::{Response, kind};

/// In wire order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Name,
    FaceId,
    Uri,
    LocalUri,
    Origin,
    Cost,
    Capacity,
    Count,
    Flags,
    Mask,
    Strategy,
    Expiration,
    Persistency,
    MarkingInterval,
    CongestionThreshold,
    Mtu,
}

const FIELDS: [(Field, u32); 16] = [
    (Field::Name, tlv::kind::NAME),
    (Field::FaceId, kind::FACE_ID),
    (Field::Uri, kind::URI),
    (Field::LocalUri, kind::LOCAL_URI),
    (Field::Origin, kind::ORIGIN),
    (Field::Cost, kind::COST),
    (Field::Capacity, kind::CAPACITY),
    (Field::Count, kind::COUNT),
    (Field::Flags, kind::FLAGS),
    (Field::Mask, kind::MASK),
    (Field::Strategy, kind::STRATEGY),
    (Field::Expiration, kind::EXPIRATION),
    (Field::Persistency, kind::PERSISTENCY),
    (Field::MarkingInterval, kind::MARKING_INTERVAL),
    (Field::CongestionThreshold, kind::CONGESTION_THRESHOLD),
    (Field::Mtu, kind::MTU),
];

#[derive(Debug, Clone, PartialEq, Eq)]
enum Value {
    Number(u64),
    Text(String),
    Name(Name),
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Parameters([Option<Value>; FIELDS.len()]);

impl Parameters {
    pub fn named(name: &Name) -> Self {
        Self::default().with_name(Field::Name, name)
    }

    /// Sets a numeric field, or with `None` leaves it out.
    #[must_use]
    pub fn with(mut self, field: Field, number: impl Into<Option<u64>>) -> Self {
        self.0[field as usize] = number.into().map(Value::Number);
        self
    }

    #[must_use]
    pub fn with_text(mut self, field: Field, text: &str) -> Self {
        self.0[field as usize] = Some(Value::Text(text.to_owned()));
        self
    }

    #[must_use]
    pub fn with_name(mut self, field: Field, name: &Name) -> Self {
        self.0[field as usize] = Some(Value::Name(name.clone()));
        self
    }

    pub fn number(&self, field: Field) -> Option<u64> {
        if let Some(Value::Number(number)) = self.0[field as usize] { Some(number) } else { None }
    }

    pub fn text(&self, field: Field) -> Option<&str> {
        if let Some(Value::Text(text)) = &self.0[field as usize] { Some(text) } else { None }
    }

    /// A name that the command cannot do without.
    pub fn name(&self, field: Field) -> Result<&Name, Response> {
        if let Some(Value::Name(name)) = &self.0[field as usize] {
            Ok(name)
        } else {
            Err(Response::missing(field))
        }
    }

    /// One bit of Flags, if Mask selects it.
    pub fn flag(&self, bit: u32) -> Option<bool> {
        let is_set = |field| self.number(field).is_some_and(|bits| bits >> bit & 1 == 1);
        is_set(Field::Mask).then(|| is_set(Field::Flags))
    }

    /// Refuses any other field. Where Mask is allowed, it and Flags go together.
    pub fn allow(&self, allowed: &[Field]) -> Result<(), Response> {
        let has = |field: Field| self.0[field as usize].is_some();
        if let Some((field, _)) =
            FIELDS.iter().find(|(field, _)| has(*field) && !allowed.contains(field))
        {
            return Err(Response::new(
                400,
                format!("{field:?} is not a parameter of this command"),
            ));
        }
        if allowed.contains(&Field::Mask) && has(Field::Mask) != has(Field::Flags) {
            return Err(Response::new(400, "Flags and Mask must be given together"));
        }
        Ok(())
    }

    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        Self::from_fields(Fields::inside(kind::CONTROL_PARAMETERS, wire)?)
    }

    pub(super) fn from_fields(fields: Fields<'_>) -> Result<Self, DecodeError> {
        let mut parameters = Self::default();
        for (field, kind) in FIELDS {
            let Some(element) = fields.get(kind) else { continue };
            parameters.0[field as usize] = Some(match field {
                Field::Name => Value::Name(fields.name()?.to_name()),
                Field::Strategy => Value::Name(fields.nested(kind)?.name()?.to_name()),
                Field::Uri | Field::LocalUri => Value::Text(element.text()?.to_owned()),
                _ => Value::Number(element.number()?),
            });
        }
        Ok(parameters)
    }

    pub fn encode(&self) -> Vec<u8> {
        tlv::encode(kind::CONTROL_PARAMETERS, |out| {
            for ((field, kind), value) in FIELDS.into_iter().zip(&self.0) {
                match value {
                    None => {}
                    Some(Value::Number(number)) => out.put_number(kind, *number),
                    Some(Value::Text(text)) => out.put(kind, text.as_bytes()),
                    Some(Value::Name(name)) if field == Field::Name => out.put_name(name.view()),
                    Some(Value::Name(name)) => {
                        out.put_nested(kind, |out| out.put_name(name.view()))
                    }
                }
            }
        })
    }
}
