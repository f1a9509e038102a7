//! The read-only HTTP endpoint: metrics, health, and the status page.

mod server;

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::mpsc;
use std::time::Duration;

use http::{Method, Request, StatusCode, header};
use ndn_packet::Name;
use parking_lot::Mutex;
use serde_json::Value;
use server::Reply;

use super::{Message, Messages};
use crate::status::metrics;

const PATIENCE: Duration = Duration::from_secs(5);
/// Between queries, so that no client can keep the control thread from routing.
const REST: Duration = Duration::from_millis(10);
const PAGE: [&str; 3] = [
    include_str!("../../status/page.html"),
    include_str!("../../status/page.css"),
    include_str!("../../status/page.js"),
];
const PAGE_VIEWS: [&str; 5] = ["status", "faces", "neighbors", "lsdb", "routes"];
/// The page shows no more than this of any list.
const PAGE_ROWS: usize = 2000;

pub fn serve(address: SocketAddr, messages: Messages) -> std::io::Result<()> {
    let listener = TcpListener::bind(address)?;
    tracing::info!("the status page is at http://{}/", listener.local_addr()?);
    let site = Site { is_on_loopback: address.ip().is_loopback(), messages: Mutex::new(messages) };
    server::spawn(listener, move |request| {
        site.answer(request).unwrap_or_else(|| {
            Reply::text(StatusCode::SERVICE_UNAVAILABLE, "the control thread does not answer")
        })
    })
}

struct Site {
    is_on_loopback: bool,
    /// Locked, so that the control thread has one query at a time.
    messages: Mutex<Messages>,
}

impl Site {
    fn answer(&self, request: &Request<()>) -> Option<Reply> {
        Some(match request.uri().path() {
            _ if ![Method::GET, Method::HEAD].contains(request.method()) => {
                Reply::text(StatusCode::METHOD_NOT_ALLOWED, "this endpoint is read-only")
            }
            _ if self.is_on_loopback && names_another_host(request) => {
                Reply::text(StatusCode::FORBIDDEN, "use localhost or an address as the host")
            }
            "/" => Reply::ok(
                "text/html; charset=utf-8",
                PAGE[0].replace("/* style */", PAGE[1]).replace("/* script */", PAGE[2]),
            ),
            "/metrics" => Reply::ok(
                "text/plain; version=0.0.4; charset=utf-8",
                metrics::render(&self.query(["status", "cs", "faces", "neighbors"])?).ok()?,
            ),
            "/health" => health(&self.query(["status"])?[0]["routing"]),
            "/state.json" => Reply::ok("application/json", page_state(self.query(PAGE_VIEWS)?)),
            _ => Reply::text(StatusCode::NOT_FOUND, "try /, /metrics, /health or /state.json"),
        })
    }

    fn query<const N: usize>(&self, views: [&str; N]) -> Option<[Value; N]> {
        let (messages, (reply, answer)) = (self.messages.try_lock_for(PATIENCE)?, mpsc::channel());
        messages.send(Message::Query(views.map(|view| Name::from_words([view])).into(), reply));
        let values = answer.recv_timeout(PATIENCE);
        std::thread::sleep(REST);
        values.ok()?.try_into().ok()
    }
}

/// A web page elsewhere can point a name of its own at loopback, and so read what is served there.
fn names_another_host(request: &Request<()>) -> bool {
    let is_ours = |host: &str| {
        let name = host.split(':').next().unwrap_or_default();
        name.starts_with('[') || name == "localhost" || name.parse::<Ipv4Addr>().is_ok()
    };
    !request.headers().get_all(header::HOST).iter().all(|host| host.to_str().is_ok_and(is_ours))
}

fn health(routing: &Value) -> Reply {
    match routing["neighbors"].as_u64() > Some(0) && routing["neighbors_up"] == 0 {
        true => Reply::text(StatusCode::SERVICE_UNAVAILABLE, "no neighbor is up"),
        false => Reply::text(StatusCode::OK, "ok"),
    }
}

fn page_state(mut views: [Value; PAGE_VIEWS.len()]) -> String {
    views.iter_mut().filter_map(Value::as_array_mut).for_each(|rows| rows.truncate(PAGE_ROWS));
    PAGE_VIEWS.into_iter().zip(views).collect::<Value>().to_string()
}
