//! The thread that takes the page faults of a filling cache, so that no worker stalls on them.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};

use ndn_forwarder::CacheMemory;

use crate::shared::Shared;

/// Starts the thread, which may run on any CPU that the caller may. It sleeps until it is unparked,
/// and then adds to the reserve of `memory`, or ends if the data plane is stopping.
pub(crate) fn spawn(memory: CacheMemory, shared: Arc<Shared>) -> io::Result<JoinHandle<()>> {
    thread::Builder::new().name("prefault".into()).spawn(move || {
        while !shared.is_stopping.load(Relaxed) {
            memory.prefault();
            thread::park();
        }
    })
}
