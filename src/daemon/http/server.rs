//! HTTP connections, bounded in number, size and time. Each carries one request, with no body.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use http::{Method, Request, StatusCode};

const MAX_CONNECTIONS: usize = 32;
const MAX_HEAD_BYTES: usize = 16 << 10;
const MAX_HEADERS: usize = 100;
/// For the request to come, and again for the reply to go.
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// After a failure such as a lack of descriptors, so that it does not spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(200);
const FIXED_HEADERS: &str = "Allow: GET, HEAD\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n\
    Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; \
    script-src 'unsafe-inline'; connect-src 'self'\r\n\
    X-Content-Type-Options: nosniff\r\n";

pub struct Reply {
    status: StatusCode,
    content_type: &'static str,
    body: String,
}

impl Reply {
    pub fn ok(content_type: &'static str, body: String) -> Self {
        Self { status: StatusCode::OK, content_type, body }
    }

    pub fn text(status: StatusCode, line: &str) -> Self {
        Self { status, content_type: "text/plain; charset=utf-8", body: format!("{line}\n") }
    }
}

pub fn spawn(
    listener: TcpListener,
    answer: impl Fn(&Request<()>) -> Reply + Send + Sync + 'static,
) -> io::Result<()> {
    let (answer, thread) = (Arc::new(answer), || thread::Builder::new().name("http".into()));
    let accept = move || {
        for stream in listener.incoming() {
            match stream {
                // Each connection holds one reference, and this loop one more.
                Ok(_) if Arc::strong_count(&answer) > MAX_CONNECTIONS => {}
                Ok(stream) => {
                    let answer = answer.clone();
                    _ = thread().spawn(move || converse(&stream, &*answer));
                }
                Err(_) => thread::sleep(ACCEPT_PAUSE),
            }
        }
    };
    thread().spawn(accept).map(drop)
}

fn converse(stream: &TcpStream, answer: &impl Fn(&Request<()>) -> Reply) -> io::Result<()> {
    let request = read_request(Timed::from_now(stream))?;
    let Reply { status, content_type, body } = request.as_ref().map_or_else(
        || Reply::text(StatusCode::BAD_REQUEST, "the request is malformed or too long"),
        answer,
    );
    let head = format!(
        "HTTP/1.1 {status}\r\n{FIXED_HEADERS}Content-Type: {content_type}\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    let wants_body = request.is_none_or(|request| request.method() != Method::HEAD);
    let mut timed = Timed::from_now(stream);
    timed.write_all((head + if wants_body { &body } else { "" }).as_bytes())?;
    // Closing with bytes unread would reset the connection, and could lose the reply.
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut timed.take(1 << 20), &mut io::sink()).map(drop)
}

/// `None` if it is malformed or too long.
fn read_request(mut stream: impl Read) -> io::Result<Option<Request<()>>> {
    let (mut head, mut filled) = ([0; MAX_HEAD_BYTES], 0);
    while let size @ 1.. = stream.read(&mut head[filled..])? {
        filled += size;
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Request::new(&mut headers);
        match parsed.parse(&head[..filled]) {
            Ok(httparse::Status::Partial) if filled < MAX_HEAD_BYTES => {}
            Ok(httparse::Status::Complete(_)) => return Ok(typed(&parsed)),
            _ => break,
        }
    }
    Ok(None)
}

fn typed(parsed: &httparse::Request<'_, '_>) -> Option<Request<()>> {
    let request = Request::builder().method(parsed.method?).uri(parsed.path?);
    let headers = parsed.headers.iter();
    headers.fold(request, |request, each| request.header(each.name, each.value)).body(()).ok()
}

/// A socket's own timeouts start again with each byte, so a slow client would never reach them.
struct Timed<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl<'a> Timed<'a> {
    fn from_now(stream: &'a TcpStream) -> Self {
        Self { stream, deadline: Instant::now() + TIME_LIMIT }
    }

    fn time_left(&self) -> io::Result<Duration> {
        self.deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut.into())
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.time_left()?))?;
        self.stream.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(self.time_left()?))?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
