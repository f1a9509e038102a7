//! Validates packets under a [`Policy`], and fetches the certificates that it lacks.
//!
//! A submitted packet passes its [`sender`]'s [`rate_limit`], and then [`chain`] looks for a chain of
//! certificates from it to a trust anchor. If a certificate is missing, the packet waits in
//! [`fetch`], in one of the [`places`], and is tried again from the start when that arrives. A signed Interest must also pass
//! [`replay`]. Certificates are kept in [`cache`], and [`refresh`] may keep them current.

mod acceptance;
mod cache;
mod chain;
mod event;
mod fetch;
mod places;
mod rate_limit;
mod refresh;
mod replay;
mod sender;
mod signer_chain;

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;

pub use acceptance::Acceptance;
use chain::{ChainError, Search, TrustStore};
pub use event::{Event, Ticket, Verdict};
use fetch::{Fetches, Request};
use ndn_packet::time::earliest;
use ndn_packet::{Body, Data, FaceId, Instant, Name, NameRef, Now, Packet};
use rate_limit::RateLimits;
use refresh::Refresher;
use replay::{LastSignatureTimes, check_signature_time};
use sender::Sender;
pub use sender::address_block;
pub use signer_chain::SignerChain;

use crate::certificate::{Certificate, key_name_of};
use crate::policy::Policy;
use crate::signed::{PacketKind, SignedPacket};
use crate::validation_error::ValidationError;

/// Decides whether packets are trusted. It does no I/O and reads no clock.
///
/// The caller drives it:
///
/// 1. Pass each packet to [`Self::submit`].
/// 2. After each call that takes a time, drain [`Self::poll_event`]. Send the Interests that it
///    asks for, and act on its verdicts.
/// 3. Pass the replies to those Interests to [`Self::handle_reply`].
/// 4. Call [`Self::handle_timeout`] when [`Self::poll_timeout`] is reached, which may be at once.
///
/// A certificate is requested up to six times in 3.75 s, by turns from the face that the packet
/// came on and through the FIB. A face may submit 1,000 packets a second after a burst of 5,000,
/// and 512 of its packets may wait for certificates. When 4,096 wait in all, the address that has
/// most gives one up. Beyond those limits the verdict is [`ValidationError::Busy`]. They do not
/// apply to [`Self::submit_requested`].
#[derive(Debug)]
pub struct Validator {
    trust: TrustStore,
    rate_limits: RateLimits,
    last_signature_times: LastSignatureTimes,
    fetches: Fetches,
    refresher: Option<Refresher>,
    events: VecDeque<Event>,
    last_ticket: u64,
    failure_counts: BTreeMap<&'static str, u64>,
}

impl Validator {
    /// A validator that has only the certificates in `policy`.
    pub fn new(policy: Policy) -> Self {
        Self {
            trust: TrustStore::new(policy),
            rate_limits: RateLimits::default(),
            last_signature_times: LastSignatureTimes::default(),
            fetches: Fetches::default(),
            refresher: None,
            events: VecDeque::new(),
            last_ticket: 0,
            failure_counts: BTreeMap::new(),
        }
    }

    /// Has it also fetch, with no packet waiting, the certificates that the KeyLocators of valid
    /// packets name, and renewed ones. It then forgets a key that has been unused for a day. This is
    /// for a caller that serves [`Self::certificates`] to others.
    pub fn keep_certificates_current(&mut self) {
        self.refresher.get_or_insert_default();
    }

    /// The policy that is in force.
    pub fn policy(&self) -> &Policy {
        self.trust.policy()
    }

    /// Replaces the policy, and returns whether the new one differs. Cached certificates need not
    /// be fetched again, but each must chain to an anchor under the new policy before it is relied
    /// on.
    pub fn set_policy(&mut self, policy: Policy) -> bool {
        let is_change = policy != *self.policy();
        if is_change {
            self.trust.set_policy(policy);
        }
        is_change
    }

    /// How many submitted packets have failed, by [`ValidationError::label`].
    pub fn failure_counts(&self) -> &BTreeMap<&'static str, u64> {
        &self.failure_counts
    }

    /// The first of [`Self::certificates`].
    pub fn certificate(&self, name: NameRef<'_>) -> Option<&Certificate> {
        self.certificates(name).next()
    }

    /// The certificates of a key that have chained to an anchor, so that they can be served to
    /// others. The newest comes first, and any may have expired since.
    /// `name` is that of the key or of a certificate for it.
    pub fn certificates(&self, name: NameRef<'_>) -> impl Iterator<Item = &Certificate> + use<'_> {
        let verified = key_name_of(name).map_or(&[][..], |key| self.trust.cache.verified(key));
        verified.iter().map(|trusted| &trusted.certificate)
    }

    /// Starts to validate an Interest or Data that came on `face`. Exactly one [`Event::Verdict`]
    /// with the returned ticket follows, at once or after certificates have been fetched.
    pub fn submit(&mut self, face: FaceId, packet: &[u8], now: Now) -> Ticket {
        self.submit_from(face, None, packet, now)
    }

    /// As [`Self::submit`], for a face whose peer has this IP address. Faces of one [`address_block`]
    /// then share limits, so that a sender gains nothing by using many ports.
    pub fn submit_from(
        &mut self,
        face: FaceId,
        address: Option<IpAddr>,
        packet: &[u8],
        now: Now,
    ) -> Ticket {
        self.start(Request::new(None, Sender::new(face, address), packet), now)
    }

    /// As [`Self::submit`], for Data that the caller has asked for. It is never refused as busy, and
    /// takes nothing from the face's limits. So the caller must ask for only a bounded number of packets
    /// that have yet to get their verdicts.
    pub fn submit_requested(&mut self, face: FaceId, packet: &[u8], now: Now) -> Ticket {
        self.start(Request::new(None, Sender::new(face, None), packet).requested(), now)
    }

    fn start(&mut self, mut request: Request, now: Now) -> Ticket {
        self.last_ticket += 1;
        let ticket = Ticket(self.last_ticket);
        request.ticket = Some(ticket);
        if self.policy().accepts_any {
            self.finish(request, Ok(None));
        } else if request.is_requested || self.rate_limits.try_acquire(request.sender, now.instant)
        {
            self.process(request, now);
        } else {
            self.finish(request, Err(ValidationError::Busy));
        }
        ticket
    }

    /// Validates Data with the certificates at hand, and fetches none. It is not rate limited, and
    /// a failure is not counted.
    pub fn validate_offline(&mut self, data: &Data<'_>, unix_ms: u64) -> Verdict {
        let verdict = self
            .validate(&Body::Data(*data), unix_ms, &[])
            .map(|locator| locator.map(signing_key_name))
            .map_err(ChainError::into_validation_error);
        if let Err(error) = &verdict {
            let name = data.name();
            tracing::debug!(%name, reason = error.label(), %error, "validation failed");
        }
        verdict
    }

    /// Validates `certificate` with the certificates at hand, and returns its chain: itself first,
    /// and its trust anchor last.
    pub fn certificate_chain(
        &mut self,
        certificate: &Certificate,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, ValidationError> {
        self.trust.chain_of(certificate, unix_ms).map_err(ChainError::into_validation_error)
    }

    /// The chain of a key that a verdict has just named. This verifies no signature. The chain stops
    /// short of its anchor if a certificate has left the cache.
    pub fn signer_chain(&self, signer: &Name, unix_ms: u64) -> SignerChain {
        SignerChain::find(signer, &self.trust, unix_ms)
    }

    /// Takes the Data or Nack that answers an [`Event::Fetch`]. It ignores a packet that is not
    /// named under a key that is being fetched.
    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        let Some(key) = key_name_of(packet.name()).map(NameRef::to_name) else { return };
        let refresher = self.refresher.as_mut();
        let refreshed_from =
            refresher.and_then(|refresher| refresher.on_reply(packet.name(), now.instant));
        let is_awaited = self.fetches.contains(&key);
        if !is_awaited && refreshed_from.is_none() {
            return;
        }
        let Ok(certificate) = Certificate::decode(packet.wire()) else {
            if is_awaited {
                self.fetches.retry_now(&key, now.instant);
            }
            return;
        };
        // No certificate of a chain is verified until the last has come.
        let extra_room = self.fetches.requested() * chain::MAX_DEPTH;
        let is_new = !self.trust.has_candidate(&certificate);
        if let Some(face) = refreshed_from {
            self.trust.cache.add_unverified(certificate.clone(), extra_room);
            self.process(Request::new(None, Sender::new(face, None), certificate.wire()), now);
        }
        if is_awaited && is_new {
            self.trust.cache.add_unverified(certificate, extra_room);
            self.resume_waiting(&key, FetchOutcome::Received, now);
        } else if is_awaited {
            self.fetches.on_useless_certificate(&key, now.instant);
        }
    }

    /// Asks for the certificates that are due to be requested, and gives up on those that have had
    /// all their attempts. It is harmless to call it early.
    pub fn handle_timeout(&mut self, now: Now) {
        while let Some(key) = self.fetches.attempt_due(now.instant, &mut self.events) {
            self.resume_waiting(&key, FetchOutcome::Exhausted, now);
        }
        if let Some(refresher) = &mut self.refresher {
            refresher.handle_timeout(now.instant, &mut self.events);
        }
    }

    /// When [`Self::handle_timeout`] must next be called, or `None` if nothing is being fetched.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let of_refresher = self.refresher.as_ref().and_then(Refresher::poll_timeout);
        earliest([self.fetches.next_deadline(), of_refresher])
    }

    /// Takes the next event. Each [`Event::Certified`] comes before the verdicts that rest on it,
    /// so that the caller can serve a certificate before it passes on the packet that needs it.
    pub fn poll_event(&mut self) -> Option<Event> {
        for key in self.trust.cache.take_changed_keys().into_iter().rev() {
            self.events.push_front(Event::Certified(key));
        }
        self.events.pop_front()
    }

    /// Validates a request with the certificates at hand, and finishes it or makes it wait.
    fn process(&mut self, request: Request, now: Now) {
        let outcome = match Packet::decode(&request.packet) {
            Ok(_) if request.ticket.is_none() => self.admit(&request, now.unix_ms),
            Ok(packet) => self.validate(&packet.body, now.unix_ms, &request.exhausted_keys),
            Err(error) => Err(ChainError::Invalid(error.into())),
        };
        match outcome {
            Ok(locator) => {
                if let Some((refresher, locator)) = self.refresher.as_mut().zip(locator.as_ref()) {
                    let cache = &mut self.trust.cache;
                    refresher.on_valid_packet(
                        locator.view(),
                        request.sender.face,
                        cache,
                        now.instant,
                    );
                }
                self.finish(request, Ok(locator.map(signing_key_name)));
            }
            Err(ChainError::Invalid(error)) => {
                if !request.is_requested {
                    self.rate_limits.note_bad_packet(request.sender.face, now.instant);
                }
                self.finish(request, Err(error));
            }
            Err(ChainError::NeedsCertificate { locator, .. }) => {
                let refused = if self.fetches.has_room_for(&request) {
                    self.fetches.add(locator, request, now.instant)
                } else {
                    Some(request)
                };
                if let Some(refused) = refused {
                    self.finish(refused, Err(ValidationError::Busy));
                }
            }
        }
    }

    /// Keeps the certificate that `request` holds, if it chains. Returns its name.
    fn admit(&mut self, request: &Request, unix_ms: u64) -> Result<Option<Name>, ChainError> {
        let Ok(certificate) = Certificate::decode(&request.packet) else { return Ok(None) };
        let name = certificate.name().to_name();
        self.trust.admit(certificate, &mut Search::new(unix_ms, &request.exhausted_keys))?;
        Ok(Some(name))
    }

    /// Returns the packet's KeyLocator, unless the policy accepts anything.
    fn validate(
        &mut self,
        body: &Body<'_>,
        unix_ms: u64,
        exhausted_keys: &[Name],
    ) -> Result<Option<Name>, ChainError> {
        if self.policy().accepts_any {
            return Ok(None);
        }
        let packet = SignedPacket::of(body).map_err(ValidationError::from)?;
        // The time is checked first, so that a stale Interest costs no fetch and no verification.
        let signed_ms = match packet.kind {
            PacketKind::Interest => Some(check_signature_time(packet.signature_time_ms, unix_ms)?),
            PacketKind::Data => None,
        };
        let signer = self.trust.verify(&packet, &mut Search::new(unix_ms, exhausted_keys), 0)?;
        if let Some(signed_ms) = signed_ms {
            self.last_signature_times
                .record(&signing_key_name(signer.locator.clone()), signed_ms)?;
        }
        Ok(Some(signer.locator))
    }

    /// Ends the fetch of `key`, and validates again each packet that waited for it.
    fn resume_waiting(&mut self, key: &Name, outcome: FetchOutcome, now: Now) {
        let Some(fetch) = self.fetches.remove(key) else { return };
        for mut request in fetch.waiting {
            self.fetches.release(&request);
            if outcome == FetchOutcome::Exhausted {
                request.on_exhausted(key);
            }
            self.process(request, now);
        }
        if outcome == FetchOutcome::Received {
            self.fetches.continue_from(key, fetch.attempts_made);
        }
    }

    fn finish(&mut self, request: Request, verdict: Verdict) {
        let Request { ticket: Some(ticket), sender, packet, .. } = request else { return };
        let face = sender.face;
        if let Err(error) = &verdict {
            *self.failure_counts.entry(error.label()).or_default() += 1;
            tracing::debug!(
                %face,
                name = %Packet::decode(&packet).map(|packet| packet.name()).unwrap_or_default(),
                reason = error.label(),
                %error,
                "validation failed"
            );
        }
        self.events.push_back(Event::Verdict { ticket, face, packet, verdict });
    }
}

/// The name of the key that a KeyLocator refers to. That of a shared key or a digest is its own.
fn signing_key_name(locator: Name) -> Name {
    key_name_of(locator.view()).map(NameRef::to_name).unwrap_or(locator)
}

/// Why the fetch of a key has ended.
#[derive(Clone, Copy, PartialEq)]
enum FetchOutcome {
    /// A certificate arrived, which may or may not chain to an anchor.
    Received,
    /// Every attempt has been made.
    Exhausted,
}
