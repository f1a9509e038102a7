//! Connects a gateway's table of hosts to routing and to the history.

use ndn_management::gateway::NameLsa;
use ndn_packet::{Name, Now};
use ndn_routing::Nlsr;

use crate::context::ControlContext;
use crate::history::EventKind;

struct OwnNameLsa<'a>(&'a Nlsr);

impl NameLsa for OwnNameLsa<'_> {
    fn contains(&self, prefix: &Name) -> bool {
        self.0.advertises(prefix)
    }

    fn refusal(&self, prefix: &Name) -> Option<String> {
        self.0.own_prefix_filter().check(prefix.view()).err().map(|reason| reason.to_string())
    }

    fn free_prefixes(&self) -> usize {
        self.0.name_lsa_room().prefixes
    }

    fn free_bytes(&self) -> usize {
        self.0.name_lsa_room().bytes
    }
}

/// Advances management, which asks `nlsr` before it takes a host's prefix, and records what has happened
/// to hosts.
pub(crate) fn advance_manager(nlsr: Option<&Nlsr>, context: &mut ControlContext, now: Now) {
    let ControlContext { manager, output, history, .. } = context;
    let lsa = nlsr.map(OwnNameLsa);
    manager.advance_with_routing(lsa.as_ref().map(|lsa| lsa as &dyn NameLsa), now, output);
    for event in manager.gateway_mut().take_events() {
        history.record(EventKind::Host, event.subject, event.change, event.cause, now);
    }
}
