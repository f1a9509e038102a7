//! Decides who a WebSocket client is, and whether it is local.

use ndn_config::{ListenerConfig, WebSocketClients};
use ndn_management::faces::Face;
use ndn_packet::face::Flow;

use crate::daemon::admission::{Accepted, Origin};
use crate::daemon::messages::Upgraded;

/// The connection of a client whose handshake is complete.
pub(super) fn describe(client: Upgraded, config: &ListenerConfig) -> Accepted {
    let Upgraded { socket, flow, has_tls } = client;
    let (scheme, settings) = if has_tls { ("wss", &config.wss) } else { ("ws", &config.websocket) };
    let forwarding = socket.forwarding();
    let mut peer = flow.remote;
    // Any other proxy might pass on what a visitor has written in that field.
    if let Some(client) = forwarding.client.filter(|_| is_from_proxy(flow, settings)) {
        peer.set_ip(client);
    }
    Accepted {
        transport: socket,
        origin: Origin::Tcp { flow, client: peer.ip() },
        remote_uri: format!("wsclient://{peer}"),
        local_uri: format!("{scheme}://{}", flow.local),
        is_local: !forwarding.is_forwarded && may_be_local(flow, settings),
    }
}

/// Whether `face` is a WebSocket with a local scope that `config` would not give it.
pub(super) fn has_lost_local_scope(face: &Face, config: &ListenerConfig) -> bool {
    let settings = match face.local_uri.split_once(':') {
        Some(("ws", _)) => &config.websocket,
        Some(("wss", _)) => &config.wss,
        _ => return false,
    };
    face.spec.is_local && face.flow().is_some_and(|flow| !may_be_local(flow, settings))
}

fn is_from_proxy(flow: Flow, settings: &WebSocketClients) -> bool {
    settings.proxies.passes_address(flow.remote.ip())
}

fn may_be_local(flow: Flow, settings: &WebSocketClients) -> bool {
    let passes =
        [flow.local, flow.remote].iter().all(|end| settings.local.passes_address(end.ip()));
    passes && !is_from_proxy(flow, settings)
}
