//! WebSocket and TLS, as a proxy, a health check and an idle or hostile client see them.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::rig::*;

const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
    Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n";
const PING: [u8; 2] = [0x89, 0];

/// Writes a new certificate for localhost and its key into `folder`.
pub(crate) fn issue_certificate(folder: &Path) -> CertificateDer<'static> {
    let issued = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    fs::write(folder.join("cert.pem"), issued.cert.pem()).unwrap();
    fs::write(folder.join("key.pem"), issued.signing_key.serialize_pem()).unwrap();
    issued.cert.der().clone()
}

/// The configuration for `wss://` on `port`, with the files that [`issue_certificate`] wrote.
pub(crate) fn wss_section(folder: &Path, port: u16) -> String {
    let folder = folder.display();
    format!(
        "face_system {{ wss {{ address 127.0.0.1  port {port}\n certificate {folder}/cert.pem\n private_key {folder}/key.pem }} }}"
    )
}

fn connect(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream
}

/// The status code of the reply to a GET, or `None` if the connection fails.
fn get(stream: &mut (impl Read + Write), headers: &str) -> Option<u16> {
    write!(stream, "GET /ws/ HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n").ok()?;
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte).ok()?;
        head.extend(byte);
    }
    String::from_utf8(head).ok()?.split(' ').nth(1)?.parse().ok()
}

fn get_over_tls(port: u16, trusted: &CertificateDer<'static>, headers: &str) -> Option<u16> {
    let mut roots = RootCertStore::empty();
    roots.add(trusted.clone()).unwrap();
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let builder = ClientConfig::builder_with_provider(provider.into());
    let builder = builder.with_safe_default_protocol_versions().unwrap();
    let config = builder.with_root_certificates(roots).with_no_client_auth();
    let session = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap()).unwrap();
    get(&mut StreamOwned::new(session, connect(port)), headers)
}

#[test]
fn a_plain_get_is_told_to_upgrade_and_a_client_that_answers_no_pings_is_closed() {
    let port = free_tcp_port();
    let _router = Forwarder::start(&format!(
        "face_system {{ websocket {{ address 127.0.0.1  port {port} }} }}"
    ));
    assert_eq!(get(&mut connect(port), ""), Some(426));
    let mut client = connect(port);
    assert_eq!(get(&mut client, UPGRADE), Some(101));
    let mut received = Vec::new();
    client.read_to_end(&mut received).unwrap();
    assert_eq!(received, PING.repeat(3));
}

#[test]
fn a_renewed_certificate_is_taken_up_and_a_broken_one_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let first = issue_certificate(folder.path());
    let port = free_tcp_port();
    let router = Forwarder::start(&wss_section(folder.path(), port));
    assert_eq!(get_over_tls(port, &first, ""), Some(426));

    fs::write(folder.path().join("key.pem"), "half written").unwrap();
    wait_until("the warning", || {
        assert_eq!(get_over_tls(port, &first, UPGRADE), Some(101));
        router.log().contains("the certificate in use for wss stays")
    });
    expect_failure(router.home.path(), "check router.conf", 1, "no private key");

    let second = issue_certificate(folder.path());
    wait_until("the renewal", || get_over_tls(port, &second, UPGRADE) == Some(101));
}

#[test]
fn clients_that_never_finish_their_handshake_get_no_face_and_keep_nobody_out() {
    let folder = tempfile::tempdir().unwrap();
    let certificate = issue_certificate(folder.path());
    let port = free_tcp_port();
    let router = Forwarder::start(&wss_section(folder.path(), port));
    let mut stalled: Vec<_> = (0..300).map(|_| connect(port)).collect();
    wait_until("a handshake", || get_over_tls(port, &certificate, "") == Some(426));
    assert!(!router.view("faces").to_string().contains("wsclient"));
    assert!(stalled.iter_mut().all(|client| matches!(client.read(&mut [0]), Ok(0))));
}
