//! The order in which cached packets leave.

use ndn_packet::Instant;

use crate::CachePolicy;
use crate::containers::{Id, Ring, Rings, TimerSlot, TimerWheel};

/// In the order that they are emptied. LRU uses only the last.
#[derive(Debug, Clone, Copy)]
enum Queue {
    Unsolicited,
    Stale,
    /// With the timer that says when it goes stale.
    Fresh(TimerSlot),
}

impl Queue {
    fn rank(self) -> usize {
        match self {
            Self::Unsolicited => 0,
            Self::Stale => 1,
            Self::Fresh(_) => LAST,
        }
    }
}

const LAST: usize = 2;

/// What only the priority FIFO needs.
#[derive(Debug, Default)]
struct Priorities {
    queue_of: Vec<Queue>,
    going_stale: TimerWheel,
}

#[derive(Debug, Default)]
pub struct Eviction {
    queues: [Ring; 3],
    links: Rings,
    priorities: Option<Priorities>,
}

impl Eviction {
    pub fn set_policy(
        &mut self,
        policy: CachePolicy,
        fresh_until: impl Fn(Id) -> Instant,
        now: Instant,
    ) {
        if self.priorities.is_some() != (policy == CachePolicy::PriorityFifo) {
            let priorities = (policy == CachePolicy::PriorityFifo).then(Priorities::default);
            let mut old = std::mem::replace(self, Self { priorities, ..Self::default() });
            while let Some(id) = old.oldest() {
                old.remove(id);
                self.add(id, true, fresh_until(id), now);
            }
        }
    }

    #[inline(never)]
    pub fn add(&mut self, id: Id, is_solicited: bool, fresh_until: Instant, now: Instant) {
        let rank = self.priorities.as_mut().map_or(LAST, |priorities| {
            let queue = match (is_solicited, fresh_until > now) {
                (false, _) => Queue::Unsolicited,
                (true, false) => Queue::Stale,
                (true, true) => Queue::Fresh(priorities.going_stale.set(id, fresh_until, now)),
            };
            priorities.queue_of.resize(priorities.queue_of.len().max(id as usize + 1), queue);
            priorities.queue_of[id as usize] = queue;
            queue.rank()
        });
        self.links.push(&mut self.queues[rank], id);
    }

    #[inline(never)]
    pub fn remove(&mut self, id: Id) {
        let rank = self.priorities.as_mut().map_or(LAST, |priorities| {
            let queue = priorities.queue_of[id as usize];
            if let Queue::Fresh(timer) = queue {
                priorities.going_stale.cancel(id, timer);
            }
            queue.rank()
        });
        self.links.remove(&mut self.queues[rank], id);
    }

    /// The packet has been served.
    #[inline]
    pub fn touch(&mut self, id: Id) {
        if self.priorities.is_none() {
            self.links.renew(&mut self.queues[LAST], id);
        }
    }

    /// Another packet has taken this id.
    #[inline(always)]
    pub fn replace(&mut self, id: Id, is_solicited: bool, fresh_until: Instant, now: Instant) {
        if self.priorities.is_none() {
            return self.links.renew(&mut self.queues[LAST], id);
        }
        self.remove(id);
        self.add(id, is_solicited, fresh_until, now);
    }

    #[inline(always)]
    pub fn victim(&mut self, fresh_until: impl Fn(Id) -> Instant, now: Instant) -> Option<Id> {
        if self.priorities.is_none() {
            return self.queues[LAST].oldest();
        }
        self.demote_stale(fresh_until, now);
        self.oldest()
    }

    #[inline(never)]
    fn demote_stale(&mut self, fresh_until: impl Fn(Id) -> Instant, now: Instant) {
        while let Some(priorities) = &mut self.priorities
            && let Some(id) = priorities.going_stale.due(now)
        {
            match &mut priorities.queue_of[id as usize] {
                Queue::Fresh(timer) if fresh_until(id) > now => {
                    priorities.going_stale.cancel(id, *timer);
                    *timer = priorities.going_stale.set(id, fresh_until(id), now);
                }
                _ => {
                    self.remove(id);
                    self.add(id, true, now, now);
                }
            }
        }
    }

    #[inline]
    pub fn least_recent(&self) -> Option<Id> {
        self.queues[LAST].oldest()
    }

    fn oldest(&self) -> Option<Id> {
        self.queues.iter().find_map(|queue| queue.oldest())
    }

    pub fn members(&self) -> impl Iterator<Item = Id> {
        self.queues.iter().flat_map(|&queue| self.links.ends_first(queue))
    }
}
