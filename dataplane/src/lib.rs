//! The data plane: the worker threads that forward packets, and the queues that join them to each
//! other and to the control thread.
//!
//! A worker reads some sockets, and has an [`Engine`]. The engine holds both halves of the NDNLPv2
//! link service and a forwarder, and does no I/O, so the daemon, the simulator and the benchmarks all
//! run the same one. A packet stays with the worker that received it, unless that falls behind: the
//! forwarders share the PIT and the Content Store, and any worker sends on any face. The control
//! thread holds a [`Dataplane`]. No thread ever sleeps on a lock, and neither plane waits for the other.
//!
//! ```text
//!                          control thread: Dataplane
//!              │ update log     │ packet queue     ▲ packet queues, events
//!              ▼                ▼                  │ (policed)
//!            ┌────────────────────── Engine ──────────────────────┐
//! transport ─┼─► LinkRx ─► Forwarder ─► WorkerEgress ─► LinkTx ───┼─► transport
//!            └─────▲───────────▲────────────────────────────▲─────┘
//!                  │           ▼                            │
//!                  │     shared tables                      │
//!                  └── frames of a lane, and Acks, that another worker received
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `handle` | [`Dataplane`]: starts the workers, and is the control thread's end of each queue |
//! | `worker`, `busy_poll` | The event loop of one thread, and how long it polls before it sleeps |
//! | `channels` | [`Channels`]: the sockets and rings that many faces share |
//! | `connections` | The sockets that belong to one face each, which any worker writes to |
//! | `engine` | [`Engine`]: all that happens between receiving frames and sending them |
//! | `helpers` | Has idle workers forward the packets of one that stays behind |
//! | `egress` | Takes the forwarder's output to a face or the control thread |
//! | `policer` | Limits the rate at which each remote face may send to the control thread |
//! | `liveness` | Checks the links to neighbours, and reports those that are silent or lose frames |
//! | `pending_peers` | Holds the frames of a new peer until it has a face |
//! | `shared` | [`Shared`]: all the queues between the threads of one router |
//! | `queue`, `open_batch` | A bounded lock-free queue of packets, in batches |
//! | [`update_log`] | Carries changes of the FIB and the faces to every worker |
//! | `notifier` | [`Notifier`]: wakes a thread that sleeps |
//! | `prefault` | The thread that takes the page faults of a filling cache |
//! | `drops` | Counts dropped packets, and logs them at debug level |
//!
//! # Example
//!
//! This forwards an Interest from one UDP face to another, with no thread and no socket.
//!
//! ```
//! use ndn_dataplane::Dataplane;
//! use ndn_faces::GroBatch;
//! use ndn_forwarder::{Forwarder, NextHopGroupId, Settings, Update};
//! use ndn_packet::face::{Endpoint, FaceSpec, NextHop};
//! use ndn_packet::{FaceId, InterestBuilder, Name};
//!
//! let forwarder = Forwarder::shards(&Settings::default(), 1, 7).remove(0);
//! let (mut dataplane, mut engine) = Dataplane::without_threads(forwarder, 7);
//!
//! // The control plane makes two faces and a route.
//! let downstream = Endpoint::Udp(([192, 0, 2, 1], 6363).into());
//! let upstream = Endpoint::Udp(([192, 0, 2, 2], 6363).into());
//! let group = NextHopGroupId(0);
//! dataplane.publish(vec![
//!     Update::Face(FaceSpec::new(FaceId(256), downstream, 1450, 1)),
//!     Update::Face(FaceSpec::new(FaceId(257), upstream, 1450, 1)),
//!     Update::HopSet(group, vec![NextHop { cost: 0, face: FaceId(257) }]),
//!     Update::Route(Name::from_words(["video"]), Some(group)),
//! ]);
//!
//! // The worker receives one datagram, and takes a turn.
//! let interest = InterestBuilder::new(Name::from_words(["video", "1"]).view(), 42).encode();
//! let frame_size = interest.len();
//! let received = GroBatch { from: downstream, member: 0, bytes: &interest, frame_size };
//! engine.poll_updates();
//! engine.on_burst([received].into_iter(), |_| {});
//! engine.finish_turn();
//!
//! let to_send = &engine.link_tx().queues()[0];
//! assert_eq!(to_send.endpoint, upstream);
//! assert_eq!(to_send.bytes, interest);
//! ```

#![forbid(unsafe_code)]

mod busy_poll;
mod channels;
mod compat;
mod connections;
mod drops;
mod egress;
mod engine;
mod handle;
mod helpers;
mod liveness;
mod notifier;
mod open_batch;
mod pending_peers;
mod policer;
mod prefault;
mod queue;
mod shared;
mod sync;
pub mod update_log;
mod worker;

pub use channels::Channels;
pub use compat::*;
pub use engine::Engine;
pub use handle::{Dataplane, WorkerConfig};
pub use notifier::Notifier;
pub use shared::{Shared, WorkerEvent};
