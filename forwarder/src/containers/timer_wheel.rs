use ndn_packet::Instant;

use super::{Id, Ring, Rings};

/// A tick is 2^24 ns, about 17 ms.
const TICK_SHIFT: u32 = 24;
const SLOTS: u64 = 1024;

/// Coarse timers. One comes due within a tick after its deadline, or early if the deadline was
/// more than a turn of the wheel (17 s) away; the owner checks, and sets it again.
#[derive(Debug)]
pub struct TimerWheel {
    slots: Box<[Ring; SLOTS as usize]>,
    rings: Rings,
    /// Timers of all earlier ticks have come due.
    tick: u64,
    len: usize,
}

/// Which slot a timer is in.
#[derive(Debug, Clone, Copy, Default)]
pub struct TimerSlot(u16);

impl Default for TimerWheel {
    fn default() -> Self {
        let slots = Box::new([Ring::default(); SLOTS as usize]);
        Self { slots, rings: Rings::default(), tick: 0, len: 0 }
    }
}

#[inline]
fn tick_of(instant: Instant) -> u64 {
    instant.as_nanos() >> TICK_SHIFT
}

impl TimerWheel {
    #[inline(never)]
    pub fn set(&mut self, id: Id, deadline: Instant, now: Instant) -> TimerSlot {
        if self.len == 0 {
            self.tick = tick_of(now);
        }
        self.len += 1;
        let slot = tick_of(deadline).clamp(self.tick, self.tick + SLOTS - 1) % SLOTS;
        self.rings.push(&mut self.slots[slot as usize], id);
        TimerSlot(slot as u16)
    }

    /// Makes sure that `timer`, which is `id`'s, is set for `deadline` or earlier.
    #[inline(always)]
    pub fn ring_by(
        &mut self,
        deadline: Instant,
        id: Id,
        timer: &mut Option<(Instant, TimerSlot)>,
        now: Instant,
    ) {
        if timer.is_none_or(|(planned, _)| planned > deadline) {
            timer.take().into_iter().for_each(|(_, slot)| self.cancel(id, slot));
            *timer = Some((deadline, self.set(id, deadline, now)));
        }
    }

    #[inline(never)]
    pub fn cancel(&mut self, id: Id, slot: TimerSlot) {
        self.len -= 1;
        self.rings.remove(&mut self.slots[usize::from(slot.0) % SLOTS as usize], id);
    }

    /// A timer that has come due. It stays set until the owner cancels it.
    #[inline]
    pub fn due(&mut self, now: Instant) -> Option<Id> {
        while self.len > 0 && self.tick < tick_of(now) {
            match self.slots[(self.tick % SLOTS) as usize].oldest() {
                None => self.tick += 1,
                due => return due,
            }
        }
        None
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let ticks = self.tick..self.tick + if self.len == 0 { 0 } else { SLOTS };
        let first =
            ticks.into_iter().find(|tick| !self.slots[(tick % SLOTS) as usize].is_empty())?;
        Some(Instant::from_nanos((first + 1) << TICK_SHIFT))
    }
}
