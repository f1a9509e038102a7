//! The sockets that a worker's faces share.

use ndn_faces::ethernet::{EthernetReceiver, EthernetSender};
use ndn_faces::udp::{UdpReceiver, UdpSender};
use ndn_faces::xdp::XdpReceiver;
use ndn_packet::counters::DropReason;
use ndn_packet::face::Endpoint;

use super::Engine;
use super::connections::Connections;

#[derive(Default)]
pub struct Transports {
    /// One for each IP version.
    pub udp: Vec<(UdpReceiver, UdpSender)>,
    pub ethernet: Option<(EthernetReceiver, EthernetSender)>,
    /// Their senders are in the Ethernet sender.
    pub xdp: Vec<XdpReceiver>,
}

pub struct Senders {
    pub udp: Vec<UdpSender>,
    pub ethernet: Option<EthernetSender>,
    pub connections: Connections,
}

impl Senders {
    /// Sends all that the engine has queued for its faces.
    pub fn flush(&mut self, engine: &mut Engine) {
        self.connections.update(engine);
        let (now, outbox) = (engine.now(), engine.outbox());
        let queues = outbox.queues();
        if queues.is_empty() {
            return;
        }
        let mut lost: usize = self.udp.iter_mut().map(|sender| sender.send(queues)).sum();
        lost += self.ethernet.as_mut().map_or(0, |sender| sender.send(queues));
        for queue in queues.iter().filter(|queue| !queue.endpoint.is_shared()) {
            lost += if self.connections.send(queue) { 0 } else { queue.sizes.len() };
        }
        // A UDP socket has one queue for all its peers. It is put down to the one that sends most.
        let most = queues
            .iter()
            .filter(|queue| matches!(queue.endpoint, Endpoint::Udp(_)))
            .map(|queue| queue.bytes.len())
            .max();
        outbox.clear(now, |queue| match queue.endpoint {
            Endpoint::Udp(peer) if Some(queue.bytes.len()) == most => self
                .udp
                .iter()
                .find(|own| own.local_address().is_ipv4() == peer.is_ipv4())
                .map_or(0, UdpSender::backlog_bytes),
            Endpoint::Ethernet { .. } => {
                self.ethernet.as_ref().map_or(0, EthernetSender::backlog_bytes)
            }
            _ => self.connections.unsent_bytes(queue.face),
        });
        engine.drops.add(DropReason::SendFailed, lost);
    }
}
