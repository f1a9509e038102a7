//! The names of NLSR's Hello packets.
//!
//! They are defined below the routing crate because the data plane must recognise them too, to give
//! Hellos a rate limit of their own.
//!
//! | Packet | Name |
//! |---|---|
//! | Hello Interest | `/<neighbor>/nlsr/INFO/<sender>` |
//! | Hello Data | `/<neighbor>/nlsr/INFO/<sender>/<version>` |
//!
//! `<neighbor>` is the name of the router that is asked. `<sender>` is one generic component, which
//! holds the Name TLV of the router that asks. See the NLSR Developer's Guide, section 2. The guide
//! writes `NLSR` in capitals, but NLSR sends it in lower case.

use crate::tlv::{Element, types};
use crate::{Component, Name, NameRef};

const NLSR: Component<'static> = Component::generic(b"nlsr");
const INFO: Component<'static> = Component::generic(b"INFO");

/// The two routers that the name of a Hello identifies.
///
/// ```
/// use ndn_packet::Name;
/// use ndn_packet::hello::HelloName;
///
/// let a = Name::from_words(["ndn", "a"]);
/// let b = Name::from_words(["ndn", "b"]);
/// let hello = HelloName { neighbor: b.view(), sender: a.view() };
/// let name = hello.to_name();
/// assert!(name.to_string().starts_with("/ndn/b/nlsr/INFO/"));
/// assert_eq!(HelloName::of_interest(name.view()), Some(hello));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct HelloName<'a> {
    /// The router that is asked, and that signs the Data.
    pub neighbor: NameRef<'a>,
    /// The router that sends the Interest.
    pub sender: NameRef<'a>,
}

impl<'a> HelloName<'a> {
    /// The prefix of all Hello Interests that are addressed to `router`.
    pub fn prefix(router: NameRef<'_>) -> Name {
        router.to_name().with(NLSR).with(INFO)
    }

    /// The name of the Hello Interest. The Data adds a version to it.
    pub fn to_name(self) -> Name {
        Self::prefix(self.neighbor).with_generic(self.sender.encode())
    }

    /// Reads the name of an Interest. Returns `None` if it is not that of a Hello.
    pub fn of_interest(name: NameRef<'a>) -> Option<Self> {
        let (prefix, sender) = name.split_last()?;
        let (prefix, info) = prefix.split_last()?;
        let (neighbor, nlsr) = prefix.split_last()?;
        if nlsr != NLSR || info != INFO {
            return None;
        }
        let sender = Element::value_of(types::NAME, sender.value).ok()?;
        Some(Self { neighbor, sender: NameRef::decode(sender).ok()? })
    }

    /// Reads the name of a Data packet. Returns `None` if it is not that of a Hello. The last
    /// component is taken for the version, whichever naming convention it follows.
    pub fn of_data(name: NameRef<'a>) -> Option<Self> {
        let (interest_name, _version) = name.split_last()?;
        Self::of_interest(interest_name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The component that holds the Name TLV of `/a`.
    const SENDER: &str = "%07%03%08%01a";

    fn name(uri: &str) -> Name {
        uri.replace("SENDER", SENDER).parse().unwrap()
    }

    #[test]
    fn hello_data_has_one_component_more_than_its_interest() {
        let neighbor = name("/ndn/b");
        let sender = name("/a");
        let hello = HelloName { neighbor: neighbor.view(), sender: sender.view() };
        let interest = name("/ndn/b/nlsr/INFO/SENDER");
        let data = name("/ndn/b/nlsr/INFO/SENDER/v=1");
        assert_eq!(hello.to_name(), interest);
        assert_eq!(HelloName::of_interest(interest.view()), Some(hello));
        assert_eq!(HelloName::of_data(data.view()), Some(hello));
        assert_eq!(HelloName::of_interest(data.view()), None);
        assert_eq!(HelloName::of_data(interest.view()), None);
    }

    #[test]
    fn an_info_component_alone_does_not_make_a_hello() {
        for uri in [
            "/",
            "/INFO/SENDER",
            "/ndn/b/nlsr/INFO",
            "/ndn/b/other/INFO/SENDER",
            "/ndn/b/nlsr/LSA/SENDER",
            "/ndn/b/nlsr/32=INFO/SENDER",
            "/ndn/b/nlsr/INFO/not-a-name",
            "/localhop/ndn/nlsr/LSA/INFO/router/NAME/1",
        ] {
            assert_eq!(HelloName::of_interest(name(uri).view()), None, "{uri}");
        }
    }
}
