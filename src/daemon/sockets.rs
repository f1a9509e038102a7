//! Opens what the workers need before they start.

use std::io::{self, ErrorKind};

use anyhow::{Context, bail};
use ndn_faces::ethernet::{self, Groups};
use ndn_faces::{interfaces, udp, xdp};
use ndn_management::faces::Listening;
use ndn_packet::face::FaceUri;
use nix::sched::{CpuSet, sched_getaffinity};
use nix::unistd::Pid;

use crate::config::{Config, DataplaneConfig};
use crate::dataplane::Transports;

const MAX_DEFAULT_WORKERS: usize = 8;

/// For each worker, the CPU to pin it to.
pub fn worker_cpus(config: &DataplaneConfig) -> anyhow::Result<Vec<Option<usize>>> {
    let mask = sched_getaffinity(Pid::from_raw(0))?;
    let allowed: Vec<_> =
        (0..CpuSet::count()).filter(|&cpu| mask.is_set(cpu) == Ok(true)).collect();
    // One CPU is left for the control thread and the applications. A cgroup's quota counts too.
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = config.workers.unwrap_or((available - 1).clamp(1, MAX_DEFAULT_WORKERS));
    let Some(named) = &config.pinning else { return Ok(vec![None; workers]) };
    if let Some(cpu) = named.iter().find(|cpu| !allowed.contains(cpu)) {
        bail!("dataplane lists CPU {cpu}, but this process may use only {allowed:?}");
    }
    // From the last CPU down, as the first usually takes the most interrupts.
    let chosen = if named.is_empty() { allowed.into_iter().rev().collect() } else { named.clone() };
    Ok(chosen.into_iter().cycle().take(workers).map(Some).collect())
}

/// Whether the host has no IPv6, which is no reason to stop.
pub fn is_missing_ipv6(address: std::net::SocketAddr, error: &io::Error) -> bool {
    address.is_ipv6()
        && address.ip().is_unspecified()
        && (error.kind() == ErrorKind::AddrNotAvailable
            || error.raw_os_error() == Some(nix::libc::EAFNOSUPPORT))
}

pub fn listening_failure(what: &str, error: io::Error) -> anyhow::Error {
    let remedy = match error.kind() {
        ErrorKind::AddrInUse => {
            "; stop the NFD or ndn-router that has it, or choose another in face_system"
        }
        ErrorKind::PermissionDenied => "; run as a user who may, or choose another in face_system",
        _ => "",
    };
    anyhow::anyhow!("cannot listen on {what}: {error}{remedy}")
}

/// One set of sockets for each worker. `config` is changed to say what could be opened.
pub fn open(
    config: &mut Config,
    workers: usize,
) -> anyhow::Result<(Vec<Transports>, Option<Groups>)> {
    let mut all: Vec<_> = (0..workers).map(|_| Transports::default()).collect();
    if let Some(listening) = config.management.faces.udp.as_mut().map(|udp| &mut udp.listening) {
        for mut address in listening.addresses() {
            address.set_port(listening.port);
            match udp::open(address, workers) {
                Ok(sockets) => all.iter_mut().zip(sockets).for_each(|(transports, socket)| {
                    listening.port = socket.1.local_address().port();
                    transports.udp.push(socket);
                }),
                Err(error) if is_missing_ipv6(address, &error) => {
                    tracing::warn!("UDP runs without IPv6: {error}");
                    listening.v6 = false;
                }
                Err(error) => {
                    return Err(listening_failure(&FaceUri::Udp(address).to_string(), error));
                }
            }
        }
    }
    if config.management.faces.ethernet.is_none() {
        return Ok((all, None));
    }
    match ethernet::open(workers, config.process.dataplane.ring_frames)
        .and_then(|rings| Ok((rings, Groups::open()?)))
    {
        Ok((rings, groups)) => {
            all.iter_mut()
                .zip(rings)
                .for_each(|(transports, ring)| transports.ethernet = Some(ring));
            open_xdp(&config.process.dataplane, &mut all);
            Ok((all, Some(groups)))
        }
        Err(error) => {
            let remedy = "it needs root, or `setcap cap_net_raw+ep` on this program";
            if let Some(user) = ethernet_user(config) {
                return Err(error).with_context(|| {
                    format!("{user} needs Ethernet, which cannot be opened ({remedy})")
                });
            }
            tracing::warn!("running without Ethernet: {error} ({remedy})");
            config.management.faces.ethernet = None;
            Ok((all, None))
        }
    }
}

/// Deals the queues of the chosen ports out to the workers.
fn open_xdp(config: &DataplaneConfig, all: &mut [Transports]) {
    let mut turns = (0..all.len()).cycle();
    for name in &config.xdp_ports {
        let open = || {
            let port = interfaces::list()?.into_iter().find(|port| port.name == *name);
            xdp::open(
                &port.ok_or(io::Error::other("there is no such interface"))?,
                config.ring_frames,
            )
        };
        let queues = match open() {
            Ok(queues) => queues,
            Err(error) => {
                let is_denied = error.kind() == ErrorKind::PermissionDenied;
                let remedy = if is_denied {
                    "; it needs root, or CAP_NET_ADMIN, CAP_BPF and CAP_IPC_LOCK"
                } else {
                    ""
                };
                tracing::warn!("{name} uses packet rings, as AF_XDP cannot start: {error}{remedy}");
                continue;
            }
        };
        let mode = if queues.iter().all(|(_, sender)| sender.is_zero_copy()) {
            "zero-copy"
        } else {
            "copy"
        };
        tracing::info!("{name} uses AF_XDP in {mode} mode, on {} queues", queues.len());
        for ((receiver, sender), worker) in queues.into_iter().zip(&mut turns) {
            all[worker].xdp.push(receiver);
            if let Some((_, ethernet)) = &mut all[worker].ethernet {
                ethernet.xdp.push(sender);
            }
        }
    }
}

/// Something in the configuration that cannot do without Ethernet.
fn ethernet_user(config: &Config) -> Option<String> {
    let is_ethernet = |uri: &FaceUri| matches!(uri, FaceUri::Ethernet(_));
    let neighbors = config.routing.iter().flat_map(|routing| &routing.neighbors);
    let neighbors = neighbors
        .filter(|n| is_ethernet(&n.face.remote))
        .map(|n| format!("the neighbor {}", n.name));
    let faces = config
        .faces
        .iter()
        .filter(|f| is_ethernet(&f.face.remote))
        .map(|f| format!("the face {}", f.face.remote));
    let discovery = config
        .routing
        .iter()
        .flat_map(|routing| &routing.discovery)
        .map(|_| "neighbor discovery".to_owned());
    neighbors.chain(faces).chain(discovery).next()
}

/// Makes a reloaded configuration agree with the threads and sockets that are `running`. Returns
/// the parts in which it differs from the configuration `at_start`.
pub fn keep_fixed(new: &mut Config, at_start: &Config, running: &Config) -> Vec<&'static str> {
    let udp_addresses = |config: &Config| {
        config
            .management
            .faces
            .udp
            .iter()
            .flat_map(|udp| udp.listening.addresses())
            .collect::<Vec<_>>()
    };
    let has_ethernet = |config: &Config| config.management.faces.ethernet.is_some();
    let differences = [
        ("dataplane, http, user or group", new.process != at_start.process),
        ("UDP's port or addresses", udp_addresses(new) != udp_addresses(at_start)),
        ("whether there is Ethernet", has_ethernet(new) != has_ethernet(at_start)),
    ];
    new.process.clone_from(&running.process);
    let (faces, open) = (&mut new.management.faces, &running.management.faces);
    match (&mut faces.udp, &open.udp) {
        (Some(udp), Some(open)) => {
            udp.listening = Listening { accepts: udp.listening.accepts, ..open.listening }
        }
        (udp, open) => udp.clone_from(open),
    }
    if faces.ethernet.is_some() != open.ethernet.is_some() {
        faces.ethernet.clone_from(&open.ethernet);
    }
    differences.into_iter().filter_map(|(what, differs)| differs.then_some(what)).collect()
}
