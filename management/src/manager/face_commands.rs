//! `faces/create`, `update` and `destroy`.

use std::time::Duration;

use ndn_packet::face::{FaceUri, FaceUriError};
use ndn_packet::{FaceId, Instant};

use super::{Manager, Outcome};
use crate::faces::{Changes, Face, FaceEvent, Link, Persistency};
use crate::protocol::Field::{self, *};
use crate::protocol::{Parameters, Response};
use crate::{Command, Output};

const OPTIONS: [Field; 6] =
    [Flags, Mask, Field::Persistency, MarkingInterval, CongestionThreshold, Mtu];
const MAX_CONNECTING: usize = 256;

/// The face that a command names, which by default is the one that it came on.
pub(super) fn face_meant(command: &Command) -> FaceId {
    command
        .parameters
        .number(Field::FaceId)
        .filter(|&id| id != 0)
        .map_or(command.face, FaceId::from_wire)
}

fn changes_in(parameters: &Parameters) -> Result<Changes, Response> {
    let persistency = parameters.number(Field::Persistency).map(Persistency::from_number);
    Ok(Changes {
        persistency: persistency
            .map(|known| known.ok_or(Response::new(400, "no such persistency")))
            .transpose()?,
        mtu: parameters.number(Mtu).map(|mtu| mtu.try_into().unwrap_or(usize::MAX)),
        local_fields: parameters.flag(0),
        reliability: parameters.flag(1),
        congestion_marking: parameters.flag(2),
        marking_interval: parameters.number(MarkingInterval).map(Duration::from_nanos),
        congestion_threshold: parameters.number(CongestionThreshold),
    })
}

/// Refuses a command if there are any objections, and names them.
fn heed(objections: Changes, code: u64) -> Result<(), Response> {
    let Changes { persistency, mtu, local_fields, reliability, .. } = objections;
    let refused = [
        ("persistency", persistency.is_some()),
        ("MTU", mtu.is_some()),
        ("local fields", local_fields.is_some()),
        ("reliability", reliability.is_some()),
    ];
    let names: Vec<_> =
        refused.into_iter().filter_map(|(name, is_refused)| is_refused.then_some(name)).collect();
    if names.is_empty() {
        return Ok(());
    }
    let mask = Some(u64::from(local_fields.is_some()) | u64::from(reliability.is_some()) << 1)
        .filter(|&mask| mask != 0);
    let body = Parameters::default()
        .with(Field::Persistency, persistency.map(|p| p as u64))
        .with(Mtu, mtu.map(|m| m as u64));
    let text = format!("this face cannot have the {} asked for", names.join(" or "));
    Err(Response::new(code, text).with_body(body.with(Flags, mask).with(Mask, mask)))
}

fn settings_of(face: &Face) -> Parameters {
    Parameters::default()
        .with(Field::FaceId, u64::from(face.spec.id))
        .with(Flags, face.flags())
        .with(Field::Persistency, face.persistency as u64)
        .with(MarkingInterval, face.spec.options.marking_interval.as_nanos() as u64)
        .with(CongestionThreshold, face.spec.options.congestion_threshold)
        .with(Mtu, face.spec.mtu as u64)
}

fn description_of(face: &Face) -> Parameters {
    settings_of(face).with_text(Uri, &face.remote_uri).with_text(LocalUri, &face.local_uri)
}

fn canonical(text: &str) -> Result<FaceUri, Response> {
    match text.parse::<FaceUri>() {
        Ok(uri)
            if uri.to_string().eq_ignore_ascii_case(text)
                && !matches!(uri, FaceUri::Host { .. }) =>
        {
            Ok(uri)
        }
        Ok(_) => {
            Err(Response::new(400, "the URI must be canonical, such as udp4://192.0.2.1:6363"))
        }
        Err(error @ FaceUriError::Malformed) => Err(Response::new(400, error.to_string())),
        Err(error @ FaceUriError::UnsupportedScheme(_)) => {
            Err(Response::new(406, error.to_string()))
        }
    }
}

impl Manager {
    pub(super) fn face_command(
        &mut self,
        command: &Command,
        now: Instant,
        out: &mut Output,
    ) -> Outcome {
        match &*command.verb {
            "create" => self.create_face(command, now, out),
            "update" => self.update_face(command, now, out).map(Some),
            "destroy" => self.destroy_face(&command.parameters, now, out).map(Some),
            _ => Err(Response::unknown_command()),
        }
    }

    fn create_face(&mut self, command: &Command, now: Instant, out: &mut Output) -> Outcome {
        let parameters = &command.parameters;
        parameters.allow(&[&[Uri, LocalUri], &OPTIONS[..]].concat())?;
        let remote = canonical(parameters.text(Uri).ok_or(Response::missing(Uri))?)?;
        let local = parameters.text(LocalUri).map(canonical).transpose()?;
        let link =
            self.faces.link_for(&remote, local.as_ref()).map_err(|why| Response::new(406, why))?;
        if let Some(face) = self.faces.find(&link) {
            return Err(Response::new(409, "the face exists").with_body(description_of(face)));
        }
        let mut changes = changes_in(parameters)?;
        let has_port =
            |port| self.faces.interfaces().iter().any(|interface| interface.name == port);
        if link.is_group()
            || changes.persistency == Some(Persistency::OnDemand)
            || !link.port().is_none_or(has_port)
        {
            return Err(Response::new(
                406,
                "the face must be unicast, not on demand, and on an interface that exists",
            ));
        }
        let is_local = matches!(link, Link::Tcp(remote) if self.faces.is_local_tcp(&[remote]));
        // A stream has no MTU, and NFD passes over one that is given for it.
        changes.mtu = changes.mtu.filter(|_| !matches!(link, Link::Tcp(_)));
        heed(self.faces.objections(&link, is_local, &changes), 406)?;
        let must_wait = matches!(link, Link::Tcp(_) | Link::Bound { .. })
            && changes.persistency != Some(Persistency::Permanent);
        let has_room = self.connecting.len() < MAX_CONNECTING;
        let id = has_room.then(|| self.faces.create(link, &changes, now, out)).flatten();
        let face = id
            .and_then(|id| self.faces.get(id))
            .ok_or(Response::new(503, "there are too many faces"))?;
        self.connecting.extend(must_wait.then(|| (face.spec.id, command.clone())));
        Ok((!must_wait).then(|| Response::ok(description_of(face))))
    }

    /// Answers the command that waits for this face to connect.
    pub(super) fn finish_connecting(
        &mut self,
        event: FaceEvent,
        id: FaceId,
        ended: Option<&Face>,
        out: &mut Output,
    ) {
        let response = || match (ended, self.faces.get(id)) {
            (None, Some(face)) => Response::ok(description_of(face)),
            _ => Response::new(
                504,
                ended.and_then(|face| face.trouble.clone()).unwrap_or("the face has ended".into()),
            ),
        };
        if matches!(event, FaceEvent::Up | FaceEvent::Destroyed) {
            self.connecting
                .extract_if(.., |(face, _)| *face == id)
                .for_each(|(_, command)| command.respond(&response(), out));
        }
    }

    fn update_face(
        &mut self,
        command: &Command,
        now: Instant,
        out: &mut Output,
    ) -> Result<Response, Response> {
        command.parameters.allow(&[&[Field::FaceId], &OPTIONS[..]].concat())?;
        let (id, changes) = (face_meant(command), changes_in(&command.parameters)?);
        let unknown = || Response::new(404, "no such face");
        let face = self.faces.get(id).ok_or_else(unknown)?;
        heed(self.faces.objections(&face.link, face.spec.is_local, &changes), 409)?;
        self.faces.change(id, &changes, now, out);
        self.faces.get(id).map(|face| Response::ok(settings_of(face))).ok_or_else(unknown)
    }

    fn destroy_face(
        &mut self,
        parameters: &Parameters,
        now: Instant,
        out: &mut Output,
    ) -> Result<Response, Response> {
        parameters.allow(&[Field::FaceId])?;
        let number = parameters.number(Field::FaceId).filter(|&id| id != 0);
        match FaceId::from_wire(number.ok_or(Response::missing(Field::FaceId))?) {
            FaceId::INTERNAL => {
                return Err(Response::new(403, "the internal face cannot be destroyed"));
            }
            id => self.faces.destroy(id, now, out),
        }
        Ok(Response::ok(parameters.clone()))
    }
}
