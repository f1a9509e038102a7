//! What each key, address and issuer may register, so that none can take the others' room.

use std::net::IpAddr;
use std::ops::{Add, Sub};

use ndn_packet::{FaceId, Name};
use ndn_security::{SignerChain, address_block};

use super::refusal::Refusal;
use crate::link::Link;

/// What prefixes may take up in a Name LSA.
const NAME_LSA_BYTES: usize = 8 << 20;
/// What a Name LSA adds to a prefix, rounded up: three TLV headers and a cost.
const ROUTE_OVERHEAD_BYTES: usize = 22;
/// The names in a signer's chain are kept and saved too, so they count as far as they exceed this.
const FREE_CHAIN_BYTES: usize = 512;
/// One part in this many of a shared quota is kept for [first routes](Usage::is_first_route).
const RESERVE_DIVISOR: usize = 8;
const MAX_FIRST_ROUTE_BYTES: usize = 512;

const DEFAULT_BYTES_PER_ROUTE: usize = 1 << 10;
const MIN_DEFAULT_BYTES_PER_HOST: usize = 16 << 10;
const MAX_DEFAULT_BYTES_PER_HOST: usize = 3 << 20;
const MIN_DEFAULT_ROUTES_PER_ADDRESS: usize = 100_000;
/// As with on-demand faces, an address may have a quarter.
const MIN_DEFAULT_BYTES_PER_ADDRESS: usize = NAME_LSA_BYTES / 4;
const DEFAULT_ISSUER_PERCENT: usize = 50;

/// A gateway's limits beside [`max_routes_per_host`](super::GatewaySettings::max_routes_per_host).
/// One that is `None` has its default, which grows with that setting.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostQuotas {
    /// The bytes of one key's routes, or of one face's if no key is checked.
    pub max_bytes_per_host: Option<usize>,
    /// The routes of all hosts at one IPv4 address, in one IPv6 /64, or on one Ethernet port.
    pub max_routes_per_address: Option<usize>,
    /// The bytes of those routes.
    pub max_bytes_per_address: Option<usize>,
    /// How much of its own issuer's bytes a key may pass on to the keys that it certifies, all
    /// together. A trust anchor has the whole Name LSA.
    pub max_percent_per_issuer: Option<usize>,
}

/// A number of routes, and their size.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Usage {
    pub(super) routes: usize,
    pub(super) bytes: usize,
}

impl Usage {
    pub(super) fn of_route(
        prefix: &Name,
        announcement: Option<&[u8]>,
        chain: Option<&SignerChain>,
    ) -> Self {
        let size_of = |name: &Name| name.view().as_bytes().len();
        let chain_bytes: usize = chain.into_iter().flat_map(SignerChain::keys).map(size_of).sum();
        let bytes = size_of(prefix)
            + ROUTE_OVERHEAD_BYTES
            + announcement.map_or(0, <[u8]>::len)
            + chain_bytes.saturating_sub(FREE_CHAIN_BYTES);
        Self { routes: 1, bytes }
    }

    /// Whether a face that has this much has one route of ordinary size. Room is kept for such routes, so
    /// that a host still gets in when others have taken all that they can.
    pub(super) fn is_first_route(self) -> bool {
        self.routes == 1 && self.bytes <= MAX_FIRST_ROUTE_BYTES
    }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { routes: self.routes + other.routes, bytes: self.bytes + other.bytes }
    }
}

impl Sub for Usage {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { routes: self.routes - other.routes, bytes: self.bytes - other.bytes }
    }
}

/// Something that routes count against.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Account {
    Key(Name),
    /// It has a limit only for a host whose key is not checked.
    Face(FaceId),
    /// An [`address_block`].
    Address(IpAddr),
    /// The peers without an IP address on this network interface, since anyone can choose a MAC address.
    /// Local applications have none.
    Port(Option<String>),
    /// The keys below this one, which is `depth` certificates below its anchor. Names cannot tell a
    /// site that certifies its hosts from a host that certifies keys for itself, so both have a share.
    Issuer {
        key: Name,
        depth: usize,
    },
}

impl Account {
    pub(super) fn of_address(link: &Link) -> Self {
        match link.remote_ip() {
            Some(address) => Self::Address(address_block(address)),
            None => Self::Port(link.port().map(str::to_owned)),
        }
    }

    /// The signer and its issuers. If the chain `is_anchored`, its last key has no limit.
    pub(super) fn of_chain(chain: &SignerChain, is_anchored: bool) -> impl Iterator<Item = Self> {
        let from_top = chain.keys().iter().skip(1).rev().skip(usize::from(is_anchored));
        let issuers =
            from_top.zip(1..).map(|(key, depth)| Self::Issuer { key: key.clone(), depth });
        [Self::Key(chain.signer().clone())].into_iter().chain(issuers)
    }
}

/// The quotas in force, with the defaults filled in.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits {
    host: Usage,
    address: Usage,
    issuer_percent: usize,
}

impl Limits {
    pub(super) fn new(routes_per_host: usize, quotas: HostQuotas) -> Self {
        let bytes_per_host = quotas.max_bytes_per_host.unwrap_or(
            routes_per_host
                .saturating_mul(DEFAULT_BYTES_PER_ROUTE)
                .clamp(MIN_DEFAULT_BYTES_PER_HOST, MAX_DEFAULT_BYTES_PER_HOST),
        );
        let default_routes = routes_per_host.max(MIN_DEFAULT_ROUTES_PER_ADDRESS);
        let default_bytes = bytes_per_host.saturating_mul(2).max(MIN_DEFAULT_BYTES_PER_ADDRESS);
        Self {
            host: Usage { routes: routes_per_host, bytes: bytes_per_host },
            address: Usage {
                routes: quotas.max_routes_per_address.unwrap_or(default_routes),
                bytes: quotas.max_bytes_per_address.unwrap_or(default_bytes),
            },
            issuer_percent: quotas
                .max_percent_per_issuer
                .unwrap_or(DEFAULT_ISSUER_PERCENT)
                .min(100),
        }
    }

    /// Checks that `account` may go from `before` to `after`. It may always shrink, as under a quota
    /// that has been lowered.
    pub(super) fn check(
        &self,
        account: &Account,
        before: Usage,
        after: Usage,
        is_first_route: bool,
    ) -> Result<(), Refusal> {
        let (limit, is_shared) = match account {
            Account::Key(_) | Account::Face(_) => (self.host, false),
            Account::Address(_) | Account::Port(_) => (self.address, true),
            Account::Issuer { depth, .. } => {
                let bytes =
                    (0..*depth).fold(NAME_LSA_BYTES, |bytes, _| bytes * self.issuer_percent / 100);
                (Usage { routes: usize::MAX, bytes }, true)
            }
        };
        let reserve = if is_shared && !is_first_route { limit.bytes / RESERVE_DIVISOR } else { 0 };
        let quota = if after.routes > limit.routes.max(before.routes) {
            format!("{} routes", limit.routes)
        } else if after.bytes > (limit.bytes - reserve).max(before.bytes) {
            format!("{} bytes of routes", limit.bytes - reserve)
        } else {
            return Ok(());
        };
        let (label, holder) = match account {
            Account::Key(_) | Account::Face(_) => ("quota", "this host has its".to_owned()),
            Account::Address(address) => {
                let length = if address.is_ipv6() { "/64" } else { "" };
                (Refusal::ADDRESS_QUOTA, format!("the hosts at {address}{length} have their"))
            }
            Account::Port(port) => {
                let port = port.as_deref().unwrap_or("the Unix socket");
                (Refusal::ADDRESS_QUOTA, format!("the hosts on {port} have their"))
            }
            Account::Issuer { key, .. } => {
                (Refusal::ISSUER_QUOTA, format!("the keys below {key} have their"))
            }
        };
        Err(Refusal { label, text: format!("{holder} quota of {quota}") })
    }
}
