//! Who made a route. See [RibMgmt], "Route origin".
//!
//! [RibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/RibMgmt

/// A local producer application. It is the default of `rib/register`.
pub const APP: u64 = 0;
/// `nfd-autoreg`, which routes prefixes to each new on-demand face.
pub const AUTOREG: u64 = 64;
/// A host that propagates its prefix to this gateway. Only such routes are readvertised.
pub const CLIENT: u64 = 65;
/// `ndn-autoconfig`, which routes prefixes to the hub that it has found.
pub const AUTOCONF: u64 = 66;
/// The routing protocol.
pub const NLSR: u64 = 128;
/// A prefix announcement, from `rib/announce` or the self-learning strategy.
pub const ANNOUNCEMENT: u64 = 129;
/// An operator or the configuration.
pub const STATIC: u64 = 255;
/// A next hop from `fib/add-nexthop`, which NFD would write straight into its FIB. It overrides any
/// route on its face, neither inherits nor is inherited, and is not listed in the RIB dataset. No
/// command can name this origin, as it is outside the protocol's range.
pub const FIB_COMMAND: u64 = u64::MAX;

/// The origins that have a word, each with it. All but the last are NFD's.
pub const LABELS: &[(&str, u64)] = &[
    ("app", APP),
    ("autoreg", AUTOREG),
    ("client", CLIENT),
    ("autoconf", AUTOCONF),
    ("nlsr", NLSR),
    ("prefixann", ANNOUNCEMENT),
    ("static", STATIC),
    ("fib", FIB_COMMAND),
];

/// The word for an origin, such as `static`, or its number if it has none.
pub fn label(origin: u64) -> String {
    let known = LABELS.iter().find(|&&(_, number)| number == origin);
    known.map_or_else(|| origin.to_string(), |&(word, _)| word.to_owned())
}

/// Reads an origin's word, in any case, or its number in the protocol's range.
pub fn parse(text: &str) -> Option<u64> {
    let known = LABELS.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
    known.map(|&(_, number)| number).or_else(|| text.parse::<u16>().ok().map(u64::from))
}
