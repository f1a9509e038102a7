//! `ndn-router demo`: starts four routers as child processes, fetches Data across them, and kills
//! the one on the best path.

use std::io::Write;
use std::net::SocketAddr;
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Args;
use ndn_control::views::{Explanation, Face, Neighbor, NextHop};
use ndn_packet::{Data, InterestBuilder, Name};
use ndn_router_tools::client::{Client, Reply};
use ndn_router_tools::cluster::Cluster;
use ndn_router_tools::launch::{RouterProcess, wait_for};

use super::output::{Column, cell, write_table};
use super::view;

const LABELS: [&str; 4] = ["a", "b", "c", "d"];
const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const D: usize = 3;
/// The two ends and the cost of each link.
const LINKS: [(usize, usize, u32); 4] = [(A, B, 10), (B, D, 10), (A, C, 25), (C, D, 25)];
/// Each router notices a failure quickly, and takes little of the machine.
const SETTINGS: &str = "neighbors { hello-interval 0.2 }\ndataplane { workers 1 }\n";
const CONTENT_BYTES: usize = 8000;
/// It is short, so that an Interest that is lost with router b is soon followed by another.
const INTEREST_LIFETIME: Duration = Duration::from_millis(50);
const NEXT_HOP_COLUMNS: &[Column<NextHop>] = &[
    ("COST", |hop| cell(&hop.cost)),
    ("REMOTE", |hop| cell(&hop.remote)),
    ("PATH", |hop| cell(&hop.path)),
];
const PICTURE: &str = "
      10   b   10
    a             d   serves /demo/d/news
      25   c   25
";

/// Watch four signed routers on loopback find routes, carry data and heal. It needs no root and no file
#[derive(Args)]
#[command(after_help = "Examples:\n  ndn-router demo\n  ndn-router demo --http 127.0.0.1:9363")]
pub(super) struct Demo {
    /// Serve router a's status page at this address, and keep running until Enter is pressed
    #[arg(long, value_name = "ADDRESS")]
    http: Option<SocketAddr>,
}

impl Demo {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        writeln!(out, "Four routers, each a process on loopback:\n{PICTURE}")?;
        writeln!(out, "1. Making a root key, and enrolling each router under it.")?;
        let cluster = Cluster::new(&LABELS, &LINKS)?;
        let started_at = Instant::now();
        let router_a = self.start_router(&cluster, A)?;
        let router_b = self.start_router(&cluster, B)?;
        let _router_c = self.start_router(&cluster, C)?;
        let router_d = self.start_router(&cluster, D)?;
        router_d.client()?.serve(&cluster.prefix(D), vec![b'n'; CONTENT_BYTES])?;

        let mut consumer = router_a.client()?;
        let next_hops = wait_for_next_hops(&mut consumer, 2)?;
        writeln!(
            out,
            "\n2. {:.2?} after their start, a has learnt from signed LSAs two ways to /demo/d/news:\n",
            started_at.elapsed()
        )?;
        write_table(&next_hops, NEXT_HOP_COLUMNS, out)?;

        let fetched = wait_for("data", || fetch(&mut consumer))?;
        writeln!(out, "\n3. Fetching at a: {fetched}.")?;

        drop(router_b);
        let killed_at = Instant::now();
        let fetched = wait_for("data", || fetch(&mut consumer))?;
        writeln!(
            out,
            "\n4. Killed b without warning. {:.2?} later, {fetched}. The routes are now:\n",
            killed_at.elapsed()
        )?;
        write_table(&wait_for_next_hops(&mut consumer, 1)?, NEXT_HOP_COLUMNS, out)?;

        if let Some(address) = self.http {
            let _router_b = self.start_router(&cluster, B)?;
            writeln!(
                out,
                "\nRouter b is back, and a's status page is at http://{address}/. Press Enter to stop."
            )?;
            std::io::stdin().read_line(&mut String::new())?;
        }
        Ok(())
    }

    /// Starts a router, which is killed when the result is dropped.
    fn start_router(&self, cluster: &Cluster, index: usize) -> anyhow::Result<RouterProcess> {
        let mut config = cluster.config(index) + SETTINGS;
        if let Some(address) = self.http
            && index == A
        {
            config += &format!("http {{ listen {address} }}");
        }
        RouterProcess::start(Command::new(std::env::current_exe()?), &cluster.home(index), &config)
    }
}

/// Waits until the router has exactly `count` next hops for d's prefix, and returns them.
fn wait_for_next_hops(client: &mut Client, count: usize) -> anyhow::Result<Vec<NextHop>> {
    wait_for("routes", || {
        let Explanation { next_hops, .. } = view::fetch(client, "explain/demo/d/news")?;
        Ok((next_hops.len() == count).then_some(next_hops))
    })
}

/// Asks for a new name under d's prefix. If Data comes, says which neighbour brought it.
fn fetch(client: &mut Client) -> anyhow::Result<Option<String>> {
    let name: Name = format!("/demo/d/news/{}", fastrand::u32(..)).parse()?;
    let interest = InterestBuilder::new(name.view(), fastrand::u32(..)).lifetime(INTEREST_LIFETIME);
    let faces_before: Vec<Face> = view::fetch(client, "faces")?;
    let Reply::Data(wire) = client.express_interest(&interest.encode())? else { return Ok(None) };
    let faces_after: Vec<Face> = view::fetch(client, "faces")?;

    // The Data is far larger than a Hello, so the face that has received the most carried it.
    let growth = |neighbor: &&Neighbor| {
        let face = neighbor.face?;
        bytes_received(&faces_after, face)?.checked_sub(bytes_received(&faces_before, face)?)
    };
    let neighbors: Vec<Neighbor> = view::fetch(client, "neighbors")?;
    let busiest = neighbors.iter().max_by_key(growth);
    let through = busiest.map_or("", |neighbor| &neighbor.name);
    let size = Data::decode(&wire)?.content().len();
    Ok(Some(format!("{size} bytes of {name} came through {through}")))
}

fn bytes_received(faces: &[Face], id: u64) -> Option<u64> {
    faces.iter().find(|face| face.id == id).map(|face| face.bytes_received)
}
