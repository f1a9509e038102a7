//! Hello packets (NLSR Developer's Guide, section 2).

use ndn_packet::tlv::types;
use ndn_packet::{Data, FaceId, Interest, Now, Requester};

use crate::action::Action;
use crate::context::{Subprotocol, log_drop};
use crate::hello::{Event, Neighbor};
use crate::nlsr::Nlsr;

/// A neighbour's clock skew is reported when it exceeds this, and again when it moves by as much.
/// Signed commands fail at twice this difference between two clocks.
pub const NOTABLE_SKEW_MS: u64 = 60_000;

impl Nlsr {
    pub(in crate::nlsr) fn send_due_hellos(&mut self) {
        for index in 0..self.neighbors.len() {
            if self.neighbors[index].poll_timeout().is_some_and(|due| due <= self.context.now()) {
                self.handle_hello_event(index, Event::Timer);
            }
        }
    }

    /// Answers a Hello Interest in the name of a configured neighbour (NLSR Developer's Guide, section
    /// 2.2). It does so on any face, since the neighbour's packets may come from another address.
    pub(in crate::nlsr) fn on_hello_interest(
        &mut self,
        requester: &Requester,
        interest: &Interest<'_>,
    ) {
        let face = requester.face;
        let sender = self.names.hello_sender(interest.name());
        let links = sender.map(|sender| self.links_to(sender)).unwrap_or_default();
        let Some(&first) = links.first() else {
            log_drop(face, interest.name(), "the Hello names no configured neighbor");
            if let Some(sender) = sender {
                self.strangers.record(sender.to_name(), face, self.context.now());
            }
            return;
        };
        let version = self.context.next_version();
        let name = interest.name().to_name().with_number(types::VERSION_NAME_COMPONENT, version);
        let data = self.sign_hello(name.view());
        self.context.send_data(Subprotocol::Hello, requester, &data);

        if let Some(&index) = links.iter().find(|&&index| self.neighbors[index].uses(face)) {
            self.neighbors[index].other_face = None;
            self.on_interest_over_link(index);
            self.handle_hello_event(index, Event::HelloReceived);
            return;
        }
        let neighbor = self.neighbors[first].name().clone();
        self.context.actions.push_back(Action::GreetedOn { neighbor, face });
        self.on_hello_from_other_face(&links, face);
        for index in links {
            self.handle_hello_event(index, Event::HelloReceived);
        }
    }

    /// Has Hello Data validated, if it answers a recent Hello Interest of ours. The signature alone
    /// proves nothing about `face`, since anyone can ask the neighbour for such Data and pass it on.
    pub(in crate::nlsr) fn on_hello_data(&mut self, face: FaceId, token: &[u8], data: &Data<'_>) {
        let now = self.context.now();
        let mut links = self.neighbors.iter_mut().filter(|link| is_from(link, data));
        if links.any(|link| link.take_reply(face, token, now)) {
            self.request_validation(face, data);
        } else {
            log_drop(face, data.name(), "it answers no Hello Interest that is pending");
        }
    }

    /// The link whose Hello is answered by `data`, which came on `face` and has been through validation.
    fn link_answered(&self, face: FaceId, data: &Data<'_>) -> Option<usize> {
        let links = || self.neighbors.iter().enumerate().filter(|(_, link)| is_from(link, data));
        let awaiting = links().find(|(_, link)| link.awaits_validation_from(face));
        let (index, _) = awaiting.or_else(|| links().find(|(_, link)| link.sends_on(face)))?;
        Some(index)
    }

    pub(in crate::nlsr) fn on_invalid_hello_data(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        why: String,
    ) {
        log_drop(face, data.name(), &why);
        if let Some(index) = self.link_answered(face, data) {
            // A wrong clock is a common cause of the failure.
            let neighbor = &mut self.neighbors[index];
            if !neighbor.is_up() {
                measure_clock_skew(neighbor, data, self.context.clock);
            }
            self.handle_hello_event(index, Event::DataRejected(why));
        }
    }

    /// Marks a neighbour as active (NLSR Developer's Guide, section 2.1).
    pub(in crate::nlsr) fn on_valid_hello_data(&mut self, face: FaceId, data: &Data<'_>) {
        let Some(index) = self.link_answered(face, data) else {
            log_drop(face, data.name(), "no Hello Interest was sent on this face");
            return;
        };
        if self.neighbors[index].status.faces.len() > 1 {
            self.choose_face(index, face);
        }
        measure_clock_skew(&mut self.neighbors[index], data, self.context.clock);
        self.handle_hello_event(index, Event::DataValidated(face));
        if let Some(face) = self.neighbors[index].active_face() {
            self.update_peer(face, data, self.neighbors[index].status.round_trip);
        }
    }

    /// Keeps only `face` of a link's several candidates.
    fn choose_face(&mut self, index: usize, face: FaceId) {
        for candidate in std::mem::replace(&mut self.neighbors[index].status.faces, vec![face]) {
            if candidate != face {
                self.remove_peer(candidate);
            }
        }
        let neighbor = self.neighbors[index].name().clone();
        self.context.actions.push_back(Action::LinkFound { neighbor, face });
    }
}

/// Whether `data` has the name of a reply to our Hellos to `neighbor`.
fn is_from(neighbor: &Neighbor, data: &Data<'_>) -> bool {
    data.name().split_last().is_some_and(|(name, _version)| name == neighbor.hello_name.view())
}

/// Compares the version component of a Hello Data, which is a timestamp, with our wall clock.
fn measure_clock_skew(neighbor: &mut Neighbor, data: &Data<'_>, now: Now) {
    let Some((_, version)) = data.name().split_last() else { return };
    let Some(timestamp_ms) = version.number_of(types::VERSION_NAME_COMPONENT) else { return };
    let skew_ms = timestamp_ms.wrapping_sub(now.unix_ms) as i64;
    let previous_ms = std::mem::replace(&mut neighbor.status.clock_skew_ms, skew_ms);
    if skew_ms.unsigned_abs() > NOTABLE_SKEW_MS && skew_ms.abs_diff(previous_ms) > NOTABLE_SKEW_MS {
        tracing::warn!("the clock of {} is {:+} s from ours", neighbor.name(), skew_ms / 1000);
    }
}
