//! A worker's loop: receive a burst from each socket that has one, forward, send, and sleep if idle.

use std::io;
use std::os::fd::AsRawFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token, Waker};
use ndn_faces::Receiver;
use ndn_faces::ethernet::EthernetReceiver;
use ndn_faces::udp::UdpReceiver;
use ndn_faces::xdp::XdpReceiver;
use ndn_packet::FaceId;
use ndn_packet::counters::DropReason;
use ndn_packet::time::earliest;
use nix::sched::{CpuSet, sched_setaffinity};
use nix::unistd::Pid;

use super::connections::Connections;
use super::transports::Senders;
use super::vigil::Vigil;
use super::{Bell, Engine, Notice, Transports};
use crate::clock::Clock;

/// Tokens below the first ordinary face id are the shared sockets'.
const BELL: Token = Token(0);
const ETHERNET: Token = Token(1);
const FIRST_UDP: usize = 2;
/// With this much queued, it is sent before the rest of the burst is handled.
const FLUSH_BYTES: usize = 60 << 10;

/// A receiver, and whether it may have more.
struct Source<R> {
    receiver: R,
    is_ready: bool,
}

impl<R: Receiver + AsRawFd> Source<R> {
    fn new(receiver: R, poll: &Poll, token: Token) -> io::Result<Self> {
        poll.registry().register(
            &mut SourceFd(&receiver.as_raw_fd()),
            token,
            Interest::READABLE,
        )?;
        Ok(Self { receiver, is_ready: true })
    }

    #[inline]
    fn drain_once(&mut self, engine: &mut Engine, senders: &mut Senders) {
        if !self.is_ready {
            return;
        }
        self.is_ready = self.receiver.receive();
        engine.catch_up();
        engine.set_overloaded(self.receiver.is_crowded());
        engine.on_burst(self.receiver.burst(), |engine| {
            if engine.outbox().queued_bytes() >= FLUSH_BYTES {
                senders.flush(engine);
            }
        });
        engine.set_overloaded(false);
    }
}

pub struct Worker {
    poll: Poll,
    udp: Vec<Source<UdpReceiver>>,
    ethernet: Option<Source<EthernetReceiver>>,
    xdp: Vec<Source<XdpReceiver>>,
    engine: Engine,
    senders: Senders,
    clock: Clock,
    vigil: Vigil,
}

impl Worker {
    pub fn new_poll() -> io::Result<(Poll, Arc<Bell>)> {
        let poll = Poll::new()?;
        let bell = Bell::new(Waker::new(poll.registry(), BELL)?);
        Ok((poll, bell))
    }

    pub fn new(
        poll: Poll,
        engine: Engine,
        transports: Transports,
        busy_poll: Duration,
        clock: Clock,
    ) -> io::Result<Self> {
        let (receivers, udp_senders): (Vec<_>, _) = transports.udp.into_iter().unzip();
        let (ethernet, ethernet_sender) = transports.ethernet.unzip();
        let udp = (FIRST_UDP..)
            .zip(receivers)
            .map(|(token, receiver)| Source::new(receiver, &poll, Token(token)));
        Ok(Self {
            udp: udp.collect::<io::Result<_>>()?,
            ethernet: ethernet
                .map(|receiver| Source::new(receiver, &poll, ETHERNET))
                .transpose()?,
            xdp: transports
                .xdp
                .into_iter()
                .map(|receiver| Source::new(receiver, &poll, ETHERNET))
                .collect::<io::Result<_>>()?,
            senders: Senders {
                udp: udp_senders,
                ethernet: ethernet_sender,
                connections: Connections::new(poll.registry().try_clone()?),
            },
            vigil: Vigil::new(busy_poll),
            poll,
            engine,
            clock,
        })
    }

    pub fn spawn(mut self, cpu: Option<usize>) -> io::Result<JoinHandle<()>> {
        thread::Builder::new().name(format!("worker-{}", self.engine.index)).spawn(move || {
            if let Some(Err(error)) = cpu.map(pin_to) {
                tracing::warn!("worker {} is not pinned: {error}", self.engine.index);
            }
            // A router that has lost a shard would drop a share of all traffic in silence.
            if catch_unwind(AssertUnwindSafe(|| self.run())).is_err() {
                std::process::abort();
            }
        })
    }

    fn run(&mut self) {
        let mut events = Events::with_capacity(256);
        while !self.engine.exchange.is_stopping.load(Relaxed) {
            self.wait(&mut events);
            self.turn();
        }
    }

    /// A ring stays ready for as long as its last burst had frames.
    fn has_ready_ring(&self) -> bool {
        self.ethernet.as_ref().is_some_and(|source| source.is_ready)
            || self.xdp.iter().any(|source| source.is_ready)
    }

    fn has_ready(&self) -> bool {
        self.udp.iter().any(|source| source.is_ready)
            || self.has_ready_ring()
            || self.senders.connections.has_ready()
    }

    fn wait(&mut self, events: &mut Events) {
        let (engine, now) = (&self.engine, self.engine.now());
        let has_work = || engine.has_work() || engine.exchange.is_stopping.load(Relaxed);
        let sleeps = !self.has_ready()
            && !self.vigil.lasts(now)
            && engine.address().bell.may_sleep(has_work);
        let timeout = if sleeps {
            let of_sockets = self.udp.iter().map(|source| source.receiver.poll_timeout());
            earliest(of_sockets.chain([engine.poll_timeout()])).map(|deadline| deadline - now)
        } else {
            Some(Duration::ZERO)
        };
        // An error can only be an interruption, which leaves no events.
        _ = self.poll.poll(events, timeout);
        self.engine.address().bell.awake();
        self.engine.set_time(self.clock.instant());
        self.vigil.on_turn(self.engine.now() - now, self.has_ready_ring());
        if self.vigil.polls_after_work() && (!events.is_empty() || self.engine.has_work()) {
            self.vigil.on_work(self.engine.now());
        }
        for event in events.iter() {
            match event.token() {
                BELL => {}
                // Looking at a ring costs no system call, so they share a token.
                ETHERNET => {
                    self.ethernet.iter_mut().for_each(|source| source.is_ready = true);
                    self.xdp.iter_mut().for_each(|source| source.is_ready = true);
                }
                Token(token) => match self.udp.get_mut(token - FIRST_UDP) {
                    Some(source) if event.is_error() => {
                        source.is_ready = true;
                        report_unreachable(&source.receiver, &self.engine);
                    }
                    Some(source) => source.is_ready = true,
                    None => self.senders.connections.on_event(FaceId(token as u32)),
                },
            }
        }
    }

    fn turn(&mut self) {
        let (engine, senders) = (&mut self.engine, &mut self.senders);
        engine.catch_up();
        engine.read_mail();
        for source in &mut self.udp {
            source.drain_once(engine, senders);
            engine.drops.add(DropReason::Overload, source.receiver.regulate(engine.now()));
        }
        self.ethernet.iter_mut().for_each(|source| source.drain_once(engine, senders));
        self.xdp.iter_mut().for_each(|source| source.drain_once(engine, senders));
        senders.connections.read(engine);
        senders.connections.update(engine);
        engine.finish_turn();
        senders.flush(engine);
        engine.forwarder.prepare_for_more();
    }
}

#[cold]
fn report_unreachable(receiver: &UdpReceiver, engine: &Engine) {
    let mut last = None;
    while let Some(peer) = receiver.next_unreachable() {
        if let Some(face) =
            engine.on_unreachable(&peer).filter(|&face| last.replace(face) != Some(face))
        {
            engine.exchange.notify(Notice::Suspect(face));
        }
    }
}

fn pin_to(cpu: usize) -> nix::Result<()> {
    let mut set = CpuSet::new();
    set.set(cpu)?;
    sched_setaffinity(Pid::from_raw(0), &set)
}
