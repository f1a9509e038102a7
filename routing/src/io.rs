//! What every part of the protocol shares: the time, and the way out.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::route::RouteChange;
use ndn_packet::{FaceId, Instant, InterestBuilder, Name, NameRef, Now, Requester, Signer};

use crate::{Exchanges, Sequences, Statistics};

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Send {
        face: FaceId,
        frame: Vec<u8>,
    },
    /// Check this Data's signature, then call [`Nlsr::handle_verdict`](crate::Nlsr::handle_verdict).
    Verify {
        face: FaceId,
        data: Vec<u8>,
    },
    Route(RouteChange),
    /// Whether packets under this prefix must be brought to the protocol.
    Divert(Name, bool),
    /// Of the faces that might have led to this neighbour, this one does.
    LinkFound {
        neighbor: Name,
        face: FaceId,
    },
    /// A Hello in this neighbour's name came on a face that is not known to be its own. If it is,
    /// as with the connection that a TCP neighbour opens, call [`Nlsr::accept_face`](crate::Nlsr::accept_face).
    GreetedOn {
        neighbor: Name,
        face: FaceId,
    },
    SaveSequences(Sequences),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Hello,
    Sync,
    Lsa,
}

pub struct Io {
    pub clock: Now,
    pub actions: VecDeque<Action>,
    pub random: fastrand::Rng,
    pub statistics: Statistics,
    pub signer: Arc<dyn Signer>,
    last_version: u64,
}

impl Io {
    pub fn new(clock: Now, signer: Arc<dyn Signer>, seed: u64) -> Self {
        let (actions, statistics) = Default::default();
        let random = fastrand::Rng::with_seed(seed);
        Self { clock, actions, random, statistics, signer, last_version: 0 }
    }

    pub fn now(&self) -> Instant {
        self.clock.instant
    }

    /// A timestamp that no earlier packet of ours has as its version.
    pub fn next_version(&mut self) -> u64 {
        let is_repeat =
            (self.clock.unix_ms..self.clock.unix_ms + 1000).contains(&self.last_version);
        self.last_version = if is_repeat { self.last_version + 1 } else { self.clock.unix_ms };
        self.last_version
    }

    pub fn exchanges(&mut self, part: Part) -> &mut Exchanges {
        match part {
            Part::Hello => &mut self.statistics.hello,
            Part::Sync => &mut self.statistics.sync,
            Part::Lsa => &mut self.statistics.lsa,
        }
    }

    /// Sends an Interest, with a new nonce.
    pub fn ask(&mut self, part: Part, face: FaceId, interest: InterestBuilder<'_>) {
        self.exchanges(part).interests_sent += 1;
        let frame = InterestBuilder { nonce: Some(self.random.u32(..)), ..interest }.encode();
        self.actions.push_back(Action::Send { face, frame });
    }

    /// Asks for any fresh Data under `name`.
    pub fn discover(&mut self, part: Part, face: FaceId, name: NameRef<'_>, lifetime: Duration) {
        self.ask(part, face, InterestBuilder::discovery(name, 0).lifetime(lifetime));
    }

    pub fn reply(&mut self, part: Part, to: &Requester, data: &[u8]) {
        self.exchanges(part).data_sent += 1;
        self.actions.push_back(Action::Send { face: to.face, frame: to.frame(data).encode() });
    }

    pub fn route(&mut self, change: RouteChange) {
        self.actions.push_back(Action::Route(change));
    }
}
