//! Times the registration of 10,000 hosts at one gateway.
//!
//! Each host has its own loopback address and its own key, whose certificate the gateway must fetch.
//! Meanwhile a neighbour sends the gateway five Hellos a second, and the adjacency must stay up.

use std::net::{Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::ensure;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_management::rib::origin;
use ndn_packet::{Data, InterestBuilder, LpPacket, MAX_PACKET_SIZE, Name};
use ndn_router::client::Client;
use ndn_router::clock::unix_ms;
use ndn_router::cluster::Cluster;
use ndn_router::enrolment::{KeyParams, key_and_certificate};
use ndn_router::launch::wait_for;
use ndn_security::{Algorithm, CertifiedKey, SigningKey};
use serde_json::Value;

use crate::router;

const HOSTS: u32 = 10_000;
/// The hosts whose registrations are in progress at one time.
const CONCURRENT_HOSTS: usize = 50;
/// The hosts that register between two lines of output.
const HOSTS_PER_LINE: usize = 2000;
const FIRST_HOST_ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 1, 0, 1);
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);

const GATEWAY: usize = 0;
const NEIGHBOR: usize = 1;
const HELLO_SETTINGS: &str = "neighbors { hello-interval 0.2 }\n";
const GATEWAY_SETTINGS: &str =
    "rib {\n readvertise_nlsr yes\n localhop_security { trust-anchor root.cert }\n}";

/// A host's packets, signed before the timing starts.
struct Host {
    address: Ipv4Addr,
    /// The signed Interest that registers its prefix.
    command: Vec<u8>,
    certificate: Vec<u8>,
}

impl Host {
    fn new(number: u32, root: &SigningKey) -> anyhow::Result<Self> {
        let identity: Name = format!("/demo/host/{number}").parse()?;
        let key = SigningKey::generate(&identity, Algorithm::Ecdsa)?;
        let certificate = KeyParams::default().certify_by(
            &key.name,
            key.key.public_key(),
            &CertifiedKey::new(root.clone(), None),
        )?;
        let parameters = ControlParameters::named(&identity).with(Field::Origin, origin::CLIENT);
        let name = "/localhop/nfd/rib/register".parse::<Name>()?.with_generic(parameters.encode());
        Ok(Self {
            address: Ipv4Addr::from_bits(FIRST_HOST_ADDRESS.to_bits() + number),
            command: InterestBuilder::new(name.view(), number).sign(&key, unix_ms(), 0),
            certificate: certificate.wire().to_vec(),
        })
    }
}

/// Registers `hosts` concurrently with the gateway that listens on `port`.
fn register(hosts: &[Host], port: u16) -> anyhow::Result<()> {
    let mut sockets = Vec::new();
    let mut buffer = [0; MAX_PACKET_SIZE];
    for host in hosts {
        let socket = UdpSocket::bind((host.address, 0))?;
        socket.set_read_timeout(Some(REPLY_TIMEOUT))?;
        socket.connect((Ipv4Addr::LOCALHOST, port))?;
        socket.send(&host.command)?;
        sockets.push(socket);
    }
    // The gateway's first packet to each host is an Interest for its certificate.
    for (socket, host) in sockets.iter().zip(hosts) {
        socket.recv(&mut buffer)?;
        socket.send(&host.certificate)?;
    }
    for socket in &sockets {
        let size = socket.recv(&mut buffer)?;
        let data = Data::decode(LpPacket::decode(&buffer[..size])?.payload)?;
        let response = ControlResponse::decode(data.content())?;
        ensure!(response.is_success(), "{response:?}");
    }
    Ok(())
}

fn routing_statistics(client: &mut Client) -> anyhow::Result<Value> {
    Ok(client.view("status")?["routing"]["statistics"].take())
}

pub(crate) fn run() -> anyhow::Result<()> {
    let cluster = Cluster::new(&["gateway", "neighbor"], &[(GATEWAY, NEIGHBOR, 10)])?;
    let routers = [
        router::start(&cluster, GATEWAY, &[HELLO_SETTINGS, GATEWAY_SETTINGS].concat())?,
        router::start(&cluster, NEIGHBOR, HELLO_SETTINGS)?,
    ];
    let mut gateway = routers[GATEWAY].client()?;
    let mut neighbor = routers[NEIGHBOR].client()?;
    let (root, _) = key_and_certificate(&cluster.authority()?, &"/demo".parse()?)?;
    let hosts = (0..HOSTS).map(|number| Host::new(number, &root)).collect::<Result<Vec<_>, _>>()?;

    println!("hosts  seconds");
    let start = Instant::now();
    let mut registered = 0;
    for batch in hosts.chunks(CONCURRENT_HOSTS) {
        register(batch, cluster.ports[GATEWAY])?;
        registered += batch.len();
        if registered % HOSTS_PER_LINE == 0 {
            println!("{registered:5}  {:7.2}", start.elapsed().as_secs_f64());
        }
    }
    let last_route = format!("explain/demo/host/{}", HOSTS - 1);
    wait_for("the last route", || {
        let has_route = neighbor.view(&last_route)?["entry"].is_string();
        Ok(has_route.then_some(()))
    })?;
    let seconds = start.elapsed().as_secs_f64();

    let at_gateway = routing_statistics(&mut gateway)?;
    let at_neighbor = routing_statistics(&mut neighbor)?;
    println!(
        "the neighbor has them after {seconds:.2} s and {} LSAs; adjacencies lost: {} and {}",
        at_gateway["lsas_originated"],
        at_gateway["adjacencies_lost"],
        at_neighbor["adjacencies_lost"]
    );
    Ok(())
}
