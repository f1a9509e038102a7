//! The state that every part of the control plane works on.

use std::sync::Arc;

use ndn_forwarder::Stats;
use ndn_forwarder::strategy::Registry;
use ndn_management::protocol::operator_prefix;
use ndn_management::rib::{CAPTURE, CHILD_INHERIT};
use ndn_management::{Dispatcher, Manager, Output};
use ndn_packet::{Name, Now};

use crate::drain::Drain;
use crate::effect::Effect;
use crate::history::History;
use crate::links::Links;
use crate::store::Store;
use crate::trace::TraceSession;

/// Management's tables, and the queues of work for the driver. It outlives a restart of routing.
pub struct ControlContext {
    /// The face table, the RIB and NFD's management protocol. The driver reports connections that
    /// come and go to its face table.
    pub manager: Manager,
    /// Updates and frames for the forwarder, which the driver drains after each
    /// [`advance`](crate::ControlPlane::advance). It must publish the updates before it sends the
    /// frames, so that a command has taken effect when its response arrives.
    pub output: Output,
    /// The I/O to do, oldest first, which the driver drains at the same time.
    pub effects: Vec<Effect>,
    pub(crate) links: Links,
    /// Authorizes the commands and publishes the datasets that are not NFD's.
    pub(crate) dispatcher: Dispatcher,
    pub(crate) store: Box<dyn Store>,
    pub(crate) drain: Drain,
    pub(crate) history: History,
    pub(crate) trace: Option<TraceSession>,
    /// Every nonce and seed comes from here, so that a simulation can be repeated.
    pub(crate) random: fastrand::Rng,
}

impl ControlContext {
    pub(crate) fn new(
        workers: Vec<Arc<Stats>>,
        registry: Registry,
        store: Box<dyn Store>,
        seed: u64,
        now: Now,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut output = Output::default();
        let drain = Drain::new(workers.clone());
        let mut manager =
            Manager::with_strategies(workers, registry, random.u64(..), now, &mut output);
        manager.set_internal_route(&operator_prefix(), Some(CHILD_INHERIT | CAPTURE));
        Self {
            manager,
            output,
            effects: Vec::new(),
            links: Links::default(),
            dispatcher: Dispatcher::new(random.u64(..)),
            store,
            drain,
            history: History::default(),
            trace: None,
            random,
        }
    }

    /// The counts of NFD's modules, then those of the others.
    pub(crate) fn refused_commands(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.manager.refusals().chain(self.dispatcher.refusals())
    }
}
