//! Faces: the NDNLPv2 link service, and the transports below it.
//!
//! As in the NFD Developer's Guide, section 2.1, a face is a link service on top of a transport.
//! Here neither is an object for each face. A worker thread has one [`LinkRx`], one [`LinkTx`] and a few
//! [channels](transport::Channel), which serve all of its faces in bursts.
//!
//! ```text
//! transport ──frames──► LinkRx ──packets──► forwarder ──packets──► LinkTx ──frames──► transport
//!                         └───────────── Acks and packing offers ─────►┘
//! ```
//!
//! A *packet* is an Interest, Data or Nack. A *frame* is what a transport carries: a bare packet, an
//! [NDNLPv2] LpPacket, or a packed frame, which is this router's extension (`docs/packing.md`).
//!
//! | Part | Job |
//! |---|---|
//! | [`LinkRx`], [`LinkTx`] | The link service: fragmentation, reassembly, reliability, congestion marks and packing. It does no I/O and reads no clock |
//! | [`transport`] | UDP, Ethernet, AF_XDP, Unix and TCP streams, and WebSocket |
//! | [`listener`] | The sockets that accept connections |
//! | [`interfaces`], [`rtnetlink`] | The host's network interfaces, and its IP routes |
//! | [`clock`] | The real clocks |
//! | `sys` (private) | System calls that no safe crate offers. All of the project's `unsafe` is there |
//!
//! # Example
//!
//! A Data packet that is larger than the MTU crosses a link in fragments.
//!
//! ```
//! use std::sync::Arc;
//!
//! use ndn_faces::{LinkRx, LinkTx};
//! use ndn_packet::face::{Endpoint, FaceSpec};
//! use ndn_packet::{DataBuilder, DigestSigner, FaceId, Instant, Name, RawPacket};
//!
//! let now = Instant::ORIGIN;
//! let face = FaceSpec::new(FaceId(300), Endpoint::Udp(([192, 0, 2, 1], 6363).into()), 1500, 1);
//! let name: Name = "/video/1".parse().unwrap();
//! let data = DataBuilder::new(name.view(), &[0; 4000]).sign(&DigestSigner);
//!
//! // The sender queues frames, which a transport would send.
//! let mut sender = LinkTx::new(0, 0, Arc::default());
//! sender.set_face(&face);
//! assert_eq!(sender.push(face.id, RawPacket::bare(&data), now), None);
//! let frames = sender.queues()[0].frames();
//! assert_eq!(frames.clone().count(), 3);
//!
//! // The receiver has both halves, since a frame may bring Acks for the sending one.
//! let mut link_rx = LinkRx::new(0, Arc::default());
//! let mut link_tx = LinkTx::new(0, 0, Arc::default());
//! link_rx.set_face(&face);
//! link_tx.set_face(&face);
//! let mut burst = link_rx.start_burst(face.id);
//! link_rx.read_frames(&mut burst, 0, std::iter::once(frames), &mut link_tx, now);
//! link_rx.finish_burst(burst, |packets| assert_eq!(packets[0].wire, data));
//! ```
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

pub mod clock;
mod compat;
pub mod interfaces;
mod link;
pub mod listener;
pub mod rtnetlink;
#[allow(unsafe_code)]
mod sys;
pub mod transport;

pub use compat::*;
pub use link::{Congestion, FrameQueue, LinkRx, LinkTx, RxBurst, RxFace, TrafficClass, unpadded};
pub use sys::memory::HugePages;
pub use sys::poll::PollSet;
pub use transport::{GroBatch, QueuedSender, Receiver};
