//! `ndn-router demo`.

use std::io::Write;
use std::net::SocketAddr;
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Args;
use ndn_packet::{Data, InterestBuilder, Name};
use serde_json::Value;

use super::table::write_rows;
use crate::client::{Client, Reply};
use crate::cluster::Cluster;
use crate::launch::{Launched, wait_for};

const ROUTERS: [&str; 4] = ["a", "b", "c", "d"];
const LINKS: [(usize, usize, u32); 4] = [(0, 1, 10), (1, 3, 10), (0, 2, 25), (2, 3, 25)];
const QUICK_AND_SMALL: &str = "neighbors { hello-interval 0.2 }\ndataplane { workers 1 }\n";
const PICTURE: &str = "
      10   b   10
    a             d   serves /demo/d/news
      25   c   25
";

/// Watch four signed routers on loopback find routes, carry data and heal. It needs no root and no file
#[derive(Args)]
#[command(after_help = "Examples:\n  ndn-router demo\n  ndn-router demo --http 127.0.0.1:9363")]
pub struct Demo {
    /// Serve router a's status page at this address, and keep running until Enter is pressed
    #[arg(long, value_name = "ADDRESS")]
    http: Option<SocketAddr>,
}

fn ways_to_news(client: &mut Client, count: usize) -> anyhow::Result<Value> {
    wait_for("routes", || {
        Ok(Some(client.view("explain/demo/d/news")?["next_hops"].take())
            .filter(|hops| hops.as_array().is_some_and(|hops| hops.len() == count)))
    })
}

/// Fetches something new at a, and says which neighbour's face brought it.
fn fetch(client: &mut Client) -> anyhow::Result<Option<String>> {
    let (before, name) =
        (client.view("faces")?, format!("/demo/d/news/{}", fastrand::u32(..)).parse::<Name>()?);
    let Reply::Data(wire) = client.ask(
        &InterestBuilder::new(name.view(), fastrand::u32(..))
            .lifetime(Duration::from_millis(50))
            .encode(),
    )?
    else {
        return Ok(None);
    };
    let (after, neighbors) = (client.view("faces")?, client.view("neighbors")?);
    // The Data is far larger than a Hello, so the face that grew most carried it.
    let bytes = |faces: &Value, id: &Value| {
        faces.as_array()?.iter().find(|face| face["id"] == *id)?["bytes_received"].as_i64()
    };
    let growth = |neighbor: &&Value| {
        Some(bytes(&after, &neighbor["face"])? - bytes(&before, &neighbor["face"])?)
    };
    let through = neighbors
        .as_array()
        .into_iter()
        .flatten()
        .max_by_key(growth)
        .and_then(|neighbor| neighbor["name"].as_str());
    Ok(Some(format!(
        "{} bytes of {name} came through {}",
        Data::decode(&wire)?.content().len(),
        through.unwrap_or_default()
    )))
}

impl Demo {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        writeln!(
            out,
            "Four routers, each a process on loopback:\n{PICTURE}\n1. Making a root key, and enrolling each router under it."
        )?;
        let cluster = Cluster::new(&ROUTERS, &LINKS)?;
        let start = |own: usize| {
            let http = self
                .http
                .filter(|_| own == 0)
                .map(|address| format!("http {{ listen {address} }}"));
            let config = cluster.config(own) + QUICK_AND_SMALL + &http.unwrap_or_default();
            Launched::start(Command::new(std::env::current_exe()?), &cluster.home(own), &config)
        };
        let (began, mut routers) =
            (Instant::now(), (0..ROUTERS.len()).map(start).collect::<Result<Vec<_>, _>>()?);
        routers[3].client()?.serve(&cluster.prefix(3), vec![b'n'; 8000])?;
        let mut at_a = routers[0].client()?;
        let (ways, columns) = (ways_to_news(&mut at_a, 2)?, ["cost", "remote", "path"]);
        writeln!(
            out,
            "\n2. {:.2?} after their start, a has learnt from signed LSAs two ways to /demo/d/news:\n",
            began.elapsed()
        )?;
        write_rows(&ways, &columns, out)?;
        writeln!(out, "\n3. Fetching at a: {}.", wait_for("data", || fetch(&mut at_a))?)?;

        drop(routers.remove(1));
        let (killed, fetched) = (Instant::now(), wait_for("data", || fetch(&mut at_a))?);
        writeln!(
            out,
            "\n4. Killed b without warning. {:.2?} later, {fetched}. The routes are now:\n",
            killed.elapsed()
        )?;
        write_rows(&ways_to_news(&mut at_a, 1)?, &columns, out)?;
        if let Some(address) = self.http {
            routers.push(start(1)?);
            writeln!(
                out,
                "\nRouter b is back, and a's status page is at http://{address}/. Press Enter to stop."
            )?;
            std::io::stdin().read_line(&mut String::new())?;
        }
        Ok(())
    }
}
