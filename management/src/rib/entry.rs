//! What the RIB holds for one prefix. There may be millions, so it takes only two words.

use std::num::NonZeroU32;

use ndn_forwarder::NextHopGroupId;
use ndn_packet::route::{GroupId, GroupRoute};

use super::route::Route;

/// The routes of one prefix. An entry that has lost them all is removed in the next commit.
#[derive(Debug, Default)]
pub(super) struct RibEntry {
    #[expect(clippy::box_collection, reason = "most entries have none, and a Vec is three words")]
    routes: Option<Box<Vec<Route>>>,
    /// The group, doubled, and one more for the capture flag. Groups index arrays, so they are small.
    nlsr_route: OptionalNumber,
    fib_entry: OptionalNumber,
}

/// An `Option<u32>` in half the room, which cannot hold `u32::MAX`.
#[derive(Debug, Clone, Copy, Default)]
struct OptionalNumber(Option<NonZeroU32>);

impl OptionalNumber {
    fn new(number: Option<u32>) -> Self {
        Self(number.and_then(|number| NonZeroU32::new(!number)))
    }

    fn get(self) -> Option<u32> {
        self.0.map(|inverted| !inverted.get())
    }
}

impl RibEntry {
    /// The explicit routes, in order of preference among equal costs.
    pub(super) fn routes(&self) -> &[Route] {
        self.routes.as_deref().map_or(&[], Vec::as_slice)
    }

    pub(super) fn insert_route(&mut self, position: usize, route: Route) {
        self.routes.get_or_insert_with(|| Box::new(Vec::with_capacity(1))).insert(position, route);
    }

    pub(super) fn remove_route(&mut self, position: usize) {
        if let Some(routes) = &mut self.routes {
            routes.remove(position);
        }
        self.routes.take_if(|routes| routes.is_empty());
    }

    pub(super) fn nlsr_route(&self) -> Option<GroupRoute> {
        let packed = self.nlsr_route.get()?;
        Some(GroupRoute { group: GroupId(packed >> 1), capture: packed & 1 == 1 })
    }

    pub(super) fn replace_nlsr_route(&mut self, route: Option<GroupRoute>) -> Option<GroupRoute> {
        let old = self.nlsr_route();
        let packed = route.map(|route| route.group.0 << 1 | u32::from(route.capture));
        self.nlsr_route = OptionalNumber::new(packed);
        old
    }

    /// What the workers' FIB has for this prefix, as of the last commit.
    pub(super) fn fib_entry(&self) -> Option<NextHopGroupId> {
        self.fib_entry.get().map(NextHopGroupId)
    }

    pub(super) fn replace_fib_entry(
        &mut self,
        group: Option<NextHopGroupId>,
    ) -> Option<NextHopGroupId> {
        let old = self.fib_entry();
        self.fib_entry = OptionalNumber::new(group.map(|group| group.0));
        old
    }
}
