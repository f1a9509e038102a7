//! The stream of face events.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::tlv::kind;
use ndn_packet::{DataBuilder, DigestSigner, Instant, Interest, Name};

use crate::Output;

/// How far a subscriber may fall behind.
const KEPT_EVENTS: usize = 1024;

#[derive(Debug)]
pub struct EventStream {
    pub prefix: Name,
    /// The latest events, ending just before `next`.
    kept: VecDeque<Vec<u8>>,
    next: u64,
    /// Until then, some subscriber's Interest is pending.
    awaited_until: Instant,
}

impl EventStream {
    pub fn new(prefix: Name) -> Self {
        Self { prefix, kept: VecDeque::new(), next: 0, awaited_until: Instant::ORIGIN }
    }

    pub fn post(&mut self, event: Vec<u8>, now: Instant, out: &mut Output) {
        if now < self.awaited_until {
            self.send(self.next, &event, out);
        }
        if self.kept.len() == KEPT_EVENTS {
            self.kept.pop_front();
        }
        self.kept.push_back(event);
        self.next += 1;
    }

    pub fn subscribe(&mut self, interest: &Interest<'_>, now: Instant, out: &mut Output) {
        let number =
            interest.name().split_last().and_then(|(_, last)| last.number_of(kind::SEQUENCE));
        let first = self.next - self.kept.len() as u64;
        match number.and_then(|number| {
            Some((number, self.kept.get(usize::try_from(number.checked_sub(first)?).ok()?)?))
        }) {
            Some((number, event)) => self.send(number, event, out),
            None => self.awaited_until = self.awaited_until.max(now + interest.lifetime()),
        }
    }

    fn send(&self, number: u64, event: &[u8], out: &mut Output) {
        let name = self.prefix.clone().with_number(kind::SEQUENCE, number);
        out.reply(
            &DataBuilder::new(name.view(), event)
                .freshness(Duration::from_secs(1))
                .sign(&DigestSigner),
        );
    }
}
