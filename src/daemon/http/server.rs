//! A small HTTP/1.1 server, whose connections are bounded in number, size and time. Each connection
//! carries one request, and any body is ignored.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use http::{Method, Request, StatusCode};
use ndn_faces::listener::suspend_listening;

const MAX_CONNECTIONS: usize = 32;
const MAX_HEAD_BYTES: usize = 16 << 10;
const MAX_HEADERS: usize = 100;
/// How much of a request's body is read and thrown away before the connection is closed.
const MAX_DISCARDED_BYTES: u64 = 1 << 20;
/// The time that the request has to arrive, and again that the response has to leave.
const TIME_LIMIT: Duration = Duration::from_secs(5);
/// The wait after a failure such as a lack of descriptors, so that the thread does not spin.
const ACCEPT_RETRY_DELAY: Duration = Duration::from_millis(200);
const FIXED_HEADERS: &str = "Allow: GET, HEAD\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n\
    Content-Security-Policy: default-src 'none'; style-src 'unsafe-inline'; \
    script-src 'unsafe-inline'; connect-src 'self'\r\n\
    X-Content-Type-Options: nosniff\r\n";

/// What a handler answers. The server adds the headers.
pub(super) struct Response {
    status: StatusCode,
    content_type: &'static str,
    body: String,
}

impl Response {
    pub(super) fn ok(content_type: &'static str, body: String) -> Self {
        Self { status: StatusCode::OK, content_type, body }
    }

    /// A response whose body is one line of plain text.
    pub(super) fn text(status: StatusCode, line: &str) -> Self {
        Self { status, content_type: "text/plain; charset=utf-8", body: format!("{line}\n") }
    }
}

/// The listening socket of a server. Dropping it ends the server, but not the requests under way.
pub(in crate::daemon) struct HttpServer(Arc<TcpListener>);

impl AsFd for HttpServer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Drop for HttpServer {
    fn drop(&mut self) {
        // This also wakes the thread that waits for a connection.
        _ = suspend_listening(self);
    }
}

/// Starts a thread that accepts connections, and runs `handler` for each on a further thread.
pub(super) fn spawn(
    listener: TcpListener,
    handler: impl Fn(&Request<()>) -> Response + Send + Sync + 'static,
) -> io::Result<HttpServer> {
    let handler = Arc::new(handler);
    let server = HttpServer(Arc::new(listener));
    let listener = Arc::downgrade(&server.0);
    let new_thread = || thread::Builder::new().name("http".into());
    new_thread().spawn(move || {
        while let Some(outcome) = listener.upgrade().map(|listener| listener.accept()) {
            let Ok((stream, _)) = outcome else {
                thread::sleep(ACCEPT_RETRY_DELAY);
                continue;
            };
            // Each connection holds one reference to the handler, and this loop holds one more.
            let connections = Arc::strong_count(&handler) - 1;
            if connections < MAX_CONNECTIONS {
                let handler = handler.clone();
                _ = new_thread().spawn(move || serve_connection(&stream, &*handler));
            }
        }
    })?;
    Ok(server)
}

fn serve_connection(
    stream: &TcpStream,
    handler: &impl Fn(&Request<()>) -> Response,
) -> io::Result<()> {
    let request = read_request(DeadlineStream::new(stream))?;
    let Response { status, content_type, body } = match &request {
        Some(request) => handler(request),
        None => Response::text(StatusCode::BAD_REQUEST, "the request is malformed or too long"),
    };
    let mut message = format!(
        "HTTP/1.1 {status}\r\n{FIXED_HEADERS}Content-Type: {content_type}\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    if request.is_none_or(|request| request.method() != Method::HEAD) {
        message += &body;
    }
    let mut with_deadline = DeadlineStream::new(stream);
    with_deadline.write_all(message.as_bytes())?;

    // Closing with bytes unread would reset the connection, and could lose the response.
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut with_deadline.take(MAX_DISCARDED_BYTES), &mut io::sink())?;
    Ok(())
}

/// Reads a request line and its headers. Returns `None` if they are malformed or too long.
fn read_request(mut stream: impl Read) -> io::Result<Option<Request<()>>> {
    let mut head = [0; MAX_HEAD_BYTES];
    let mut filled = 0;
    while filled < MAX_HEAD_BYTES {
        let size = stream.read(&mut head[filled..])?;
        if size == 0 {
            break;
        }
        filled += size;
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut parsed = httparse::Request::new(&mut headers);
        match parsed.parse(&head[..filled]) {
            Ok(httparse::Status::Partial) => {}
            Ok(httparse::Status::Complete(_)) => return Ok(to_request(&parsed)),
            Err(_) => break,
        }
    }
    Ok(None)
}

fn to_request(parsed: &httparse::Request<'_, '_>) -> Option<Request<()>> {
    let mut builder = Request::builder().method(parsed.method?).uri(parsed.path?);
    for header in parsed.headers.iter() {
        builder = builder.header(header.name, header.value);
    }
    builder.body(()).ok()
}

/// A stream that fails once [`TIME_LIMIT`] has passed. A socket's own timeouts start again with each
/// byte, so a slow client would never reach them.
struct DeadlineStream<'a> {
    stream: &'a TcpStream,
    deadline: Instant,
}

impl<'a> DeadlineStream<'a> {
    fn new(stream: &'a TcpStream) -> Self {
        Self { stream, deadline: Instant::now() + TIME_LIMIT }
    }

    fn time_left(&self) -> io::Result<Duration> {
        self.deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut.into())
    }
}

impl Read for DeadlineStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.time_left()?))?;
        self.stream.read(buffer)
    }
}

impl Write for DeadlineStream<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(self.time_left()?))?;
        self.stream.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
