//! Sends the workers' [trace records](ndn_forwarder::TraceRecord) to the operator who has asked for them.
//!
//! Each [`views::TraceRecord`] is a line of JSON. The lines are cut into Data packets named
//! `/localhost/ndn-router/trace/<number>`, counting from 0. These go straight to the operator's face
//! with no Interest, so no other application can fetch them. The trace ends when that face closes.

use std::time::Duration;

use ndn_forwarder::{Stage, TraceRecord};
use ndn_management::Manager;
use ndn_management::protocol::operator_prefix;
use ndn_packet::tlv::types;
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Instant, LpHeaders, LpPacket, Name, Now};
use serde::Serialize;

use crate::effect::Effect;
use crate::views::{self, TraceGap, words};

/// How often the workers' records are taken. With their bound, this limits the control thread's work.
const INTERVAL: Duration = Duration::from_millis(100);
const CHUNK_BYTES: usize = 8000;

/// A trace that is running.
pub(crate) struct TraceSession {
    face: FaceId,
    /// Whether a record that has its packet gives it, in hexadecimal.
    has_packets: bool,
    next_chunk: u64,
    next_poll: Instant,
}

impl TraceSession {
    pub(crate) fn start(
        prefix: &Name,
        face: FaceId,
        has_packets: bool,
        manager: &Manager,
        now: Instant,
    ) -> Self {
        tracing::info!("face {face} traces the packets under {prefix}");
        for worker in manager.shards() {
            worker.trace().set_prefix(Some(prefix.clone()));
        }
        Self { face, has_packets, next_chunk: 0, next_poll: now + INTERVAL }
    }

    pub(crate) fn next_poll(&self) -> Instant {
        self.next_poll
    }

    /// Sends the records that are due. Returns false, and stops the workers, if the face has closed.
    pub(crate) fn advance(
        &mut self,
        manager: &Manager,
        effects: &mut Vec<Effect>,
        now: Now,
    ) -> bool {
        if manager.faces.get(self.face).is_none() {
            for worker in manager.shards() {
                worker.trace().set_prefix(None);
            }
            return false;
        }
        if self.next_poll <= now.instant {
            self.next_poll = now.instant + INTERVAL;
            for chunk in self.take_lines(manager, now).as_bytes().chunks(CHUNK_BYTES) {
                let name = operator_prefix()
                    .with_generic("trace")
                    .with_number(types::GENERIC_NAME_COMPONENT, self.next_chunk);
                self.next_chunk += 1;
                effects.push(Effect::Transmit(
                    self.face,
                    DataBuilder::new(name.view(), chunk).sign(&DigestSigner),
                ));
            }
        }
        true
    }

    fn take_lines(&self, manager: &Manager, now: Now) -> String {
        let mut records = Vec::new();
        let mut left_out = 0;
        for worker in manager.shards() {
            let (of_worker, without_room) = worker.trace().take();
            records.extend(of_worker);
            left_out += without_room;
        }
        records.sort_by_key(|record| record.time);
        let mut lines = String::new();
        for record in &records {
            push_line(&self.describe(record, manager, now), &mut lines);
        }
        if left_out > 0 {
            push_line(&TraceGap { left_out }, &mut lines);
        }
        lines
    }

    fn describe(&self, record: &TraceRecord, manager: &Manager, now: Now) -> views::TraceRecord {
        let (event, nack, drop) = match record.stage {
            Stage::Incoming(nack) => ("received", nack, None),
            Stage::Outgoing(nack) => (words::SENT, nack, None),
            Stage::ContentStoreHit => ("cache_hit", None, None),
            Stage::Aggregation => ("aggregated", None, None),
            Stage::Drop(reason) => ("dropped", None, Some(reason.label())),
            _ => ("unsatisfied", None, None),
        };
        let packet_type = match record.wire.first().copied().map(u32::from) {
            None => None,
            Some(types::DATA) => Some("data"),
            Some(_) if nack.is_some() => Some("nack"),
            Some(_) => Some("interest"),
        };
        // A drop with no face is the strategy's.
        let is_strategys = (event == words::SENT && packet_type == Some("interest"))
            || (drop.is_some() && record.face.is_none());
        let strategy = is_strategys.then(|| manager.strategy_for(record.name.view())).flatten();
        let age_us = (now.instant - record.time).as_micros() as u64;
        let has_packet =
            self.has_packets && matches!(record.stage, Stage::Incoming(_) | Stage::Outgoing(_));
        let packet = has_packet.then(|| {
            let headers = LpHeaders { nack, ..Default::default() };
            hex::encode(LpPacket::whole(headers, &record.wire).encode())
        });
        let face = record.face.and_then(|face| manager.faces.get(face));
        views::TraceRecord {
            unix_us: (now.unix_ms * 1000).saturating_sub(age_us),
            event: event.to_owned(),
            packet_type: packet_type.map(str::to_owned),
            name: record.name.to_string(),
            face: record.face.map(u64::from),
            remote: face.map(|face| face.remote_uri.clone()),
            strategy: strategy.map(|(_, strategy)| strategy.to_string()),
            nack: nack.map(|reason| format!("{reason:?}")),
            reason: drop.map(str::to_owned),
            packet,
        }
    }
}

fn push_line(line: &impl Serialize, lines: &mut String) {
    if let Ok(json) = serde_json::to_string(line) {
        lines.push_str(&json);
        lines.push('\n');
    }
}
