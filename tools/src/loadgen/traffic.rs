//! What the generator asks for, and how each name's number decides the shape of its packets.

/// The most components that [`Traffic::depth`] may add.
pub const MAX_DEPTH: u8 = 12;
/// The added components are from this many bytes long to `WIDEST_COMPONENT`.
const NARROWEST_COMPONENT: usize = 5;
pub(super) const WIDEST_COMPONENT: usize = NARROWEST_COMPONENT + (1 << WIDTH_BITS) - 1;
const WIDTH_BITS: u32 = 3;
/// Varied content is at least this long, unless the load's own is shorter.
const SHORTEST_PAYLOAD: u16 = 16;
/// In varied traffic, one name in so many has CanBePrefix.
const CAN_BE_PREFIX_ODDS: u64 = 8;

/// The names that are asked for, and the size of their Data.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Load {
    /// In bytes, as encoded.
    pub name_length: usize,
    /// Bytes of content in each Data.
    pub payload: u16,
    /// The names are spread over so many prefixes.
    pub prefixes: u32,
    /// Without it, every name is new.
    pub popularity: Option<rand_distr::Zipf<f64>>,
}

/// A [`Load`], with the things that real traffic has besides.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Traffic {
    /// The stem of the names, their popularity, and the size of a full Data's content.
    pub load: Load,
    /// So many more components, up to [`MAX_DEPTH`], and then a version and a segment number.
    pub depth: u8,
    /// Interests have CanBePrefix, and are answered with a longer name.
    pub can_be_prefix: bool,
    /// Interests have MustBeFresh, a HopLimit and a PIT token.
    pub headers: bool,
    /// Interests have a forwarding hint, which is the prefix that they are routed by.
    pub hint: bool,
    /// A seed from which each name draws its own depth, payload, CanBePrefix and headers, up to
    /// those above.
    pub varied: Option<u64>,
}

impl From<Load> for Traffic {
    /// Every Interest is bare, and every Data has the same size.
    fn from(load: Load) -> Self {
        Self { load, depth: 0, can_be_prefix: false, headers: false, hint: false, varied: None }
    }
}

/// The shape of one name's Interest and Data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    pub payload: u16,
    pub can_be_prefix: bool,
    pub headers: bool,
    depth: u8,
    /// `WIDTH_BITS` for each added component.
    widths: u64,
}

impl Shape {
    /// The length of each added component.
    pub(super) fn widths(self) -> impl Iterator<Item = usize> {
        (0..u32::from(self.depth)).map(move |index| {
            let extra = (self.widths >> (index * WIDTH_BITS)) % (1 << WIDTH_BITS);
            NARROWEST_COMPONENT + extra as usize
        })
    }
}

impl Traffic {
    /// The largest shape, which every name has unless the traffic is varied.
    pub(super) fn full_shape(&self) -> Shape {
        Shape {
            payload: self.load.payload,
            can_be_prefix: self.can_be_prefix,
            headers: self.headers,
            depth: self.depth.min(MAX_DEPTH),
            widths: u64::MAX,
        }
    }

    /// The shape of a run's name with this index. Working it out again when the Data comes is
    /// cheaper than storing it.
    #[inline]
    pub(super) fn shape_of(&self, index: u64) -> Shape {
        let full = self.full_shape();
        let Some(seed) = self.varied else { return full };
        let mut random = fastrand::Rng::with_seed(seed.rotate_left(32) ^ index);
        // As in a file transfer, half of the Data are full segments.
        let is_full = random.bool();
        let partial = random.u16(SHORTEST_PAYLOAD.min(full.payload)..=full.payload);
        Shape {
            payload: if is_full { full.payload } else { partial },
            can_be_prefix: full.can_be_prefix & (random.u64(..CAN_BE_PREFIX_ODDS) == 0),
            headers: full.headers & random.bool(),
            depth: random.u8(..=full.depth),
            widths: random.u64(..),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varied_shapes_follow_the_seed_and_come_in_the_stated_shares() {
        let load = Load { name_length: 32, payload: 1200, prefixes: 1, popularity: None };
        let shapes = |seed| {
            let varied = Some(seed);
            let traffic =
                Traffic { depth: 6, can_be_prefix: true, headers: true, varied, ..load.into() };
            (0..8000).map(|index| traffic.shape_of(index)).collect::<Vec<_>>()
        };
        let drawn = shapes(1);
        assert!(drawn == shapes(1) && drawn != shapes(2));
        let count = |holds: fn(&&Shape) -> bool| drawn.iter().filter(holds).count();
        assert!((3800..4200).contains(&count(|shape| shape.payload == 1200)));
        assert!((3800..4200).contains(&count(|shape| shape.headers)));
        assert!((880..1120).contains(&count(|shape| shape.can_be_prefix)));
        assert!((1000..1300).contains(&count(|shape| shape.depth == 6)));
        assert_eq!(count(|shape| shape.depth > 6 || !(16..=1200).contains(&shape.payload)), 0);
    }
}
