//! NLSR's own commands and datasets, and the router's answer to pings.

use ndn_management::Command;
use ndn_management::protocol::{Field, Parameters, Response};
use ndn_packet::face::FaceUri;
use ndn_packet::{
    DataBuilder, DigestSigner, FaceId, Interest, Name, NameRef, Now, Signer, segment,
};
use ndn_routing::lsa::LsaKind;
use ndn_routing::{Source, is_router_name};

use super::{Base, Routing};
use crate::config::{FaceConfig, NeighborConfig};

/// The value of Flags that makes a change last.
const SAVE: u64 = 1;
const MAX_NEIGHBORS: usize = 1024;

pub fn local_prefix() -> Name {
    Name::from_words(["localhost", "nlsr"])
}

impl Routing {
    /// The local prefix, the one that other routers ask under, and the one for pings.
    pub(super) fn served_prefixes(&self) -> [Name; 3] {
        let under_router = |word| self.nlsr.names().router.clone().with_generic(word);
        [local_prefix(), under_router("nlsr"), under_router("ping")]
    }

    /// Returns whether the Interest was for routing.
    pub(super) fn serve(
        &self,
        face: FaceId,
        interest: &Interest<'_>,
        base: &mut Base,
        now: Now,
    ) -> bool {
        let (name, out) = (interest.name(), &mut base.output);
        let [local, remote, ping] =
            self.served_prefixes().map(|prefix| name.strip_prefix(prefix.view()));
        let is_key = |rest: &NameRef<'_>| rest.get(0).is_some_and(|first| first.value == b"KEY");
        let Some(rest) = local.or(remote.filter(|rest| !is_key(rest))) else {
            return ping
                .inspect(|_| out.reply(&DataBuilder::new(name, b"").sign(&DigestSigner)))
                .is_some();
        };
        // A stranger must not be able to make us sign at will, so it gets what is still fresh.
        let reuses = local.is_none() || segment::split_segment(name).is_some();
        if reuses && base.dispatcher.serve_published(interest, now.instant, out) {
            return true;
        }
        let signer = self
            .trust
            .credentials
            .router_key
            .as_ref()
            .map_or(&DigestSigner as &dyn Signer, |key| key);
        match self.dataset(rest) {
            Some(content) => base.dispatcher.publish(interest, &content, signer, now, out),
            None if local.is_some() => base.dispatcher.submit(face, interest, now, out),
            None => {}
        }
        true
    }

    fn dataset(&self, path: NameRef<'_>) -> Option<Vec<u8>> {
        Some(
            match path.components().map(|component| component.value).take(3).collect::<Vec<_>>()[..]
            {
                [b"lsdb", b"names"] => self.nlsr.lsdb_dataset(LsaKind::Name),
                [b"lsdb", b"adjacencies"] => self.nlsr.lsdb_dataset(LsaKind::Adjacency),
                [b"lsdb", b"coordinates"] => self.nlsr.lsdb_dataset(LsaKind::Coordinate),
                [b"routing-table"] => self.nlsr.routing_table_dataset(),
                _ => return None,
            },
        )
    }

    pub(super) fn execute(
        &mut self,
        command: &Command,
        base: &mut Base,
        now: Now,
    ) -> Result<Response, Response> {
        let (module, parameters) =
            (command.module.view().get(2).map(|module| module.value), &command.parameters);
        let (name, cost) = (
            parameters.name(Field::Name)?,
            Some(parameters.number(Field::Cost).unwrap_or(0).min(1 << 53)),
        );
        Response::check_depth(name)?;
        let (source, cost) = match (module.unwrap_or_default(), &*command.verb) {
            (b"prefix-update", "advertise") => (Source::Operator, cost),
            (b"prefix-update", "withdraw") => (Source::Operator, None),
            (b"rib", "register") => (Source::RibCommand, cost),
            (b"rib", "unregister") => (Source::RibCommand, None),
            (b"neighbor", "set") => return self.set_neighbor(name, parameters, base),
            (b"neighbor", "remove") if base.links.remove_neighbor(name) => {
                return Ok(Response::ok(parameters.clone()));
            }
            (b"neighbor", "remove") => {
                return Err(Response::new(404, format!("{name} is not a neighbor")));
            }
            _ => return Err(Response::unknown_command()),
        };
        let is_change = self
            .nlsr
            .advertise(name, source, cost, now)
            .map_err(|why| Response::new(503, why.to_string()))?;
        let response = match (
            source == Source::Operator && parameters.number(Field::Flags) == Some(SAVE),
            is_change,
        ) {
            (true, _) => self.save(name, cost, base)?,
            (false, true) => Response::new(200, "OK"),
            (false, false) => Response::new(204, "it is so already"),
        };
        // NFD and nlsrc check the reply as if it were for a route, which needs a face.
        let face = parameters
            .number(Field::FaceId)
            .filter(|&face| face != 0)
            .unwrap_or(FaceId::INTERNAL.into());
        Ok(response.with_body(parameters.clone().with(Field::FaceId, face)))
    }

    fn save(
        &mut self,
        prefix: &Name,
        cost: Option<u64>,
        base: &mut Base,
    ) -> Result<Response, Response> {
        let (mut saved, path) = (self.saved.clone(), self.prefixes_path());
        match self.config.prefixes.get(prefix).copied() == cost {
            true => saved.0.remove(prefix),
            false => saved.0.insert(prefix.clone(), cost),
        };
        let written = base.store.write(&path, &saved.to_string(), true);
        written.map_err(|error| {
            Response::new(
                500,
                format!("it is done, but not saved: cannot write {}: {error}", path.display()),
            )
        })?;
        self.saved = saved;
        Ok(Response::new(205, "saved"))
    }

    /// Adds a neighbour, or changes what the parameters name.
    fn set_neighbor(
        &mut self,
        name: &Name,
        parameters: &Parameters,
        base: &mut Base,
    ) -> Result<Response, Response> {
        parameters.allow(&[
            Field::Name,
            Field::Uri,
            Field::LocalUri,
            Field::Cost,
            Field::Mtu,
            Field::Flags,
            Field::Mask,
        ])?;
        let refuse = |why: String| Response::new(400, format!("{name} {why}"));
        let uri = |field| {
            parameters
                .text(field)
                .map(str::parse::<FaceUri>)
                .transpose()
                .map_err(|why| refuse(format!("has a bad URI: {why}")))
        };
        let (all, remote) = (base.links.neighbors(), uri(Field::Uri)?);
        let known = all.get(name);
        let mut face = remote
            .map(FaceConfig::to)
            .or(known.map(|known| known.face.clone()))
            .ok_or(Response::missing(Field::Uri))?;
        match uri(Field::LocalUri)? {
            Some(FaceUri::Device(port)) => face.port = Some(port),
            Some(_) => return Err(refuse("needs dev://PORT as its local URI".into())),
            None => {}
        }
        face.mtu = parameters
            .number(Field::Mtu)
            .map(|mtu| (mtu as usize).max(ndn_packet::face::MIN_MTU))
            .or(face.mtu);
        face.reliability = parameters.flag(1).unwrap_or(face.reliability);
        face.check(base.manager.faces.settings()).map_err(refuse)?;
        let cost = parameters
            .number(Field::Cost)
            .map(|cost| cost as f64)
            .or(known.map(|known| known.cost));
        let neighbor = NeighborConfig {
            name: name.clone(),
            face,
            cost: cost.unwrap_or(NeighborConfig::DEFAULT_COST),
        };
        all.values()
            .filter(|other| other.name != *name)
            .find_map(|other| neighbor.conflict_with(other))
            .map(refuse)
            .map_or(Ok(()), Err)?;
        if !is_router_name(name)
            || *name == self.nlsr.names().router
            || (known.is_none() && all.len() >= MAX_NEIGHBORS)
        {
            return Err(refuse(format!(
                "cannot be a neighbor: it must be another router, and one of at most {MAX_NEIGHBORS}, \
                 with a name of at most 24 components and 400 bytes"
            )));
        }
        self.discovery.iter_mut().for_each(|discovery| discovery.forget(name));
        base.links.set_neighbor(neighbor);
        Ok(Response::ok(parameters.clone()))
    }
}
