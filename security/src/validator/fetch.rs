//! The certificates that are being fetched, and the packets that wait for them.
//!
//! There is one fetch for each key, however many packets need it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use ndn_packet::time::DeadlineQueue;
use ndn_packet::{FaceId, Instant, Name};

use super::event::{Event, Ticket};
use super::places::{PlaceNumber, Places};
use super::sender::Sender;
use crate::certificate::key_name_of;

const INTEREST_LIFETIME: Duration = Duration::from_secs(4);

/// Where the Interests of one attempt go.
#[derive(Clone, Copy)]
enum Via {
    /// The face that the first waiting packet came on. This works before any route exists.
    FirstFace,
    /// The faces that all waiting packets came on. Each answer after the first is wasted.
    IncomingFaces,
    Fib,
}

/// What the Interests of one attempt ask for.
#[derive(Clone, Copy)]
enum Target {
    KeyLocator,
    /// Any certificate of the key, since the one that a KeyLocator names may have been replaced.
    KeyName,
}

struct Attempt {
    via: Via,
    target: Target,
    /// How long to wait for a reply before the next attempt.
    timeout_ms: u64,
}

const ATTEMPTS: [Attempt; 6] = [
    Attempt { via: Via::FirstFace, target: Target::KeyLocator, timeout_ms: 500 },
    Attempt { via: Via::Fib, target: Target::KeyLocator, timeout_ms: 250 },
    Attempt { via: Via::IncomingFaces, target: Target::KeyName, timeout_ms: 1000 },
    Attempt { via: Via::Fib, target: Target::KeyName, timeout_ms: 500 },
    Attempt { via: Via::IncomingFaces, target: Target::KeyName, timeout_ms: 1000 },
    Attempt { via: Via::Fib, target: Target::KeyName, timeout_ms: 500 },
];

/// A submitted packet that has no verdict yet.
#[derive(Debug)]
pub(super) struct Request {
    /// It is `None` if the packet is a certificate that was fetched only to be kept.
    pub(super) ticket: Option<Ticket>,
    pub(super) sender: Sender,
    pub(super) packet: Vec<u8>,
    /// Whether the caller asked for the packet, and so bounds the number of such packets itself.
    pub(super) is_requested: bool,
    /// The keys whose fetches have run out of attempts while this packet waited.
    pub(super) exhausted_keys: Vec<Name>,
    /// The last key that its own face has been asked for.
    asked_for: Option<Name>,
    has_had_second_fetch: bool,
    /// Where it waits, unless it was requested.
    place: Option<PlaceNumber>,
}

impl Request {
    pub(super) fn new(ticket: Option<Ticket>, sender: Sender, packet: &[u8]) -> Self {
        Self {
            ticket,
            sender,
            packet: packet.to_vec(),
            is_requested: false,
            exhausted_keys: Vec::new(),
            asked_for: None,
            has_had_second_fetch: false,
            place: None,
        }
    }

    pub(super) fn requested(self) -> Self {
        Self { is_requested: true, ..self }
    }

    /// Takes the end of a fetch that brought nothing. Anyone can start a fetch in another's name, so a
    /// packet that joined too late for its own face to be asked may start one more.
    pub(super) fn on_exhausted(&mut self, key: &Name) {
        if self.asked_for.as_ref() == Some(key) || self.is_requested || self.has_had_second_fetch {
            self.exhausted_keys.push(key.clone());
        } else {
            self.has_had_second_fetch = true;
        }
    }

    /// Returns the face, which is about to be asked for a certificate of `key`.
    fn ask_face(&mut self, key: &Name) -> Option<FaceId> {
        self.asked_for = Some(key.clone());
        Some(self.sender.face)
    }
}

/// The fetch of one key's certificate.
#[derive(Debug)]
pub(super) struct Fetch {
    /// The KeyLocator of the first packet that needed the key.
    locator: Name,
    pub(super) attempts_made: usize,
    pub(super) waiting: Vec<Request>,
}

/// All fetches in progress, by key name.
#[derive(Debug, Default)]
pub(super) struct Fetches {
    by_key: BTreeMap<Name, Fetch>,
    /// When each fetch makes its next attempt.
    schedule: DeadlineQueue<Name>,
    places: Places,
    /// The requested packets that wait. They take none of the others' places.
    requested: usize,
}

impl Fetches {
    /// Whether `request` may wait.
    pub(super) fn has_room_for(&self, request: &Request) -> bool {
        request.is_requested || self.places.has_room_for(request.sender)
    }

    pub(super) fn requested(&self) -> usize {
        self.requested
    }

    /// Makes `request` wait for the key at `locator`. If that starts a fetch, it is due at once.
    /// Returns the packet that has had to give up its place for it, if one has.
    pub(super) fn add(
        &mut self,
        locator: Name,
        mut request: Request,
        now: Instant,
    ) -> Option<Request> {
        let key = key_name_of(locator.view()).unwrap_or_default().to_name();
        if request.is_requested {
            self.requested += 1;
        } else {
            request.place = Some(self.places.take(request.sender, key.clone()));
        }
        if let Some(fetch) = self.by_key.get_mut(&key) {
            fetch.waiting.push(request);
        } else {
            self.schedule.set(key.clone(), now);
            self.by_key.insert(key, Fetch { locator, attempts_made: 0, waiting: vec![request] });
        }
        self.displace_excess()
    }

    fn displace_excess(&mut self) -> Option<Request> {
        let (place, key) = self.places.excess()?;
        let waiting = &mut self.by_key.get_mut(&key)?.waiting;
        let index = waiting.iter().position(|request| request.place == Some(place))?;
        let request = waiting.remove(index);
        if waiting.is_empty() {
            self.remove(&key);
        }
        self.release(&request);
        Some(request)
    }

    pub(super) fn contains(&self, key: &Name) -> bool {
        self.by_key.contains_key(key)
    }

    /// Brings forward the next attempt of a fetch that is in progress.
    pub(super) fn retry_now(&mut self, key: &Name, now: Instant) {
        self.schedule.set(key.clone(), now);
    }

    /// Takes a reply with a certificate that has already failed. Asking by the key's name may bring
    /// another at once. If that has been done, the neighbour needs time to get a better one.
    pub(super) fn on_useless_certificate(&mut self, key: &Name, now: Instant) {
        let made = self.by_key.get(key).map_or(0, |fetch| fetch.attempts_made);
        let last = ATTEMPTS.get(made.saturating_sub(1));
        if last.is_some_and(|attempt| matches!(attempt.target, Target::KeyLocator)) {
            self.retry_now(key, now);
        }
    }

    /// Ends the fetch of `key`. Its packets count as waiting until each is passed to
    /// [`Self::release`].
    pub(super) fn remove(&mut self, key: &Name) -> Option<Fetch> {
        self.schedule.remove(key);
        self.by_key.remove(key)
    }

    /// Frees the place that `request` took while it waited.
    pub(super) fn release(&mut self, request: &Request) {
        match request.place {
            Some(place) => self.places.release(request.sender, place),
            None => self.requested -= 1,
        }
    }

    /// If `key` is being fetched again, makes that fetch go on from where an earlier one stopped.
    /// Otherwise a peer that answers with useless certificates could keep it going for ever.
    pub(super) fn continue_from(&mut self, key: &Name, attempts_made: usize) {
        if let Some(fetch) = self.by_key.get_mut(key) {
            fetch.attempts_made = attempts_made;
        }
    }

    /// Makes the attempts that are due, and queues their Interests in `events`. It stops at a fetch
    /// that has no attempts left and returns its key, which the caller must [`Self::remove`].
    pub(super) fn attempt_due(
        &mut self,
        now: Instant,
        events: &mut VecDeque<Event>,
    ) -> Option<Name> {
        while let Some(key) = self.schedule.pop_due(now) {
            let Some(fetch) = self.by_key.get_mut(&key) else { continue };
            let Some(attempt) = ATTEMPTS.get(fetch.attempts_made) else { return Some(key) };
            let name = match attempt.target {
                Target::KeyLocator => &fetch.locator,
                Target::KeyName => &key,
            };
            let faces: BTreeSet<Option<FaceId>> = match attempt.via {
                Via::FirstFace => {
                    fetch.waiting.iter_mut().take(1).map(|request| request.ask_face(&key)).collect()
                }
                Via::IncomingFaces => {
                    fetch.waiting.iter_mut().map(|request| request.ask_face(&key)).collect()
                }
                Via::Fib => BTreeSet::from([None]),
            };
            for face in faces {
                events.push_back(Event::Fetch {
                    name: name.clone(),
                    face,
                    lifetime: INTEREST_LIFETIME,
                });
            }
            fetch.attempts_made += 1;
            self.schedule.set(key, now.after_millis(attempt.timeout_ms));
        }
        None
    }

    pub(super) fn next_deadline(&self) -> Option<Instant> {
        self.schedule.next_deadline()
    }
}
