//! How the threads of the resolver, the reloader, the state files, the handshakes and the HTTP server reach
//! the control thread.

use std::net::SocketAddr;
use std::sync::{Arc, mpsc};

use crossbeam::queue::SegQueue;
use ndn_config::{Credentials, FullConfig};
use ndn_dataplane::Notifier;
use ndn_faces::transport::WebSocket;
use ndn_packet::Name;
use ndn_packet::face::{FaceUri, Flow};
use serde_json::Value;

use super::configuration::{FileCopies, LoadedFiles};

/// Work for the control thread.
pub(super) enum Message {
    /// The lookup of a host name has ended, with addresses or with the reason for its failure.
    Resolved { uri: FaceUri, addresses: Result<Vec<SocketAddr>, String> },
    /// The reloader has read the files, or has failed to.
    Loaded(Loaded),
    /// A state file has been written that a command may be waiting for.
    Written,
    /// A WebSocket client has completed its handshake.
    Upgraded(Upgraded),
    /// The HTTP server wants these status views, in this order.
    StatusQuery { views: Vec<Name>, reply: mpsc::Sender<Vec<Value>> },
}

/// What the reloader has read.
pub(super) enum Loaded {
    Configuration(anyhow::Result<Box<LoadedFiles>>),
    Credentials(anyhow::Result<Box<LoadedCredentials>>),
    /// The configuration, which is not to be applied.
    Review(anyhow::Result<Box<FullConfig>>),
}

/// The credentials that the configuration in force names.
pub(super) struct LoadedCredentials {
    pub(super) credentials: Credentials,
    pub(super) copies: FileCopies,
    /// Whether every change of their files will be reported.
    pub(super) is_watched: bool,
}

/// A WebSocket client that has no face yet.
pub(super) struct Upgraded {
    pub(super) socket: Box<WebSocket>,
    pub(super) flow: Flow,
    pub(super) has_tls: bool,
}

/// A handle on the control thread's queue of messages. The queue needs no bound of its own, as each
/// thread sends one message and then ends or waits for the reply, or sends one for each open socket.
#[derive(Clone)]
pub(super) struct MessageQueue {
    queue: Arc<SegQueue<Message>>,
    notifier: Arc<Notifier>,
}

impl MessageQueue {
    /// Makes an empty queue, whose reader `notifier` wakes.
    pub(super) fn new(notifier: Arc<Notifier>) -> Self {
        Self { queue: Arc::default(), notifier }
    }

    /// Queues a message, and wakes the control thread if it sleeps.
    pub(super) fn send(&self, message: Message) {
        self.queue.push(message);
        self.notifier.notify();
    }

    pub(super) fn pop(&self) -> Option<Message> {
        self.queue.pop()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// The control thread's notifier, which the workers use too.
    pub(super) fn notifier(&self) -> &Notifier {
        &self.notifier
    }
}
