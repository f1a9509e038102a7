//! Turns routing's list of the links that are up into commands for their sessions.

use ndn_packet::{FaceId, Instant};

use super::shared::Command;

/// The links that the sessions have been told of.
#[derive(Debug, Default)]
pub(crate) struct Adjacencies {
    /// Each face with the time of its last valid Hello Data, in order.
    known: Vec<(FaceId, Instant)>,
    /// Working space, kept to avoid allocating.
    latest: Vec<(FaceId, Instant)>,
}

impl Adjacencies {
    /// Takes the present list, and calls `send` for each difference from the last.
    pub(crate) fn update(
        &mut self,
        links: impl IntoIterator<Item = (FaceId, Instant)>,
        mut send: impl FnMut(FaceId, Command),
    ) {
        self.latest.clear();
        self.latest.extend(links);
        self.latest.sort_unstable();
        self.latest.dedup_by_key(|&mut (face, _)| face);
        if self.latest == self.known {
            return;
        }
        for &(face, _) in &self.known {
            if last_hello(&self.latest, face).is_none() {
                send(face, Command::Stop);
            }
        }
        for &(face, hello) in &self.latest {
            match last_hello(&self.known, face) {
                None => send(face, Command::Start),
                Some(earlier) if earlier != hello => send(face, Command::HelloAnswered),
                Some(_) => {}
            }
        }
        std::mem::swap(&mut self.known, &mut self.latest);
    }
}

fn last_hello(links: &[(FaceId, Instant)], face: FaceId) -> Option<Instant> {
    let index = links.binary_search_by_key(&face, |&(face, _)| face).ok()?;
    Some(links[index].1)
}
