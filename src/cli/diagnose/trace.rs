//! `ndn-router trace`: prints what the router does with each packet under a prefix.
//!
//! The router sends lines of JSON, cut into numbered Data packets, for as long as the connection lasts.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::Args;
use ndn_control::TRACE_WITH_PACKETS_FLAG;
use ndn_control::views::{TraceGap, TraceRecord};
use ndn_faces::transport::ethernet::ETHERTYPE;
use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::tlv::types;
use ndn_packet::{Data, Name};
use pcap_file::pcap::{PcapPacket, PcapWriter};
use serde_json::Value;

use crate::cli::output::{cell, utc};
use crate::cli::session::Session;
use crate::cli::{report, view};

/// How long one read waits, if the trace has no end.
const IDLE_TIMEOUT: Duration = Duration::from_secs(3600);

/// Show live what happens to each packet under a prefix. It needs the privilege to manage faces
#[derive(Args)]
#[command(after_help = "Examples:
  ndn-router trace /video
  ndn-router trace /video --seconds 10 --pcap video.pcap")]
pub(in crate::cli) struct Trace {
    prefix: Name,
    /// Also write the packets that are received and sent to this file, for Wireshark or ndndump
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Stop after this many lines
    #[arg(short, long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Stop after this long
    #[arg(long)]
    seconds: Option<u32>,
    #[command(flatten)]
    session: Session,
}

impl Trace {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let mut client = self.session.open()?;
        let flags = self.pcap.is_some().then_some(TRACE_WITH_PACKETS_FLAG);
        let parameters = ControlParameters::named(&self.prefix).with(Field::Flags, flags);
        client.require_success("/localhost/ndn-router/trace/start", &parameters)?;
        let mut capture = match &self.pcap {
            Some(path) => {
                let file = File::create(path)
                    .with_context(|| format!("cannot make {}", path.display()))?;
                Some(PcapWriter::new(file)?)
            }
            None => None,
        };
        report("tracing", &self.prefix);

        let end = self.seconds.map(|seconds| Instant::now() + Duration::from_secs(seconds.into()));
        let mut lines_left = self.count.unwrap_or(u64::MAX);
        let mut stream = LineStream::default();
        while end.is_none_or(|end| Instant::now() < end) {
            let timeout =
                end.map_or(IDLE_TIMEOUT, |end| end.saturating_duration_since(Instant::now()));
            let Some(frame) = client.receive(timeout)? else { continue };
            for line in stream.add(&frame) {
                if let Ok(TraceGap { left_out, .. }) = view::decode(&line) {
                    report(
                        "note",
                        &format!(
                            "{left_out} lines are left out, as packets came too fast; trace a longer prefix"
                        ),
                    );
                    continue;
                }
                let record: TraceRecord = view::decode(&line)?;
                if let Some((capture, packet)) = capture.as_mut().zip(record.packet.as_deref()) {
                    capture.write_packet(&ethernet_frame(&record, packet)?)?;
                }
                if self.session.connection.json {
                    writeln!(out, "{}", without_packet(line))?;
                } else {
                    write_record(&record, out)?;
                }
                lines_left -= 1;
                if lines_left == 0 {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// The packets are asked for only to be written to the capture file.
fn without_packet(mut line: Value) -> Value {
    if let Some(members) = line.as_object_mut() {
        members.shift_remove("packet");
    }
    line
}

fn write_record(record: &TraceRecord, out: &mut impl Write) -> io::Result<()> {
    let time = utc(record.unix_us.cast_signed(), "%H:%M:%S%.3f");
    let event = cell(&record.event);
    let packet_type = cell(&record.packet_type);
    write!(out, "{time}  {event:11}  {packet_type:8}  {}", cell(&record.name))?;
    if let Some(face) = record.face {
        write!(out, "  face {face}")?;
    }
    for detail in [&record.remote, &record.nack, &record.reason].into_iter().flatten() {
        write!(out, "  {}", cell(detail))?;
    }
    if let Some(strategy) = &record.strategy {
        write!(out, "  by {}", cell(strategy).trim_start_matches("/localhost/nfd/strategy/"))?;
    }
    writeln!(out)
}

/// Joins the router's Data packets into lines.
#[derive(Default)]
struct LineStream {
    next_number: u64,
    unfinished: Vec<u8>,
}

impl LineStream {
    /// Returns the records that `frame` completes.
    fn add(&mut self, frame: &[u8]) -> Vec<Value> {
        let Ok(data) = Data::decode(frame) else { return Vec::new() };
        let number = data
            .name()
            .split_last()
            .and_then(|(_, last)| last.number_of(types::GENERIC_NAME_COMPONENT));
        let Some(number) = number else { return Vec::new() };
        if number != self.next_number {
            report("note", &"some lines are left out, as they were not read fast enough");
            self.unfinished.clear();
        }
        self.next_number = number.wrapping_add(1);
        self.unfinished.extend_from_slice(data.content());
        let end =
            self.unfinished.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        let whole: Vec<_> = self.unfinished.drain(..end).collect();
        // After a gap, the first line has lost its start, and so is not JSON.
        let records =
            whole.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        records.filter(Value::is_object).collect()
    }
}

/// Wraps a packet in an Ethernet header whose addresses show its face and direction. The router is
/// 02:00:00:00:00:00, and a face is 02:00 and then its ID.
fn ethernet_frame(record: &TraceRecord, packet: &str) -> anyhow::Result<PcapPacket<'static>> {
    let address_of = |face: u64| [&[2, 0][..], &(face as u32).to_be_bytes()].concat();
    let router = address_of(0);
    let peer = address_of(record.face.unwrap_or(0));
    let [destination, source] = if record.is_sent() { [peer, router] } else { [router, peer] };
    let payload = hex::decode(packet)?;
    let frame = [destination, source, ETHERTYPE.to_be_bytes().into(), payload].concat();
    let time = Duration::from_micros(record.unix_us);
    Ok(PcapPacket::new(time, frame.len() as u32, frame)?)
}
