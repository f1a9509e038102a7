//! Shows each packet to the debug log and to the [trace](crate::trace), as it passes the stages of the
//! pipelines.
//!
//! The log's lines are named and laid out as NFD's are, since people's scripts count them. While both
//! are off, a stage costs one test of a flag.

use ndn_packet::{Body, FaceId, Instant, NameRef, Packet, RawPacket};

use crate::context::PipelineContext;
use crate::trace::Stage;

impl PipelineContext {
    /// Follows a change of the log's level or of the trace. Call it once for each burst.
    #[inline(always)]
    pub(crate) fn update_observation(&mut self, now: Instant) {
        self.is_observed = tracing::enabled!(tracing::Level::DEBUG) || self.stats.trace().is_on();
        self.observed_at = now;
    }

    /// As [`Self::observe`], for a stage at which only the packet's name is at hand.
    #[inline]
    pub(crate) fn observe_name(&self, stage: Stage, face: Option<FaceId>, name: NameRef<'_>) {
        if self.is_observed {
            self.stats.trace().record(self.observed_at, stage, face, name, &[]);
        }
    }

    #[inline]
    pub(crate) fn observe_incoming(&self, from: FaceId, packets: &[RawPacket<'_>]) {
        if self.is_observed {
            for packet in packets {
                let nack = packet.headers.decode().ok().and_then(|headers| headers.nack);
                self.record(Stage::Incoming(nack), from, packet.wire);
            }
        }
    }

    /// Notes that the Interest or Data `wire` has reached `stage`, coming from or going to `face`.
    #[inline]
    pub(crate) fn observe(&self, stage: Stage, face: FaceId, wire: &[u8]) {
        if self.is_observed {
            self.record(stage, face, wire);
        }
    }

    #[cold]
    fn record(&self, stage: Stage, face: FaceId, wire: &[u8]) {
        if let Ok(packet) = Packet::decode(wire) {
            log(stage, face, &packet);
            self.stats.trace().record(self.observed_at, stage, Some(face), packet.name(), wire);
        }
    }
}

fn log(stage: Stage, face: FaceId, packet: &Packet<'_>) {
    let name = packet.name();
    let (pipeline, direction, nack) = match stage {
        Stage::Incoming(nack) => ("onIncoming", "in", nack),
        Stage::Outgoing(nack) => ("onOutgoing", "out", nack),
        Stage::ContentStoreHit => {
            return tracing::debug!("onContentStoreHit interest={name} in={face}");
        }
        Stage::Aggregation => return tracing::debug!("aggregated interest={name} in={face}"),
        Stage::Unsatisfied | Stage::Drop(_) => return,
    };
    match (&packet.body, nack) {
        (Body::Data(_), _) => tracing::debug!("{pipeline}Data {direction}={face} data={name}"),
        (Body::Interest(_), Some(reason)) => {
            tracing::debug!("{pipeline}Nack {direction}={face} nack={name}~{reason:?}");
        }
        (Body::Interest(interest), None) => {
            let nonce = interest.nonce().unwrap_or_default();
            tracing::debug!(
                "{pipeline}Interest {direction}={face} interest={name} nonce={nonce:08x}"
            );
        }
    }
}
