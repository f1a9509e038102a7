//! What [FaceMgmt] publishes: the datasets `faces/list`, `faces/query` and `faces/channels`, and
//! the notifications of `faces/events`.
//!
//! [FaceMgmt]: https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt

use std::net::SocketAddr;

use ndn_packet::face::FaceUri;
use ndn_packet::tlv::{self, Encode, Fields};
use ndn_packet::{Instant, Interest, Name};

use crate::faces::{Face, FaceEventKind, FaceTable};
use crate::notification::NotificationStream;
use crate::output::Output;
use crate::protocol::types;
use crate::settings::Module;

/// The stream of face events, and the channels that the face table's settings do not name.
pub(super) struct FaceStatus {
    events: NotificationStream,
    wss_addresses: Vec<SocketAddr>,
}

impl FaceStatus {
    pub(super) fn new() -> Self {
        let events = NotificationStream::new(Module::Faces.prefix().with_generic("events"));
        Self { events, wss_addresses: Vec::new() }
    }

    pub(super) fn events_prefix(&self) -> &Name {
        &self.events.prefix
    }

    /// Takes an Interest under [`Self::events_prefix`].
    pub(super) fn subscribe(&mut self, interest: &Interest<'_>, now: Instant, out: &mut Output) {
        self.events.subscribe(interest, now, out);
    }

    pub(super) fn post_event(
        &mut self,
        kind: FaceEventKind,
        face: &Face,
        now: Instant,
        out: &mut Output,
    ) {
        self.events.post(encode_event(kind, face), now, out);
    }

    pub(super) fn set_wss_addresses(&mut self, addresses: Vec<SocketAddr>) {
        self.wss_addresses = addresses;
    }

    /// The local FaceUri of each channel: the Unix socket, then UDP, TCP, WebSocket and Ethernet.
    pub(super) fn channels(&self, faces: &FaceTable) -> Vec<String> {
        let settings = faces.settings();
        let mut uris = Vec::new();
        if let Some(path) = &settings.unix_path {
            uris.push(format!("unix://{}", path.display()));
        }
        if let Some(udp) = &settings.udp {
            uris.extend(udp.listening.addresses().map(|local| FaceUri::Udp(local).to_string()));
        }
        if let Some(tcp) = &settings.tcp {
            uris.extend(tcp.listening.addresses().map(|local| FaceUri::Tcp(local).to_string()));
        }
        if let Some(websocket) = &settings.websocket {
            uris.extend(websocket.addresses().map(|local| format!("ws://{local}")));
        }
        uris.extend(self.wss_addresses.iter().map(|local| format!("wss://{local}")));
        if let Some(ethernet) = &settings.ethernet {
            for interface in faces.interfaces() {
                if interface.address.is_some() && ethernet.ports.passes_interface(interface) {
                    uris.push(FaceUri::Device(interface.name.clone()).to_string());
                }
            }
        }
        uris
    }

    pub(super) fn channel_dataset(&self, faces: &FaceTable) -> Vec<u8> {
        let mut content = Vec::new();
        for uri in self.channels(faces) {
            content.put_nested(types::CHANNEL_STATUS, |out| {
                out.put(types::LOCAL_URI, uri.as_bytes());
            });
        }
        content
    }
}

pub(super) fn list_dataset(faces: &FaceTable, now: Instant) -> Vec<u8> {
    let mut content = Vec::new();
    for face in faces.iter() {
        put_face_status(face, now, &mut content);
    }
    content
}

/// The faces that match an encoded FaceQueryFilter, or `None` if that is malformed.
pub(super) fn query_dataset(filter: &[u8], faces: &FaceTable, now: Instant) -> Option<Vec<u8>> {
    let filter = Fields::inside(types::FACE_QUERY_FILTER, filter).ok()?;
    let mut content = Vec::new();
    for face in faces.iter() {
        if matches_filter(face, filter) {
            put_face_status(face, now, &mut content);
        }
    }
    Some(content)
}

/// A FaceEventNotification.
fn encode_event(kind: FaceEventKind, face: &Face) -> Vec<u8> {
    tlv::encode(types::FACE_EVENT_NOTIFICATION, |out| {
        out.put_number(types::FACE_EVENT_KIND, kind as u64);
        put_properties(face, None, out);
        out.put_number(types::FLAGS, face.flags());
    })
}

fn put_face_status(face: &Face, now: Instant, out: &mut Vec<u8>) {
    let options = face.spec.options;
    let remaining_ms = face.idle_deadline().map(|deadline| (deadline - now).as_millis() as u64);
    let numbers = [
        (types::BASE_CONGESTION_MARKING_INTERVAL, options.marking_interval.as_nanos() as u64),
        (types::DEFAULT_CONGESTION_THRESHOLD, options.congestion_threshold),
        (types::MTU, face.spec.mtu as u64),
        (types::N_IN_INTERESTS, face.total(|counters| counters.received.interests.get())),
        (types::N_IN_DATA, face.total(|counters| counters.received.data.get())),
        (types::N_IN_NACKS, face.total(|counters| counters.received.nacks.get())),
        (types::N_OUT_INTERESTS, face.total(|counters| counters.sent.interests.get())),
        (types::N_OUT_DATA, face.total(|counters| counters.sent.data.get())),
        (types::N_OUT_NACKS, face.total(|counters| counters.sent.nacks.get())),
        (types::N_IN_BYTES, face.total(|counters| counters.received.bytes.get())),
        (types::N_OUT_BYTES, face.total(|counters| counters.sent.bytes.get())),
        (types::FLAGS, face.flags()),
    ];
    out.put_nested(types::FACE_STATUS, |out| {
        put_properties(face, remaining_ms, out);
        for (tlv_type, number) in numbers {
            out.put_number(tlv_type, number);
        }
    });
}

/// The fields that a FaceStatus and a FaceEventNotification share, and that a query can test.
fn put_properties(face: &Face, expiration_ms: Option<u64>, out: &mut Vec<u8>) {
    out.put_number(types::FACE_ID, face.spec.id.into());
    out.put(types::URI, face.remote_uri.as_bytes());
    out.put(types::LOCAL_URI, face.local_uri.as_bytes());
    out.put_optional(types::EXPIRATION_PERIOD, expiration_ms);
    out.put_number(types::FACE_SCOPE, face.spec.is_local.into());
    out.put_number(types::FACE_PERSISTENCY, face.persistency as u64);
    out.put_number(types::LINK_TYPE, face.spec.link_type as u64);
}

/// Whether a face meets every condition of a FaceQueryFilter. Unknown conditions are ignored.
fn matches_filter(face: &Face, filter: Fields<'_>) -> bool {
    // A condition has the TLV-TYPE of the property that it tests, except for UriScheme.
    let mut encoded = Vec::new();
    put_properties(face, None, &mut encoded);
    let Ok(properties) = Fields::decode(&encoded) else { return false };
    filter.iter().all(|condition| match (condition.kind, properties.get(condition.kind)) {
        (types::URI_SCHEME, _) => {
            has_scheme(&face.remote_uri, condition.value)
                || has_scheme(&face.local_uri, condition.value)
        }
        (types::URI | types::LOCAL_URI, Some(property)) => property.value == condition.value,
        (_, Some(property)) => property.number() == condition.number(),
        (_, None) => true,
    })
}

fn has_scheme(uri: &str, scheme: &[u8]) -> bool {
    uri.split("://").next().map(str::as_bytes) == Some(scheme)
}
