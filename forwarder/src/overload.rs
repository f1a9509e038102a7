//! Which Interests to shed when packets come faster than they can be handled.
//!
//! Left to itself, the kernel would drop Data and Hellos as readily as Interests. An Interest that
//! is shed has cost almost nothing, and no Data follows it.
//!
//! Each face has a token bucket of its own, which fills as Interests arrive on any face. So however many
//! faces flood, one that sends little loses nothing.

/// One face may have one in so many of the Interests forwarded.
const FACE_DIVISOR: u64 = 16;
/// All the faces that are sending share one in so many equally.
const TOTAL_DIVISOR: u64 = 4;
/// The faces that are sending are counted in rounds of this many Interests.
const ROUND: u64 = 4096;
/// The tokens that one Interest takes.
const COST: u64 = 1 << 20;
/// A face that has been quiet may send this many Interests at once.
const BURST: u64 = 256;

#[derive(Debug, Default)]
pub(crate) struct LoadShedder {
    seen: u64,
    /// The tokens that each face has been given so far.
    tokens: u64,
    faces_in_round: u64,
    faces_in_last_round: u64,
}

/// What is kept for one face.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FaceLoad {
    /// Its bucket is full when [`LoadShedder::tokens`] has reached this.
    full_at: u64,
    /// One more than the last round in which it has sent.
    next_round: u64,
}

impl LoadShedder {
    /// Counts an Interest, and says whether it may pass.
    pub(crate) fn admits(&mut self, face: &mut FaceLoad) -> bool {
        if self.seen.is_multiple_of(ROUND) {
            self.faces_in_last_round = std::mem::take(&mut self.faces_in_round);
        }
        let next_round = self.seen / ROUND + 1;
        self.faces_in_round +=
            u64::from(std::mem::replace(&mut face.next_round, next_round) != next_round);
        self.seen += 1;
        let faces = self.faces_in_round.max(self.faces_in_last_round);
        self.tokens += COST / FACE_DIVISOR.max(TOTAL_DIVISOR * faces);

        let used = face.full_at.saturating_sub(self.tokens);
        let is_admitted = used < BURST * COST;
        if is_admitted {
            face.full_at = self.tokens + used + COST;
        }
        is_admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_floods_share_a_quarter_and_leave_a_quiet_face_all_its_interests() {
        for floods in [1, 5, 300] {
            let mut shedder = LoadShedder::default();
            let mut faces = vec![FaceLoad::default(); floods];
            let mut quiet = FaceLoad::default();
            let mut admitted = 0;
            for round in 0..4000 {
                admitted +=
                    faces.iter_mut().map(|face| shedder.admits(face)).filter(|&is| is).count();
                // It sends in bursts, at a twentieth of the rate of each flood.
                if round % 2000 == 1999 {
                    assert!((0..100).all(|_| shedder.admits(&mut quiet)), "beside {floods}");
                }
            }
            assert!(
                (250..=1000 + BURST as usize + 10).contains(&(admitted / floods)),
                "{admitted}"
            );
        }
    }
}
