//! The revocation records that have effect at this router.
//!
//! A record that has passed stays, even when its signer's certificate ends, its signer is revoked or
//! the root is replaced. Otherwise each of those would bring a stolen key back.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use ndn_packet::Name;
use ndn_security::RevocationRecord;

/// One router may have to announce them all.
pub(crate) const MAX_RECORDS: usize = ndn_routing::MAX_REVOCATIONS;

/// Where a record has effect. The wider is the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    /// Its signer could have certified the key only as a host's.
    Hosts,
    /// Its signer could have certified the key under routing's rules.
    All,
}

impl Scope {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Hosts => "hosts",
            Self::All => "all",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Entry {
    /// It has the certificates by which it passed.
    pub(crate) record: RevocationRecord,
    pub(crate) scope: Scope,
    /// How many certificates lie between its signer and the anchor. It is 0 for the anchor itself.
    pub(crate) signer_depth: usize,
    /// Whether a command gave it to this router, which then always announces it.
    pub(crate) is_given: bool,
}

/// The table has no room for a record.
#[derive(Debug, PartialEq)]
pub(super) struct TableFull;

impl fmt::Display for TableFull {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the router holds {MAX_RECORDS} records, so only one by a higher key can enter")
    }
}

#[derive(Debug, Default)]
pub(crate) struct Table {
    /// By the record's ID.
    entries: BTreeMap<String, Entry>,
    /// The keys that damaged lines of the file name.
    keys_without_record: BTreeSet<Name>,
}

impl Table {
    pub(crate) fn get(&self, id: &str) -> Option<&Entry> {
        self.entries.get(id)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.entries.iter().map(|(id, entry)| (id.as_str(), entry))
    }

    pub(crate) fn is_full(&self) -> bool {
        self.entries.len() >= MAX_RECORDS
    }

    /// A key may come more than once.
    pub(super) fn revoked_keys(&self) -> impl Iterator<Item = (&Name, Scope)> {
        let by_records = self.entries.values().map(|entry| (entry.record.key(), entry.scope));
        by_records.chain(self.keys_without_record.iter().map(|key| (key, Scope::All)))
    }

    pub(super) fn revoke_without_record(&mut self, key: Name) {
        self.keys_without_record.insert(key);
    }

    /// Adds an entry, or widens the one of the same record. Returns whether that is a change.
    pub(super) fn insert(&mut self, entry: Entry) -> Result<bool, TableFull> {
        let id = entry.record.id();
        if let Some(held) = self.entries.get_mut(&id) {
            let is_given = held.is_given || entry.is_given;
            let is_change = held.scope < entry.scope || held.is_given != is_given;
            if held.scope < entry.scope {
                *held = entry;
            }
            held.is_given = is_given;
            return Ok(is_change);
        }
        if self.is_full() {
            self.make_room_for(&entry)?;
        }
        self.entries.insert(id, entry);
        Ok(true)
    }

    /// Whoever has stolen a key can fill the table with records, and must not thereby keep that key
    /// from being revoked. So a record gives way if its signer is revoked, or is further from the anchor.
    fn make_room_for(&mut self, new: &Entry) -> Result<(), TableFull> {
        let revoked: BTreeSet<_> = self.revoked_keys().map(|(key, _)| key.view()).collect();
        let weakness = |entry: &Entry| {
            let mut chain = entry.record.certificates().iter();
            let is_revoked = |key| key == new.record.key().view() || revoked.contains(&key);
            (chain.any(|certificate| is_revoked(certificate.key_name())), entry.signer_depth)
        };
        let weakest = self.entries.iter().max_by_key(|(_, entry)| weakness(entry));
        let displaced = weakest.filter(|(_, entry)| weakness(entry) > (false, new.signer_depth));
        let id = displaced.ok_or(TableFull)?.0.clone();
        if let Some(entry) = self.entries.remove(&id) {
            tracing::warn!("{TableFull}, and that of {} has left", entry.record.key());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use ndn_security::{Algorithm, Certificate, CertifiedKey, SigningKey, ValidityPeriod};

    use super::*;

    struct Signer {
        key: CertifiedKey,
        certificate: Certificate,
        depth: usize,
    }

    impl Signer {
        fn new(identity: &str, depth: usize) -> Self {
            let generate = |identity: &str| {
                SigningKey::generate(&identity.parse().unwrap(), Algorithm::Ecdsa).unwrap()
            };
            let key = generate(identity);
            let issuer = CertifiedKey::new(generate("/ndn"), None);
            let validity = ValidityPeriod::starting(0, Duration::from_secs(1));
            let certificate =
                Certificate::issue_by(key.name.view(), key.key.public_key(), &issuer, validity, 0);
            Self { key: CertifiedKey::new(key, None), certificate: certificate.unwrap(), depth }
        }

        fn revokes(&self, key: &Name) -> Entry {
            let record = RevocationRecord::sign(key, &self.key, 0).unwrap();
            let record = record.with_certificates([self.certificate.clone()]);
            Entry { record, scope: Scope::All, signer_depth: self.depth, is_given: false }
        }
    }

    fn key(number: usize) -> Name {
        format!("/ndn/any/KEY/{number}").parse().unwrap()
    }

    #[test]
    fn a_thief_who_fills_the_table_can_be_revoked_and_then_makes_way() {
        let [site, thief, operator, router] =
            [("/site", 1), ("/thief", 2), ("/operator", 2), ("/router", 3)]
                .map(|(identity, depth)| Signer::new(identity, depth));
        let mut table = Table::default();
        table.insert(operator.revokes(&key(0))).unwrap();
        for number in 1..MAX_RECORDS {
            table.insert(thief.revokes(&key(number))).unwrap();
        }
        assert_eq!(table.insert(operator.revokes(&key(5000))), Err(TableFull));

        assert_eq!(table.insert(site.revokes(&thief.key.key().name)), Ok(true));
        assert_eq!(table.insert(router.revokes(&key(5001))), Ok(true));
        assert_eq!(table.entries().count(), MAX_RECORDS);
        assert!(table.revoked_keys().any(|(revoked, _)| *revoked == key(0)));
    }
}
