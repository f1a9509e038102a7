//! The link service, from a `LinkTx` to a `LinkRx`, with no sockets and a virtual clock.

mod frames;
mod lanes;
mod packing;
mod path;
mod reassembly;
mod reliability;
mod send_queue;
mod trunk;
