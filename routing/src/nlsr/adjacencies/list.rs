//! The list of neighbours and their links, which the driver gives.
//!
//! It has one [`Neighbor`] for each link, and the links to one router are next to each other.

use ndn_packet::{FaceId, Name, NameRef, Now};

use crate::action::Action;
use crate::hello::{Event, Neighbor};
use crate::nlsr::Nlsr;
use crate::settings::NeighborSettings;

/// One of the links to a neighbour, for [`Nlsr::set_neighbor_links`].
#[derive(Debug, Clone, PartialEq)]
pub struct NeighborLink {
    uri: String,
    cost: f64,
    faces: Result<Vec<FaceId>, String>,
}

impl NeighborLink {
    /// `uri` and `cost` are as in [`NeighborSettings`], and `faces` as for [`Nlsr::set_neighbor_faces`].
    pub fn new(uri: String, cost: f64, faces: Result<Vec<FaceId>, String>) -> Self {
        Self { uri, cost, faces }
    }
}

impl Nlsr {
    /// Adds a neighbour with one link, or changes the cost or URI of its first. A new link is down
    /// until [`Self::set_neighbor_faces`] gives it a face and a Hello is answered.
    pub fn set_neighbor(&mut self, settings: NeighborSettings, now: Now) {
        self.context.clock = now;
        match self.neighbor_named(settings.name.view()) {
            Some(index) => self.change_link(index, settings),
            None => _ = self.add_link(settings),
        }
    }

    /// Gives the faces that may lead to a neighbour on its first link, or the reason why there are none.
    ///
    /// Any change ends the adjacency, and a Hello goes at once to each new face. If there are several,
    /// [`Action::LinkFound`] tells which one answered. An unknown name is ignored.
    pub fn set_neighbor_faces(
        &mut self,
        name: &Name,
        faces: Result<Vec<FaceId>, String>,
        now: Now,
    ) {
        self.context.clock = now;
        if let Some(index) = self.neighbor_named(name.view()) {
            self.handle_hello_event(index, Event::Faces(faces));
        }
    }

    /// Replaces all the links to a neighbour, which is added if it is new. A link that keeps its face
    /// keeps its adjacency. Each has its own Hellos, and the Adjacency LSA lists the best.
    pub fn set_neighbor_links(&mut self, name: &Name, links: Vec<NeighborLink>, now: Now) {
        self.context.clock = now;
        let mut unmatched = self.links_to(name.view());
        let mut indexes = vec![None; links.len()];
        let likenesses: [fn(&Neighbor, &NeighborLink) -> bool; 3] = [
            |old, new| new.faces.iter().flatten().any(|&face| old.sends_on(face)),
            |old, new| old.status.settings.uri == new.uri,
            |_, _| true,
        ];
        for is_alike in likenesses {
            for (new, index) in links.iter().zip(&mut indexes).filter(|(_, index)| index.is_none())
            {
                let found = unmatched.iter().position(|&old| is_alike(&self.neighbors[old], new));
                *index = found.map(|position| unmatched.remove(position));
            }
        }
        // A new link goes after the neighbour's others, so their indexes hold.
        for (NeighborLink { uri, cost, faces }, index) in links.into_iter().zip(indexes) {
            let settings = NeighborSettings { name: name.clone(), uri, cost };
            let index = index.unwrap_or_else(|| self.add_link(settings.clone()));
            self.change_link(index, settings);
            self.handle_hello_event(index, Event::Faces(faces));
        }
        for index in unmatched.into_iter().rev() {
            self.remove_link(index);
        }
    }

    /// Ends the adjacency with a neighbour, and forgets it. An unknown name is ignored.
    pub fn remove_neighbor(&mut self, name: &Name, now: Now) {
        self.set_neighbor_links(name, Vec::new(), now);
    }

    /// Returns the index of the new link.
    fn add_link(&mut self, settings: NeighborSettings) -> usize {
        let hello_name = self.names.hello_to(settings.name.view());
        let last = self.links_to(settings.name.view()).pop();
        if last.is_none() {
            self.context.actions.push_back(Action::Divert(hello_name.clone(), true));
        }
        let index = last.map_or(self.neighbors.len(), |last| last + 1);
        self.neighbors.insert(index, Neighbor::new(settings, hello_name));
        index
    }

    fn change_link(&mut self, index: usize, settings: NeighborSettings) {
        let link = &mut self.neighbors[index];
        if link.status.settings != settings {
            let NeighborSettings { name, uri, cost } = &settings;
            tracing::debug!(neighbor = %name, uri, cost, "an adjacency's settings changed");
            link.has_untried_uri |= link.status.settings.uri != *uri;
            link.status.settings = settings;
            self.on_adjacency_change(index);
        }
    }

    fn remove_link(&mut self, index: usize) {
        self.handle_hello_event(index, Event::Faces(Err("it was removed".into())));
        let link = self.neighbors.remove(index);
        if self.neighbor_named(link.name().view()).is_none() {
            self.context.actions.push_back(Action::Divert(link.hello_name, false));
        } else {
            self.on_adjacency_change(index.min(self.neighbors.len() - 1));
        }
    }

    /// Treats packets on `face` as a neighbour's too, in answer to [`Action::GreetedOn`]. It replaces
    /// the face that an earlier call gave. They count for the neighbour's first link.
    pub fn accept_face(&mut self, name: &Name, face: FaceId) {
        if let Some(index) = self.neighbor_named(name.view()) {
            self.accept_face_for(index, face);
        }
    }

    /// As [`Self::accept_face`], for the link to that neighbour which has `uri`.
    pub fn accept_face_on_link(&mut self, name: &Name, uri: &str, face: FaceId) {
        let has_uri = |link: &Neighbor| link.name() == name && link.status.settings.uri == uri;
        if let Some(index) = self.neighbors.iter().position(has_uri) {
            self.accept_face_for(index, face);
        }
    }

    fn accept_face_for(&mut self, index: usize, face: FaceId) {
        self.neighbors[index].interest_face = Some(face);
        for link in &mut self.neighbors {
            link.other_face.take_if(|other| *other == face);
        }
        self.on_interest_over_link(index);
        // What the neighbour offers in its Hello Data may depend on its accepting our face in turn.
        self.check_neighbor(index);
    }

    /// The index of a neighbour's first link.
    pub(in crate::nlsr) fn neighbor_named(&self, name: NameRef<'_>) -> Option<usize> {
        self.neighbors.iter().position(|link| link.name().view() == name)
    }

    /// The indexes of all of a neighbour's links.
    pub(in crate::nlsr) fn links_to(&self, name: NameRef<'_>) -> Vec<usize> {
        let leads_there = |&index: &usize| self.neighbors[index].name().view() == name;
        (0..self.neighbors.len()).filter(leads_there).collect()
    }

    /// The index of the link that packets on `face` have come over, whether it is up or down.
    pub(in crate::nlsr) fn neighbor_on(&self, face: FaceId) -> Option<usize> {
        let sending = self.neighbors.iter().position(|link| link.sends_on(face));
        sending.or_else(|| self.neighbors.iter().position(|link| link.uses(face)))
    }
}
