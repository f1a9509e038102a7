//! The faces, routes and strategy that a forwarder is given for a run. They use NFD's protocol only.

use std::io::Write;
use std::net::SocketAddr;
use std::path::Path;

use anyhow::Context;
use ndn_management::protocol::{ControlParameters, Field, types};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;
use ndn_packet::tlv::Fields;
use ndn_router_tools::client::Client;
use ndn_router_tools::loadgen;

use crate::cli::args::full_strategy_name;

/// Progress is shown after every so many routes.
const ROUTES_PER_REPORT: usize = 20_000;
const SET_STRATEGY: &str = "/localhost/nfd/strategy-choice/set";

/// A command that is run when this is dropped, to take a change back.
pub(super) struct Undo {
    client: Client,
    verb: &'static str,
    parameters: ControlParameters,
}

impl Drop for Undo {
    fn drop(&mut self) {
        _ = self.client.command(self.verb, &self.parameters);
    }
}

/// Creates a UDP face with these `options`, and returns its number.
pub(super) fn create_face(
    client: &mut Client,
    to: SocketAddr,
    options: ControlParameters,
) -> anyhow::Result<u64> {
    let parameters = options.with_text(Field::Uri, &FaceUri::Udp(to).to_string());
    let created = client.require_success("/localhost/nfd/faces/create", &parameters)?;
    let face = created.body.and_then(|body| body.number(Field::FaceId));
    face.context("the forwarder did not say which face it has created")
}

/// Routes the generator's prefixes with these numbers to a face, or with `None` to the client itself.
pub(super) fn register(
    client: &mut Client,
    face: Option<u64>,
    prefixes: &[u32],
) -> anyhow::Result<()> {
    for (done, &number) in (1usize..).zip(prefixes) {
        let route = ControlParameters::named(&loadgen::prefix(number)).with(Field::FaceId, face);
        client.require_success("/localhost/nfd/rib/register", &route)?;
        if done.is_multiple_of(ROUTES_PER_REPORT) {
            _ = writeln!(std::io::stderr(), "{done} of {} routes", prefixes.len());
        }
    }
    Ok(())
}

/// Gives a forwarder a face to a UDP sink, and the routes, which end with the face.
pub(super) fn route_to_sink(
    socket: &Path,
    sink: SocketAddr,
    prefixes: &[u32],
) -> anyhow::Result<Undo> {
    let mut client = Client::connect(socket)?;
    let face = create_face(&mut client, sink, ControlParameters::default())?;
    let parameters = ControlParameters::default().with(Field::FaceId, face);
    let mut undo = Undo { client, verb: "/localhost/nfd/faces/destroy", parameters };
    register(&mut undo.client, Some(face), prefixes)?;
    Ok(undo)
}

/// Chooses the strategy for the generator's names. Undoing it brings the earlier choice back.
pub(super) fn choose_strategy(socket: &Path, strategy: &Name) -> anyhow::Result<Undo> {
    let mut client = Client::connect(socket)?;
    let prefix = loadgen::prefix(0).view().prefix(1).to_name();
    let earlier = strategy_of(&mut client, &prefix)?;
    let choice =
        |strategy: &Name| ControlParameters::named(&prefix).with_name(Field::Strategy, strategy);
    client
        .require_success(SET_STRATEGY, &choice(&full_strategy_name(strategy)))
        .context("the forwarder refuses --strategy")?;
    Ok(match earlier {
        Some(earlier) => Undo { client, verb: SET_STRATEGY, parameters: choice(&earlier) },
        None => Undo {
            client,
            verb: "/localhost/nfd/strategy-choice/unset",
            parameters: ControlParameters::named(&prefix),
        },
    })
}

/// The strategy that is chosen for exactly this prefix.
fn strategy_of(client: &mut Client, prefix: &Name) -> anyhow::Result<Option<Name>> {
    let dataset = client.dataset(&"/localhost/nfd/strategy-choice/list".parse()?)?;
    for entry in Fields::decode(&dataset)?.all(types::STRATEGY_CHOICE) {
        let fields = Fields::decode(entry.value)?;
        if fields.name()? == prefix.view() {
            return Ok(Some(fields.nested(types::STRATEGY)?.name()?.to_name()));
        }
    }
    Ok(None)
}
