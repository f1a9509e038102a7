//! Finds, without opening a socket, what would keep the router from starting or from working on this host.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use ndn_config::{Diagnostic, FullConfig};
use ndn_forwarder::strategy::Registry;

use super::configuration::{self, LoadedFiles};
use super::{listeners, privileges, sockets};

/// Returns each obstacle, at the line that causes it. The files may be meant for another host, so the
/// caller should show these as warnings.
pub(crate) fn obstacles(config: &FullConfig) -> Vec<Diagnostic> {
    let process = &config.core.process;
    let outcomes = [
        (
            "general.user",
            process.user.as_deref().and_then(|user| privileges::find_user(user).err()),
        ),
        (
            "general.group",
            process.group.as_deref().and_then(|group| privileges::find_group(group).err()),
        ),
        (
            "face_system.unix",
            config
                .listeners
                .unix_group
                .as_deref()
                .and_then(|group| listeners::find_socket_group(group).err()),
        ),
        ("dataplane.cpus", sockets::worker_cpus(&process.dataplane).err()),
    ];
    let mut obstacles = Vec::new();
    for (key, error) in outcomes {
        if let Some(error) = error {
            obstacles.push(
                config.location_of(key).diagnostic(format!("the router will not start: {error:#}")),
            );
        }
    }
    if let Some(routing) = &config.core.routing
        && let Some(file) =
            routing.state_dir.ancestors().find(|path| path.exists() && !path.is_dir())
    {
        let message = format!(
            "the router will not start: {} is not a folder; choose another state-dir",
            file.display()
        );
        obstacles.push(config.location_of("general.state-dir").diagnostic(message));
    }

    let listeners = tcp_listeners(config);
    for (index, (key, address)) in listeners.iter().enumerate() {
        if let Some((other_key, _)) =
            listeners[..index].iter().find(|(_, other)| overlap(*address, *other))
        {
            obstacles.push(config.location_of(key).diagnostic(format!(
                "the router will not start: {other_key} and {key} both use TCP port {}; give one another port",
                address.port()
            )));
        }
    }
    obstacles.dedup();
    obstacles
}

/// Warns of the dates of the certificate for `wss`, and of each file that the router reads at its start but
/// could not read again as `general.user`. Only root can find those out.
pub(crate) fn file_warnings(
    files: &[PathBuf],
    loaded: &LoadedFiles,
    registry: &Registry,
) -> anyhow::Result<Vec<Diagnostic>> {
    let config = &loaded.config;
    let mut warnings = Vec::new();
    if let Some(tls) = &loaded.copies.tls
        && let Some((_, fault)) = tls.date_fault(ndn_faces::clock::unix_ms())
    {
        let location = config.location_of("face_system.wss");
        warnings.push(location.diagnostic(format!("{fault}; check the clock, or renew it")));
    }
    let faults = privileges::with_rights_of(&config.core, || read_again(files, loaded, registry))?;
    let user = config.core.process.user.as_deref().unwrap_or_default();
    for fault in faults.into_iter().flatten() {
        let message = format!("once the router runs as {user}, {fault}");
        warnings.push(config.location_of("general.user").diagnostic(message));
    }
    Ok(warnings)
}

/// What fails now, and did not when the files were `loaded`.
fn read_again(files: &[PathBuf], loaded: &LoadedFiles, registry: &Registry) -> Vec<String> {
    let LoadedFiles { config, credentials: first, copies } = loaded;
    let mut faults = Vec::new();
    if let Err(error) = FullConfig::load(files, registry) {
        faults.push(format!("a reload will fail: {error}; let that user read it"));
    }
    let wss = config.wss.as_ref();
    match configuration::load_credentials(&config.core.trust, wss, copies, Duration::ZERO) {
        Ok((credentials, copies)) => {
            let new_notes = credentials.notes.iter().filter(|note| !first.notes.contains(note));
            faults.extend(new_notes.map(ToString::to_string));
            faults.extend(copies.tls.and_then(|tls| tls.fault).map(|fault| {
                format!("wss will take up no renewal: {fault}; let that user read it")
            }));
        }
        Err(error) => faults.push(format!("{error:#}")),
    }
    // The router gives the folder itself to its user, but not those above it.
    if let Some(routing) = &config.core.routing
        && routing
            .state_dir
            .metadata()
            .is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
    {
        let folder = routing.state_dir.display();
        faults.push(format!("it cannot reach {folder}; let that user enter the folders above it"));
    }
    faults
}

/// Each TCP address that the router would listen on, with the key that asks for it.
fn tcp_listeners(config: &FullConfig) -> Vec<(&'static str, SocketAddr)> {
    let faces = &config.core.management.faces;
    let channels = [
        ("face_system.tcp", faces.tcp.as_ref().map(|tcp| tcp.listening)),
        ("face_system.websocket", faces.websocket),
        ("face_system.wss", config.wss.as_ref().map(|wss| wss.listening)),
    ];
    let mut listeners = Vec::new();
    for (key, channel) in channels {
        let listening = channel.filter(|channel| channel.accepts);
        listeners.extend(
            listening
                .into_iter()
                .flat_map(|channel| channel.addresses())
                .map(|address| (key, address)),
        );
    }
    listeners.extend(config.core.process.http.map(|address| ("http.listen", address)));
    listeners
}

fn overlap(one: SocketAddr, other: SocketAddr) -> bool {
    let shares_address =
        one.ip() == other.ip() || one.ip().is_unspecified() || other.ip().is_unspecified();
    one.port() != 0
        && one.port() == other.port()
        && one.is_ipv4() == other.is_ipv4()
        && shares_address
}
