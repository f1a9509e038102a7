//! The cache replacement policies, LRU and priority FIFO. See the NFD Developer's Guide, "Cache
//! Replacement Policy".

use ndn_packet::Instant;

use crate::containers::{Id, ListHead, ListLinks, TimerSlot, TimerWheel};
use crate::settings::CachePolicy;

/// The queues of the priority FIFO, in the order that they are emptied. LRU uses only the last.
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
pub(crate) struct Eviction {
    queues: [ListHead; 3],
    links: ListLinks,
    /// It is `None` under LRU.
    priorities: Option<Priorities>,
}

impl Eviction {
    #[inline]
    pub(crate) fn policy(&self) -> CachePolicy {
        if self.priorities.is_some() { CachePolicy::PriorityFifo } else { CachePolicy::Lru }
    }

    /// Changes the policy. The packets keep their order, and all count as solicited.
    #[inline]
    pub(crate) fn set_policy(
        &mut self,
        policy: CachePolicy,
        fresh_until: impl Fn(Id) -> Instant,
        now: Instant,
    ) {
        if self.policy() != policy {
            let priorities = (policy == CachePolicy::PriorityFifo).then(Priorities::default);
            let mut old = std::mem::replace(self, Self { priorities, ..Self::default() });
            while let Some(id) = old.oldest() {
                old.remove(id);
                self.add(id, true, fresh_until(id), now);
            }
        }
    }

    #[inline(never)]
    pub(crate) fn add(&mut self, id: Id, is_solicited: bool, fresh_until: Instant, now: Instant) {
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
    pub(crate) fn remove(&mut self, id: Id) {
        let rank = self.priorities.as_mut().map_or(LAST, |priorities| {
            let queue = priorities.queue_of[id as usize];
            if let Queue::Fresh(timer) = queue {
                priorities.going_stale.cancel(id, timer);
            }
            queue.rank()
        });
        self.links.remove(&mut self.queues[rank], id);
    }

    /// Whether the packet came for an Interest. LRU does not keep track, and says that all did.
    pub(crate) fn is_solicited(&self, id: Id) -> bool {
        let queue = self.priorities.as_ref().map(|priorities| priorities.queue_of[id as usize]);
        !matches!(queue, Some(Queue::Unsolicited))
    }

    /// The queue that the packet is in. Those of lower numbers are emptied first.
    #[inline]
    pub(crate) fn queue_of(&self, id: Id) -> usize {
        self.priorities.as_ref().map_or(LAST, |priorities| priorities.queue_of[id as usize].rank())
    }

    /// Notes that the packet has answered an Interest. Returns whether it now leaves later.
    #[inline]
    pub(crate) fn touch(&mut self, id: Id) -> bool {
        if self.priorities.is_none() {
            self.links.move_to_newest(&mut self.queues[LAST], id);
        }
        self.priorities.is_none()
    }

    /// As `remove` and then `add`, for a packet that takes over the id of one that is evicted.
    #[inline(always)]
    pub(crate) fn replace(
        &mut self,
        id: Id,
        is_solicited: bool,
        fresh_until: Instant,
        now: Instant,
    ) {
        if self.priorities.is_none() {
            return self.links.move_to_newest(&mut self.queues[LAST], id);
        }
        self.remove(id);
        self.add(id, is_solicited, fresh_until, now);
    }

    /// The packet that should leave next.
    #[inline(always)]
    pub(crate) fn victim(
        &mut self,
        fresh_until: impl Fn(Id) -> Instant,
        now: Instant,
    ) -> Option<Id> {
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
    pub(crate) fn prefetch(&self, id: Id) {
        self.links.prefetch(id);
    }

    #[inline]
    pub(crate) fn prefetch_oldest(&self) {
        if let Some(id) = self.oldest() {
            self.links.prefetch_run(id);
        }
    }

    /// The likely victims in order, for prefetching. After the last it starts again, and never ends.
    #[inline]
    pub(crate) fn least_recent_first(&self) -> impl Iterator<Item = Id> {
        std::iter::successors(self.oldest(), |&id| Some(self.links.newer(id)))
    }

    fn oldest(&self) -> Option<Id> {
        self.queues.iter().find_map(|queue| queue.oldest())
    }
}
