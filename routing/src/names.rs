//! The names of NLSR's packets (NDN-0037, sections III-A and III-B).

use ndn_packet::tlv::{Element, types};
use ndn_packet::{Component, Name, NameRef};

use crate::lsa::{LsaId, LsaKind};
use crate::settings::{Settings, SyncProtocol};

/// The version component that ends the sync prefix. Routers sync only if theirs are equal.
const SYNC_VERSION: u64 = 12;
const FLOODING_VERSION: u64 = 1;
/// The keyword component that marks a difference (NDN naming conventions, revision 3).
const FROM: Component<'static> = Component { kind: 32, value: b"from" };
const MAX_ROUTER_NAME_COMPONENTS: usize = 24;
const MAX_ROUTER_NAME_BYTES: usize = 400;

/// One router's prefixes, and the naming rules that follow from them.
///
/// ```
/// use ndn_routing::lsa::{LsaId, LsaKind};
/// use ndn_routing::{Names, Settings};
///
/// let names = Names::new(&Settings::new("/ndn".parse()?, "/site/a".parse()?));
/// let id = LsaId { origin: "/ndn/site/b".parse()?, kind: LsaKind::Adjacency };
/// let name = names.lsa_name(&id);
/// assert_eq!(name.to_string(), "/localhop/ndn/nlsr/LSA/site/b/ADJACENCY");
/// assert_eq!(names.parse_lsa_name(name.view()), Some(id));
/// # Ok::<(), ndn_packet::NameUriError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Names {
    /// `/<network>/<site>/<router>`, which is the origin of this router's LSAs.
    pub router: Name,
    network: Name,
    /// `/<network>/<site>/<router>/nlsr/INFO`, the prefix of Hello Interests to this router.
    pub hello: Name,
    /// `/localhop/<network>/nlsr/LSA`, the prefix of every router's LSAs.
    pub lsa: Name,
    /// `/localhop/<network>/nlsr/sync/v=12`. With SVS, it has no `localhop`.
    pub sync: Name,
    /// `/localhop/<network>/nlsr/flooding/v=1`.
    pub(crate) flooding: Name,
}

/// Whether `name` can name a router: it has 1 to 24 components, of at most 400 bytes in all. The
/// names that are made from it then fit in tables and packets.
pub fn is_router_name(name: &Name) -> bool {
    let name = name.view();
    (1..=MAX_ROUTER_NAME_COMPONENTS).contains(&name.depth())
        && name.as_bytes().len() <= MAX_ROUTER_NAME_BYTES
}

fn hello_prefix(router: NameRef<'_>) -> Name {
    router.to_name().with_generic("nlsr").with_generic("INFO")
}

impl Names {
    /// Derives the prefixes from the router's name and its sync protocol.
    pub fn new(settings: &Settings) -> Self {
        let router = settings.router();
        let unscoped = settings.network.clone().with_generic("nlsr");
        let localhop = Name::from_words(["localhop"]).join(unscoped.view());
        let sync_root = match settings.sync_protocol {
            SyncProtocol::PSync | SyncProtocol::ChronoSync => localhop.clone(),
            SyncProtocol::Svs => unscoped,
        };
        Self {
            hello: hello_prefix(router.view()),
            lsa: localhop.clone().with_generic("LSA"),
            sync: sync_root
                .with_generic("sync")
                .with_number(types::VERSION_NAME_COMPONENT, SYNC_VERSION),
            flooding: localhop
                .with_generic("flooding")
                .with_number(types::VERSION_NAME_COMPONENT, FLOODING_VERSION),
            router,
            network: settings.network.clone(),
        }
    }

    /// The prefixes of this network's sync packets, whatever their protocol and version: that of PSync
    /// and ChronoSync, and then that of SVS.
    pub(crate) fn sync_prefixes(&self) -> [Name; 2] {
        let unscoped = self.network.clone().with_generic("nlsr").with_generic("sync");
        [Name::from_words(["localhop"]).join(unscoped.view()), unscoped]
    }

    /// The name of this router's Hello Interest to `neighbor`: `/<neighbor>/nlsr/INFO`, and then one
    /// component that holds this router's Name element (NLSR Developer's Guide, section 2).
    pub fn hello_to(&self, neighbor: NameRef<'_>) -> Name {
        hello_prefix(neighbor).with_generic(self.router.view().encode())
    }

    /// The router that a Hello Interest gives as its sender. Returns `None` if `name` is not that
    /// of a Hello Interest to this router.
    pub fn hello_sender<'a>(&self, name: NameRef<'a>) -> Option<NameRef<'a>> {
        let (prefix, last) = name.split_last()?;
        if prefix != self.hello.view() {
            return None;
        }
        let sender = Element::value_of(types::NAME, last.value).ok()?;
        NameRef::decode(sender).ok()
    }

    /// The name under which sync keeps an LSA's sequence number: [`Self::lsa`], the origin's name
    /// after the network, and the [LSA's type](LsaKind::label). The origin must be in the network.
    pub fn lsa_name(&self, id: &LsaId) -> Name {
        let origin = id.origin.view().strip_prefix(self.network.view()).unwrap_or_default();
        self.lsa.clone().join(origin).with_generic(id.kind.label())
    }

    /// The name that fetches one version of an LSA: [`Self::lsa_name`], and the sequence number in
    /// a generic component. Its Data adds a version and a segment number.
    pub fn lsa_interest_name(&self, id: &LsaId, sequence: u64) -> Name {
        self.lsa_name(id).with_number(types::GENERIC_NAME_COMPONENT, sequence)
    }

    /// The name that fetches the [difference](crate::difference) between two versions of an LSA.
    pub(crate) fn difference_name(&self, id: &LsaId, sequence: u64, base: u64) -> Name {
        let version = self.lsa_interest_name(id, sequence);
        version.with(FROM).with_number(types::GENERIC_NAME_COMPONENT, base)
    }

    /// The inverse of [`Self::difference_name`]. Returns `None` for a name of any other form.
    pub(crate) fn parse_difference_name(&self, name: NameRef<'_>) -> Option<(LsaId, u64, u64)> {
        let (rest, base) = name.split_last()?;
        let (version, _) = rest.split_last().filter(|(_, marker)| *marker == FROM)?;
        let (id, sequence) = self.parse_lsa_interest_name(version)?;
        Some((id, sequence, base.number_of(types::GENERIC_NAME_COMPONENT)?))
    }

    /// The inverse of [`Self::lsa_name`]. Returns `None` for a name of any other form.
    pub fn parse_lsa_name(&self, name: NameRef<'_>) -> Option<LsaId> {
        let (origin, label) = name.strip_prefix(self.lsa.view())?.split_last()?;
        if label.kind != types::GENERIC_NAME_COMPONENT || origin.is_empty() {
            return None;
        }
        let kind = LsaKind::ALL.into_iter().find(|kind| kind.label().as_bytes() == label.value)?;
        Some(LsaId { origin: self.network.clone().join(origin), kind })
    }

    /// The inverse of [`Self::lsa_interest_name`]. Returns `None` for a name of any other form.
    pub fn parse_lsa_interest_name(&self, name: NameRef<'_>) -> Option<(LsaId, u64)> {
        let (lsa_name, sequence) = name.split_last()?;
        Some((self.parse_lsa_name(lsa_name)?, sequence.number_of(types::GENERIC_NAME_COMPONENT)?))
    }
}
