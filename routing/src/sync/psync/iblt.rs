//! PSync's invertible Bloom lookup table.

use ndn_packet::NameRef;

const RUNS: u32 = 3;
const CELLS_PER_RUN: usize = 40;
const CELLS: usize = RUNS as usize * CELLS_PER_RUN;
const CHECK_SEED: u32 = 11;
pub const ENCODED_SIZE: usize = CELLS * 12;

fn murmur(mut bytes: &[u8], seed: u32) -> u32 {
    // Reading from memory cannot fail.
    murmur3::murmur3_32(&mut bytes, seed).unwrap_or_default()
}

/// The key of an LSA name that ends in its sequence number.
pub fn key_of(name: NameRef<'_>) -> u32 {
    murmur(name.as_bytes(), CHECK_SEED)
}

fn check_of(key: u32) -> u32 {
    murmur(&key.to_le_bytes(), CHECK_SEED)
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Cell {
    count: i32,
    keys: u32,
    checks: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Iblt([Cell; CELLS]);

/// The keys that only one of two tables has.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Difference {
    pub ours: Vec<u32>,
    pub theirs: Vec<u32>,
}

impl Default for Iblt {
    fn default() -> Self {
        Self([Cell::default(); CELLS])
    }
}

impl Iblt {
    /// Adds a key with 1, or removes it with -1.
    pub fn add(&mut self, key: u32, count: i32) {
        let check = check_of(key);
        for (run, cells) in (0..RUNS).zip(self.0.chunks_mut(CELLS_PER_RUN)) {
            let cell = &mut cells[murmur(&key.to_le_bytes(), run) as usize % CELLS_PER_RUN];
            *cell = cell.combined(Cell { count, keys: key, checks: check }, 1);
        }
    }

    /// `None` if the tables differ by too much to tell how.
    pub fn difference(&self, theirs: &Self) -> Option<Difference> {
        let mut rest = Self(std::array::from_fn(|at| self.0[at].combined(theirs.0[at], -1)));
        let mut difference = Difference::default();
        // An honest table yields at most a key for each cell. A forged one could for ever.
        for _ in 0..CELLS {
            let is_pure =
                |cell: &&Cell| cell.count.unsigned_abs() == 1 && cell.checks == check_of(cell.keys);
            let Some(&Cell { count, keys: key, .. }) = rest.0.iter().find(is_pure) else { break };
            if count == 1 { &mut difference.ours } else { &mut difference.theirs }.push(key);
            rest.add(key, -count);
        }
        (rest == Self::default()).then_some(difference)
    }

    pub fn encode(&self) -> Vec<u8> {
        let words = self.0.iter().flat_map(|cell| [cell.count as u32, cell.keys, cell.checks]);
        words.flat_map(u32::to_be_bytes).collect()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let words = <&[u8; ENCODED_SIZE]>::try_from(bytes).ok()?.as_chunks().0;
        let word = |at: usize| u32::from_be_bytes(words[at]);
        Some(Self(std::array::from_fn(|at| Cell {
            count: word(3 * at) as i32,
            keys: word(3 * at + 1),
            checks: word(3 * at + 2),
        })))
    }
}

impl Cell {
    fn combined(self, other: Self, sign: i32) -> Self {
        let count = self.count.wrapping_add(other.count.wrapping_mul(sign));
        Self { count, keys: self.keys ^ other.keys, checks: self.checks ^ other.checks }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(keys: impl IntoIterator<Item = u32>) -> Iblt {
        let mut table = Iblt::default();
        keys.into_iter().for_each(|key| table.add(key, 1));
        Iblt::decode(&table.encode()).unwrap()
    }

    #[test]
    fn a_small_difference_is_listed_however_much_is_shared() {
        let mut difference = table(0..5000).difference(&table(3..5002)).unwrap();
        difference.ours.sort();
        difference.theirs.sort();
        assert_eq!(difference, Difference { ours: vec![0, 1, 2], theirs: vec![5000, 5001] });
        assert_eq!(table(0..200).difference(&table([])), None);
    }

    #[test]
    fn a_table_forged_to_peel_for_ever_is_undecodable() {
        let mut forged = table([7]);
        forged.0[CELLS_PER_RUN..].fill(Cell::default());
        assert_eq!(Iblt::default().difference(&forged), None);
    }
}
