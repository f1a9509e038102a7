//! Link-state advertisements and their wire format.

use chrono::{DateTime, NaiveDateTime};
use ndn_packet::tlv::{self, Element, Encode, Fields, kind};
use ndn_packet::{DecodeError, Name, NameRef};

use crate::{Coordinates, Hyperbolic};

const LSA_INFO: u32 = 128;
const SEQUENCE: u32 = 130;
const ADJACENCY_LSA: u32 = 131;
const ADJACENCY: u32 = 132;
const COORDINATE_LSA: u32 = 133;
const RADIUS: u32 = 135;
const ANGLE: u32 = 136;
const NAME_LSA: u32 = 137;
const EXPIRATION: u32 = 139;
const COST: u32 = 140;
pub(crate) const URI: u32 = 141;
const PREFIX_INFO: u32 = 146;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum LsaKind {
    Name,
    Adjacency,
    Coordinate,
}

impl LsaKind {
    pub const ALL: [Self; 3] = [Self::Name, Self::Adjacency, Self::Coordinate];

    pub fn label(self) -> &'static str {
        ["NAME", "ADJACENCY", "COORDINATE"][self as usize]
    }

    fn tlv_type(self) -> u32 {
        [NAME_LSA, ADJACENCY_LSA, COORDINATE_LSA][self as usize]
    }

    pub(crate) fn is_used_in(self, mode: Hyperbolic) -> bool {
        !matches!(
            (self, mode),
            (Self::Adjacency, Hyperbolic::On) | (Self::Coordinate, Hyperbolic::Off)
        )
    }
}

/// A router has one current LSA of each kind.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LsaId {
    pub origin: Name,
    pub kind: LsaKind,
}

/// Both are read. They share a sync version, so a network's routers must agree on which to send.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NameLsaForm {
    WithCosts,
    /// As NLSR sent up to release 24.08.
    BareNames,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Prefix {
    pub name: Name,
    pub cost: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Adjacency {
    pub neighbor: Name,
    pub uri: String,
    pub cost: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Contents {
    Names(Vec<Prefix>),
    Adjacencies(Vec<Adjacency>),
    Coordinates(Coordinates),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Lsa {
    pub origin: Name,
    pub sequence: u64,
    /// On the origin's clock.
    pub expiration_unix_ms: u64,
    pub contents: Contents,
}

impl Lsa {
    pub fn kind(&self) -> LsaKind {
        match self.contents {
            Contents::Names(_) => LsaKind::Name,
            Contents::Adjacencies(_) => LsaKind::Adjacency,
            Contents::Coordinates(_) => LsaKind::Coordinate,
        }
    }

    pub fn id(&self) -> LsaId {
        LsaId { origin: self.origin.clone(), kind: self.kind() }
    }

    /// Empty unless this is a Name LSA.
    pub fn prefixes(&self) -> &[Prefix] {
        if let Contents::Names(prefixes) = &self.contents { prefixes } else { &[] }
    }

    /// Empty unless this is an Adjacency LSA.
    pub fn adjacencies(&self) -> &[Adjacency] {
        if let Contents::Adjacencies(adjacencies) = &self.contents { adjacencies } else { &[] }
    }

    pub fn coordinates(&self) -> Option<&Coordinates> {
        if let Contents::Coordinates(coordinates) = &self.contents {
            Some(coordinates)
        } else {
            None
        }
    }

    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        let outer = Element::split(wire)?.0.kind;
        let fields = Fields::inside(outer, wire)?;
        let rest = fields.iter().filter(|element| element.kind != LSA_INFO);
        let contents = match outer {
            NAME_LSA => Contents::Names(rest.map(decode_prefix).collect::<Result<_, _>>()?),
            ADJACENCY_LSA => {
                Contents::Adjacencies(rest.map(decode_adjacency).collect::<Result<_, _>>()?)
            }
            COORDINATE_LSA => Contents::Coordinates(Coordinates {
                radius: decode_cost(fields.require(RADIUS)?)?,
                angles: fields.all(ANGLE).map(decode_double).collect::<Result<_, _>>()?,
            }),
            other => return Err(DecodeError::Unexpected(other)),
        };
        let info = fields.nested(LSA_INFO)?;
        let expiration = info.require(EXPIRATION)?.text()?;
        let expiration = NaiveDateTime::parse_from_str(expiration, "%Y-%m-%d %H:%M:%S%.f")
            .map_err(|_| DecodeError::Malformed(EXPIRATION))?;
        Ok(Self {
            origin: info.name()?.to_name(),
            sequence: info.require(SEQUENCE)?.number()?,
            expiration_unix_ms: expiration.and_utc().timestamp_millis().try_into().unwrap_or(0),
            contents,
        })
    }

    pub fn encode(&self, form: NameLsaForm) -> Vec<u8> {
        let expiration = DateTime::from_timestamp_millis(self.expiration_unix_ms as i64);
        let expiration = expiration.unwrap_or_default().format("%Y-%m-%d %H:%M:%S").to_string();
        tlv::encode(self.kind().tlv_type(), |out| {
            out.put_nested(LSA_INFO, |out| {
                out.put_name(self.origin.view());
                out.put_number(SEQUENCE, self.sequence);
                out.put(EXPIRATION, expiration.as_bytes());
            });
            for Prefix { name, cost } in self.prefixes() {
                match form {
                    NameLsaForm::BareNames => out.put_name(name.view()),
                    NameLsaForm::WithCosts => out.put_nested(PREFIX_INFO, |out| {
                        out.put_name(name.view());
                        out.put(COST, &cost.to_be_bytes());
                    }),
                }
            }
            for Adjacency { neighbor, uri, cost } in self.adjacencies() {
                out.put_nested(ADJACENCY, |out| {
                    out.put_name(neighbor.view());
                    out.put(URI, uri.as_bytes());
                    out.put(COST, &cost.to_be_bytes());
                });
            }
            if let Some(Coordinates { radius, angles }) = self.coordinates() {
                out.put(RADIUS, &radius.to_be_bytes());
                angles.iter().for_each(|angle| out.put(ANGLE, &angle.to_be_bytes()));
            }
        })
    }
}

fn decode_double(element: Element<'_>) -> Result<f64, DecodeError> {
    let number = f64::from_be_bytes(element.array()?);
    if number.is_finite() { Ok(number) } else { Err(DecodeError::Malformed(element.kind)) }
}

fn decode_cost(element: Element<'_>) -> Result<f64, DecodeError> {
    // `abs` turns -0 into 0, so that costs order as their bits do.
    let cost = decode_double(element)?;
    if cost >= 0.0 { Ok(cost.abs()) } else { Err(DecodeError::Malformed(element.kind)) }
}

fn decode_prefix(element: Element<'_>) -> Result<Prefix, DecodeError> {
    let (name, cost) = match element.kind {
        kind::NAME => (NameRef::decode(element.value)?, 0.0),
        PREFIX_INFO => {
            let fields = Fields::decode(element.value)?;
            (fields.name()?, decode_cost(fields.require(COST)?)?)
        }
        other => return Err(DecodeError::Unexpected(other)),
    };
    Ok(Prefix { name: name.to_name(), cost })
}

fn decode_adjacency(element: Element<'_>) -> Result<Adjacency, DecodeError> {
    if element.kind != ADJACENCY {
        return Err(DecodeError::Unexpected(element.kind));
    }
    let fields = Fields::decode(element.value)?;
    Ok(Adjacency {
        neighbor: fields.name()?.to_name(),
        uri: fields.require(URI)?.text()?.to_owned(),
        cost: decode_cost(fields.require(COST)?)?,
    })
}
