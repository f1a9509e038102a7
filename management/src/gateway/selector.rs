//! How an operator names hosts.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use ipnet::IpNet;
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Name};
use ndn_security::key_name_of;

use super::host::Host;
use super::settings::namespace_of;
use crate::faces::FaceTable;

/// Picks hosts. It is read from, and written as, one word.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum HostSelector {
    /// A key, one of its certificates or its identity, or else a prefix that hosts have registered.
    Name(Name),
    /// A face's ID.
    Face(FaceId),
    /// An IP address or subnet.
    Subnet(IpNet),
    /// A face's remote URI, or what follows its scheme.
    Remote(String),
}

impl HostSelector {
    /// Whether it names the host's key, address or face, or one of its prefixes.
    pub fn matches(&self, host: &Host, faces: &FaceTable) -> bool {
        self.identifies(host, faces)
            || matches!(self, Self::Name(prefix) if host.has_prefix(prefix))
    }

    /// As [`Self::matches`], without regard to prefixes.
    pub(super) fn identifies(&self, host: &Host, faces: &FaceTable) -> bool {
        match self {
            Self::Name(name) => host.key().is_some_and(|key| names_key(name, key)),
            Self::Face(face) => host.face == *face,
            Self::Subnet(subnet) => {
                let address = faces.get(host.face).and_then(|face| face.link.remote_ip());
                address.is_some_and(|address| subnet.contains(&address.to_canonical()))
            }
            Self::Remote(text) => {
                let uri = host.remote_uri();
                uri == text || uri.split_once("://").is_some_and(|(_, address)| address == text)
            }
        }
    }
}

/// Whether `name` is that of `key`, of one of its certificates, or of its identity.
pub(super) fn names_key(name: &Name, key: &Name) -> bool {
    let (name, key) = (name.view(), key.view());
    key_name_of(name) == Some(key)
        || name == key.without_last(2)
        || name == namespace_of(key)
        || name == key
}

impl FromStr for HostSelector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.starts_with('/') || text.starts_with("ndn:") {
            text.parse().map(Self::Name).map_err(|error| format!("{text} is not a name: {error}"))
        } else if let Ok(id) = text.parse() {
            Ok(Self::Face(FaceId(id)))
        } else if let Ok(address) = text.parse::<IpAddr>() {
            Ok(Self::Subnet(address.to_canonical().into()))
        } else if let Ok(subnet) = text.parse::<IpNet>() {
            Ok(Self::Subnet(subnet.trunc()))
        } else if let Ok(address) = text.parse::<SocketAddr>() {
            Ok(Self::Remote(address.to_string()))
        } else if let Ok(uri) = format!("ether://[{text}]").parse::<FaceUri>() {
            Ok(Self::Remote(uri.to_string()))
        } else if text.contains("://") {
            Ok(Self::Remote(text.to_owned()))
        } else {
            Err("give a name that begins with /, an address, a subnet, or a face's ID or URI"
                .into())
        }
    }
}

impl fmt::Display for HostSelector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => name.fmt(out),
            Self::Face(face) => face.fmt(out),
            Self::Subnet(subnet) if subnet.prefix_len() == subnet.max_prefix_len() => {
                subnet.addr().fmt(out)
            }
            Self::Subnet(subnet) => subnet.fmt(out),
            Self::Remote(text) => out.write_str(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_is_read_back_as_it_is_written() {
        let words = "/ndn/a/KEY/1 260 192.0.2.1 2001:db8::1 192.0.2.0/24 [2001:db8::1]:6363 \
                     02:00:00:00:00:01 udp4://192.0.2.1:6363";
        for word in words.split(' ') {
            let selector: HostSelector = word.parse().unwrap();
            assert_eq!(selector.to_string().parse(), Ok(selector));
        }
        assert!("evcit".parse::<HostSelector>().is_err());
    }
}
