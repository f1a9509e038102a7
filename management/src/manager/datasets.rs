//! NFD's status datasets.

use ndn_packet::counters::Traffic;
use ndn_packet::face::FaceUri;
use ndn_packet::tlv::{self, Encode, Fields};
use ndn_packet::{Instant, NameRef, Now};

use super::Manager;
use crate::faces::{Face, FaceEvent};
use crate::protocol::kind;
use crate::rib::origin;

impl Manager {
    /// `None` if the name is not a dataset's.
    pub(super) fn dataset(&self, name: NameRef<'_>, now: Now) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        match name.components().map(|component| component.value).take(6).collect::<Vec<_>>()[..] {
            [b"localhost", b"nfd", b"status", b"general"] => self.general_status(now, &mut out),
            [b"localhost", b"nfd", b"faces", b"list"] => {
                self.faces.iter().for_each(|face| face_status(face, now.instant, &mut out))
            }
            [b"localhost", b"nfd", b"faces", b"query", filter] => {
                let filter = Fields::inside(kind::FACE_QUERY, filter).ok()?;
                self.faces
                    .iter()
                    .filter(|face| meets(face, filter))
                    .for_each(|face| face_status(face, now.instant, &mut out));
            }
            [b"localhost", b"nfd", b"faces", b"channels"] => {
                self.channels().iter().for_each(|uri| {
                    out.put_nested(kind::CHANNEL, |out| out.put(kind::LOCAL_URI, uri.as_bytes()))
                });
            }
            [b"localhost", b"nfd", b"fib", b"list"] => self.fib_list(&mut out),
            [b"localhost", b"nfd", b"rib", b"list"] => self.rib_list(now.instant, &mut out),
            [b"localhost", b"nfd", b"strategy-choice", b"list"] => self.strategy_list(&mut out),
            [b"localhost", b"nfd", b"cs", b"info"] => self.cs_info(&mut out),
            [b"localhop", b"nfd", b"rib", b"routable-prefixes"] => {
                self.settings
                    .gateway
                    .routable_prefixes
                    .iter()
                    .for_each(|prefix| out.put_name(prefix.view()));
            }
            _ => return None,
        }
        Some(out)
    }

    fn general_status(&self, now: Now, out: &mut Vec<u8>) {
        let fib = self.rib.fib().count() as u64;
        let (pit, cs) = (
            self.total(|stats| stats.pit_entries.get()),
            self.total(|stats| stats.cs_entries.get()),
        );
        out.put(kind::VERSION, concat!("ndn-router ", env!("CARGO_PKG_VERSION")).as_bytes());
        out.put_number(kind::START_TIME, self.started_unix_ms);
        out.put_number(kind::CURRENT_TIME, now.unix_ms);
        // There is no name tree. These are the entries that NFD's would hold.
        out.put_number(kind::NAME_TREE_ENTRIES, fib + pit + self.strategies.len() as u64);
        out.put_number(kind::FIB_ENTRIES, fib);
        out.put_number(kind::PIT_ENTRIES, pit);
        out.put_number(
            kind::MEASUREMENT_ENTRIES,
            self.shards.first().map_or(0, |s| s.measurement_entries(now.instant)) as u64,
        );
        out.put_number(kind::CS_ENTRIES, cs);
        put_traffic(kind::RECEIVED, self.shards.iter().map(|stats| &stats.received), out);
        put_traffic(kind::SENT, self.shards.iter().map(|stats| &stats.sent), out);
        out.put_number(kind::SATISFIED, self.total(|stats| stats.satisfied.get()));
        out.put_number(kind::UNSATISFIED, self.total(|stats| stats.unsatisfied.get()));
    }

    /// The URIs of all that the router listens on.
    pub fn channels(&self) -> Vec<String> {
        let settings = self.faces.settings();
        let mut uris: Vec<_> =
            settings.unix_path.iter().map(|path| format!("unix://{}", path.display())).collect();
        uris.extend(
            settings
                .udp
                .iter()
                .flat_map(|udp| udp.listening.addresses())
                .map(|own| FaceUri::Udp(own).to_string()),
        );
        uris.extend(
            settings
                .tcp
                .iter()
                .flat_map(|tcp| tcp.listening.addresses())
                .map(|own| FaceUri::Tcp(own).to_string()),
        );
        uris.extend(
            settings
                .websocket
                .iter()
                .flat_map(|listening| listening.addresses())
                .map(|own| format!("ws://{own}")),
        );
        if let Some(ethernet) = &settings.ethernet {
            let ports = self
                .faces
                .interfaces()
                .iter()
                .filter(|port| port.address.is_some() && ethernet.ports.passes_interface(port));
            uris.extend(ports.map(|port| FaceUri::Device(port.name.clone()).to_string()));
        }
        uris
    }

    fn fib_list(&self, out: &mut Vec<u8>) {
        for (prefix, hops) in self.rib.fib() {
            out.put_nested(kind::ENTRY, |out| {
                out.put_name(prefix.view());
                for hop in hops {
                    out.put_nested(kind::RECORD, |out| {
                        out.put_number(kind::FACE_ID, hop.face.into());
                        out.put_number(kind::COST, hop.cost);
                    });
                }
            });
        }
    }

    fn rib_list(&self, now: Instant, out: &mut Vec<u8>) {
        for (prefix, mut routes) in self.rib.routes() {
            routes.retain(|route| route.origin != origin::FIB_COMMAND);
            if routes.is_empty() {
                continue;
            }
            out.put_nested(kind::ENTRY, |out| {
                out.put_name(prefix.view());
                for route in routes {
                    out.put_nested(kind::RECORD, |out| {
                        out.put_number(kind::FACE_ID, route.face.into());
                        out.put_number(kind::ORIGIN, route.origin);
                        out.put_number(kind::COST, route.cost);
                        out.put_number(kind::FLAGS, route.flags);
                        out.put_optional(
                            kind::EXPIRATION,
                            route.expiry.map(|expiry| (expiry - now).as_millis() as u64),
                        );
                    });
                }
            });
        }
    }

    fn strategy_list(&self, out: &mut Vec<u8>) {
        for (prefix, name) in self.strategies() {
            out.put_nested(kind::ENTRY, |out| {
                out.put_name(prefix.view());
                out.put_nested(kind::STRATEGY, |out| out.put_name(name.view()));
            });
        }
    }

    fn cs_info(&self, out: &mut Vec<u8>) {
        out.put_nested(kind::ENTRY, |out| {
            out.put_number(kind::CAPACITY, self.tables.cs_max_packets as u64);
            out.put_number(kind::FLAGS, self.cs_flags());
            out.put_number(kind::CS_ENTRIES, self.total(|stats| stats.cs_entries.get()));
            out.put_number(kind::CS_HITS, self.total(|stats| stats.cs_hits.get()));
            out.put_number(kind::CS_MISSES, self.total(|stats| stats.cs_misses.get()));
        });
    }
}

fn put_traffic<'a>(kinds: [u32; 3], parts: impl Iterator<Item = &'a Traffic>, out: &mut Vec<u8>) {
    let totals = parts.fold([0; 3], |[i, d, n], part| {
        [i + part.interests.get(), d + part.data.get(), n + part.nacks.get()]
    });
    kinds.into_iter().zip(totals).for_each(|(kind, total)| out.put_number(kind, total));
}

/// The fields that a face's status and its events share.
fn put_identity(face: &Face, expires_ms: Option<u64>, out: &mut Vec<u8>) {
    out.put_number(kind::FACE_ID, face.spec.id.into());
    out.put(kind::URI, face.remote_uri.as_bytes());
    out.put(kind::LOCAL_URI, face.local_uri.as_bytes());
    out.put_optional(kind::EXPIRATION, expires_ms);
    out.put_number(kind::FACE_SCOPE, face.spec.is_local.into());
    out.put_number(kind::PERSISTENCY, face.persistency as u64);
    out.put_number(kind::LINK_TYPE, face.spec.link_type as u64);
}

fn face_status(face: &Face, now: Instant, out: &mut Vec<u8>) {
    out.put_nested(kind::ENTRY, |out| {
        put_identity(
            face,
            face.idle_deadline().map(|deadline| (deadline - now).as_millis() as u64),
            out,
        );
        out.put_number(
            kind::MARKING_INTERVAL,
            face.spec.options.marking_interval.as_nanos() as u64,
        );
        out.put_number(kind::CONGESTION_THRESHOLD, face.spec.options.congestion_threshold);
        out.put_number(kind::MTU, face.spec.mtu as u64);
        put_traffic(
            kind::RECEIVED,
            face.spec.counters.iter().map(|counters| &counters.received),
            out,
        );
        put_traffic(kind::SENT, face.spec.counters.iter().map(|counters| &counters.sent), out);
        out.put_number(kind::BYTES_RECEIVED, face.total(|counters| counters.received.bytes.get()));
        out.put_number(kind::BYTES_SENT, face.total(|counters| counters.sent.bytes.get()));
        out.put_number(kind::FLAGS, face.flags());
    });
}

pub(super) fn face_event(event: FaceEvent, face: &Face) -> Vec<u8> {
    tlv::encode(kind::FACE_EVENT, |out| {
        out.put_number(kind::FACE_EVENT_KIND, event as u64);
        put_identity(face, None, out);
        out.put_number(kind::FLAGS, face.flags());
    })
}

/// Whether a face meets every condition of a query.
fn meets(face: &Face, filter: Fields<'_>) -> bool {
    let mut identity = Vec::new();
    put_identity(face, None, &mut identity);
    let Ok(identity) = Fields::decode(&identity) else { return false };
    let has_scheme =
        |uri: &String, scheme: &[u8]| uri.split("://").next().map(str::as_bytes) == Some(scheme);
    filter.iter().all(|condition| match (condition.kind, identity.get(condition.kind)) {
        (kind::URI_SCHEME, _) => {
            has_scheme(&face.remote_uri, condition.value)
                || has_scheme(&face.local_uri, condition.value)
        }
        (kind::URI | kind::LOCAL_URI, Some(own)) => own.value == condition.value,
        (_, Some(own)) => own.number() == condition.number(),
        (_, None) => true,
    })
}
