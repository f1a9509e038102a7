//! The sets of next hops that FIB entries share.

use ahash::{AHashMap, AHashSet};
use ndn_forwarder::{HopSetId, Update};
use ndn_packet::face::NextHop;
use ndn_packet::route::GroupId;

/// What one route-table entry contributes to a FIB entry.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Layer {
    /// In order of preference among equal costs.
    pub hops: Vec<NextHop>,
    pub group: Option<GroupId>,
}

/// How a FIB entry's next hops are made: its own layer, then those that it inherits, nearest first.
/// It names groups, not their hops, so it stays the same when the topology changes.
pub type Recipe = Vec<Layer>;

#[derive(Debug, Default)]
struct HopSet {
    recipe: Recipe,
    users: usize,
    hops: Vec<NextHop>,
}

#[derive(Debug, Default)]
pub struct HopSets {
    groups: Vec<Vec<NextHop>>,
    changed_groups: AHashSet<GroupId>,
    sets: Vec<HopSet>,
    vacant: Vec<HopSetId>,
    by_recipe: AHashMap<Recipe, HopSetId>,
}

impl HopSets {
    pub fn group(&self, id: GroupId) -> &[NextHop] {
        self.groups.get(id.0 as usize).map_or(&[], Vec::as_slice)
    }

    pub fn set_group(&mut self, id: GroupId, hops: Vec<NextHop>) {
        self.groups.resize_with(self.groups.len().max(id.0 as usize + 1), Vec::new);
        self.groups[id.0 as usize] = hops;
        self.changed_groups.insert(id);
    }

    pub fn clear_groups(&mut self) {
        (0..self.groups.len()).for_each(|at| self.set_group(GroupId(at as u32), Vec::new()));
    }

    pub fn hops(&self, id: HopSetId) -> &[NextHop] {
        &self.sets[id.0 as usize].hops
    }

    /// A face takes its cost from the nearest layer that has it, and there from its cheapest route.
    fn follow(&self, recipe: &Recipe) -> Vec<NextHop> {
        let (mut hops, mut seen) = (Vec::new(), AHashSet::new());
        for Layer { hops: own, group } in recipe {
            let mut layer = [&own[..], group.map_or(&[][..], |group| self.group(group))].concat();
            layer.sort_by_key(|hop| hop.cost);
            hops.extend(layer.into_iter().filter(|hop| seen.insert(hop.face)));
        }
        hops.sort_by_key(|hop| hop.cost);
        hops
    }

    pub fn acquire(&mut self, recipe: Recipe, updates: &mut Vec<Update>) -> HopSetId {
        if let Some(&id) = self.by_recipe.get(&recipe) {
            self.sets[id.0 as usize].users += 1;
            return id;
        }
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.sets.push(HopSet::default());
            HopSetId(self.sets.len() as u32 - 1)
        });
        let hops = self.follow(&recipe);
        updates.push(Update::HopSet(id, hops.clone()));
        self.by_recipe.insert(recipe.clone(), id);
        self.sets[id.0 as usize] = HopSet { recipe, users: 1, hops };
        id
    }

    pub fn release(&mut self, id: HopSetId) {
        let set = &mut self.sets[id.0 as usize];
        set.users -= 1;
        if set.users == 0 {
            self.by_recipe.remove(&std::mem::take(set).recipe);
            self.vacant.push(id);
        }
    }

    /// Brings the sets that use a changed group up to date.
    pub fn refresh(&mut self, updates: &mut Vec<Update>) {
        let changed = std::mem::take(&mut self.changed_groups);
        let is_affected = |layer: &Layer| layer.group.is_some_and(|group| changed.contains(&group));
        for at in 0..if changed.is_empty() { 0 } else { self.sets.len() } {
            if self.sets[at].recipe.iter().any(is_affected) {
                let hops = self.follow(&self.sets[at].recipe);
                if hops != self.sets[at].hops {
                    updates.push(Update::HopSet(HopSetId(at as u32), hops.clone()));
                    self.sets[at].hops = hops;
                }
            }
        }
    }
}
