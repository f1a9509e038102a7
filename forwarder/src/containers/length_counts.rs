use ndn_packet::Lengths;

/// The lengths of a table's prefixes, so that only a name's prefixes of those lengths are tried.
#[derive(Debug)]
pub struct LengthCounts {
    counts: Box<[u32; Lengths::LONG + 1]>,
    pub present: Lengths,
}

impl Default for LengthCounts {
    fn default() -> Self {
        Self { counts: Box::new([0; _]), present: Lengths::default() }
    }
}

impl LengthCounts {
    /// Returns whether `present` has changed.
    #[inline]
    pub fn count(&mut self, length: usize, change: i32) -> bool {
        let count = &mut self.counts[length.min(Lengths::LONG)];
        let before = std::mem::replace(count, count.wrapping_add_signed(change));
        let flips = before == 0 || *count == 0;
        if flips {
            self.present.0 ^= Lengths::of(length).0;
        }
        flips
    }
}
