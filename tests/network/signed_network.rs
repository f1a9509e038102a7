//! A simulated network whose keys form NLSR's hierarchy (NDN-0037, section III-C).

use ndn_router::config::RoutingCredentials;
use ndn_router::sim::Network;
use ndn_security::{Policy, SigningKey, standard};

use crate::rig::*;

/// A validity, in days, that outlasts every test.
pub(crate) const LONG_VALIDITY: i64 = 999;

/// Routers under one trust anchor. Each is a site of its own.
pub(crate) struct SignedNetwork {
    pub(crate) net: Network,
    pub(crate) root: SigningKey,
    /// The site's key of each router.
    pub(crate) sites: Vec<SigningKey>,
    /// The operator's key of each router.
    pub(crate) operators: Vec<SigningKey>,
}

impl SignedNetwork {
    /// The arguments are those of [`network`]. The routers are not started.
    pub(crate) fn of(links: &str, settings: &str) -> Self {
        let net = network(links, settings);
        let mut signed =
            Self { net, root: new_key("/ndn"), sites: Vec::new(), operators: Vec::new() };
        for (router, label) in (0..signed.net.sites.len()).zip('a'..) {
            signed.enrol(router, label);
        }
        signed
    }

    pub(crate) fn enrol(&mut self, router: usize, label: char) {
        let site_key = new_key(&format!("/ndn/{label}"));
        let operator_key = new_key(&format!("/ndn/{label}/%C1.Operator/op"));
        let router_key = new_key(&format!("/ndn/{label}/%C1.Router/router"));
        let published = vec![
            certify(&self.net, &site_key, &self.root, LONG_VALIDITY),
            certify(&self.net, &operator_key, &site_key, LONG_VALIDITY),
            certify(&self.net, &router_key, &operator_key, LONG_VALIDITY),
        ];
        let anchor = certify(&self.net, &self.root, &self.root, LONG_VALIDITY);
        let policy = |rules| Policy {
            rules,
            anchors: vec![anchor.clone()],
            known: published.clone(),
            ..Policy::default()
        };
        let packets = policy(standard::routing_rules());
        let commands = policy(standard::operator_rules(&self.net.routing_config(router).site));
        *self.credentials(router) =
            RoutingCredentials { packets, commands, router_key: Some(router_key), published };
        self.sites.push(site_key);
        self.operators.push(operator_key);
    }

    /// Starts the routers, and checks their routes.
    #[track_caller]
    pub(crate) fn converge(&mut self) {
        self.net.start_all();
        self.net.expect_right_routes_after(3);
    }

    pub(crate) fn credentials(&mut self, router: usize) -> &mut RoutingCredentials {
        &mut self.net.sites[router].credentials.routing
    }
}
