//! Names as text. The text of any name is printable ASCII, so it is safe in a log.

use std::fmt::{self, Write};
use std::str::FromStr;

use crate::name::{self, Component, Name, NameRef};
use crate::tlv::kind;

const NUMBER_LABELS: [(u32, &str); 5] = [
    (kind::SEGMENT, "seg"),
    (kind::BYTE_OFFSET, "off"),
    (kind::VERSION, "v"),
    (kind::TIMESTAMP, "t"),
    (kind::SEQUENCE, "seq"),
];
const DIGEST_LABELS: [(u32, &str); 2] =
    [(kind::IMPLICIT_DIGEST, "sha256digest"), (kind::PARAMETERS_DIGEST, "params-sha256")];

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a name component")]
pub struct NameUriError(String);

impl FromStr for Name {
    type Err = NameUriError;

    fn from_str(uri: &str) -> Result<Self, NameUriError> {
        let path = uri.strip_prefix("ndn:").unwrap_or(uri);
        let path = match path.strip_prefix("//") {
            Some(with_authority) => with_authority.split_once('/').map_or("", |(_, path)| path),
            None => path,
        };
        path.split('/').filter(|part| !part.is_empty()).try_fold(Name::default(), |name, part| {
            append_component(name, part).ok_or_else(|| NameUriError(part.to_owned()))
        })
    }
}

fn append_component(name: Name, text: &str) -> Option<Name> {
    let (label, text) = text.split_once('=').unwrap_or(("8", text));
    let labelled = |labels: &[(u32, &str)]| Some(labels.iter().find(|known| known.1 == label)?.0);
    if let Some(kind) = labelled(&NUMBER_LABELS) {
        return Some(name.with_number(kind, text.parse().ok()?));
    }
    let (kind, value) = match labelled(&DIGEST_LABELS) {
        Some(kind) => (kind, text.as_bytes().chunks(2).map(hex_byte).collect::<Option<_>>()?),
        None => (label.parse().ok()?, unescape(text.as_bytes())?),
    };
    let component = Component { kind, value: &value };
    name::is_valid(component).then(|| name.with(component))
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else { return None };
    Some((char::from(high).to_digit(16)? * 16 + char::from(low).to_digit(16)?) as u8)
}

fn unescape(mut text: &[u8]) -> Option<Vec<u8>> {
    let mut value = Vec::new();
    while let Some((&first, rest)) = text.split_first() {
        let escaped = rest.get(..2).and_then(hex_byte).filter(|_| first == b'%');
        value.push(escaped.unwrap_or(first));
        text = &rest[if escaped.is_some() { 2 } else { 0 }..];
    }
    // `.` and `..` mean something else in a URI, so periods alone are written with three more.
    if value.iter().all(|&byte| byte == b'.') {
        value.truncate(value.len().checked_sub(3)?);
    }
    Some(value)
}

fn write_component(out: &mut fmt::Formatter<'_>, component: Component<'_>) -> fmt::Result {
    let Component { kind, value } = component;
    let label = |labels: &[(u32, &'static str)]| Some(labels.iter().find(|l| l.0 == kind)?.1);
    if let (Some(label), Ok(number)) = (label(&NUMBER_LABELS), component.number())
        && crate::tlv::number_size(number) == value.len()
    {
        return write!(out, "{label}={number}");
    }
    if let Some(label) = label(&DIGEST_LABELS) {
        write!(out, "{label}=")?;
        return value.iter().try_for_each(|byte| write!(out, "{byte:02x}"));
    }
    if kind != kind::GENERIC {
        write!(out, "{kind}=")?;
    }
    if value.iter().all(|&byte| byte == b'.') {
        out.write_str("...")?;
    }
    value.iter().try_for_each(|&byte| {
        if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) {
            out.write_char(byte.into())
        } else {
            write!(out, "%{byte:02X}")
        }
    })
}

impl fmt::Display for Component<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_component(out, *self)
    }
}

impl fmt::Display for NameRef<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return out.write_char('/');
        }
        self.components().try_for_each(|component| write!(out, "/{component}"))
    }
}

impl fmt::Debug for NameRef<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.view(), out)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
