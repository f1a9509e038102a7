//! A session on a virtual clock, with a model of its link, its far end and its traffic.

use std::collections::BTreeMap;
use std::time::Duration;

use ndn_packet::{Instant, LinkHealth, LivenessSettings};

use crate::liveness::load::Totals;
use crate::liveness::session::Session;
use crate::liveness::shared::{Command, Note};

const MTU: usize = 8800;
/// The largest frame that IP need not cut into fragments.
const FRAGMENT_SIZE: u16 = 1472;
const ECHO_SIZE: u64 = 23;
const INTEREST_SIZE: u64 = 40;
/// A consumer asks this often.
const INTEREST_GAP: Duration = Duration::from_millis(10);
/// The time from an Interest to the tick that finds it unanswered.
const TICK: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum FarEnd {
    Replies,
    Refuses,
    Ignores,
}

/// What the session's own router forwards on the link.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Traffic {
    None,
    /// Interests that draw Data of this size.
    Answered(u64),
    /// Interests that no producer answers.
    Unanswered,
    /// Data in frames of this size, each for an Interest that has come.
    Sending(u16),
}

#[derive(Clone, Copy)]
enum Event {
    Answer(u32),
    Data(u64),
    /// A tick, with the count of answers when the Interest left.
    Tick(u64),
}

pub(super) struct Path {
    pub session: Session,
    pub far_end: FarEnd,
    pub traffic: Traffic,
    pub round_trip: Duration,
    /// The most that is added to a round trip at random.
    pub jitter: Duration,
    /// The chance that one frame is lost in one direction.
    pub loss: f64,
    /// Larger frames are lost.
    pub largest_frame: u16,
    /// Whether someone else sends frames in the far end's name.
    pub has_forger: bool,
    /// The far end does not run until then.
    pub stalled_until: Instant,
    pub now: Instant,
    pub totals: Totals,
    /// The number of requests that have been sent.
    pub requests: usize,
    pub suspicions: usize,
    /// Each change of health, with its time.
    pub changes: Vec<(Instant, LinkHealth)>,
    health: LinkHealth,
    events: BTreeMap<(Instant, u64), Event>,
    scheduled: u64,
    due: Option<Instant>,
    next_packet: Instant,
    next_traffic_note: Instant,
    random: fastrand::Rng,
}

impl Path {
    /// A clean link with no delay, whose adjacency has just come up.
    pub(super) fn new(seed: u64) -> Self {
        let now = Instant::ORIGIN.after_millis(1000);
        let mut session = Session::new(LivenessSettings::default());
        session.set_mtu(MTU);
        session.on_command(Command::Start, Totals::default(), now);
        Self {
            session,
            far_end: FarEnd::Replies,
            traffic: Traffic::None,
            round_trip: Duration::from_micros(200),
            jitter: Duration::ZERO,
            loss: 0.0,
            largest_frame: u16::MAX,
            has_forger: false,
            stalled_until: Instant::ORIGIN,
            now,
            totals: Totals::default(),
            requests: 0,
            suspicions: 0,
            changes: Vec::new(),
            health: LinkHealth::Unchecked,
            events: BTreeMap::new(),
            scheduled: 0,
            due: Some(now),
            next_packet: now,
            next_traffic_note: now,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Runs until the session knows the link, which it must find good.
    pub(super) fn settle(&mut self) {
        let phase = Duration::from_micros(self.random.u64(..1_000_000));
        self.run_for(Duration::from_secs(20) + phase);
        assert_eq!(self.take_changes(), [LinkHealth::Good]);
    }

    pub(super) fn take_changes(&mut self) -> Vec<LinkHealth> {
        self.changes.drain(..).map(|(_, health)| health).collect()
    }

    /// Loses all that is on the link, and all that follows.
    pub(super) fn cut(&mut self) {
        self.loss = 1.0;
        self.events.retain(|_, event| matches!(event, Event::Tick(_)));
    }

    /// Runs until the health is as `wanted`, which it must be `within` that time.
    #[track_caller]
    pub(super) fn expect(&mut self, within: Duration, wanted: impl Fn(LinkHealth) -> bool) {
        let end = self.now + within;
        while !wanted(self.health) {
            assert!(self.now < end, "after {within:?}, the changes are {:?}", self.changes);
            self.run_for((end - self.now).min(Duration::from_millis(1)));
        }
        self.changes.clear();
    }

    pub(super) fn run_for(&mut self, duration: Duration) {
        let end = self.now + duration;
        self.run_session();
        loop {
            let next_event = self.events.first_key_value().map(|(&(time, _), _)| time);
            let has_packets = self.traffic != Traffic::None;
            let times = [next_event, self.due, has_packets.then_some(self.next_packet)];
            let Some(time) = times.into_iter().flatten().min().filter(|&time| time <= end) else {
                break;
            };
            self.now = self.now.max(time);
            if next_event == Some(time) {
                self.deliver();
            } else if has_packets && self.next_packet == time {
                self.forward_packet();
            }
            self.run_session();
        }
        self.now = end;
    }

    /// Lets time pass in which the session's own worker does not run, and so reads nothing.
    pub(super) fn pause(&mut self, duration: Duration) {
        self.now = self.now + duration;
        self.next_packet = self.now;
        while self.events.first_key_value().is_some_and(|(&(time, _), _)| time <= self.now) {
            self.deliver();
        }
    }

    fn note(&mut self, note: Note) {
        self.session.on_note(note, self.totals, self.now);
    }

    fn deliver(&mut self) {
        let Some((_, event)) = self.events.pop_first() else { return };
        match event {
            Event::Answer(sequence) => {
                self.totals.received.bytes += ECHO_SIZE;
                self.note(match self.far_end {
                    FarEnd::Refuses => Note::Refusal { sequence },
                    _ => Note::Reply { sequence, arrival: self.now, reader: 0 },
                });
            }
            Event::Data(size) => self.receive_data(size),
            Event::Tick(answers) if answers == self.totals.received.packets => {
                self.note(Note::Unanswered { answers });
            }
            Event::Tick(_) => {}
        }
    }

    pub(super) fn receive_data(&mut self, size: u64) {
        self.totals.received.bytes += size;
        self.totals.received.packets += 1;
    }

    fn schedule(&mut self, time: Instant, event: Event) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    /// Has `answer` come back for a frame of `size` bytes, unless either is lost.
    fn exchange(&mut self, size: u16, answer: Event) {
        let frames = size.div_ceil(FRAGMENT_SIZE).max(1) + 1;
        if size <= self.largest_frame && (0..frames).all(|_| self.random.f64() >= self.loss) {
            let delay = self.round_trip + self.jitter.mul_f64(self.random.f64());
            self.schedule(self.now.max(self.stalled_until) + delay, answer);
        }
    }

    fn forward_packet(&mut self) {
        self.next_packet = self.now + INTEREST_GAP;
        if self.has_forger {
            self.receive_data(100);
        }
        let mut largest_frame = 0;
        match self.traffic {
            Traffic::None => return,
            Traffic::Answered(size) => self.exchange(0, Event::Data(size)),
            Traffic::Unanswered => {}
            Traffic::Sending(size) => {
                largest_frame = size;
                self.totals.sent.bytes += u64::from(size);
                self.totals.sent.packets += 1;
                if self.loss < 1.0 {
                    self.totals.received.bytes += INTEREST_SIZE;
                }
            }
        }
        if largest_frame == 0 {
            self.schedule(self.now + TICK, Event::Tick(self.totals.received.packets));
        }
        if self.next_traffic_note <= self.now {
            self.next_traffic_note = self.now.after_millis(50);
            self.note(Note::Traffic { largest_frame });
        }
    }

    fn run_session(&mut self) {
        let now = self.now;
        if let Some(due) = self.due.filter(|&due| due <= now) {
            self.session.on_pause(now - due, now);
        }
        let mut sent = Vec::new();
        self.session.handle_timeout(self.totals, now, now, |sequence, size| {
            sent.push((sequence, size));
        });
        for (sequence, size) in sent {
            self.requests += 1;
            if self.far_end != FarEnd::Ignores {
                self.exchange(size, Event::Answer(sequence));
            }
        }
        self.suspicions += usize::from(self.session.take_suspicion(self.totals, now));
        self.due = self.session.poll_timeout(now).map(|due| due.max(now.after_millis(1)));
        let health = self.session.health();
        if health != std::mem::replace(&mut self.health, health) {
            self.changes.push((now, health));
        }
    }
}
