//! Who may connect to the Unix socket, and how far WebSocket clients are trusted.

use ndn_management::faces::Filter;

use crate::diagnostic::Result;
use crate::info::Node;
use crate::section::Section;
use crate::sections::face_system;

/// Any user's application may connect, as with NFD.
const DEFAULT_UNIX_MODE: u32 = 0o666;
const MAX_UNIX_MODE: u32 = 0o777;

/// What `face_system` says of the clients of `unix`, `websocket` and `wss`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListenerConfig {
    /// The permissions of the Unix socket's file. Connecting needs the right to write.
    pub unix_mode: u32,
    /// The name or number of that file's group, or `None` for the router's own.
    pub unix_group: Option<String>,
    /// The clients of `websocket`.
    pub websocket: WebSocketClients,
    /// The clients of `wss`.
    pub wss: WebSocketClients,
}

/// How far the clients of one WebSocket port are trusted.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct WebSocketClients {
    /// A connection has local scope if both of its addresses pass, and it is not through a proxy.
    pub local: Filter,
    /// The reverse proxies, whose `X-Forwarded-For` is believed.
    pub proxies: Filter,
}

impl Default for ListenerConfig {
    fn default() -> Self {
        let proxies = Filter { whitelist: Vec::new(), blacklist: Vec::new() };
        let websocket = WebSocketClients { local: face_system::loopback(), proxies };
        Self { unix_mode: DEFAULT_UNIX_MODE, unix_group: None, wss: websocket.clone(), websocket }
    }
}

pub(crate) fn read(top: &Section<'_>) -> Result<ListenerConfig> {
    let system = top.table("face_system")?;
    let unix = system.table("unix")?;
    let defaults = ListenerConfig::default();
    let websocket = read_clients(&system.table("websocket")?, &defaults.websocket)?;
    Ok(ListenerConfig {
        unix_mode: unix.get("mode", read_mode)?.unwrap_or(defaults.unix_mode),
        unix_group: unix.get("group", Node::string)?,
        // An operator who distrusts the clients of one port means those of the other too.
        wss: read_clients(&system.table("wss")?, &websocket)?,
        websocket,
    })
}

fn read_mode(node: &Node) -> Result<u32> {
    let mode = u32::from_str_radix(node.text()?, 8).ok().filter(|&mode| mode <= MAX_UNIX_MODE);
    mode.ok_or_else(|| node.error("must be an octal number up to 0777, such as 0660"))
}

fn read_clients(section: &Section<'_>, defaults: &WebSocketClients) -> Result<WebSocketClients> {
    let proxies = face_system::read_subnets(section, "proxies")?;
    let proxies = proxies.map(|whitelist| Filter { whitelist, blacklist: Vec::new() });
    Ok(WebSocketClients {
        local: face_system::read_local(section)?.unwrap_or_else(|| defaults.local.clone()),
        proxies: proxies.unwrap_or_else(|| defaults.proxies.clone()),
    })
}
