//! The names of NLSR's packets.

use ndn_packet::tlv::{Element, kind};
use ndn_packet::{Name, NameRef};

use crate::lsa::{LsaId, LsaKind};
use crate::{Settings, SyncProtocol};

const SYNC_VERSION: u64 = 12;

#[derive(Debug, Clone)]
pub struct Names {
    pub router: Name,
    network: Name,
    /// Our Hellos come to this prefix.
    pub hello: Name,
    pub lsa: Name,
    pub sync: Name,
}

/// Whether it is short enough for the names that are made from it to fit tables and packets.
pub fn is_router_name(name: &Name) -> bool {
    (1..=24).contains(&name.view().depth()) && name.view().as_bytes().len() <= 400
}

fn hello_prefix(router: NameRef<'_>) -> Name {
    router.to_name().with_generic("nlsr").with_generic("INFO")
}

impl Names {
    pub fn new(settings: &Settings) -> Self {
        let (router, network) = (settings.router(), settings.network.clone());
        let everywhere = network.clone().with_generic("nlsr");
        let one_hop = Name::from_words(["localhop"]).join(everywhere.view());
        let sync =
            if settings.sync_protocol == SyncProtocol::Svs { everywhere } else { one_hop.clone() };
        Self {
            hello: hello_prefix(router.view()),
            lsa: one_hop.with_generic("LSA"),
            sync: sync.with_generic("sync").with_number(kind::VERSION, SYNC_VERSION),
            router,
            network,
        }
    }

    /// The name of our Hello to `neighbor`.
    pub fn hello_to(&self, neighbor: NameRef<'_>) -> Name {
        hello_prefix(neighbor).with_generic(self.router.view().encode())
    }

    /// Who sent us the Hello of this name.
    pub fn hello_sender<'a>(&self, name: NameRef<'a>) -> Option<NameRef<'a>> {
        let (stem, sender) = name.split_last()?;
        let sender = NameRef::decode(Element::value_of(kind::NAME, sender.value).ok()?).ok()?;
        (stem == self.hello.view()).then_some(sender)
    }

    /// The name under which sync keeps an LSA's sequence number.
    pub fn of_lsa(&self, id: &LsaId) -> Name {
        let origin = id.origin.view().strip_prefix(self.network.view()).unwrap_or_default();
        self.lsa.clone().join(origin).with_generic(id.kind.label())
    }

    pub fn of_lsa_version(&self, id: &LsaId, sequence: u64) -> Name {
        self.of_lsa(id).with_number(kind::GENERIC, sequence)
    }

    pub fn read_lsa(&self, name: NameRef<'_>) -> Option<LsaId> {
        let (origin, label) = name.strip_prefix(self.lsa.view())?.split_last()?;
        let kind = LsaKind::ALL.into_iter().find(|kind| kind.label().as_bytes() == label.value)?;
        (label.kind == kind::GENERIC && !origin.is_empty())
            .then(|| LsaId { origin: self.network.clone().join(origin), kind })
    }

    pub fn read_lsa_version(&self, name: NameRef<'_>) -> Option<(LsaId, u64)> {
        let (stem, sequence) = name.split_last()?;
        Some((self.read_lsa(stem)?, sequence.number_of(kind::GENERIC)?))
    }
}
