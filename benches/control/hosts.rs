//! 10,000 hosts register at one gateway, each from its own address and with its own key, whose
//! certificate the gateway must fetch. A neighbour sends it five Hellos a second meanwhile.

use std::net::{Ipv4Addr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::ensure;
use ndn_management::protocol::{Field, Parameters, Response};
use ndn_management::rib::origin;
use ndn_packet::{Data, InterestBuilder, Name};
use ndn_router::clock::unix_ms;
use ndn_router::cluster::Cluster;
use ndn_router::enrolment::{Terms, held};
use ndn_router::launch::wait_for;
use ndn_security::{Algorithm, SigningKey};

const HOSTS: u32 = 10_000;
const AT_ONCE: usize = 50;
const HELLOS: &str = "neighbors { hello-interval 0.2 }\n";
const GATEWAY: &str =
    "rib {\n readvertise_nlsr yes\n localhop_security { trust-anchor root.cert }\n}";

struct Host {
    address: Ipv4Addr,
    command: Vec<u8>,
    certificate: Vec<u8>,
}

fn host(number: u32, root: &SigningKey) -> anyhow::Result<Host> {
    let identity: Name = format!("/demo/host/{number}").parse()?;
    let key = SigningKey::generate(&identity, Algorithm::Ecdsa)?;
    let parameters = Parameters::named(&identity).with(Field::Origin, origin::CLIENT);
    let name = "/localhop/nfd/rib/register".parse::<Name>()?.with_generic(parameters.encode());
    Ok(Host {
        address: (0x7f01_0001 + number).into(),
        command: InterestBuilder::new(name.view(), number).sign(&key, unix_ms(), 0),
        certificate: Terms::default()
            .certify(&key.name, key.key.public_key(), root)?
            .wire()
            .to_vec(),
    })
}

fn register(hosts: &[Host], port: u16) -> anyhow::Result<()> {
    let (mut sockets, mut buffer) = (Vec::new(), [0; 2000]);
    for host in hosts {
        let socket = UdpSocket::bind((host.address, 0))?;
        socket.set_read_timeout(Some(Duration::from_secs(5)))?;
        socket.connect((Ipv4Addr::LOCALHOST, port)).and_then(|()| socket.send(&host.command))?;
        sockets.push(socket);
    }
    for (socket, host) in sockets.iter().zip(hosts) {
        socket.recv(&mut buffer).and_then(|_| socket.send(&host.certificate))?;
    }
    for socket in &sockets {
        let size = socket.recv(&mut buffer)?;
        let response = Response::decode(
            Data::decode(ndn_packet::Frame::decode(&buffer[..size])?.payload)?.content(),
        )?;
        ensure!(response.is_success(), "{response:?}");
    }
    Ok(())
}

pub fn run() -> anyhow::Result<()> {
    let cluster = Cluster::new(&["gateway", "neighbor"], &[(0, 1, 10)])?;
    let routers = [
        crate::start(&cluster, 0, &[HELLOS, GATEWAY].concat())?,
        crate::start(&cluster, 1, HELLOS)?,
    ];
    let (mut gateway, mut neighbor) = (routers[0].client()?, routers[1].client()?);
    let root = held(&cluster.authority()?, &"/demo".parse()?)?.0;
    let hosts = (0..HOSTS).map(|number| host(number, &root)).collect::<Result<Vec<_>, _>>()?;
    let began = Instant::now();
    println!("hosts  seconds");
    for (done, part) in (1..).zip(hosts.chunks(hosts.len() / 5)) {
        part.chunks(AT_ONCE).try_for_each(|hosts| register(hosts, cluster.ports[0]))?;
        println!("{:5}  {:7.2}", done * part.len(), began.elapsed().as_secs_f64());
    }
    let last = format!("explain/demo/host/{}", HOSTS - 1);
    wait_for("the last route", || Ok(neighbor.view(&last)?["entry"].is_string().then_some(())))?;
    let took = began.elapsed().as_secs_f64();
    let [own, other] = [gateway.view("status")?, neighbor.view("status")?]
        .map(|mut status| status["routing"]["statistics"].take());
    println!(
        "the neighbor has them after {took:.2} s and {} LSAs; adjacencies lost: {} and {}",
        own["lsas_originated"], own["adjacencies_lost"], other["adjacencies_lost"]
    );
    Ok(())
}
