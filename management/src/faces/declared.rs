//! The permanent faces that the configuration calls for, one by one or by a rule over the network
//! interfaces.
//!
//! The rules give multicast faces and NIC-associated permanent faces. See the NFD Developer's
//! Guide, sections 2.4.4 and 2.5.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use ndn_packet::face::{Interface, LinkType};
use ndn_packet::time::DeadlineQueue;
use ndn_packet::{FaceId, Instant};

use super::face::{Face, FaceChanges, Persistency};
use super::reachability::has_address_like;
use super::route_review::can_wait;
use super::settings::{Declaration, FaceSettings};
use super::table::FaceTable;
use crate::link::Link;
use crate::output::Output;

/// How long a rule's face keeps its ID and routes while its interface is away. It is bounded because
/// a host with containers makes new interfaces all the time.
const LINGER_TIME: Duration = Duration::from_secs(600);

impl FaceTable {
    pub(crate) fn configure(&mut self, settings: FaceSettings, now: Instant, out: &mut Output) {
        let has_changed = settings != self.settings;
        if has_changed {
            self.lingering = DeadlineQueue::default();
            self.settings = settings;
        }
        self.make_declared_faces(now, out);
        self.review(|face| has_changed || !can_wait(face), now, out);
    }

    /// Replaces the list of permanent faces. A face that exists is changed in place, and keeps its
    /// ID and routes. One that was only on the earlier list is destroyed, unless a command had made it.
    pub fn declare(&mut self, listed: BTreeMap<Link, Declaration>, now: Instant, out: &mut Output) {
        if listed != self.listed {
            self.listed = listed;
            self.reconcile(now, out);
        }
    }

    /// Replaces the list of the host's network interfaces. Faces go up and down with their
    /// interfaces, and the rules create faces as interfaces come. Those faces end ten minutes after
    /// their interface or its address has gone, unless it returns.
    pub fn set_interfaces(&mut self, interfaces: Vec<Interface>, now: Instant, out: &mut Output) {
        if interfaces != self.interfaces {
            let by_rule: Vec<_> = self.declarations_by_rule().into_keys().collect();
            let before = std::mem::replace(&mut self.interfaces, interfaces);
            for link in by_rule {
                if self.lacks_interface(&link) {
                    self.lingering.set(link, now + LINGER_TIME);
                }
            }
            self.make_declared_faces(now, out);
            self.review_interfaces(&before, now, out);
        }
    }

    /// Marks a face that a routing neighbour has opened, so that routing packets on it get the same
    /// reserved share of the control plane as on the face declared for that neighbour.
    pub fn mark_as_neighbor(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        if let Some(face) = self.faces.get_mut(id) {
            face.spec.is_neighbor = true;
        }
        self.keep(id);
        self.publish(id, now, out);
    }

    /// Makes the faces that are called for, and works out the state of those that were there.
    pub(super) fn reconcile(&mut self, now: Instant, out: &mut Output) {
        self.make_declared_faces(now, out);
        self.review(|face| !can_wait(face), now, out);
    }

    /// Creates, changes and destroys faces until the table has those that are called for.
    fn make_declared_faces(&mut self, now: Instant, out: &mut Output) {
        let mut wanted = self.listed.clone();
        for (link, link_type) in self.declarations_by_rule() {
            wanted.entry(link).or_default().is_ad_hoc = link_type == LinkType::AdHoc;
        }
        while self.lingering.pop_due(now).is_some() {}
        for (link, declaration) in &self.declared {
            if self.lingering.deadline(link).is_some() && self.lacks_interface(link) {
                wanted.entry(link.clone()).or_insert(*declaration);
            }
        }
        // While `declared` is empty, `destroy` does not arrange for a face to come back.
        let before = std::mem::take(&mut self.declared);
        for link in before.keys() {
            if !wanted.contains_key(link)
                && let Some(&id) = self.by_link.get(link)
            {
                self.undeclare(id, now, out);
            }
        }
        for (link, declaration) in &wanted {
            if before.get(link) != Some(declaration) {
                self.create_or_update(link, before.get(link), declaration, now, out);
            }
        }
        self.declared = wanted;
    }

    /// Whether the interface of `link` is absent, or has no address from which to reach its remote.
    fn lacks_interface(&self, link: &Link) -> bool {
        let Some(interface) = self.interface_of(link) else { return true };
        link.remote_ip().is_some_and(|remote| !has_address_like(interface, remote))
    }

    fn declarations_by_rule(&self) -> BTreeMap<Link, LinkType> {
        self.interfaces.iter().flat_map(|interface| self.links_by_rule(interface)).collect()
    }

    /// Destroys a face that is no longer called for, unless a command had made it before it was.
    fn undeclare(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        let Some(face) = self.faces.get_mut(id) else { return };
        let Some(persistency) = face.commanded_persistency.take() else {
            return self.destroy(id, now, out);
        };
        face.spec.is_neighbor = false;
        let changes = FaceChanges { persistency: Some(persistency), ..FaceChanges::default() };
        self.update(id, &changes, now, out);
    }

    /// What a command has set stays, unless `declaration` differs in it from the one `before`.
    fn create_or_update(
        &mut self,
        link: &Link,
        before: Option<&Declaration>,
        declaration: &Declaration,
        now: Instant,
        out: &mut Output,
    ) {
        let prepare = |face: &mut Face, before: Declaration| {
            if declaration.mtu != before.mtu {
                face.mtu_limit = declaration.mtu;
            }
            if declaration.reliability != before.reliability {
                face.spec.options.reliability = declaration.reliability;
            }
            face.spec.is_neighbor = declaration.is_neighbor;
            if link.is_multicast() {
                face.spec.link_type =
                    if declaration.is_ad_hoc { LinkType::AdHoc } else { LinkType::MultiAccess };
            }
        };
        if let Some(&id) = self.by_link.get(link)
            && let Some(face) = self.faces.get_mut(id)
        {
            if before.is_none() && face.persistency != Persistency::OnDemand {
                face.commanded_persistency = Some(face.persistency);
            }
            prepare(face, before.copied().unwrap_or_default());
            let persistency = Some(Persistency::Permanent);
            self.update(id, &FaceChanges { persistency, ..FaceChanges::default() }, now, out);
        } else {
            self.insert(
                link.clone(),
                Persistency::Permanent,
                |face| prepare(face, Declaration::default()),
                now,
                out,
            );
        }
    }

    /// The links on which the rules want a face through `interface`.
    fn links_by_rule(&self, interface: &Interface) -> Vec<(Link, LinkType)> {
        let mut links = Vec::new();
        for rule in &self.settings.bound {
            if rule.interfaces.passes_interface(interface) {
                for link in self.bound_links(interface, &rule.remotes) {
                    links.push((link, LinkType::PointToPoint));
                }
            }
        }
        if let Some(udp) = &self.settings.udp
            && let Some(multicast) = &udp.multicast
            && interface.has_multicast
            && multicast.interfaces.passes_interface(interface)
        {
            for link in self.bound_links(interface, &multicast.group) {
                links.push((link, multicast.link_type));
            }
        }
        if let Some(ethernet) = &self.settings.ethernet
            && let Some(multicast) = &ethernet.multicast
            && interface.has_multicast
            && interface.address.is_some()
            && multicast.interfaces.passes_interface(interface)
        {
            let link = Link::Ethernet { port: interface.name.clone(), remote: multicast.group };
            links.push((link, multicast.link_type));
        }
        // An interface gets its faces when it first runs, and keeps them while it is down.
        links.retain(|(link, _)| interface.is_running || self.declared.contains_key(link));
        links
    }

    /// A UDP link through `interface` to each of `remotes` whose IP version it can use.
    fn bound_links(&self, interface: &Interface, remotes: &[SocketAddr]) -> Vec<Link> {
        // With both IP versions of unicast off, NFD still has multicast faces.
        let is_multicast_only = self
            .settings
            .udp
            .as_ref()
            .is_some_and(|udp| udp.listening.addresses().next().is_none());
        let is_usable = |remote: &&SocketAddr| {
            (is_multicast_only || self.settings.has_udp_for(remote.ip()))
                && has_address_like(interface, remote.ip())
        };
        let link_to = |&remote| Link::Bound { port: interface.name.clone(), remote };
        remotes.iter().filter(is_usable).map(link_to).collect()
    }
}
