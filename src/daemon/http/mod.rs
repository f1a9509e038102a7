//! The read-only HTTP endpoint: metrics, health, and the status page.

mod server;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::mpsc;
use std::time::Duration;

use http::{Method, Request, StatusCode, header};
use ndn_control::status::metrics;
use ndn_control::views::{Face, LsdbRouter, Neighbor, Route, RoutePage, Status};
use ndn_faces::listener::listen_blocking;
use ndn_packet::Name;
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(super) use self::server::HttpServer;
use self::server::Response;
use super::messages::{Message, MessageQueue};

/// How long a request waits for its turn, and again for the control thread's reply.
const QUERY_TIMEOUT: Duration = Duration::from_secs(5);
/// The pause between queries, so that no client can keep the control thread from routing.
const QUERY_GAP: Duration = Duration::from_millis(10);

const PAGE_HTML: &str = include_str!("page/page.html");
const PAGE_STYLE: &str = include_str!("page/page.css");
const PAGE_SCRIPT: &str = include_str!("page/page.js");
/// The page shows no more than this of any list.
const MAX_PAGE_ROWS: usize = 2000;

/// Listens on `address`, and serves from other threads until the result is dropped.
pub(super) fn serve(address: SocketAddr, messages: MessageQueue) -> std::io::Result<HttpServer> {
    let listener = listen_blocking(address)?;
    tracing::info!("the status page is at http://{}/", listener.local_addr()?);
    let handler =
        Handler { is_on_loopback: address.ip().is_loopback(), messages: Mutex::new(messages) };
    server::spawn(listener, move |request| handler.respond(request))
}

/// What the page's script reads from `/state.json`.
#[derive(Serialize)]
struct PageState {
    status: Status,
    faces: Vec<Face>,
    neighbors: Vec<Neighbor>,
    lsdb: Vec<LsdbRouter>,
    routes: Vec<Route>,
}

struct Handler {
    is_on_loopback: bool,
    /// The lock is held for a whole query, so that the control thread has one at a time.
    messages: Mutex<MessageQueue>,
}

impl Handler {
    fn respond(&self, request: &Request<()>) -> Response {
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            return Response::text(StatusCode::METHOD_NOT_ALLOWED, "this endpoint is read-only");
        }
        if self.is_on_loopback && names_another_host(request) {
            return Response::text(
                StatusCode::FORBIDDEN,
                "use localhost or an address as the host",
            );
        }
        let response = match request.uri().path() {
            "/" => Some(page()),
            "/state.json" => self.page_state(),
            "/metrics" => self.metrics(),
            "/health" => self.health(),
            _ => Some(Response::text(
                StatusCode::NOT_FOUND,
                "try /, /metrics, /health or /state.json",
            )),
        };
        response.unwrap_or_else(|| {
            Response::text(StatusCode::SERVICE_UNAVAILABLE, "the control thread does not answer")
        })
    }

    fn page_state(&self) -> Option<Response> {
        // Only the first page of the routes is built, however many there are.
        let [status, faces, neighbors, lsdb, route_page] =
            self.query(["status", "faces", "neighbors", "lsdb", "route-page"])?;
        let state = PageState {
            status: decode(status)?,
            faces: first_rows(decode(faces)?),
            neighbors: first_rows(decode(neighbors)?),
            lsdb: first_rows(decode(lsdb)?),
            routes: first_rows(decode::<RoutePage>(route_page)?.routes),
        };
        Some(Response::ok("application/json", serde_json::to_string(&state).ok()?))
    }

    /// The counters, in the text format of Prometheus.
    fn metrics(&self) -> Option<Response> {
        let views = self.query(["status", "cs", "faces", "neighbors"])?;
        let text = metrics::render(&views).ok()?;
        Some(Response::ok("text/plain; version=0.0.4; charset=utf-8", text))
    }

    /// A router is healthy unless it has neighbours and all of them are down.
    fn health(&self) -> Option<Response> {
        let [status] = self.query(["status"])?;
        let routing = decode::<Status>(status)?.routing;
        if routing.is_some_and(|routing| routing.neighbors > 0 && routing.neighbors_up == 0) {
            Some(Response::text(StatusCode::SERVICE_UNAVAILABLE, "no neighbor is up"))
        } else {
            Some(Response::text(StatusCode::OK, "ok"))
        }
    }

    /// Asks the control thread for status views. Returns `None` if it does not answer in time.
    fn query<const N: usize>(&self, views: [&str; N]) -> Option<[Value; N]> {
        let views = views.map(|view| Name::from_words([view])).into();
        let (reply, receiver) = mpsc::channel();
        let messages = self.messages.try_lock_for(QUERY_TIMEOUT)?;
        messages.send(Message::StatusQuery { views, reply });
        let values = receiver.recv_timeout(QUERY_TIMEOUT);
        std::thread::sleep(QUERY_GAP);
        values.ok()?.try_into().ok()
    }
}

fn decode<T: DeserializeOwned>(view: Value) -> Option<T> {
    serde_json::from_value(view).ok()
}

fn first_rows<T>(mut rows: Vec<T>) -> Vec<T> {
    rows.truncate(MAX_PAGE_ROWS);
    rows
}

fn page() -> Response {
    let html = PAGE_HTML.replace("/* style */", PAGE_STYLE).replace("/* script */", PAGE_SCRIPT);
    Response::ok("text/html; charset=utf-8", html)
}

/// Guards against DNS rebinding, in which a web page from elsewhere points its own host name at
/// loopback to read what is served there.
fn names_another_host(request: &Request<()>) -> bool {
    let mut hosts = request.headers().get_all(header::HOST).iter();
    !hosts.all(|host| host.to_str().is_ok_and(is_localhost_or_address))
}

fn is_localhost_or_address(host_and_port: &str) -> bool {
    let host = host_and_port.split(':').next().unwrap_or_default();
    let is_ipv6 = host.starts_with('[');
    is_ipv6 || host == "localhost" || host.parse::<Ipv4Addr>().is_ok()
}
