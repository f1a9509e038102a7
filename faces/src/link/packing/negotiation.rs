//! How two routers agree to pack, and find the largest frame that crosses the path whole. See
//! `docs/packing.md`, "Agreeing" and "The size of a frame".
//!
//! The sender of bursts asks, and its peer replies. So an idle link stays quiet, and the agreement
//! lapses when replies stop. The search for a size follows DPLPMTUD (RFC 8899): a request is padded
//! to the size in question, and may not be fragmented.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, FaceSpec, Packing};
use ndn_packet::packed::{ExtendedOffer, Offer};

/// How long an offer or a packed frame from the peer keeps the agreement in force.
const AGREEMENT_MS: u64 = 1000;
/// The agreement is renewed at most this often, since all workers share its cache line.
const RENEWAL_GAP_MS: u64 = 50;
/// The least time between requests to a peer that answers.
const REQUEST_GAP_MS: u64 = 250;
/// The least time between requests to a peer that does not.
const UNANSWERED_GAP_MS: u64 = 1000;

/// How long a size is used after a probe of it got through.
const SIZE_LIFETIME_MS: u64 = 4000;
/// The size in use is probed again when this much of its lifetime is left.
const CONFIRM_WITHIN: Duration = Duration::from_millis(3000);
/// When only this much is left, all sizes are probed, and a smaller one may replace it.
const REPLACE_WITHIN: Duration = Duration::from_millis(1500);
/// How often larger sizes are probed.
const SEARCH_GAP_MS: u64 = 5000;
/// The UDP payloads that usual paths take: Ethernet under IPv4 and IPv6, VXLAN, WireGuard, a tunnel
/// of 1,400 bytes, and the least that IPv6 and IPv4 promise.
const USUAL_UDP_SIZES: &[usize] = &[1472, 1452, 1422, 1392, 1352, 1232, SIZE_FOR_ANY_PATH];
/// The same for Ethernet: a switch without jumbo frames, VXLAN, and narrower tunnels.
const USUAL_ETHERNET_SIZES: &[usize] =
    &[STANDARD_ETHERNET_SIZE, 1450, 1400, 1280, SIZE_FOR_ANY_PATH];
const STANDARD_ETHERNET_SIZE: usize = 1500;
/// The UDP payload in the 576 bytes that every IPv4 host takes (RFC 791, section 3.1).
pub(crate) const SIZE_FOR_ANY_PATH: usize = 548;

/// An offer that is yet to be written.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OutgoingOffer {
    offer: ExtendedOffer,
    is_extended: bool,
    /// The size to pad it to, or zero. A padded offer tests the path, and may not be fragmented.
    pub padded_size: usize,
}

impl OutgoingOffer {
    /// A peer of version 1 ignores an offer's padding. So a padded request, which only a peer that packs
    /// or a jumbo port gets, always tells of version 2 there, at no cost.
    fn new(offer: Offer, padded_size: usize, packing: &Packing) -> Self {
        let is_extended = is_peer_extended(packing) || (offer == Offer::Request && padded_size > 0);
        Self {
            offer: ExtendedOffer::new(offer, packing.lane_secret.get()),
            is_extended,
            padded_size,
        }
    }

    pub(crate) fn encode_into(self, out: &mut Vec<u8>) {
        if self.is_extended {
            self.offer.encode_into(self.padded_size, out);
        } else {
            self.offer.offer.encode_into(self.padded_size, out);
        }
    }
}

pub(crate) fn is_peer_extended(packing: &Packing) -> bool {
    packing.peer_is_extended.load(Relaxed)
}

/// Whether the time and the settings allow a request.
#[inline]
pub(crate) fn may_request(packing: &Packing, now: Instant) -> bool {
    packing.next_offer.get() <= now && packing.is_enabled.load(Relaxed)
}

/// Whether a request may go with the next burst.
#[inline]
pub(crate) fn is_request_due(packing: &Packing, now: Instant) -> bool {
    may_request(packing, now)
        && (packing.offers_first.load(Relaxed) || packing.peer_is_capable.load(Relaxed))
}

/// Whether no request has ever been made. The first goes even with a lone packet, so that an
/// operator soon sees whether the peer can pack.
pub(crate) fn is_first_request(packing: &Packing) -> bool {
    packing.next_offer.get() == Instant::ORIGIN
}

/// Whether a frame size must be probed before use. No path is too narrow for an MTU that is smaller
/// than any probe.
fn needs_probes(face: &FaceSpec) -> bool {
    face.mtu >= Offer::MIN_PADDED_SIZE
}

/// Whether the peer may be sent an offer of version 1 only in a frame of the full MTU.
///
/// On Ethernet, version 1 answers any offer by packing at its own MTU, which it does not prove. Jumbo
/// frames often do not get through, and then such a peer must hear no offer.
fn offers_need_full_size(packing: &Packing, face: &FaceSpec) -> bool {
    matches!(face.endpoint, Endpoint::Ethernet { .. })
        && face.mtu > STANDARD_ETHERNET_SIZE
        && !is_peer_extended(packing)
}

/// The reply to a request that came in a frame of `size` bytes.
pub(crate) fn reply(packing: &Packing, face: &FaceSpec, size: u16) -> OutgoingOffer {
    let padded_size = if offers_need_full_size(packing, face) { face.mtu } else { 0 };
    OutgoingOffer::new(Offer::Reply(size), padded_size, packing)
}

/// Notes that a request is being made, and calls `send` with it and with each probe to go beside it.
pub(crate) fn request(
    packing: &Packing,
    face: &FaceSpec,
    now: Instant,
    mut send: impl FnMut(OutgoingOffer),
) {
    // A reply would have made the agreement outlast the gap after its request.
    let is_unanswered = packing.next_offer.get() > packing.agreed_until.get();
    if is_unanswered {
        packing.peer_is_capable.store(false, Relaxed);
        packing.peer_is_extended.store(false, Relaxed);
    }
    let is_capable = packing.peer_is_capable.load(Relaxed);
    let gap_ms = if is_capable { REQUEST_GAP_MS } else { UNANSWERED_GAP_MS };
    packing.next_offer.set(now.after_millis(gap_ms));
    let mut request = OutgoingOffer::new(Offer::Request, 0, packing);
    let needs_full_size = offers_need_full_size(packing, face);
    if needs_full_size {
        request.is_extended = true;
        request.offer.excludes_version_1 = true;
    }
    send(request);
    let mut probe = |size| send(OutgoingOffer::new(Offer::Request, size, packing));
    if needs_full_size {
        probe(face.mtu);
    } else if is_capable && needs_probes(face) {
        choose_probes(packing, face, now, probe);
    }
}

/// Calls `probe` with each size that is due to be tried.
fn choose_probes(packing: &Packing, face: &FaceSpec, now: Instant, mut probe: impl FnMut(usize)) {
    let in_use = packing.frame_size_for(face);
    let time_left = packing.frame_size_until.get() - now;
    let is_expiring = time_left < REPLACE_WITHIN;
    let searches = is_expiring || packing.next_search.get() <= now;
    if searches {
        packing.next_search.set(now.after_millis(SEARCH_GAP_MS));
        let is_udp = matches!(face.endpoint, Endpoint::Udp(_));
        let usual = if is_udp { USUAL_UDP_SIZES } else { USUAL_ETHERNET_SIZES };
        let smaller = usual.iter().copied().filter(|&size| size < face.mtu);
        for size in smaller.chain([face.mtu]).filter(|&size| is_expiring || size > in_use) {
            probe(size);
        }
    }
    if !is_expiring && time_left < CONFIRM_WITHIN {
        probe(in_use);
    }
}

/// Notes that the peer has shown, by an offer or a packed frame, that it takes packed frames.
#[inline]
pub(crate) fn renew_agreement(packing: &Packing, face: &FaceSpec, now: Instant) {
    let agreed_until = packing.agreed_until.get();
    let is_capable = packing.peer_is_capable.load(Relaxed);
    if is_capable && now.after_millis(AGREEMENT_MS - RENEWAL_GAP_MS) < agreed_until {
        return;
    }
    packing.agreed_until.set(now.after_millis(AGREEMENT_MS));
    if !is_capable {
        packing.peer_is_capable.store(true, Relaxed);
        // Its probes have been held back, and can go with the next burst.
        packing.next_offer.set(now);
    }
    if !needs_probes(face) {
        confirm(packing, face.mtu, now);
    }
}

/// Notes which version an offer from the peer shows.
pub(crate) fn on_version(
    packing: &Packing,
    offer: Offer,
    extended: Option<ExtendedOffer>,
    now: Instant,
) {
    if let Some(extended) = extended {
        packing.peer_lane_secret.set(extended.lane_secret);
        packing.extended_until.set(now.after_millis(AGREEMENT_MS));
        packing.peer_is_extended.store(true, Relaxed);
    } else if offer != Offer::Request || packing.extended_until.get() <= now {
        // A plain request says less than a plain reply, as it may have left beside an extended probe.
        packing.extended_until.set(Instant::ORIGIN);
        packing.peer_is_extended.store(false, Relaxed);
    }
}

/// Notes that a request of `size` bytes has reached the peer, and adopts that size if it is better.
pub(crate) fn on_reply(packing: &Packing, face: &FaceSpec, size: usize, now: Instant) {
    let in_use = packing.frame_size_for(face);
    let is_expiring = packing.frame_size_until.get() - now < REPLACE_WITHIN;
    if (Offer::MIN_PADDED_SIZE..=face.mtu).contains(&size) && (size >= in_use || is_expiring) {
        confirm(packing, size, now);
    }
}

fn confirm(packing: &Packing, size: usize, now: Instant) {
    packing.frame_size.store(size as u16, Relaxed);
    packing.frame_size_until.set(now.after_millis(SIZE_LIFETIME_MS));
}
