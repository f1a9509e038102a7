//! Probes: numbered Interests from the consumer of one router to the producer of another.

use std::time::Duration;

use ndn_packet::tlv::types;
use ndn_packet::{InterestBuilder, NackReason, Packet};

use crate::network::Network;
use crate::topology;

pub(crate) const PROBE_LIFETIME: Duration = Duration::from_secs(4);

/// What has come back for a probe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    NoReply,
    Data,
    Nack(NackReason),
}

impl Network {
    /// Sends a probe. No earlier one may have had the same number, or a cache could answer it.
    pub(crate) fn send_probe(&mut self, from: usize, to: usize, number: usize) {
        let prefix = self.topology.prefix(to);
        let name = prefix.with_number(types::SEQUENCE_NUM_NAME_COMPONENT, number as u64);
        self.express_interest(from, InterestBuilder::new(name.view(), 0).lifetime(PROBE_LIFETIME));
    }

    /// Empties [`Self::replies`], and gives the number and the outcome of each probe among them.
    pub(crate) fn take_probe_replies(&mut self) -> impl Iterator<Item = (usize, Outcome)> + use<> {
        std::mem::take(&mut self.replies).into_iter().filter_map(|frame| {
            let packet = Packet::decode(&frame).ok()?;
            let outcome = packet.headers.nack.map_or(Outcome::Data, Outcome::Nack);
            Some((probe_number(&packet)?, outcome))
        })
    }

    /// The numbers of the probes whose Interest or Data is crossing a link.
    pub(crate) fn probes_in_flight(&self) -> impl Iterator<Item = usize> {
        let packets = self.frames_in_flight().filter_map(|frame| Packet::decode(frame).ok());
        packets
            .filter(|packet| packet.headers.nack.is_none())
            .filter_map(|packet| probe_number(&packet))
    }
}

fn probe_number(packet: &Packet<'_>) -> Option<usize> {
    let (prefix, last) = packet.name().split_last()?;
    let number = last.number_of(types::SEQUENCE_NUM_NAME_COMPONENT)?;
    topology::is_producer_name(prefix).then_some(number as usize)
}
