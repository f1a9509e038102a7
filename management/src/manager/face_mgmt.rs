//! The commands of [FaceMgmt]: `faces/create`, `faces/update` and `faces/destroy`.
//!
//! [FaceMgmt]: https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt

use std::time::Duration;

use ndn_packet::face::{FaceUri, FaceUriError};
use ndn_packet::{FaceId, Instant};

use crate::control_command::ControlCommand;
use crate::faces::{
    Face, FaceChanges, FaceEventKind, FaceNotification, FaceTable, Link, Persistency,
};
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field, face_flag, status};

/// The fields that both `create` and `update` take.
const PROPERTY_FIELDS: &[Field] = &[
    Field::Flags,
    Field::Mask,
    Field::Persistency,
    Field::MarkingInterval,
    Field::CongestionThreshold,
    Field::Mtu,
];
/// While this many commands wait for their sockets, no face can be created by command.
const MAX_PENDING_CREATES: usize = 256;

/// A `faces/create` whose face waits for its socket.
struct PendingCreate {
    face: FaceId,
    command: ControlCommand,
}

/// The commands that wait for their faces. `update` and `destroy` never wait, so they are functions.
#[derive(Default)]
pub(super) struct FaceManager {
    pending_creates: Vec<PendingCreate>,
}

impl FaceManager {
    /// `faces/create`. Returns `None` if the face needs a socket first, and
    /// [`Self::finish_creates`] will answer.
    pub(super) fn create(
        &mut self,
        command: &ControlCommand,
        faces: &mut FaceTable,
        now: Instant,
        out: &mut Output,
    ) -> Result<Option<ControlParameters>, ControlResponse> {
        let parameters = &command.parameters;
        parameters.check_allowed(&[&[Field::Uri, Field::LocalUri], PROPERTY_FIELDS].concat())?;
        let link = requested_link(parameters, faces)?;
        if let Some(face) = faces.find(&link) {
            let response = ControlResponse::new(status::CONFLICT, "the face exists");
            return Err(response.with_body(properties_and_uris(face)));
        }
        let mut changes = requested_changes(parameters)?;
        let lacks_interface = link.port().is_some() && faces.interface_of(&link).is_none();
        let is_on_demand = changes.persistency == Some(Persistency::OnDemand);
        if link.is_multicast() || is_on_demand || lacks_interface {
            let text = "the face must be unicast, not on demand, and on an interface that exists";
            return Err(ControlResponse::new(status::NOT_ACCEPTABLE, text));
        }
        // A stream has no MTU, and NFD ignores one that is given for it.
        if matches!(link, Link::Tcp(_)) {
            changes.mtu = None;
        }
        let invalid = faces.invalid_changes(&link, faces.starts_local(&link), &changes);
        refuse_invalid(invalid, status::NOT_ACCEPTABLE)?;
        let packing = requested_packing(parameters, &link, status::NOT_ACCEPTABLE)?;

        // A permanent face exists whether or not its socket opens, so its command need not wait.
        let must_wait = link.needs_socket() && changes.persistency != Some(Persistency::Permanent);
        let too_many =
            || ControlResponse::new(status::SERVICE_UNAVAILABLE, "there are too many faces");
        if self.pending_creates.len() >= MAX_PENDING_CREATES {
            return Err(too_many());
        }
        let id = faces.create(link, &changes, now, out).ok_or_else(too_many)?;
        faces.choose_packing(id, packing);
        if must_wait {
            self.pending_creates.push(PendingCreate { face: id, command: command.clone() });
            return Ok(None);
        }
        let face = faces.get(id).ok_or_else(too_many)?;
        Ok(Some(properties_and_uris(face)))
    }

    /// Whether a `faces/create` waits for this face.
    pub(super) fn is_being_created(&self, face: FaceId) -> bool {
        self.pending_creates.iter().any(|pending| pending.face == face)
    }

    /// Answers the `faces/create` that waits for a face, if that has come up or been destroyed.
    pub(super) fn finish_creates(
        &mut self,
        notification: &FaceNotification,
        faces: &FaceTable,
        out: &mut Output,
    ) {
        let FaceNotification { kind, id, destroyed } = notification;
        if !matches!(kind, FaceEventKind::Up | FaceEventKind::Destroyed) {
            return;
        }
        for pending in self.pending_creates.extract_if(.., |pending| pending.face == *id) {
            let response = match (destroyed, faces.get(*id)) {
                (None, Some(face)) => ControlResponse::ok(properties_and_uris(face)),
                _ => {
                    let reason = destroyed.as_ref().and_then(|face| face.trouble.as_deref());
                    let text = reason.unwrap_or("the face has ended");
                    ControlResponse::new(status::GATEWAY_TIMEOUT, text)
                }
            };
            pending.command.respond(&response, out);
        }
    }
}

/// `faces/update`. It changes all that is asked for, or nothing.
pub(super) fn update(
    command: &ControlCommand,
    faces: &mut FaceTable,
    now: Instant,
    out: &mut Output,
) -> Result<ControlParameters, ControlResponse> {
    let parameters = &command.parameters;
    parameters.check_allowed(&[&[Field::FaceId], PROPERTY_FIELDS].concat())?;
    let id = command.target_face();
    let changes = requested_changes(parameters)?;
    let not_found = || ControlResponse::new(status::NOT_FOUND, "no such face");
    let face = faces.get(id).ok_or_else(not_found)?;
    let mut invalid = faces.invalid_changes(&face.link, face.spec.is_local, &changes);
    // An accepted TCP connection cannot be opened again from this end, but it can be kept.
    if matches!(face.link, Link::Accepted(_)) && face.remote_uri.starts_with("tcp") {
        invalid.persistency.take_if(|asked| *asked == Persistency::Persistent);
    }
    refuse_invalid(invalid, status::CONFLICT)?;
    if let Some(is_on) = requested_packing(parameters, &face.link, status::CONFLICT)? {
        faces.choose_packing(id, Some(is_on));
    }
    faces.update(id, &changes, now, out);
    faces.get(id).map(properties).ok_or_else(not_found)
}

/// `faces/destroy`. It succeeds even if there is no such face.
pub(super) fn destroy(
    parameters: &ControlParameters,
    faces: &mut FaceTable,
    now: Instant,
    out: &mut Output,
) -> Result<ControlParameters, ControlResponse> {
    parameters.check_allowed(&[Field::FaceId])?;
    let id = match parameters.number(Field::FaceId) {
        None | Some(0) => return Err(ControlResponse::missing(Field::FaceId)),
        Some(number) => FaceId::from_wire(number),
    };
    if id == FaceId::INTERNAL {
        let text = "the internal face cannot be destroyed";
        return Err(ControlResponse::new(status::FORBIDDEN, text));
    }
    faces.destroy(id, now, out);
    Ok(parameters.clone())
}

/// The link that Uri and LocalUri name.
fn requested_link(
    parameters: &ControlParameters,
    faces: &FaceTable,
) -> Result<Link, ControlResponse> {
    let remote = parameters.text(Field::Uri).ok_or(ControlResponse::missing(Field::Uri))?;
    let remote = parse_canonical(remote)?;
    let local = parameters.text(Field::LocalUri).map(parse_canonical).transpose()?;
    faces
        .link_for(&remote, local.as_ref())
        .map_err(|reason| ControlResponse::new(status::NOT_ACCEPTABLE, reason))
}

/// Reads a FaceUri that must be in canonical form, so that the router has no host name to resolve.
fn parse_canonical(text: &str) -> Result<FaceUri, ControlResponse> {
    let uri = text.parse::<FaceUri>().map_err(|error| {
        let code = match error {
            FaceUriError::Malformed => status::BAD_REQUEST,
            FaceUriError::UnsupportedScheme(_) => status::NOT_ACCEPTABLE,
        };
        ControlResponse::new(code, error.to_string())
    })?;
    if uri.needs_lookup() || !uri.to_string().eq_ignore_ascii_case(text) {
        let text = "the URI must be canonical, such as udp4://192.0.2.1:6363";
        return Err(ControlResponse::new(status::BAD_REQUEST, text));
    }
    Ok(uri)
}

fn requested_changes(parameters: &ControlParameters) -> Result<FaceChanges, ControlResponse> {
    let persistency = match parameters.number(Field::Persistency).map(Persistency::from_number) {
        Some(None) => return Err(ControlResponse::new(status::BAD_REQUEST, "no such persistency")),
        Some(known) => known,
        None => None,
    };
    Ok(FaceChanges {
        persistency,
        mtu: parameters.number(Field::Mtu).map(|mtu| mtu.try_into().unwrap_or(usize::MAX)),
        local_fields: parameters.flag(face_flag::LOCAL_FIELDS),
        reliability: parameters.flag(face_flag::RELIABILITY),
        congestion_marking: parameters.flag(face_flag::CONGESTION_MARKING),
        marking_interval: parameters.number(Field::MarkingInterval).map(Duration::from_nanos),
        congestion_threshold: parameters.number(Field::CongestionThreshold),
    })
}

/// What a command says about packing. It is refused with `code` if the link cannot have that.
fn requested_packing(
    parameters: &ControlParameters,
    link: &Link,
    code: u64,
) -> Result<Option<bool>, ControlResponse> {
    let choice = parameters.flag(face_flag::PACKING);
    if choice == Some(true) && !link.can_pack() {
        let text = "this face cannot have packing; only unicast Ethernet, and unicast UDP without \
                    a local URI, can";
        return Err(ControlResponse::new(code, text));
    }
    Ok(choice)
}

/// Refuses a command with `code` if it has `invalid` changes, and lists them in the text and body.
fn refuse_invalid(invalid: FaceChanges, code: u64) -> Result<(), ControlResponse> {
    let mut names = Vec::new();
    let mut body = ControlParameters::default();
    if let Some(persistency) = invalid.persistency {
        names.push("persistency");
        body = body.with(Field::Persistency, persistency as u64);
    }
    if let Some(mtu) = invalid.mtu {
        names.push("MTU");
        body = body.with(Field::Mtu, mtu as u64);
    }
    if invalid.local_fields.is_some() {
        names.push("local fields");
        body = body.with_flag(face_flag::LOCAL_FIELDS, Some(true));
    }
    if invalid.reliability.is_some() {
        names.push("reliability");
        body = body.with_flag(face_flag::RELIABILITY, Some(true));
    }
    if names.is_empty() {
        return Ok(());
    }
    let text = format!("this face cannot have the {} asked for", names.join(" or "));
    Err(ControlResponse::new(code, text).with_body(body))
}

/// The body of the response to `faces/update`.
fn properties(face: &Face) -> ControlParameters {
    ControlParameters::default()
        .with(Field::FaceId, u64::from(face.spec.id))
        .with(Field::Flags, face.flags())
        .with(Field::Persistency, face.persistency as u64)
        .with(Field::MarkingInterval, face.spec.options.marking_interval.as_nanos() as u64)
        .with(Field::CongestionThreshold, face.spec.options.congestion_threshold)
        .with(Field::Mtu, face.spec.mtu as u64)
}

/// The body of the response to `faces/create`.
fn properties_and_uris(face: &Face) -> ControlParameters {
    properties(face)
        .with_text(Field::Uri, &face.remote_uri)
        .with_text(Field::LocalUri, &face.local_uri)
}
