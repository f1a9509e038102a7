//! Faces that the configuration calls for: by name, or by a rule over the interfaces.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use ndn_packet::face::{Interface, LinkType};
use ndn_packet::{FaceId, Instant};

use super::{Changes, Face, FaceSettings, FaceTable, Link, Persistency};
use crate::Output;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Declaration {
    pub mtu: Option<usize>,
    pub reliability: bool,
    pub is_neighbor: bool,
    /// For a multicast group.
    pub is_ad_hoc: bool,
}

impl FaceTable {
    pub(crate) fn configure(&mut self, settings: FaceSettings, now: Instant, out: &mut Output) {
        self.settings = settings;
        self.reconcile(now, out);
    }

    /// Sets the permanent faces that are wanted by name. One that exists is changed in place.
    pub fn declare(&mut self, asked: BTreeMap<Link, Declaration>, now: Instant, out: &mut Output) {
        if std::mem::replace(&mut self.asked, asked) != self.asked {
            self.reconcile(now, out);
        }
    }

    /// Gives a face that a neighbour opened the share that its own has.
    pub fn mark_as_neighbor(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        if let Some(face) = self.faces.get_mut(id) {
            face.spec.is_neighbor = true;
        }
        self.refresh(id, true, now, out);
    }

    /// The faces that the rules give one interface.
    fn ruled(&self, interface: &Interface) -> Vec<(Link, LinkType)> {
        let (port, mut links) = (&interface.name, Vec::new());
        let has_family = |remote: &&SocketAddr| {
            self.settings.udp.as_ref().is_some_and(|udp| udp.listening.serves(remote.ip()))
                && interface.networks.iter().any(|own| own.addr().is_ipv4() == remote.is_ipv4())
        };
        let bound = |&remote| Link::Bound { port: port.clone(), remote };
        for rule in
            self.settings.bound.iter().filter(|rule| rule.interfaces.passes_interface(interface))
        {
            links.extend(
                rule.remotes
                    .iter()
                    .filter(has_family)
                    .map(|remote| (bound(remote), LinkType::PointToPoint)),
            );
        }
        if let Some(udp) = self.settings.udp.as_ref().and_then(|udp| udp.multicast.as_ref())
            && interface.has_multicast
            && udp.interfaces.passes_interface(interface)
        {
            links.extend(
                udp.group.iter().filter(has_family).map(|group| (bound(group), udp.link_type)),
            );
        }
        if let Some(ether) =
            self.settings.ethernet.as_ref().and_then(|ether| ether.multicast.as_ref())
            && interface.has_multicast
            && interface.address.is_some()
            && ether.interfaces.passes_interface(interface)
        {
            links.push((
                Link::Ethernet { port: port.clone(), remote: ether.group },
                ether.link_type,
            ));
        }
        // An interface gets its faces when it first runs, and keeps them while it is down.
        links.retain(|(link, _)| interface.is_running || self.declared.contains_key(link));
        links
    }

    pub(super) fn reconcile(&mut self, now: Instant, out: &mut Output) {
        let mut wanted = self.asked.clone();
        for (link, link_type) in self.interfaces.iter().flat_map(|interface| self.ruled(interface))
        {
            wanted.entry(link).or_default().is_ad_hoc = link_type == LinkType::AdHoc;
        }
        let before = std::mem::take(&mut self.declared);
        let unwanted = before.keys().filter(|link| !wanted.contains_key(link));
        for id in unwanted.filter_map(|link| self.by_link.get(link).copied()).collect::<Vec<_>>() {
            self.destroy(id, now, out);
        }
        for (link, declaration) in
            wanted.iter().filter(|(link, declaration)| before.get(link) != Some(declaration))
        {
            let prepare = |face: &mut Face| {
                (face.mtu_limit, face.spec.is_neighbor) =
                    (declaration.mtu, declaration.is_neighbor);
                face.spec.options.reliability = declaration.reliability;
                if link.is_group() {
                    face.spec.link_type =
                        if declaration.is_ad_hoc { LinkType::AdHoc } else { LinkType::MultiAccess };
                }
            };
            if let Some(face) = self.by_link.get(link).and_then(|&id| self.faces.get_mut(id)) {
                prepare(face);
                let (id, permanent) = (
                    face.spec.id,
                    Changes { persistency: Some(Persistency::Permanent), ..Changes::default() },
                );
                self.change(id, &permanent, now, out);
            } else {
                self.insert(link.clone(), Persistency::Permanent, prepare, now, out);
            }
        }
        self.declared = wanted;
        self.refresh_all(now, out);
    }
}
