//! Shares out the places in which packets wait for certificates.
//!
//! A packet that waits has proved nothing, so anyone can fill the places. When they are full, the
//! sender that has most gives one up. This is longest queue drop, first among addresses and then among
//! the faces of that address, so hosts behind one NAT or proxy are safe from each other too.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::net::IpAddr;

use ahash::AHashMap;
use ndn_packet::{FaceId, Name};

use super::sender::Sender;

/// Each packet waits for one fetch, so this bounds the fetches too.
const MAX_PLACES: usize = 4096;
const MAX_PLACES_PER_FACE: usize = 512;

/// Places are numbered in the order in which they were taken.
pub(super) type PlaceNumber = u64;

/// The places of one address.
#[derive(Debug, Default)]
struct Share {
    /// The face of each packet, and the key that it waits for.
    places: BTreeMap<PlaceNumber, (FaceId, Name)>,
    by_face: AHashMap<FaceId, usize>,
}

#[derive(Debug, Default)]
pub(super) struct Places {
    by_address: AHashMap<Option<IpAddr>, Share>,
    taken: usize,
    last_number: PlaceNumber,
}

impl Places {
    /// Whether the sender's face may have one more.
    pub(super) fn has_room_for(&self, sender: Sender) -> bool {
        let share = self.by_address.get(&sender.address);
        let of_face = share.and_then(|share| share.by_face.get(&sender.face));
        of_face.is_none_or(|&count| count < MAX_PLACES_PER_FACE)
    }

    /// Gives a place to a packet that waits for `key`. See [`Self::excess`].
    pub(super) fn take(&mut self, sender: Sender, key: Name) -> PlaceNumber {
        self.last_number += 1;
        self.taken += 1;
        let share = self.by_address.entry(sender.address).or_default();
        share.places.insert(self.last_number, (sender.face, key));
        *share.by_face.entry(sender.face).or_default() += 1;
        self.last_number
    }

    pub(super) fn release(&mut self, sender: Sender, number: PlaceNumber) {
        let Some(share) = self.by_address.get_mut(&sender.address) else { return };
        if share.places.remove(&number).is_none() {
            return;
        }
        self.taken -= 1;
        if let Entry::Occupied(mut count) = share.by_face.entry(sender.face) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
        if share.places.is_empty() {
            self.by_address.remove(&sender.address);
        }
    }

    /// If too many are taken, the one that must be given up, with the key that it waits for. Among
    /// equals it is the oldest, whose sender has had most time to supply a certificate.
    pub(super) fn excess(&self) -> Option<(PlaceNumber, Name)> {
        if self.taken <= MAX_PLACES {
            return None;
        }
        let rank =
            |share: &&Share| (share.places.len(), Reverse(share.places.keys().next().copied()));
        let share = self.by_address.values().max_by_key(rank)?;
        let most = share.by_face.values().max();
        let mut places = share.places.iter();
        let (&number, (_, key)) = places.find(|(_, (face, _))| share.by_face.get(face) == most)?;
        Some((number, key.clone()))
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv6Addr;

    use super::*;

    /// Whether a host that comes when the places are full keeps its own while `more` packets follow.
    fn keeps_its_place(host: Sender, more: u32, flood: impl Fn(u32) -> Sender) -> bool {
        let mut places = Places::default();
        let mut holders = BTreeMap::new();
        let before = (0..MAX_PLACES as u32).map(&flood);
        for sender in before.chain([host]).chain((0..more).map(&flood)) {
            holders.insert(places.take(sender, Name::default()), sender);
            if let Some((number, _)) = places.excess() {
                places.release(holders.remove(&number).unwrap(), number);
            }
        }
        assert_eq!(holders.len(), MAX_PLACES);
        holders.values().any(|holder| holder.face == host.face)
    }

    fn sender(face: u32, subnet: u32, interface: u32) -> Sender {
        let address = Ipv6Addr::from_bits(u128::from(subnet) << 64 | u128::from(interface));
        Sender::new(FaceId(face), Some(address.into()))
    }

    #[test]
    fn a_flood_from_many_ports_or_a_whole_subnet_displaces_only_itself() {
        let host = sender(0, 1, 1);
        assert!(keeps_its_place(host, 5000, |n| sender(1 + n % 10, 2, 1)));
        assert!(keeps_its_place(host, 5000, |n| sender(1 + n % 10, 1, 1)));
        assert!(keeps_its_place(host, 5000, |n| sender(1 + n, 2, n)));
    }

    #[test]
    fn among_senders_that_have_one_place_each_the_newest_stays() {
        assert!(keeps_its_place(sender(0, 1, 1), 100, |n| sender(1 + n, 2 + n, 1)));
    }
}
