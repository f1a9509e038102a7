use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream, UdpSocket};
use std::path::Path;
use std::process::{Command, Output};
use std::time::Duration;

use ndn_packet::{InterestBuilder, Name};
use ndn_router::client::Reply;
use ndn_router::cluster::Cluster;
use ndn_router::launch::{self, Launched};
use serde_json::Value;
use tempfile::TempDir;

pub fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

/// The program, under a cap of 400 MB of memory and 200 seconds of CPU.
pub fn program() -> Command {
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        r#"ulimit -d 400000 && ulimit -t 200 && WATCHDOG_PID=$$ exec "$0" "$@""#,
        env!("CARGO_BIN_EXE_ndn-router"),
    ]);
    shell.env_remove("NDN_CLIENT_PIB");
    shell
}

/// Runs a command line in `home`, on the socket of the router there.
pub fn attempt(home: &Path, line: &str) -> Output {
    let socket = format!("unix://{}", home.join("router.sock").display());
    program()
        .args(line.split(' '))
        .current_dir(home)
        .env("HOME", home)
        .env("NDN_CLIENT_TRANSPORT", socket)
        .output()
        .unwrap()
}

/// What a command that must succeed prints.
#[track_caller]
pub fn run(home: &Path, line: &str) -> String {
    let output = attempt(home, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn expect_failure(home: &Path, line: &str, code: i32, text: &str) {
    let output = attempt(home, line);
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(code) && said.contains(text),
        "{line}: {}, {said}",
        output.status
    );
}

pub fn json(home: &Path, line: &str) -> Value {
    serde_json::from_str(&run(home, &format!("{line} --json"))).unwrap()
}

#[track_caller]
pub fn until(what: &str, mut holds: impl FnMut() -> bool) {
    launch::wait_for(what, || Ok(holds().then_some(()))).unwrap();
}

const TWO_WORKERS: &str = "dataplane { workers 2 }\n";

/// A router without routing, and its UDP port.
pub fn forwarder(more: &str) -> (Launched, u16, TempDir) {
    let (home, port) = (tempfile::tempdir().unwrap(), launch::free_port().unwrap());
    (
        Launched::start(
            program(),
            home.path(),
            &(launch::loopback_faces(port) + TWO_WORKERS + more),
        )
        .unwrap(),
        port,
        home,
    )
}

pub fn start(cluster: &Cluster, own: usize, more: &str) -> Launched {
    Launched::start(program(), &cluster.home(own), &(cluster.config(own) + TWO_WORKERS + more))
        .unwrap()
}

/// Two signed routers, of which the first can fetch `/demo/b/news` from the second.
pub fn pair(more: &str) -> ([Launched; 2], Cluster) {
    let cluster = Cluster::new(&["a", "b"], &[(0, 1, 10)]).unwrap();
    let routers = [start(&cluster, 0, more), start(&cluster, 1, "")];
    routers[1].serve("/demo/b/news", 100);
    until("the first Data", || routers[0].fetches("/demo/b/news"));
    (routers, cluster)
}

pub trait Probe {
    fn view(&self, path: &str) -> Value;
    fn serve(&self, prefix: &str, size: usize);
    fn fetches(&self, prefix: &str) -> bool;
    fn drops(&self, reason: &str) -> u64;
    /// A figure of `/proc/ID/status`, in kB.
    fn memory(&self, key: &str) -> u64;
}

impl Probe for Launched {
    fn view(&self, path: &str) -> Value {
        self.client().unwrap().view(path).unwrap()
    }

    fn serve(&self, prefix: &str, size: usize) {
        self.client().unwrap().serve(&name(prefix), vec![b'x'; size]).unwrap();
    }

    fn fetches(&self, prefix: &str) -> bool {
        matches!(self.client().unwrap().ask(&new_interest(prefix)).unwrap(), Reply::Data(_))
    }

    fn drops(&self, reason: &str) -> u64 {
        self.view("status")["drops"][reason].as_u64().unwrap()
    }

    fn memory(&self, key: &str) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        status.split_once(key).unwrap().1.split_whitespace().nth(1).unwrap().parse().unwrap()
    }
}

pub fn new_interest(prefix: &str) -> Vec<u8> {
    let asked = name(prefix).with_generic(fastrand::u64(..).to_string());
    InterestBuilder::new(asked.view(), fastrand::u32(..)).lifetime(Duration::from_secs(2)).encode()
}

pub fn udp_peer(port: u16) -> UdpSocket {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    socket
        .connect((Ipv4Addr::LOCALHOST, port))
        .and_then(|()| socket.set_read_timeout(Some(Duration::from_secs(2))))
        .unwrap();
    socket
}

pub fn free_tcp_port() -> u16 {
    std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port()
}

/// The whole response to a request such as `GET /health`.
pub fn http(port: u16, request: &str, host: &str) -> String {
    let (mut stream, mut response) =
        (TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap(), String::new());
    write!(stream, "{request} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).map(|_| response).unwrap()
}

/// It goes past the test harness, which hides what a passing test prints.
pub fn skip(why: &str) {
    _ = writeln!(std::io::stderr(), "skipped {}: {why}", std::thread::current().name().unwrap());
}

/// Runs the calling test again in a network namespace of its own. Returns true only in there.
pub fn is_in_own_network() -> bool {
    const MARK: &str = "NDN_ROUTER_TEST_HAS_OWN_NETWORK";
    if std::env::var_os(MARK).is_some() {
        ip("link set lo up");
        return true;
    }
    if !Command::new("unshare")
        .args(["--net", "ip", "link"])
        .output()
        .is_ok_and(|output| output.status.success())
    {
        skip("it needs root and iproute2, for a network namespace");
        return false;
    }
    let mut again = Command::new("unshare");
    again.arg("--net").arg(std::env::current_exe().unwrap()).args([
        "--exact",
        "--nocapture",
        std::thread::current().name().unwrap(),
    ]);
    let output = again.env(MARK, "").stderr(std::process::Stdio::inherit()).output().unwrap();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stdout).contains("1 passed")
    );
    false
}

pub fn ip(line: &str) -> String {
    let output = Command::new("ip").args(line.split(' ')).output().unwrap();
    assert!(output.status.success(), "ip {line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Joins the ports `pN` and `qN`, whose addresses are `02:00:00:00:0N:01` and `02:00:00:00:0N:02`.
pub fn add_cable(number: u8) {
    let [one, other] = [("p", 1), ("q", 2)].map(|(side, end)| {
        format!(
            "name {side}{number} address 02:00:00:00:0{number}:0{end} numrxqueues 2 numtxqueues 2"
        )
    });
    ip(&format!("link add {one} type veth peer {other}"));
    ["p", "q"].iter().for_each(|side| _ = ip(&format!("link set {side}{number} up")));
}

/// A router of `cluster` that has Ethernet on the ports that `ports` matches.
pub fn start_on_ethernet(cluster: &Cluster, own: usize, ports: &str, more: &str) -> Launched {
    start(
        cluster,
        own,
        &format!(
            "face_system {{ ether {{\n mcast no\n whitelist {{ ifname {ports} }}\n}} }}\n{more}"
        ),
    )
}

pub fn ethernet_neighbor(cluster: &Cluster, other: usize, address: &str, port: &str) -> String {
    format!(
        "neighbors {{ neighbor {{\n name {}\n face-uri ether://[{address}]\n local-uri dev://{port}\n}} }}\n",
        cluster.name(other)
    )
}

/// Routers a and b at the ends of cable 1, which need not exist yet. b serves Data of 5,000 bytes.
pub fn ethernet_pair(more: [&str; 2]) -> ([Launched; 2], Cluster) {
    let cluster = Cluster::new(&["a", "b"], &[]).unwrap();
    let routers =
        [(0, "p1", "02:00:00:00:01:02"), (1, "q1", "02:00:00:00:01:01")].map(|(own, port, far)| {
            start_on_ethernet(
                &cluster,
                own,
                port,
                &(ethernet_neighbor(&cluster, 1 - own, far, port) + more[own]),
            )
        });
    routers[1].serve("/demo/b/news", 5000);
    (routers, cluster)
}
