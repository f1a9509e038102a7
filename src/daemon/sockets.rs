//! Decides how many workers there are, and opens their sockets while the process still has its
//! privileges.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;

use anyhow::{Context, bail};
use ndn_config::{Config, DataplaneConfig, LinkConfig, ProcessConfig};
use ndn_dataplane::Channels;
use ndn_faces::interfaces;
use ndn_faces::transport::ethernet::xdp::{self, XdpReceiver, XdpSender};
use ndn_faces::transport::ethernet::{self, EthernetChannel, Groups};
use ndn_faces::transport::udp::{self, CalledAddressWatch, UdpChannel};
use ndn_management::faces::ChannelSettings;
use ndn_packet::face::FaceUri;
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::{Pid, Uid};

const MAX_DEFAULT_WORKERS: usize = 8;

/// One entry for each worker to start: the CPU to pin it to, if pinning is configured.
pub(super) fn worker_cpus(config: &DataplaneConfig) -> anyhow::Result<Vec<Option<usize>>> {
    let mask = sched_getaffinity(Pid::from_raw(0))?;
    let allowed: Vec<_> =
        (0..CpuSet::count()).filter(|&cpu| mask.is_set(cpu) == Ok(true)).collect();
    // One CPU is left for the control thread and the applications. A cgroup's quota counts too.
    let available = std::thread::available_parallelism().map_or(1, usize::from);
    let workers = config.workers.unwrap_or((available - 1).clamp(1, MAX_DEFAULT_WORKERS));
    let Some(named) = &config.pinning else { return Ok(vec![None; workers]) };
    if let Some(cpu) = named.iter().find(|&&cpu| !can_run_on(cpu)) {
        bail!("dataplane lists CPU {cpu}, which is offline or outside this process's cpuset");
    }
    // From the last CPU down, as the first usually takes the most interrupts.
    let chosen = if named.is_empty() { allowed.into_iter().rev().collect() } else { named.clone() };
    Ok(chosen.into_iter().cycle().take(workers).map(Some).collect())
}

/// Whether a thread can be pinned to `cpu`. One that `isolcpus` keeps out of the inherited mask can be.
fn can_run_on(cpu: usize) -> bool {
    let pin_own_thread = move || {
        let mut only = CpuSet::new();
        only.set(cpu).and_then(|()| sched_setaffinity(Pid::from_raw(0), &only)).is_ok()
    };
    std::thread::spawn(pin_own_thread).join().unwrap_or(false)
}

/// The largest receive buffer that the host gives a process without `CAP_NET_ADMIN`, in bytes.
pub(super) fn receive_buffer_limit() -> Option<u64> {
    std::fs::read_to_string("/proc/sys/net/core/rmem_max").ok()?.trim().parse().ok()
}

/// Whether the host has no IPv6, which is no reason to stop.
pub(super) fn is_missing_ipv6(address: SocketAddr, error: &io::Error) -> bool {
    address.is_ipv6()
        && address.ip().is_unspecified()
        && (error.kind() == ErrorKind::AddrNotAvailable
            || error.raw_os_error() == Some(nix::libc::EAFNOSUPPORT))
}

/// The error for a socket that cannot listen on `what`, with the likely remedy.
pub(super) fn listening_failure(what: &str, error: io::Error) -> anyhow::Error {
    let remedy = match error.kind() {
        ErrorKind::AddrInUse => {
            "; stop the NFD or ndn-router that has it, or choose another in face_system"
        }
        ErrorKind::PermissionDenied => "; run as a user who may, or choose another in face_system",
        _ => "",
    };
    anyhow::anyhow!("cannot listen on {what}: {error}{remedy}")
}

/// The sockets that many faces share.
pub(super) struct SharedSockets {
    /// Those of each worker.
    pub(super) channels: Vec<Channels>,
    /// The socket that joins Ethernet groups, or `None` if the router runs without Ethernet.
    pub(super) groups: Option<Groups>,
    /// One for each IP version of UDP.
    pub(super) called_addresses: Vec<CalledAddressWatch>,
}

/// Opens the sockets of so many workers. `config` is changed to say what could be opened.
pub(super) fn open(
    config: &mut Config,
    links: &LinkConfig,
    workers: usize,
) -> anyhow::Result<SharedSockets> {
    let mut channels: Vec<_> = (0..workers).map(|_| Channels::default()).collect();
    let called_addresses = open_udp(config, links, &mut channels)?;
    let groups = open_ethernet(config, &mut channels)?;
    Ok(SharedSockets { channels, groups, called_addresses })
}

/// Listens on each IP version. If the port is 0, the one that the first version gets serves both.
fn open_udp(
    config: &mut Config,
    links: &LinkConfig,
    all: &mut [Channels],
) -> anyhow::Result<Vec<CalledAddressWatch>> {
    let mut watches = Vec::new();
    let Some(settings) = &mut config.management.faces.udp else { return Ok(watches) };
    let listening = &mut settings.listening;
    let offload = if links.udp_offload { udp::Offload::On } else { udp::Offload::Off };
    for mut address in listening.addresses() {
        address.set_port(listening.port);
        match udp::open_with(address, all.len(), offload) {
            Ok(sockets) => {
                if let Some((_, sender)) = sockets.first() {
                    watches.push(sender.watch_called_addresses()?);
                }
                for (channels, (receiver, sender)) in all.iter_mut().zip(sockets) {
                    listening.port = sender.local_address().port();
                    channels.push(UdpChannel::new(receiver, sender));
                }
            }
            Err(error) if is_missing_ipv6(address, &error) => {
                tracing::warn!("UDP runs without IPv6: {error}");
                listening.v6 = false;
            }
            Err(error) => return Err(listening_failure(&FaceUri::Udp(address).to_string(), error)),
        }
    }
    Ok(watches)
}

/// Opens the packet rings and AF_XDP sockets. If the process may not, it runs without Ethernet,
/// unless the configuration needs it.
fn open_ethernet(config: &mut Config, all: &mut [Channels]) -> anyhow::Result<Option<Groups>> {
    if config.management.faces.ethernet.is_none() {
        return Ok(None);
    }
    let opened =
        ethernet::open_for_mtu(all.len(), config.process.dataplane.ring_frames, ring_mtu(config))
            .and_then(|rings| Ok((rings, Groups::open()?)));
    let (rings, groups) = match opened {
        Ok(opened) => opened,
        Err(error) => {
            let remedy = "it needs root, or `setcap cap_net_raw+ep` on this program";
            if let Some(what) = what_needs_ethernet(config) {
                return Err(error).with_context(|| {
                    format!("{what} needs Ethernet, which cannot be opened ({remedy})")
                });
            }
            tracing::warn!("running without Ethernet: {error} ({remedy})");
            config.management.faces.ethernet = None;
            return Ok(None);
        }
    };
    // The AF_XDP queues of all ports go to the workers in turn.
    let mut xdp_by_worker: Vec<_> = all.iter().map(|_| Vec::new()).collect();
    for (index, queue) in open_xdp(&config.process.dataplane).into_iter().enumerate() {
        xdp_by_worker[index % all.len()].push(queue);
    }
    for ((channels, (receiver, mut sender)), queues) in all.iter_mut().zip(rings).zip(xdp_by_worker)
    {
        let (xdp_receivers, xdp_senders): (Vec<_>, _) = queues.into_iter().unzip();
        sender.xdp = xdp_senders;
        channels.push(EthernetChannel::new(receiver, sender));
        for receiver in xdp_receivers {
            channels.push(receiver);
        }
    }
    Ok(Some(groups))
}

/// The payload that a ring's slots must hold. Many hosts have jumbo ports and no use for NDN on
/// Ethernet, so the rings grow only for a configuration that needs it.
fn ring_mtu(config: &Config) -> usize {
    let ports =
        what_needs_ethernet(config).and_then(|_| interfaces::list().ok()).unwrap_or_default();
    let mtus = ports.iter().filter(|port| port.address.is_some()).map(|port| port.mtu);
    mtus.fold(ethernet::STANDARD_MTU, usize::max)
}

/// Does now what `user` will have no right to do, so that peers and ports still get send queues of
/// their own. A failure is no reason to stop, as they can share one.
pub(super) fn prepare_for_user(all: &mut [Channels], user: Uid) {
    let mut outcome = Ok(());
    for channel in all.iter_mut().flat_map(Channels::iter_mut) {
        outcome = outcome.and(channel.reserve_sockets());
    }
    // No socket can join a port once another user owns it, so this comes after all have been opened.
    for channel in all.iter_mut().flat_map(Channels::iter_mut) {
        outcome = outcome.and(channel.change_owner(user.as_raw()));
    }
    if let Err(error) = outcome {
        tracing::warn!("some peers may have to share a send queue, for lack of sockets: {error}");
    }
}

/// Opens every queue of the chosen ports. A port on which that fails is left to the packet rings.
fn open_xdp(config: &DataplaneConfig) -> Vec<(XdpReceiver, XdpSender)> {
    let mut all_queues = Vec::new();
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
        all_queues.extend(queues);
    }
    all_queues
}

/// Names something in the configuration that cannot do without Ethernet.
fn what_needs_ethernet(config: &Config) -> Option<String> {
    let is_ethernet = |uri: &FaceUri| matches!(uri, FaceUri::Ethernet(_));
    let neighbors = config.routing.iter().flat_map(|routing| &routing.neighbors);
    let neighbors = neighbors
        .filter(|neighbor| is_ethernet(&neighbor.face.remote))
        .map(|neighbor| format!("the neighbor {}", neighbor.name));
    let faces = config
        .faces
        .iter()
        .filter(|entry| is_ethernet(&entry.face.remote))
        .map(|entry| format!("the face {}", entry.face.remote));
    let discovery = config
        .routing
        .iter()
        .flat_map(|routing| &routing.discovery)
        .map(|_| "neighbor discovery".to_owned());
    neighbors.chain(faces).chain(discovery).next()
}

/// Undoes, in a reloaded configuration, the changes that the `running` threads and sockets cannot
/// follow. Returns those parts in which it differs from the configuration `at_start`, which need a
/// restart.
pub(super) fn keep_fixed(
    new: &mut Config,
    at_start: &Config,
    running: &Config,
) -> Vec<&'static str> {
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
    let http = new.process.http;
    let with_new_http = |process: &ProcessConfig| ProcessConfig { http, ..process.clone() };
    let differences = [
        ("dataplane, user or group", new.process != with_new_http(&at_start.process)),
        ("UDP's port or addresses", udp_addresses(new) != udp_addresses(at_start)),
        ("whether there is Ethernet", has_ethernet(new) != has_ethernet(at_start)),
    ];
    new.process = with_new_http(&running.process);
    let faces = &mut new.management.faces;
    let open = &running.management.faces;
    match (&mut faces.udp, &open.udp) {
        (Some(udp), Some(open)) => {
            udp.listening = ChannelSettings { accepts: udp.listening.accepts, ..open.listening }
        }
        (udp, open) => udp.clone_from(open),
    }
    if faces.ethernet.is_some() != open.ethernet.is_some() {
        faces.ethernet.clone_from(&open.ethernet);
    }
    differences.into_iter().filter_map(|(what, differs)| differs.then_some(what)).collect()
}
