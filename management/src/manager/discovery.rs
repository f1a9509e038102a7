//! How a host's `ndn-autoconfig` finds this gateway.

use std::time::Duration;

use ndn_packet::face::FaceUri;
use ndn_packet::tlv::{self, Encode};
use ndn_packet::{DataBuilder, DigestSigner, FaceId, Name, Now};

use super::Manager;
use crate::Output;
use crate::protocol::kind;

pub fn hub_prefix() -> Name {
    Name::from_words(["localhop", "ndn-autoconf", "hub"])
}

impl Manager {
    pub(super) fn answer_hub_discovery(&self, face: FaceId, now: Now, out: &mut Output) {
        let Some(uri) =
            self.settings.gateway.hub_uri.clone().or_else(|| self.own_uri_towards(face))
        else {
            return;
        };
        let (name, mut content) =
            (hub_prefix().with_number(tlv::kind::VERSION, now.unix_ms), Vec::new());
        content.put(kind::URI, uri.as_bytes());
        out.reply(
            &DataBuilder::new(name.view(), &content)
                .freshness(Duration::from_secs(3600))
                .sign(&DigestSigner),
        );
    }

    /// Our UDP address on the link of `face`, IPv4 if there is one.
    fn own_uri_towards(&self, face: FaceId) -> Option<String> {
        let (link, listening) =
            (&self.faces.get(face)?.link, self.settings.faces.udp.as_ref()?.listening);
        let by_port = self.faces.interface_of(link);
        let interface =
            by_port.or_else(|| self.faces.interfaces_towards(link.remote_ip()?).next())?;
        let own = interface
            .networks
            .iter()
            .map(|network| network.addr())
            .filter(|&own| listening.serves(own))
            .min()?;
        Some(FaceUri::Udp((own, listening.port).into()).to_string())
    }
}
