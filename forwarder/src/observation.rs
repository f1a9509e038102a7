//! Shows each packet to the debug log and to the [trace](crate::trace), as it passes the stages of the
//! pipelines.
//!
//! The log's lines are named and laid out as NFD's are, since people's scripts count them. While both
//! are off, and so is the [sample of transit traffic](crate::transit), a stage costs one test of a flag.

use ndn_packet::{Body, FaceId, Instant, NameRef, Packet, RawPacket};

use crate::context::PipelineContext;
use crate::trace::Stage;

impl PipelineContext {
    /// Follows a change of the log's level or of the trace. Call it once for each burst.
    #[inline(always)]
    pub(crate) fn update_observation(&mut self, now: Instant) {
        self.is_recorded = tracing::enabled!(tracing::Level::DEBUG) || self.stats.trace().is_on();
        self.is_observed = self.is_recorded || self.stats.transit().is_on();
        self.observed_at = now;
    }

    /// As [`Self::observe`], for a stage at which only the packet's name is at hand.
    #[inline]
    pub(crate) fn observe_name(&self, stage: Stage, face: Option<FaceId>, name: NameRef<'_>) {
        if self.is_recorded {
            self.stats.trace().record(self.observed_at, stage, face, name, &[]);
        }
    }

    #[inline]
    pub(crate) fn observe_incoming(&self, from: FaceId, packets: &[RawPacket<'_>]) {
        if self.is_recorded {
            for packet in packets {
                let nack = packet.headers.decode().ok().and_then(|headers| headers.nack);
                self.record(Stage::Incoming(nack), from, packet.wire);
            }
        }
    }

    /// Notes that the Interest or Data `wire` has reached `stage`, coming from or going to `face`.
    #[inline]
    pub(crate) fn observe(&self, stage: Stage, face: FaceId, wire: &[u8]) {
        if self.is_recorded {
            self.record(stage, face, wire);
        }
    }

    /// As [`Self::observe`], for an Interest that came on `from` and is sent to `to`.
    #[inline]
    pub(crate) fn observe_outgoing_interest(&self, from: FaceId, to: FaceId, wire: &[u8]) {
        #[cold]
        fn observe(context: &PipelineContext, from: FaceId, to: FaceId, wire: &[u8]) {
            context.sample_transit(from, to);
            context.observe(Stage::Outgoing(None), to, wire);
        }
        if self.is_observed {
            observe(self, from, to, wire);
        }
    }

    #[inline]
    pub(crate) fn sample_transit(&self, from: FaceId, to: FaceId) {
        let is_neighbor = |id| self.face(id).is_some_and(|face| face.is_neighbor);
        if self.is_observed && is_neighbor(from) && is_neighbor(to) {
            self.stats.transit().record(from, to);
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
