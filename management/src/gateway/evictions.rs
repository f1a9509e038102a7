//! The hosts that an operator has evicted. A host would come back at its next refresh, so it is
//! refused for a time.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, Instant, Name};

use super::host::Host;
use super::refusal::Refusal;
use super::selector::{HostSelector, names_key};
use crate::faces::FaceTable;

/// Each registration is compared with all of them.
pub(super) const MAX_EVICTIONS: usize = 1024;

/// What one command has evicted, for as long as that is refused.
#[derive(Debug)]
pub struct Eviction {
    selector: HostSelector,
    /// The keys of the hosts, which stay out even if they move.
    keys: BTreeSet<Name>,
    /// The faces of the hosts that had no key.
    faces: BTreeSet<FaceId>,
    end: Instant,
}

impl Eviction {
    /// What the command named.
    pub fn selector(&self) -> &HostSelector {
        &self.selector
    }

    /// The keys of the hosts that it evicted.
    pub fn keys(&self) -> impl Iterator<Item = &Name> {
        self.keys.iter()
    }

    /// When the hosts may register again.
    pub fn end(&self) -> Instant {
        self.end
    }

    fn covers(&self, host: &Host, faces: &FaceTable) -> bool {
        host.key().is_some_and(|key| self.keys.contains(key))
            || self.faces.contains(&host.face)
            || self.selector.identifies(host, faces)
    }
}

#[derive(Debug, Default)]
pub(super) struct Evictions(Vec<Eviction>);

impl Evictions {
    pub(super) fn in_force(&self, now: Instant) -> impl Iterator<Item = &Eviction> {
        self.0.iter().filter(move |eviction| now < eviction.end)
    }

    pub(super) fn contains(&self, selector: &HostSelector, now: Instant) -> bool {
        self.in_force(now).any(|eviction| eviction.selector == *selector)
    }

    /// Refuses `hosts`, and whatever else `selector` names, until `end`. An earlier eviction with that
    /// selector gets the new end. Returns false if there are too many.
    pub(super) fn add<'a>(
        &mut self,
        selector: &HostSelector,
        hosts: impl Iterator<Item = &'a Host>,
        end: Instant,
        now: Instant,
    ) -> bool {
        self.0.retain(|eviction| now < eviction.end);
        let earlier = self.0.extract_if(.., |eviction| eviction.selector == *selector).next();
        if now < end && self.0.len() >= MAX_EVICTIONS {
            return false;
        }
        let (mut keys, mut faces) =
            earlier.map(|earlier| (earlier.keys, earlier.faces)).unwrap_or_default();
        for host in hosts {
            match host.key() {
                Some(key) => keys.insert(key.clone()),
                None => faces.insert(host.face),
            };
        }
        self.0.push(Eviction { selector: selector.clone(), keys, faces, end });
        true
    }

    /// Ends the eviction that has this selector, and takes the keys that it names out of the others.
    /// Returns whether anything has changed.
    pub(super) fn lift(&mut self, selector: &HostSelector, now: Instant) -> bool {
        let mut has_changed = self.contains(selector, now);
        self.0.retain(|eviction| now < eviction.end && eviction.selector != *selector);
        if let HostSelector::Name(name) = selector {
            self.0.retain_mut(|eviction| {
                let lifted = eviction.keys.extract_if(.., |key| names_key(name, key)).count();
                has_changed |= lifted > 0;
                lifted == 0 || !eviction.keys.is_empty() || !eviction.faces.is_empty()
            });
        }
        has_changed
    }

    pub(super) fn check(
        &self,
        host: &Host,
        faces: &FaceTable,
        now: Instant,
    ) -> Result<(), Refusal> {
        let ends = self.in_force(now).filter(|eviction| eviction.covers(host, faces));
        let Some(end) = ends.map(Eviction::end).max() else { return Ok(()) };
        let seconds = (end - now).as_secs() + 1;
        let text = format!(
            "the gateway's operator has evicted this host, which may return in {seconds} s"
        );
        Err(Refusal { label: "evicted", text })
    }
}
