//! Link-state advertisements (NLSR Developer's Guide, section 4) and their wire format.
//!
//! The format is specified in [LSDB DataSet], under the headings "LSAs", "Adjacency LSAs",
//! "Coordinate LSAs" and "Name LSAs":
//!
//! ```text
//! NameLsa       = LsaInfo *PrefixInfo        PrefixInfo = Name Cost
//! AdjacencyLsa  = LsaInfo *Adjacency         Adjacency  = Name Uri Cost
//! CoordinateLsa = LsaInfo HyperbolicRadius *HyperbolicAngle
//! LsaInfo       = Name SequenceNumber ExpirationTime
//! ```
//!
//! Costs, radii and angles are IEEE 754 doubles in network byte order.
//!
//! [LSDB DataSet]: https://redmine.named-data.net/projects/nlsr/wiki/LSDB_DataSet

use chrono::{DateTime, NaiveDateTime};
use ndn_packet::tlv::{self, Element, Encode, Fields, types};
use ndn_packet::{DecodeError, Name, NameRef};

use crate::coordinates::Coordinates;

const LSA_INFO: u32 = 128;
const SEQUENCE_NUMBER: u32 = 130;
const ADJACENCY_LSA: u32 = 131;
const ADJACENCY: u32 = 132;
const COORDINATE_LSA: u32 = 133;
const HYPERBOLIC_RADIUS: u32 = 135;
const HYPERBOLIC_ANGLE: u32 = 136;
const NAME_LSA: u32 = 137;
const EXPIRATION_TIME: u32 = 139;
const COST: u32 = 140;
pub(crate) const URI: u32 = 141;
const PREFIX_INFO: u32 = 146;

/// An ExpirationTime is text, in UTC. It is sent in whole seconds, and a fraction is accepted.
const TIME_FORMAT_SENT: &str = "%Y-%m-%d %H:%M:%S";
const TIME_FORMAT_ACCEPTED: &str = "%Y-%m-%d %H:%M:%S%.f";

/// The type of an LSA. A router originates one LSA of each type that its routing mode uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum LsaKind {
    /// Lists the prefixes that are reachable at the origin. NDN-0037 calls it the Prefix LSA.
    Name,
    /// Lists the origin's active neighbours, for link-state routing.
    Adjacency,
    /// Gives the origin's coordinates, for hyperbolic routing.
    Coordinate,
}

impl LsaKind {
    /// Every type, in the order of their discriminants.
    pub const ALL: [Self; 3] = [Self::Name, Self::Adjacency, Self::Coordinate];

    /// The name component that stands for this type in the names of LSAs.
    pub fn label(self) -> &'static str {
        match self {
            Self::Name => "NAME",
            Self::Adjacency => "ADJACENCY",
            Self::Coordinate => "COORDINATE",
        }
    }

    fn tlv_type(self) -> u32 {
        match self {
            Self::Name => NAME_LSA,
            Self::Adjacency => ADJACENCY_LSA,
            Self::Coordinate => COORDINATE_LSA,
        }
    }
}

/// Identifies an LSA across its versions. The LSDB holds at most one version for each.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LsaId {
    /// The whole name of the router that originates the LSA.
    pub origin: Name,
    /// Which of that router's LSAs it is.
    pub kind: LsaKind,
}

/// The two encodings of a Name LSA.
///
/// This crate decodes both. NLSR decodes only its own, although releases with either share a sync
/// prefix, so a router must send the form that the NLSR routers of its network expect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum NameLsaForm {
    /// Each prefix is a PrefixInfo element, with a cost.
    WithCosts,
    /// Each prefix is a Name element, as in NLSR up to release 24.08. Its cost is taken to be zero.
    BareNames,
}

impl NameLsaForm {
    /// The form of the LSA whose encoding begins with `head`, if it is a Name LSA that has a prefix.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        let (NAME_LSA, _, value) = tlv::split_head(head).ok()? else { return None };
        let (_info, prefixes) = Element::split(value).ok()?;
        let (kind, ..) = tlv::split_head(prefixes).ok()?;
        Some(if kind == types::NAME { Self::BareNames } else { Self::WithCosts })
    }
}

/// One entry of a Name LSA.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Prefix {
    /// A prefix under which the origin router can reach Data.
    pub name: Name,
    /// It is added to the cost of each path to the origin router.
    pub cost: f64,
}

/// One entry of an Adjacency LSA: a link from the origin router.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Adjacency {
    /// The whole name of the router at the far end.
    pub neighbor: Name,
    /// The FaceUri by which the origin reaches it. The calculation does not use it.
    pub uri: String,
    /// The origin's cost for the link. Zero is a valid cost.
    pub cost: f64,
}

/// What an LSA says, apart from the fields that all LSAs have.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Contents {
    /// The body of a Name LSA. A prefix that is listed twice has the lower of its costs.
    Names(Vec<Prefix>),
    /// The body of an Adjacency LSA. It is empty if the origin has no active neighbour.
    Adjacencies(Vec<Adjacency>),
    /// The body of a Coordinate LSA.
    Coordinates(Coordinates),
}

/// One version of a link-state advertisement.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Lsa {
    /// The whole name of the router that originated it.
    pub origin: Name,
    /// Of two versions of one LSA, the one with the higher number is newer.
    pub sequence: u64,
    /// When it expires by the origin's clock, in milliseconds since the Unix epoch. Encoding rounds
    /// it down to a second.
    pub expiration_unix_ms: u64,
    /// Its body, which also gives its type.
    pub contents: Contents,
}

impl Lsa {
    /// The type that its contents give it.
    pub fn kind(&self) -> LsaKind {
        match self.contents {
            Contents::Names(_) => LsaKind::Name,
            Contents::Adjacencies(_) => LsaKind::Adjacency,
            Contents::Coordinates(_) => LsaKind::Coordinate,
        }
    }

    /// The key that it shares with its other versions.
    pub fn id(&self) -> LsaId {
        LsaId { origin: self.origin.clone(), kind: self.kind() }
    }

    /// The entries of a Name LSA. It is empty for the other types.
    pub fn prefixes(&self) -> &[Prefix] {
        match &self.contents {
            Contents::Names(prefixes) => prefixes,
            _ => &[],
        }
    }

    /// The entries of an Adjacency LSA. It is empty for the other types.
    pub fn adjacencies(&self) -> &[Adjacency] {
        match &self.contents {
            Contents::Adjacencies(adjacencies) => adjacencies,
            _ => &[],
        }
    }

    /// The body of a Coordinate LSA. It is `None` for the other types.
    pub fn coordinates(&self) -> Option<&Coordinates> {
        match &self.contents {
            Contents::Coordinates(coordinates) => Some(coordinates),
            _ => None,
        }
    }

    /// Decodes the joined contents of an LSA's segments. A Name LSA may be in either form.
    ///
    /// # Errors
    ///
    /// Fails if the TLV is malformed, if a number is infinite or NaN, or if a cost or the radius is
    /// negative.
    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        let (outer, _) = Element::split(wire)?;
        let fields = Fields::inside(outer.kind, wire)?;
        let entries = fields.iter().filter(|element| element.kind != LSA_INFO);
        let contents = match outer.kind {
            NAME_LSA => Contents::Names(decode_all(entries, decode_prefix)?),
            ADJACENCY_LSA => Contents::Adjacencies(decode_all(entries, decode_adjacency)?),
            COORDINATE_LSA => Contents::Coordinates(decode_coordinates(fields)?),
            other => return Err(DecodeError::Unexpected(other)),
        };
        let info = fields.nested(LSA_INFO)?;
        let expiration_unix_ms = decode_time(info.require(EXPIRATION_TIME)?)?;
        Ok(Self {
            origin: info.name()?.to_name(),
            sequence: info.require(SEQUENCE_NUMBER)?.number()?,
            expiration_unix_ms,
            contents,
        })
    }

    /// Encodes it as one TLV element, not yet segmented. `form` matters only to a Name LSA.
    pub fn encode(&self, form: NameLsaForm) -> Vec<u8> {
        tlv::encode(self.kind().tlv_type(), |out| {
            out.put_nested(LSA_INFO, |out| {
                out.put_name(self.origin.view());
                out.put_number(SEQUENCE_NUMBER, self.sequence);
                out.put(EXPIRATION_TIME, format_time(self.expiration_unix_ms).as_bytes());
            });
            match &self.contents {
                Contents::Names(prefixes) => encode_prefixes(prefixes, form, out),
                Contents::Adjacencies(adjacencies) => encode_adjacencies(adjacencies, out),
                Contents::Coordinates(coordinates) => encode_coordinates(coordinates, out),
            }
        })
    }
}

/// The ExpirationTime of the LSA whose encoding begins with `head`.
pub(crate) fn expiration_of(head: &[u8]) -> Option<u64> {
    let (.., value) = tlv::split_head(head).ok()?;
    let (info, _) = Element::split(value).ok().filter(|(first, _)| first.kind == LSA_INFO)?;
    decode_time(Fields::decode(info.value).ok()?.get(EXPIRATION_TIME)?).ok()
}

fn format_time(unix_ms: u64) -> String {
    let time = DateTime::from_timestamp_millis(unix_ms as i64).unwrap_or_default();
    time.format(TIME_FORMAT_SENT).to_string()
}

/// Decodes each element. The result has no spare capacity, since every router keeps every LSA.
fn decode_all<'a, T>(
    elements: impl Iterator<Item = Element<'a>> + Clone,
    decode: fn(Element<'a>) -> Result<T, DecodeError>,
) -> Result<Vec<T>, DecodeError> {
    let mut decoded = Vec::with_capacity(elements.clone().count());
    for element in elements {
        decoded.push(decode(element)?);
    }
    Ok(decoded)
}

fn encode_prefixes(prefixes: &[Prefix], form: NameLsaForm, out: &mut Vec<u8>) {
    for Prefix { name, cost } in prefixes {
        match form {
            NameLsaForm::BareNames => out.put_name(name.view()),
            NameLsaForm::WithCosts => out.put_nested(PREFIX_INFO, |out| {
                out.put_name(name.view());
                out.put(COST, &cost.to_be_bytes());
            }),
        }
    }
}

fn encode_adjacencies(adjacencies: &[Adjacency], out: &mut Vec<u8>) {
    for Adjacency { neighbor, uri, cost } in adjacencies {
        out.put_nested(ADJACENCY, |out| {
            out.put_name(neighbor.view());
            out.put(URI, uri.as_bytes());
            out.put(COST, &cost.to_be_bytes());
        });
    }
}

fn encode_coordinates(coordinates: &Coordinates, out: &mut Vec<u8>) {
    out.put(HYPERBOLIC_RADIUS, &coordinates.radius.to_be_bytes());
    for angle in &coordinates.angles {
        out.put(HYPERBOLIC_ANGLE, &angle.to_be_bytes());
    }
}

/// Returns milliseconds since the Unix epoch, or zero for a time before it.
fn decode_time(element: Element<'_>) -> Result<u64, DecodeError> {
    let time = NaiveDateTime::parse_from_str(element.text()?, TIME_FORMAT_ACCEPTED)
        .map_err(|_| DecodeError::Malformed(element.kind))?;
    Ok(time.and_utc().timestamp_millis().try_into().unwrap_or(0))
}

fn decode_finite(element: Element<'_>) -> Result<f64, DecodeError> {
    let number = f64::from_be_bytes(element.array()?);
    if !number.is_finite() {
        return Err(DecodeError::Malformed(element.kind));
    }
    Ok(number)
}

fn decode_non_negative(element: Element<'_>) -> Result<f64, DecodeError> {
    let number = decode_finite(element)?;
    if number < 0.0 {
        return Err(DecodeError::Malformed(element.kind));
    }
    // This turns -0 into 0, because the path calculation orders costs by their bits.
    Ok(number.abs())
}

fn decode_prefix(element: Element<'_>) -> Result<Prefix, DecodeError> {
    match element.kind {
        types::NAME => Ok(Prefix { name: NameRef::decode(element.value)?.to_name(), cost: 0.0 }),
        PREFIX_INFO => {
            let fields = Fields::decode(element.value)?;
            Ok(Prefix {
                name: fields.name()?.to_name(),
                cost: decode_non_negative(fields.require(COST)?)?,
            })
        }
        other => Err(DecodeError::Unexpected(other)),
    }
}

fn decode_adjacency(element: Element<'_>) -> Result<Adjacency, DecodeError> {
    if element.kind != ADJACENCY {
        return Err(DecodeError::Unexpected(element.kind));
    }
    let fields = Fields::decode(element.value)?;
    Ok(Adjacency {
        neighbor: fields.name()?.to_name(),
        uri: fields.require(URI)?.text()?.to_owned(),
        cost: decode_non_negative(fields.require(COST)?)?,
    })
}

fn decode_coordinates(fields: Fields<'_>) -> Result<Coordinates, DecodeError> {
    Ok(Coordinates {
        radius: decode_non_negative(fields.require(HYPERBOLIC_RADIUS)?)?,
        angles: fields.all(HYPERBOLIC_ANGLE).map(decode_finite).collect::<Result<_, _>>()?,
    })
}
