//! Kinds of traffic, and their packets. Each packet is a function of its exchange's number.

use ndn_packet::tlv::{Encode, element_size, types};
use ndn_packet::{MAX_PACKET_SIZE, Name, NameRef};

/// The packets that a consumer sends in one turn.
pub(crate) const BURST: usize = 64;
/// The offset of an exchange's number in the value of its name, where that has no stem.
const NUMBER_AT: usize = 26;
/// A SignatureInfo for DigestSha256, and a SignatureValue of 32 zeros.
const SIGNATURE: [u8; 39] = {
    let mut signature = [0; 39];
    *signature.first_chunk_mut().unwrap() = [22, 3, 27, 1, 0, 23, 32];
    signature
};

/// One kind of traffic, and the links and strategy that carry it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Traffic {
    /// The FIB entries that the names are spread over.
    pub(crate) prefixes: u32,
    /// The components that all names have after their first.
    pub(crate) stem: usize,
    /// The names are the segments of one file.
    pub(crate) is_one_file: bool,
    /// How many Interests the producer leaves waiting.
    pub(crate) pending: usize,
    /// The bytes of content in each Data packet, or the most if the traffic is varied.
    pub(crate) payload: usize,
    pub(crate) has_token: bool,
    pub(crate) has_hop_limit: bool,
    pub(crate) has_hint: bool,
    /// The component after `/localhost/nfd/strategy`.
    pub(crate) strategy: &'static str,
    pub(crate) mtu: usize,
    pub(crate) is_reliable: bool,
    pub(crate) is_packed: bool,
    /// Each exchange draws its own depth, payload, selectors and headers.
    pub(crate) is_varied: bool,
}

/// Names of five components, 100 bytes of content, and nothing else.
pub(crate) const PLAIN: Traffic = Traffic {
    prefixes: 1,
    stem: 0,
    is_one_file: false,
    pending: 0,
    payload: 100,
    has_token: false,
    has_hop_limit: false,
    has_hint: false,
    strategy: "best-route",
    mtu: MAX_PACKET_SIZE,
    is_reliable: false,
    is_packed: false,
    is_varied: false,
};
/// A mix of names, sizes and headers, which defeats branch prediction.
pub(crate) const VARIED: Traffic =
    Traffic { prefixes: 100, payload: 1200, is_varied: true, ..PLAIN };

/// What the instruction counts and the test of allocation cover.
pub(crate) const KINDS: &[(&str, Traffic)] = &[
    ("plain", PLAIN),
    ("PIT token", Traffic { has_token: true, ..PLAIN }),
    ("multicast strategy", Traffic { strategy: "multicast", ..PLAIN }),
    ("HopLimit", Traffic { has_hop_limit: true, ..PLAIN }),
    ("reliability", Traffic { is_reliable: true, ..PLAIN }),
    ("4,000 bytes", Traffic { payload: 4000, ..PLAIN }),
    ("4,000 bytes in fragments", Traffic { payload: 4000, mtu: 1450, ..PLAIN }),
    ("forwarding hint", Traffic { has_hint: true, ..PLAIN }),
    ("access strategy", Traffic { strategy: "access", ..PLAIN }),
    ("ASF strategy", Traffic { strategy: "asf", ..PLAIN }),
    ("varied", VARIED),
    ("varied, reliability", Traffic { is_reliable: true, mtu: 1450, ..VARIED }),
    (
        "varied, reliability, packed",
        Traffic { is_reliable: true, is_packed: true, mtu: 1450, ..VARIED },
    ),
];

/// The name of the FIB entry of this number, where names have no stem.
pub(crate) fn prefix(number: u32) -> Name {
    PLAIN.prefix(number)
}

/// Bits that look random. Each property of an exchange is decided by a few of its number's.
fn hash(number: u64) -> u64 {
    let mixed = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    mixed ^ mixed >> 32
}

impl Traffic {
    /// The name of the FIB entry of this number.
    pub(crate) fn prefix(&self, number: u32) -> Name {
        Name::from_words(self.first_words()).with_generic(number.to_be_bytes())
    }

    fn first_words(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once("bench").chain(std::iter::repeat_n("site", self.stem))
    }

    /// The number of the exchange that a name belongs to.
    pub(crate) fn number_in(&self, name: NameRef<'_>) -> u64 {
        let at = NUMBER_AT + self.stem * element_size(types::GENERIC_NAME_COMPONENT, "site".len());
        u64::from_be_bytes(*name.as_bytes()[at..].first_chunk().unwrap())
    }

    /// True for one in eight varied exchanges.
    fn can_be_prefix(&self, number: u64) -> bool {
        self.is_varied && (hash(number) >> 9).is_multiple_of(8)
    }

    /// Whether the Interest has MustBeFresh, a HopLimit and a PIT token, as half of the varied do.
    fn has_all_headers(&self, number: u64) -> bool {
        self.is_varied && hash(number) >> 12 & 1 == 1
    }

    /// Whether the Interest has a PIT token, which is then its number.
    pub(crate) fn has_token(&self, number: u64) -> bool {
        self.has_token || self.has_all_headers(number)
    }

    fn put_prefix(&self, number: u64, out: &mut Vec<u8>) {
        let prefix = ((hash(number) >> 32) * u64::from(self.prefixes)) >> 32;
        for word in self.first_words() {
            out.put(types::GENERIC_NAME_COMPONENT, word.as_bytes());
        }
        out.put(types::GENERIC_NAME_COMPONENT, &(prefix as u32).to_be_bytes());
    }

    fn put_components(&self, number: u64, out: &mut Vec<u8>) {
        self.put_prefix(number, out);
        out.put(types::GENERIC_NAME_COMPONENT, b"video");
        out.put(types::GENERIC_NAME_COMPONENT, b"hd");
        let kind = if self.is_one_file {
            types::SEGMENT_NAME_COMPONENT
        } else {
            types::GENERIC_NAME_COMPONENT
        };
        out.put(kind, &number.to_be_bytes());
        if self.is_varied {
            let bits = hash(number);
            for level in 0..(bits & 0xff) % 7 {
                let width = 5 + (bits >> (16 + 3 * level) & 7) as usize;
                out.put(types::GENERIC_NAME_COMPONENT, &b"observations"[..width]);
            }
            out.put_number(types::VERSION_NAME_COMPONENT, 1_800_000_000_000);
            out.put_number(types::SEGMENT_NAME_COMPONENT, 300);
        }
    }

    /// Replaces `out` with the Interest of an exchange.
    pub(crate) fn interest(&self, number: u64, out: &mut Vec<u8>) {
        out.clear();
        out.put_nested(types::INTEREST, |out| {
            out.put_nested(types::NAME, |out| self.put_components(number, out));
            if self.can_be_prefix(number) {
                out.put(types::CAN_BE_PREFIX, &[]);
            }
            if self.has_all_headers(number) {
                out.put(types::MUST_BE_FRESH, &[]);
            }
            if self.has_hint {
                out.put_nested(types::FORWARDING_HINT, |out| {
                    out.put_nested(types::NAME, |out| self.put_prefix(number, out));
                });
            }
            out.put(types::NONCE, &(number as u32).to_be_bytes());
            // Short enough for timers to come due, and long enough for the producer's delay.
            out.put_number(types::INTEREST_LIFETIME, 300 + self.pending as u64 / 50);
            if self.has_hop_limit || self.has_all_headers(number) {
                out.put(types::HOP_LIMIT, &[32]);
            }
        });
    }

    /// Replaces `out` with the Data of an exchange. Its signature is a filler.
    pub(crate) fn data(&self, number: u64, out: &mut Vec<u8>) {
        let bits = hash(number);
        let is_full = !self.is_varied || bits >> 8 & 1 == 1;
        let payload = if is_full { self.payload } else { (bits >> 40) as usize % self.payload };
        out.clear();
        out.put_nested(types::NAME, |out| {
            self.put_components(number, out);
            if self.can_be_prefix(number) {
                out.put_number(types::VERSION_NAME_COMPONENT, 1);
            }
        });
        out.put_nested(types::META_INFO, |out| out.put_number(types::FRESHNESS_PERIOD, 10_000));
        // The Data's own type and length are written after the fields so far, and rotated to the
        // front, so that the content need not be moved.
        let start = out.len();
        out.put_head(types::DATA, start + element_size(types::CONTENT, payload) + SIGNATURE.len());
        let head = out.len() - start;
        out.rotate_right(head);
        out.put(types::CONTENT, &[0; MAX_PACKET_SIZE][..payload]);
        out.extend_from_slice(&SIGNATURE);
    }
}
