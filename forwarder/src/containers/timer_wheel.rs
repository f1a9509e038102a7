//! A hashed timing wheel, in which setting and cancelling a timer take constant time.

use ndn_packet::Instant;

use super::{Id, ListHead, ListLinks};

/// A tick is 2^24 ns, about 17 ms.
const TICK_SHIFT: u32 = 24;
const SLOTS: u64 = 1024;

/// Coarse timers. One comes due within a tick after its deadline, or early if the deadline was
/// more than a turn of the wheel (17 s) away; the owner checks, and sets it again.
#[derive(Debug)]
pub(crate) struct TimerWheel {
    slots: Box<[ListHead; SLOTS as usize]>,
    links: ListLinks,
    /// Timers of all earlier ticks have come due.
    tick: u64,
    /// No timer is set for an earlier tick, so a search for the first starts here.
    first_used: u64,
    len: usize,
}

/// Which slot a timer is in.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TimerSlot(u16);

impl Default for TimerWheel {
    fn default() -> Self {
        let slots = Box::new([ListHead::default(); SLOTS as usize]);
        Self { slots, links: ListLinks::default(), tick: 0, first_used: 0, len: 0 }
    }
}

#[inline]
fn tick_of(instant: Instant) -> u64 {
    instant.as_nanos() >> TICK_SHIFT
}

impl TimerWheel {
    /// Sets a timer for `id`, which must have none.
    #[inline(never)]
    pub(crate) fn set(&mut self, id: Id, deadline: Instant, now: Instant) -> TimerSlot {
        if self.len == 0 {
            self.tick = tick_of(now);
        }
        self.len += 1;
        let tick = tick_of(deadline).clamp(self.tick, self.tick + SLOTS - 1);
        self.first_used = self.first_used.min(tick);
        let slot = tick % SLOTS;
        self.links.push(&mut self.slots[slot as usize], id);
        TimerSlot(slot as u16)
    }

    /// Makes sure that the timer of `id` is set for `deadline` or earlier. An earlier one is left as it
    /// is, so an entry that is reused many times before its first timer comes due sets no other.
    #[inline]
    pub(crate) fn arm_by(
        &mut self,
        deadline: Instant,
        id: Id,
        timer: &mut Option<(Instant, TimerSlot)>,
        now: Instant,
    ) {
        if timer.is_none_or(|(planned, _)| planned > deadline) {
            if let Some((_, slot)) = timer.take() {
                self.cancel(id, slot);
            }
            *timer = Some((deadline, self.set(id, deadline, now)));
        }
    }

    #[inline(never)]
    pub(crate) fn cancel(&mut self, id: Id, slot: TimerSlot) {
        self.len -= 1;
        self.links.remove(&mut self.slots[usize::from(slot.0) % SLOTS as usize], id);
    }

    /// A timer that has come due. It stays set until the owner cancels it.
    #[inline]
    pub(crate) fn due(&mut self, now: Instant) -> Option<Id> {
        while self.len > 0 && self.tick < tick_of(now) {
            match self.slots[(self.tick % SLOTS) as usize].oldest() {
                None => self.tick += 1,
                due => return due,
            }
        }
        None
    }

    /// When [`Self::due`] will next have a timer, if any is set.
    #[inline]
    pub(crate) fn next_deadline(&mut self) -> Option<Instant> {
        if self.len == 0 {
            return None;
        }
        let mut ticks = self.first_used.max(self.tick)..self.tick + SLOTS;
        self.first_used = ticks.find(|tick| !self.slots[(tick % SLOTS) as usize].is_empty())?;
        Some(Instant::from_nanos((self.first_used + 1) << TICK_SHIFT))
    }
}
