//! Transports: the lower half of a face, which moves frames through the kernel and looks at no more
//! of one than its lane (NFD Developer's Guide, section 2.2). There are two kinds.
//!
//! | Trait | Serves | Implemented by |
//! |---|---|---|
//! | [`Channel`] | Many faces, in every worker | [`udp`], [`ethernet`], [`ethernet::xdp`] |
//! | [`Transport`] | One face, in the worker that owns it | [`Stream`], [`WebSocket`], [`datagram`] |
//!
//! A channel joins a [`Receiver`], which lends out a burst of frames where they arrived, and a
//! [`QueuedSender`], which takes the link service's [`FrameQueue`](crate::FrameQueue)s.

mod bpf;
mod channel;
mod connection;
pub mod datagram;
mod drops;
pub mod ethernet;
mod queues;
mod receiver;
mod steering;
mod stream;
pub mod udp;
mod websocket;

pub use channel::{Channel, Unreachable, WaitMode};
pub use connection::{ReadBuffer, Transport};
pub use queues::QueuedSender;
pub use receiver::{GroBatch, Receiver};
pub use stream::Stream;
pub use websocket::{Forwarding, TlsIdentity, WebSocket, WebSocketCloser};
