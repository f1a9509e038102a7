//! Our LSAs' sequence numbers, in the format of NLSR's `nlsrSeqNo.txt`.

use std::fmt;

use crate::lsa::LsaKind;

const LABELS: [&str; 3] = ["NameLsaSeq", "AdjLsaSeq", "CorLsaSeq"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sequences([u64; 3]);

impl Sequences {
    /// `None` if the text is garbled.
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split_whitespace();
        let [name, adjacency, coordinate] = LABELS.map(|label| {
            words.next().filter(|&word| word == label)?;
            words.next()?.parse().ok()
        });
        Some(Self([name?, adjacency?, coordinate?]))
    }

    pub fn get(&self, kind: LsaKind) -> u64 {
        self.0[kind as usize]
    }

    pub(crate) fn set(&mut self, kind: LsaKind, sequence: u64) {
        self.0[kind as usize] = sequence;
    }
}

impl fmt::Display for Sequences {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        LABELS.iter().zip(self.0).try_for_each(|(label, number)| writeln!(out, "{label} {number}"))
    }
}
