//! Lets a host's `ndn-autoconfig` find this gateway. See "NDN hub discovery procedure" in that
//! program's manual, stage 1: multicast discovery.

use std::net::SocketAddr;
use std::time::Duration;

use ndn_packet::face::FaceUri;
use ndn_packet::tlv::{self, Encode};
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Name, Now};

use crate::faces::FaceTable;
use crate::gateway::GatewaySettings;
use crate::output::Output;
use crate::protocol::types;

const FRESHNESS_PERIOD: Duration = Duration::from_secs(3600);

/// The name of the Interest that a host sends on its multicast faces.
pub(super) fn prefix() -> Name {
    Name::from_words(["localhop", "ndn-autoconf", "hub"])
}

/// Answers with the FaceUri that the host behind `face` should connect to.
pub(super) fn answer(
    face: FaceId,
    settings: &GatewaySettings,
    faces: &FaceTable,
    now: Now,
    out: &mut Output,
) {
    let configured = settings.hub_uri.clone();
    let Some(uri) = configured.or_else(|| own_uri_towards(face, faces)) else {
        let reason = "this router has no UDP address on that link";
        tracing::debug!(%face, reason, "dropped a hub discovery request");
        return;
    };
    let name = prefix().with_number(tlv::types::VERSION_NAME_COMPONENT, now.unix_ms);
    let mut content = Vec::new();
    content.put(types::URI, uri.as_bytes());
    let data = DataBuilder::new(name.view(), &content).freshness(FRESHNESS_PERIOD);
    out.send_data(&data.sign(&DigestSigner));
}

/// This router's UDP address on the link of `face`. IPv4 addresses sort first, so it is one of
/// those if there is any.
fn own_uri_towards(face: FaceId, faces: &FaceTable) -> Option<String> {
    let link = &faces.get(face)?.link;
    let channel = faces.settings().udp.as_ref()?.listening;
    let interface = match faces.interface_of(link) {
        Some(interface) => interface,
        None => faces.interfaces_towards(link.remote_ip()?).next()?,
    };
    let addresses = interface.networks.iter().map(|network| network.addr());
    let address = addresses.filter(|&address| channel.supports_family_of(address)).min()?;
    Some(FaceUri::Udp(SocketAddr::new(address, channel.port)).to_string())
}
