//! The read-only HTTP endpoint: metrics, health, and the status page.

use std::net::SocketAddr;
use std::sync::mpsc;
use std::time::Duration;

use ndn_packet::Name;
use serde_json::Value;
use tiny_http::{Header, Method, Request, Response, Server};

use super::{Message, Messages};
use crate::status::metrics;

const PATIENCE: Duration = Duration::from_secs(5);
/// Between requests, so that no client can keep the control thread from routing.
const REST: Duration = Duration::from_millis(10);
const TEXT: &str = "text/plain; charset=utf-8";
const HEADERS: [(&str, &str); 3] = [
    ("Cache-Control", "no-store"),
    ("X-Content-Type-Options", "nosniff"),
    (
        "Content-Security-Policy",
        "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
         connect-src 'self'",
    ),
];
const PAGE: [&str; 3] = [
    include_str!("../status/page.html"),
    include_str!("../status/page.css"),
    include_str!("../status/page.js"),
];
const PAGE_VIEWS: [&str; 5] = ["status", "faces", "neighbors", "lsdb", "routes"];
/// The page shows no more than this of any list.
const PAGE_ROWS: usize = 2000;

pub fn serve(address: SocketAddr, messages: Messages) -> anyhow::Result<()> {
    let server = Server::http(address).map_err(anyhow::Error::from_boxed)?;
    tracing::info!("the status page is at http://{}/", server.server_addr());
    std::thread::Builder::new().name("http".into()).spawn(move || {
        while let Ok(request) = server.recv() {
            let (code, kind, body) = answer(&request, address, &messages).unwrap_or((
                503,
                TEXT,
                "the control thread does not answer\n".into(),
            ));
            let headers = HEADERS.into_iter().chain([("Content-Type", kind)]);
            let headers = headers.filter_map(|(name, value)| Header::from_bytes(name, value).ok());
            let response = Response::from_string(body).with_status_code(code);
            _ = request.respond(headers.fold(response, Response::with_header));
            std::thread::sleep(REST);
        }
    })?;
    Ok(())
}

fn query<const N: usize>(views: [&str; N], messages: &Messages) -> Option<[Value; N]> {
    let (reply, answer) = mpsc::channel();
    messages.send(Message::Query(views.map(|view| Name::from_words([view])).into(), reply));
    answer.recv_timeout(PATIENCE).ok()?.try_into().ok()
}

/// A web page elsewhere can point a name of its own at loopback, and so read what is served there.
fn names_another_host(request: &Request) -> bool {
    let mut hosts = request
        .headers()
        .iter()
        .filter(|header| header.field.equiv("Host"))
        .map(|header| header.value.as_str());
    hosts.any(|host| {
        !host.starts_with('[')
            && host.split(':').next().is_some_and(|name| {
                name != "localhost" && name.parse::<std::net::Ipv4Addr>().is_err()
            })
    })
}

fn answer(
    request: &Request,
    address: SocketAddr,
    messages: &Messages,
) -> Option<(u16, &'static str, String)> {
    Some(match request.url().split('?').next()? {
        _ if !matches!(request.method(), Method::Get | Method::Head) => {
            (405, TEXT, "this endpoint is read-only\n".into())
        }
        _ if address.ip().is_loopback() && names_another_host(request) => {
            (403, TEXT, "use localhost or an address as the host\n".into())
        }
        "/" => (
            200,
            "text/html; charset=utf-8",
            PAGE[0].replace("/* style */", PAGE[1]).replace("/* script */", PAGE[2]),
        ),
        "/metrics" => (
            200,
            "text/plain; version=0.0.4; charset=utf-8",
            metrics::render(&query(["status", "cs", "faces", "neighbors"], messages)?).ok()?,
        ),
        "/health" => match &query(["status"], messages)?[0]["routing"] {
            routing if routing["neighbors"].as_u64() > Some(0) && routing["neighbors_up"] == 0 => {
                (503, TEXT, "no neighbor is up\n".into())
            }
            _ => (200, TEXT, "ok\n".into()),
        },
        "/state.json" => {
            let mut views = query(PAGE_VIEWS, messages)?;
            views
                .iter_mut()
                .filter_map(Value::as_array_mut)
                .for_each(|rows| rows.truncate(PAGE_ROWS));
            (
                200,
                "application/json",
                PAGE_VIEWS.into_iter().zip(views).collect::<Value>().to_string(),
            )
        }
        _ => (404, TEXT, "try /, /metrics, /health or /state.json\n".into()),
    })
}
