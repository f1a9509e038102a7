//! A map from face to value that needs no hashing.

use super::FaceId;

const SLOTS: usize = 1 << 16;

/// Indexed by the low bits of the id. Whoever gives out ids must skip those for which
/// [`FaceMap::has_room_for`] is false; then no two live faces share a slot.
#[derive(Debug)]
pub struct FaceMap<T>(Vec<Option<Box<(FaceId, T)>>>);

impl<T> Default for FaceMap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

#[inline]
fn slot(id: FaceId) -> usize {
    id.0 as usize % SLOTS
}

impl<T> FaceMap<T> {
    #[inline]
    pub fn get(&self, id: FaceId) -> Option<&T> {
        let (found, value) = self.0.get(slot(id))?.as_deref()?;
        (*found == id).then_some(value)
    }

    #[inline]
    pub fn get_mut(&mut self, id: FaceId) -> Option<&mut T> {
        let (found, value) = self.0.get_mut(slot(id))?.as_deref_mut()?;
        (*found == id).then_some(value)
    }

    pub fn has_room_for(&self, id: FaceId) -> bool {
        self.0.get(slot(id)).is_none_or(Option::is_none)
    }

    pub fn insert(&mut self, id: FaceId, value: T) {
        if self.0.len() <= slot(id) {
            self.0.resize_with(slot(id) + 1, || None);
        }
        self.0[slot(id)] = Some(Box::new((id, value)));
    }

    pub fn remove(&mut self, id: FaceId) -> Option<T> {
        Some(self.0.get_mut(slot(id))?.take_if(|entry| entry.0 == id)?.1)
    }

    pub fn ids(&self) -> impl Iterator<Item = FaceId> {
        self.0.iter().flatten().map(|entry| entry.0)
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten().map(|entry| &entry.1)
    }
}
