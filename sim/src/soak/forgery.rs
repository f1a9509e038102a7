//! Name LSAs that every router must refuse.

use std::time::Duration;

use ndn_packet::{InterestBuilder, Name, Packet};

use super::authority::{Authority, FalseIssuer};
use super::layout::{ROUTERS, site_name};
use super::prefixes::check_prefix;
use crate::network::Network;

/// A prefix has the first of these components when it is signed, and the second once it is altered.
const GENUINE: &[u8; 7] = b"genuine";
const FORGED: &[u8; 7] = b"forgery";
/// The FIBs are looked at after each step. A validator first seeks a better certificate, so its refusal
/// may take several seconds.
const MAX_STEPS: u32 = 120;
const STEP: Duration = Duration::from_millis(500);

#[derive(Debug, Clone, Copy)]
pub(super) enum Forgery {
    /// The LSA is changed on the links that leave its origin, so its signature is wrong.
    Altered,
    /// The origin signs with a key that has the right name, but no right to it.
    Signed(FalseIssuer),
}

impl Forgery {
    pub(super) const ALL: [Self; 3] = [
        Self::Altered,
        Self::Signed(FalseIssuer::UnknownRoot),
        Self::Signed(FalseIssuer::OperatorOfAnotherSite),
    ];

    /// Has the neighbours of `origin` get a Name LSA with a forged prefix until one refuses it, and then
    /// has it behave again. Returns whether one did, and fails if the prefix enters any FIB.
    pub(super) fn attempt(
        self,
        origin: usize,
        network: &mut Network,
        authority: &mut Authority,
    ) -> Result<bool, String> {
        let config = network.sites[origin].config.clone();
        let credentials = network.sites[origin].credentials.clone();
        let site = site_name(&network.topology, origin);
        let forged = site.clone().with_generic(FORGED);
        let advertised = match self {
            Self::Altered => {
                network.tap = Some(Box::new(move |from, _, frame| {
                    if from == origin {
                        alter(frame);
                    }
                    true
                }));
                site.with_generic(GENUINE)
            }
            Self::Signed(issuer) => {
                network.sites[origin].credentials.routing = authority.forge(origin, issuer);
                forged.clone()
            }
        };
        if let Some(routing) = &mut network.sites[origin].config.routing {
            routing.prefixes.insert(advertised, 0);
        }
        network.reload(origin);
        let is_refused = await_refusal(&forged, network)?;

        network.tap = None;
        network.sites[origin].config = config;
        network.sites[origin].credentials = credentials;
        network.reload(origin);
        Ok(is_refused)
    }
}

fn await_refusal(forged: &Name, network: &mut Network) -> Result<bool, String> {
    let earlier = refusals(network);
    for _ in 0..MAX_STEPS {
        // One more step follows the first refusal, for the neighbours that are further away.
        let is_refused = refusals(network) > earlier;
        network.run_for(STEP);
        check_prefix(network, forged, None)?;
        if is_refused {
            return Ok(true);
        }
    }
    Ok(false)
}

fn alter(frame: &mut Vec<u8>) {
    match altered_interest(frame) {
        Some(interest) => *frame = interest,
        None => _ = replace_prefix(frame),
    }
}

/// Flooding carries an LSA in an Interest's parameters. Those need a new digest, or the Interest would be
/// dropped before any validator saw the LSA.
fn altered_interest(frame: &[u8]) -> Option<Vec<u8>> {
    let packet = Packet::decode(frame).ok()?;
    let interest = packet.as_interest()?;
    let mut parameters = interest.application_parameters()?.to_vec();
    replace_prefix(&mut parameters)?;
    let (name, _digest) = interest.name().split_last()?;
    let builder = InterestBuilder::new(name, interest.nonce()?);
    Some(InterestBuilder { parameters: Some(&parameters), ..builder }.encode())
}

/// Returns `None` if `bytes` do not have the genuine prefix.
fn replace_prefix(bytes: &mut [u8]) -> Option<()> {
    let start = bytes.windows(GENUINE.len()).position(|window| window == GENUINE)?;
    bytes[start..][..FORGED.len()].copy_from_slice(FORGED);
    Some(())
}

/// The LSAs and segments that the routers have refused since they started.
fn refusals(network: &Network) -> u64 {
    let routings = ROUTERS.filter_map(|router| network.plane(router)?.routing());
    routings.map(|routing| routing.nlsr.statistics().lsas_refused).sum()
}
