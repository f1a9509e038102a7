//! Hands each packet, command and request for a dataset to the part of the [`Manager`] that it is for.

use ndn_packet::{NameRef, Now, Packet};

use super::requested_routes::{RouteTables, remote_ip};
use super::route_listings::RouteTable;
use super::{Manager, face_mgmt, face_status, fib_mgmt, hub_discovery, remote_rib_list, rib_mgmt};
use crate::control_command::ControlCommand;
use crate::gateway::NameLsa;
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, status};
use crate::settings::Module;
use crate::status_dataset;

/// The components of the longest dataset name.
const DATASET_NAME_LIMIT: usize = 5;

/// What became of a command that was not refused.
enum Outcome {
    Done(ControlResponse),
    /// It has changed the routes of the prefix that this body of its response names.
    Routed(Box<ControlParameters>),
    /// It waits for a connection, a validation or the workers, and is answered later.
    Pending,
}

/// What a request for a status dataset gets.
enum Dataset {
    Content(Vec<u8>),
    /// It may be too large to build in one turn.
    Listing(RouteTable),
    Refused(ControlResponse),
}

impl Manager {
    /// Takes a packet that the forwarder sent to the internal face, with its IncomingFaceId.
    ///
    /// A request for a dataset or a certificate is answered at once, unless it lists thousands of
    /// routes. [`advance`](Self::advance) finishes that, and carries out a command once it is validated.
    pub fn handle_packet(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        let Some(interest) = packet.as_interest() else {
            self.handle_reply(packet, now);
            return;
        };
        let name = interest.name();
        let face = packet.headers.incoming_face.unwrap_or_default();
        if !name.is_localhost() && !name.is_localhop() {
            self.certificates.answer(face, interest, &self.faces, &self.rib, now.unix_ms, out);
        } else if name.starts_with(self.face_status.events_prefix().view()) {
            self.face_status.subscribe(interest, now.instant, out);
        } else if name.starts_with(hub_discovery::prefix().view()) {
            hub_discovery::answer(face, self.gateway.settings(), &self.faces, now, out);
        } else if remote_rib_list::is_request(name) {
            self.remote_rib_list.handle_interest(interest, now.instant, out);
        } else if status_dataset::names_version(name) {
            self.dispatcher.serve_dataset(interest, now.instant, out);
        } else if let Some(dataset) = self.dataset(name, now) {
            let Self { rib, dispatcher, route_listings, .. } = self;
            match dataset {
                Dataset::Content(content) => {
                    dispatcher.publish_with_digests(name, content, now, out)
                }
                Dataset::Listing(table) => {
                    route_listings.request(name, table, rib, dispatcher, now, out)
                }
                Dataset::Refused(response) => status_dataset::reject(name, &response, out),
            }
        } else {
            self.dispatcher.submit_from(face, remote_ip(face, &self.faces), interest, now, out);
        }
    }

    /// Carries out the commands that have been authorized.
    pub(super) fn execute_commands(
        &mut self,
        lsa: Option<&dyn NameLsa>,
        now: Now,
        out: &mut Output,
    ) {
        while let Some(command) = self.dispatcher.poll_command(now, out) {
            let outcome = self.execute(&command, lsa, now, out);
            if outcome.is_ok() {
                self.faces.keep(command.target_face());
            }
            match outcome {
                Ok(Outcome::Done(response)) | Err(response) => command.respond(&response, out),
                Ok(Outcome::Routed(body)) => {
                    self.route_replies.respond(&command, *body, &self.rib, out)
                }
                Ok(Outcome::Pending) => {}
            }
        }
    }

    /// Passes Data or a Nack to all that may have sent its Interest.
    fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        // The forwarder never sends an Interest back to the face that it came from. So it returns a
        // Nack for a certificate that only this router serves, and the validators get that instead.
        let is_nack = packet.headers.nack.is_some();
        let own = if is_nack {
            self.certificates.find(packet.name(), now.unix_ms).cloned()
        } else {
            None
        };
        let own = own.as_ref().and_then(|certificate| Packet::decode(certificate.wire()).ok());
        let for_validators = own.as_ref().unwrap_or(packet);
        self.dispatcher.handle_reply(for_validators, now);
        self.announcements.handle_reply(for_validators, now);
        self.readvertise.handle_reply(packet, now.instant);
    }

    /// Carries out an authorized command. An error is the response that refuses it.
    fn execute(
        &mut self,
        command: &ControlCommand,
        lsa: Option<&dyn NameLsa>,
        now: Now,
        out: &mut Output,
    ) -> Result<Outcome, ControlResponse> {
        use Module::{Cs, Faces, Fib, RemoteRib, Rib, StrategyChoice};

        let module = Module::ALL.into_iter().find(|module| module.prefix() == command.module);
        let module = module.ok_or_else(ControlResponse::unknown_command)?;
        let parameters = &command.parameters;
        if matches!(module, Rib | RemoteRib) {
            rib_mgmt::check_origin(parameters)?;
        }
        let Self { faces, rib, gateway, .. } = self;
        let body = match (module, command.verb.as_str()) {
            (Faces, "create") => {
                match self.face_manager.create(command, faces, now.instant, out)? {
                    Some(body) => body,
                    None => return Ok(Outcome::Pending),
                }
            }
            (Faces, "update") => face_mgmt::update(command, faces, now.instant, out)?,
            (Faces, "destroy") => face_mgmt::destroy(parameters, faces, now.instant, out)?,
            (Fib, "add-nexthop") => fib_mgmt::add_next_hop(command, faces, rib)?,
            (Fib, "remove-nexthop") => fib_mgmt::remove_next_hop(command, rib)?,
            (Cs, "config") => self.cs_manager.change_config(parameters, out)?,
            (Cs, "erase") => {
                self.cs_manager.start_erase(command, self.shards().len(), out)?;
                return Ok(Outcome::Pending);
            }
            (StrategyChoice, "set") => self.strategy_choice.set(parameters, out)?,
            (StrategyChoice, "unset") => self.strategy_choice.unset(parameters, out)?,
            (Rib | RemoteRib, "register") => rib_mgmt::register(
                command,
                &mut RouteTables { faces, rib, gateway, lsa },
                now,
                out,
            )?,
            (Rib | RemoteRib, "unregister") => rib_mgmt::unregister(
                command,
                &mut RouteTables { faces, rib, gateway, lsa },
                now.instant,
            )?,
            (Rib | RemoteRib, "announce") => {
                self.announcements.start_announce(command, faces, now)?;
                return Ok(Outcome::Pending);
            }
            _ => return Err(ControlResponse::unknown_command()),
        };
        if matches!(module, Rib | RemoteRib) {
            return Ok(Outcome::Routed(body.into()));
        }
        Ok(Outcome::Done(ControlResponse::ok(body)))
    }

    /// The status dataset that `name` asks for, if there is one. As in NFD,
    /// more components may follow, such as the digest of a signed Interest.
    fn dataset(&self, name: NameRef<'_>, now: Now) -> Option<Dataset> {
        let components = name.components().take(DATASET_NAME_LIMIT);
        let values: Vec<&[u8]> = components.map(|component| component.value).collect();
        let [scope, b"nfd", module, dataset, ref rest @ ..] = values[..] else { return None };
        let content = match [scope, module, dataset] {
            [b"localhost", b"status", b"general"] => self.forwarder_status.general_dataset(
                &self.rib,
                self.strategy_choice.entry_count(),
                now,
            ),
            [b"localhost", b"faces", b"list"] => {
                face_status::list_dataset(&self.faces, now.instant)
            }
            [b"localhost", b"faces", b"query"] => {
                let faces = rest.first().and_then(|filter| {
                    face_status::query_dataset(filter, &self.faces, now.instant)
                });
                let malformed =
                    || ControlResponse::new(status::BAD_REQUEST, "the filter is malformed");
                return Some(faces.map_or_else(|| Dataset::Refused(malformed()), Dataset::Content));
            }
            [b"localhost", b"faces", b"channels"] => self.face_status.channel_dataset(&self.faces),
            [b"localhost", b"fib", b"list"] => return Some(Dataset::Listing(RouteTable::Fib)),
            [b"localhost", b"rib", b"list"] => return Some(Dataset::Listing(RouteTable::Rib)),
            [b"localhost", b"strategy-choice", b"list"] => self.strategy_choice.list_dataset(),
            [b"localhost", b"cs", b"info"] => self.cs_manager.info_dataset(&self.forwarder_status),
            [b"localhop", b"rib", b"routable-prefixes"] => self.gateway.routable_prefixes_dataset(),
            _ => return None,
        };
        Some(Dataset::Content(content))
    }
}
