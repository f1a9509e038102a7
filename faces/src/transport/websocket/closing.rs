//! The end of a WebSocket connection (RFC 6455, section 7).
//!
//! The server sends Close, then TLS's close_notify, and then shuts its half of the TCP connection. It
//! goes on reading until the client has shut its own. A socket that is closed with bytes unread is
//! reset, and the client might then never see the Close frame.

use std::io::{self, ErrorKind};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tungstenite::protocol::CloseFrame;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::{Error, WebSocket};

use super::socket::Socket;

/// A further connection gets what can be written at once, and is not waited for.
const MAX_CLOSING: usize = 256;
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// What is left of the time limit once the [`WebSocketCloser`] is dropped.
const TIME_LIMIT_AT_STOP: Duration = Duration::from_millis(500);
/// The sockets are tried in rounds, which bounds the CPU time that a client can take by sending on.
const ROUND_INTERVAL: Duration = Duration::from_millis(10);

/// The status code for a connection on which reading has failed (RFC 6455, section 7.4.1), unless
/// the stream itself is broken.
pub(super) fn code_for(error: &Error) -> Option<CloseCode> {
    match error {
        Error::Capacity(_) => Some(CloseCode::Size),
        Error::Utf8(_) => Some(CloseCode::Invalid),
        Error::Protocol(_) => Some(CloseCode::Protocol),
        _ => None,
    }
}

/// A connection that no longer has a face.
struct Closing {
    socket: Box<WebSocket<Socket>>,
    has_sent_all: bool,
    deadline: Instant,
}

impl Closing {
    /// Does what can be done without blocking, and returns whether the connection has ended.
    fn advance(&mut self) -> bool {
        if !self.has_sent_all {
            let is_blocked = |error: &io::Error| error.kind() == ErrorKind::WouldBlock;
            self.has_sent_all = match self.socket.flush() {
                Err(Error::Io(error)) if is_blocked(&error) => false,
                _ => !self.socket.get_mut().finish().is_err_and(|error| is_blocked(&error)),
            };
        }
        self.socket.get_mut().discard_input() && self.has_sent_all
    }
}

enum Order {
    Close(Closing),
    Stop,
}

/// A thread that sees WebSockets through their closing, so that no worker waits for a client.
/// Dropping it waits for those that are under way, for half a second at most.
#[derive(Debug)]
pub struct WebSocketCloser {
    pub(super) queue: ClosingQueue,
    thread: Option<JoinHandle<()>>,
}

/// The way to a [`WebSocketCloser`].
#[derive(Debug, Clone)]
pub(super) struct ClosingQueue(SyncSender<Order>);

impl WebSocketCloser {
    /// Starts the thread, which sleeps while no connection is closing.
    pub fn start() -> io::Result<Self> {
        let (sender, orders) = mpsc::sync_channel(MAX_CLOSING);
        let thread = thread::Builder::new().name("closer".into()).spawn(move || run(&orders))?;
        Ok(Self { queue: ClosingQueue(sender), thread: Some(thread) })
    }
}

impl Drop for WebSocketCloser {
    fn drop(&mut self) {
        _ = self.queue.0.send(Order::Stop);
        if let Some(thread) = self.thread.take() {
            _ = thread.join();
        }
    }
}

fn run(orders: &Receiver<Order>) {
    let mut under_way = Vec::new();
    let mut stop_at = None;
    loop {
        let awaited = if under_way.is_empty() { orders.recv().ok() } else { None };
        for order in awaited.into_iter().chain(orders.try_iter().take(MAX_CLOSING)) {
            match order {
                Order::Close(closing) if under_way.len() < MAX_CLOSING => under_way.push(closing),
                Order::Close(_) => {}
                Order::Stop => stop_at = Some(Instant::now() + TIME_LIMIT_AT_STOP),
            }
        }
        let now = Instant::now();
        under_way.retain_mut(|closing| !closing.advance() && now < closing.deadline);
        if stop_at.is_some_and(|stop_at| under_way.is_empty() || stop_at <= now) {
            return;
        }
        thread::sleep(ROUND_INTERVAL);
    }
}

/// Closes `socket` with `code`, or with the client's own code if that has sent Close. It never blocks,
/// and leaves to `queue` what would.
pub(super) fn close(
    mut socket: Box<WebSocket<Socket>>,
    code: Option<CloseCode>,
    queue: Option<&ClosingQueue>,
) {
    // The frame must be taken even if the write buffer is full. Nothing is added after it.
    socket.set_config(|config| config.max_write_buffer_size = usize::MAX);
    if let Some(code) = code {
        _ = socket.close(Some(CloseFrame { code, reason: "".into() }));
    }
    let deadline = Instant::now() + TIME_LIMIT;
    let mut closing = Closing { socket, has_sent_all: false, deadline };
    if !closing.advance()
        && let Some(ClosingQueue(sender)) = queue
    {
        _ = sender.try_send(Order::Close(closing));
    }
}
