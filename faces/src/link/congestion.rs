//! Congestion marking, after CoDel: a standing queue draws marks, and a passing burst none.

use ndn_packet::Instant;
use ndn_packet::face::LinkOptions;

/// Reading a queue's length takes a system call, so it is done at most this often.
const SAMPLE_GAP_MS: u64 = 5;

#[derive(Debug, Default)]
pub struct Marker {
    sampled: Instant,
    /// Set while the queue is above the threshold.
    next_mark: Option<Instant>,
    marks: u32,
    /// The next packet is to be marked.
    pub is_due: bool,
}

impl Marker {
    #[inline]
    pub fn observe(
        &mut self,
        options: &LinkOptions,
        queued_bytes: impl FnOnce() -> usize,
        now: Instant,
    ) {
        if !options.congestion_marking || now < self.sampled.after_millis(SAMPLE_GAP_MS) {
            return;
        }
        // After a long silence, nothing says that the queue stood in between.
        let was_watched =
            now - std::mem::replace(&mut self.sampled, now) <= 2 * options.marking_interval;
        let is_above = queued_bytes() as u64 > options.congestion_threshold;
        match self.next_mark.filter(|_| was_watched) {
            _ if !is_above => (self.next_mark, self.is_due) = (None, false),
            None => (self.next_mark, self.marks) = (Some(now + options.marking_interval), 0),
            Some(due) if due <= now => {
                (self.marks, self.is_due) = (self.marks.saturating_add(1), true);
                self.next_mark = Some(
                    due + options.marking_interval.div_f64((f64::from(self.marks) + 1.0).sqrt()),
                );
            }
            Some(_) => {}
        }
    }
}
