//! Puts settings and credentials in force, and starts or ends routing to match.

use std::mem;

use ndn_config::{Credentials, FullConfig, RoutingConfig, RoutingCredentials};
use ndn_packet::Now;

use super::ControlPlane;
use crate::routing::Routing;
use crate::{monitor, operator};

impl ControlPlane {
    /// Puts a configuration in force, at the start or on a reload, and starts or stops routing to
    /// match. What commands have changed stays, unless the new configuration changes the same thing.
    ///
    /// Routing that is no longer wanted first leaves the network, as for [`Self::begin_stop`].
    pub fn configure_fully(&mut self, config: &FullConfig, credentials: Credentials, now: Now) {
        let context = &mut self.base;
        context.manager.configure(config.core.management.clone(), now, &mut context.output);
        context.manager.set_readvertised_local_prefixes(&config.readvertised_local_prefixes);
        context.manager.gateway_mut().set_quotas(config.host_quotas);
        let wss_addresses = config.wss.iter().flat_map(|wss| wss.listening.addresses());
        context.manager.set_wss_addresses(wss_addresses.collect());
        self.liveness = config.links.liveness;
        // The saved revocations come before any key is trusted.
        let state_dir = config.core.routing.as_ref().map(|routing| routing.state_dir.as_path());
        self.revocations.set_folder(state_dir, context.store.as_mut());
        match &config.core.routing {
            Some(wanted) => {
                context.links.configure(config);
                let for_routing = self.revocations.apply_to(&credentials).routing;
                self.start_or_reconfigure_routing(wanted.clone(), for_routing, now);
                if let Some(routing) = &mut self.routing {
                    routing.nlsr.set_prefix_filters(config.prefix_filters.clone());
                }
                self.routing_config = Some(config.clone());
            }
            None => self.begin_to_end_routing(config, now),
        }
        self.set_credentials(credentials, now);
        // The credentials come first, since they say whether this router is a gateway.
        self.saved_hosts.set_folder(state_dir, &mut self.base, now);
    }

    fn start_or_reconfigure_routing(
        &mut self,
        config: RoutingConfig,
        credentials: RoutingCredentials,
        now: Now,
    ) {
        let context = &mut self.base;
        let was_ending = self.config_after_routing.take().is_some();
        if was_ending && !self.is_stopping {
            context.drain.cancel_departure();
        }
        let mut routing = match self.routing.take() {
            Some(ending) if was_ending => ending.replace(config, credentials, context, now),
            Some(running) => running.reconfigure(config, context, now),
            None => Routing::start(config, credentials, context, now),
        };
        if mem::take(&mut self.starts_drained) {
            routing.nlsr.set_drained(true, now);
        }
        self.routing = Some(routing);
    }

    /// Takes a configuration that has no routing. The neighbours stay until routing has left the network.
    fn begin_to_end_routing(&mut self, config: &FullConfig, now: Now) {
        self.config_after_routing = Some(config.clone());
        if let Some((routing, old)) = self.routing.as_ref().zip(self.routing_config.as_ref()) {
            self.base.drain.begin_departure(&routing.nlsr, now.instant);
            let mut meanwhile = config.clone();
            meanwhile.core.routing.clone_from(&old.core.routing);
            meanwhile.links.neighbor_packing.clone_from(&old.links.neighbor_packing);
            self.base.links.configure(&meanwhile);
        }
        self.end_routing_if_due();
    }

    pub(super) fn end_routing_if_due(&mut self) {
        let has_left = !self.base.drain.is_departing();
        let Some(config) = self.config_after_routing.take_if(|_| has_left) else { return };
        self.base.links.configure(&config);
        self.routing_config = None;
        if let Some(routing) = self.routing.take() {
            routing.stop(&mut self.base);
        }
    }

    /// Puts new keys and trust anchors in force. LSAs that the new policy rejects are removed.
    pub fn set_credentials(&mut self, credentials: Credentials, now: Now) {
        monitor::record_credentials(&self.credentials, &credentials, &mut self.base.history, now);
        if credentials != self.credentials {
            self.credentials = credentials;
            self.revocations.handle_new_trust(now.instant);
        }
        self.put_credentials_in_force(now);
    }

    pub(super) fn put_credentials_in_force(&mut self, now: Now) {
        let credentials = self.revocations.apply_to(&self.credentials);
        let context = &mut self.base;
        context.manager.set_trust(credentials.management.clone(), now, &mut context.output);
        operator::set_policies(&mut context.dispatcher, &credentials);
        // Routing that is ending needs its own keys for its last LSAs.
        if let Some(routing) = &mut self.routing
            && self.config_after_routing.is_none()
        {
            routing.set_credentials(credentials.routing.clone(), now);
        }
        self.credentials_in_force = credentials;
    }
}
