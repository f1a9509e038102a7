//! ndn-cxx's keychain, used in place: `pib.db` for what is public, and a file for each private key.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use ndn_packet::tlv::Fields;
use ndn_packet::{Name, NameRef, sha256};
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use zeroize::Zeroizing;

use crate::{Certificate, KeyError, PrivateKey, SigningKey, armor};

/// The tables that ndn-cxx expects. It adds its own indexes and triggers when it opens the file.
const SCHEMA: &str = "
    create table if not exists tpmInfo (tpm_locator blob);
    create table if not exists identities (
        id integer primary key, identity blob not null, is_default integer default 0);
    create table if not exists keys (
        id integer primary key,
        identity_id integer not null references identities(id) on delete cascade on update cascade,
        key_name blob not null, key_bits blob not null, is_default integer default 0);
    create table if not exists certificates (
        id integer primary key,
        key_id integer not null references keys(id) on delete cascade on update cascade,
        certificate_name blob not null, certificate_data blob not null,
        is_default integer default 0);";

#[derive(Debug, thiserror::Error)]
pub enum KeychainError {
    #[error("the keychain's database: {0}")]
    Database(#[from] rusqlite::Error),
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    #[error("the private key {0}: {1}")]
    Key(Name, KeyError),
    #[error("the keychain has no key {0}")]
    NoKey(Name),
    #[error("the certificate is for another public key than the keychain's {0}")]
    Mismatch(Name),
}

fn at(path: &Path) -> impl FnOnce(io::Error) -> KeychainError {
    move |source| KeychainError::File { path: path.to_owned(), source }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StoredKey {
    pub name: Name,
    pub is_default: bool,
    /// The default one first.
    pub certificates: Vec<Certificate>,
}

impl StoredKey {
    pub fn identity(&self) -> NameRef<'_> {
        self.name.view().without_last(2)
    }
}

pub struct Keychain {
    database: Connection,
    key_folder: PathBuf,
}

impl Keychain {
    /// Opens the keychain in `folder` for reading, if there is one.
    pub fn open(folder: &Path) -> Result<Option<Self>, KeychainError> {
        let path = folder.join("pib.db");
        if !path.try_exists().map_err(at(&path))? {
            return Ok(None);
        }
        Self::on(Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?, folder)
            .map(Some)
    }

    /// Opens the keychain in `folder` for writing, and makes it if there is none.
    pub fn create(folder: &Path) -> Result<Self, KeychainError> {
        Self::create_with_keys_in(folder, None)
    }

    /// As `create`. A new keychain keeps its private keys under `elsewhere`, if that is given.
    pub fn create_with_keys_in(
        folder: &Path,
        elsewhere: Option<&Path>,
    ) -> Result<Self, KeychainError> {
        make_private_folder(folder)?;
        let database = Connection::open(folder.join("pib.db"))?;
        database.execute_batch(SCHEMA)?;
        // ndn-cxx empties a database whose locator is missing, or is not its own setting.
        database.execute(
            "insert into tpmInfo select ?1 where not exists (select 1 from tpmInfo)",
            [format!("tpm-file:{}", elsewhere.unwrap_or(Path::new("")).display())],
        )?;
        Self::on(database, folder)
    }

    fn on(database: Connection, folder: &Path) -> Result<Self, KeychainError> {
        let query = "select cast(tpm_locator as text) from tpmInfo";
        let locator: Option<String> = database.query_row(query, [], |row| row.get(0)).optional()?;
        let elsewhere =
            locator.as_deref().and_then(|l| l.strip_prefix("tpm-file:")).filter(|l| !l.is_empty());
        let key_folder = elsewhere.map_or(folder, Path::new).join("ndnsec-key-file");
        Ok(Self { database, key_folder })
    }

    /// Every key, by identity, each identity's default first.
    pub fn keys(&self) -> Result<Vec<StoredKey>, KeychainError> {
        let mut query = self.database.prepare(
            "select key_name, keys.is_default, certificate_data
             from keys left join certificates on key_id = keys.id
             order by identity_id, keys.is_default desc, keys.id, certificates.is_default desc",
        )?;
        let (mut rows, mut keys) = (query.query([])?, Vec::<StoredKey>::new());
        while let Some(row) = rows.next()? {
            let (name, certificate): (Vec<u8>, Option<Vec<u8>>) = (row.get(0)?, row.get(2)?);
            let Ok(name) = Fields::decode(&name).and_then(Fields::name) else { continue };
            if keys.last().is_none_or(|last| last.name.view() != name) {
                keys.push(StoredKey {
                    name: name.to_name(),
                    is_default: row.get(1)?,
                    certificates: Vec::new(),
                });
            }
            if let Some(key) = keys.last_mut() {
                key.certificates
                    .extend(certificate.and_then(|wire| Certificate::decode(&wire).ok()));
            }
        }
        Ok(keys)
    }

    /// The key of this name, or the default key of this identity.
    pub fn find(&self, name: &Name) -> Result<Option<StoredKey>, KeychainError> {
        Ok(self.keys()?.into_iter().find(|key| key.name == *name || key.identity() == name.view()))
    }

    pub fn default_identity(&self) -> Result<Option<Name>, KeychainError> {
        let query = "select identity from identities where is_default = 1";
        let wire: Option<Vec<u8>> =
            self.database.query_row(query, [], |row| row.get(0)).optional()?;
        Ok(wire.and_then(|wire| Some(Fields::decode(&wire).ok()?.name().ok()?.to_name())))
    }

    fn key_path(&self, key_name: &Name) -> PathBuf {
        let digest: String =
            sha256(&key_name.view().encode()).iter().map(|b| format!("{b:02x}")).collect();
        self.key_folder.join(digest + ".privkey")
    }

    pub fn signing_key(&self, key_name: &Name) -> Result<SigningKey, KeychainError> {
        let path = self.key_path(key_name);
        let text = Zeroizing::new(fs::read_to_string(&path).map_err(at(&path))?);
        let der = Zeroizing::new(armor::decode(&text).unwrap_or_default());
        let key =
            PrivateKey::from_der(&der).map_err(|why| KeychainError::Key(key_name.clone(), why))?;
        Ok(SigningKey { name: key_name.clone(), key })
    }

    /// Stores a key with its certificate, as its identity's default.
    pub fn add_key(
        &mut self,
        key: &PrivateKey,
        certificate: &Certificate,
    ) -> Result<(), KeychainError> {
        let name = certificate.key_name().to_name();
        if self.find(&name)?.is_none() {
            self.write_private_key(&name, key)?;
        }
        let (identity, key_name) = (certificate.identity().encode(), name.view().encode());
        let change = self.database.transaction()?;
        change.execute(
            "insert into identities (identity, is_default)
             select ?1, not exists (select 1 from identities where is_default = 1)
             where not exists (select 1 from identities where identity = ?1)",
            [&identity],
        )?;
        let owner: i64 = change.query_row(
            "select id from identities where identity = ?1",
            [&identity],
            |row| row.get(0),
        )?;
        change.execute(
            "insert into keys (identity_id, key_name, key_bits)
             select ?1, ?2, ?3 where not exists (select 1 from keys where key_name = ?2)",
            (owner, &key_name, certificate.public_key()),
        )?;
        change.execute("update keys set is_default = 0 where identity_id = ?1", [owner])?;
        change.execute("update keys set is_default = 1 where key_name = ?1", [&key_name])?;
        insert_certificate(&change, certificate)?;
        Ok(change.commit()?)
    }

    /// Stores a certificate for a key that is here, as that key's default.
    pub fn add_certificate(&mut self, certificate: &Certificate) -> Result<(), KeychainError> {
        let change = self.database.transaction()?;
        insert_certificate(&change, certificate)?;
        Ok(change.commit()?)
    }

    fn write_private_key(&self, name: &Name, key: &PrivateKey) -> Result<(), KeychainError> {
        let der = key.to_pkcs8().map_err(|why| KeychainError::Key(name.clone(), why))?;
        let (text, path) = (Zeroizing::new(armor::encode(&der)), self.key_path(name));
        make_private_folder(&self.key_folder)?;
        // The database has no such key, so a file of this name was left by an interrupted run.
        _ = fs::remove_file(&path);
        let file = OpenOptions::new().write(true).create_new(true).mode(0o400).open(&path);
        file.and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
            .map_err(at(&path))
    }
}

fn make_private_folder(folder: &Path) -> Result<(), KeychainError> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(at(folder))
}

fn insert_certificate(change: &Connection, certificate: &Certificate) -> Result<(), KeychainError> {
    let key_name = certificate.key_name();
    let query = "select id, key_bits from keys where key_name = ?1";
    let found = change.query_row(query, [key_name.encode()], |row| Ok((row.get(0)?, row.get(1)?)));
    let (key, public_key): (i64, Vec<u8>) =
        found.optional()?.ok_or_else(|| KeychainError::NoKey(key_name.to_name()))?;
    if public_key != certificate.public_key() {
        return Err(KeychainError::Mismatch(key_name.to_name()));
    }
    let name = certificate.name().encode();
    change.execute("delete from certificates where certificate_name = ?1", [&name])?;
    change.execute("update certificates set is_default = 0 where key_id = ?1", [key])?;
    change.execute(
        "insert into certificates (key_id, certificate_name, certificate_data, is_default)
         values (?1, ?2, ?3, 1)",
        (key, &name, certificate.wire()),
    )?;
    Ok(())
}
