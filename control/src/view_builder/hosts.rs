//! Views of a gateway's hosts.

use ndn_management::Manager;
use ndn_management::gateway::{Eviction, Gateway, Host, HostSelector};
use ndn_management::rib::{Route, origin};
use ndn_packet::{Name, NameRef, Now};
use ndn_routing::Nlsr;

use crate::views::{self, Counts, words};

/// A page ends with the host that brings its work to this much. Each host counts one, and so does each
/// route that is listed.
const PAGE_SIZE: usize = 2000;

pub(super) fn summary(gateway: &Gateway, now: Now) -> Option<views::GatewayStatus> {
    gateway.is_on().then(|| views::GatewayStatus {
        hosts: gateway.host_count() as u64,
        routes: gateway.route_count() as u64,
        bytes: gateway.bytes() as u64,
        evictions: gateway.evictions(now.instant).count() as u64,
        arrivals: gateway.arrivals(),
        departures: Counts::new(gateway.departures()),
    })
}

/// `arguments` may have where the page begins, and then a selector. Returns `None` if they cannot be read.
pub(super) fn page(
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    arguments: NameRef<'_>,
    now: Now,
) -> Option<views::HostPage> {
    let mut words = arguments.components().map(|component| component.text().ok());
    let first = words.next().unwrap_or(Some("0"))?.parse().ok()?;
    let selector: Option<HostSelector> = match words.next() {
        Some(word) => Some(word?.parse().ok()?),
        None => None,
    };
    let mut page = views::HostPage::default();
    let mut size = 0;
    for (number, host) in manager.gateway().hosts_from(first) {
        if size >= PAGE_SIZE {
            page.next = Some(number);
            break;
        }
        size += 1;
        if selector.as_ref().is_none_or(|selector| selector.matches(host, &manager.faces)) {
            let view = describe_host(host, manager, nlsr, now);
            size += view.prefixes.len();
            page.hosts.push(view);
        }
    }
    Some(page)
}

fn describe_host(host: &Host, manager: &Manager, nlsr: Option<&Nlsr>, now: Now) -> views::Host {
    let describe_route = |(prefix, route): (&Name, &Route)| views::HostPrefix {
        prefix: prefix.to_string(),
        origin: origin::label(route.origin),
        cost: route.cost,
        expires_seconds: route.expiry.map(|expiry| (expiry - now.instant).as_secs()),
        advertised: nlsr.map(|nlsr| nlsr.advertises(prefix)),
    };
    let is_up = manager.faces.get(host.face()).is_some_and(|face| face.spec.is_up);
    let is_silent = is_up && manager.rib.is_silent(host.face());
    let mut keys = host.chain().into_iter().flat_map(|chain| chain.keys()).map(Name::to_string);
    views::Host {
        key: keys.next(),
        issuers: keys.collect(),
        expires_unix: host.chain().map(|chain| chain.not_after()).filter(|&end| end < i64::MAX),
        face: host.face().into(),
        remote: host.remote_uri().to_owned(),
        state: if is_silent { "silent".to_owned() } else { words::state(is_up) },
        last_refresh_seconds: host.refreshed().map(|at| (now.instant - at).as_secs()),
        bytes: host.bytes() as u64,
        prefixes: host.routes(&manager.rib).map(describe_route).collect(),
    }
}

pub(super) fn evictions(gateway: &Gateway, now: Now) -> Vec<views::Eviction> {
    let describe = |eviction: &Eviction| views::Eviction {
        host: eviction.selector().to_string(),
        keys: eviction.keys().map(Name::to_string).collect(),
        remaining_seconds: (eviction.end() - now.instant).as_secs(),
    };
    gateway.evictions(now.instant).map(describe).collect()
}
