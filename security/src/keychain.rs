//! ndn-cxx's keychain, read and written in place, so that `ndnsec` and this router share their
//! keys.
//!
//! It has two parts. The public information base (PIB) is the SQLite database `pib.db`, which lists
//! identities, keys and certificates. The private keys are in what ndn-cxx calls the file TPM: one
//! base64 file for each, in the folder `ndnsec-key-file`.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use ndn_packet::tlv::Fields;
use ndn_packet::{Name, NameRef, sha256};
use rusqlite::{Connection, OpenFlags, OptionalExtension};
use zeroize::Zeroizing;

use crate::armor;
use crate::certificate::{Certificate, identity_of};
use crate::key::{KeyError, PrivateKey, SigningKey};

const DATABASE_FILE: &str = "pib.db";
const KEY_FOLDER: &str = "ndnsec-key-file";
/// The scheme of the TPM locator. A path after it says where [`KEY_FOLDER`] is, if that is not
/// beside the database.
const FILE_TPM_SCHEME: &str = "tpm-file:";
const KEY_FILE_MODE: u32 = 0o400;
const FOLDER_MODE: u32 = 0o700;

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

/// Why a keychain could not be read or changed.
#[derive(Debug, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum KeychainError {
    /// SQLite could not open, read or write `pib.db`.
    #[error("the keychain's database: {0}")]
    Database(#[from] rusqlite::Error),
    /// A file or folder could not be read or written.
    #[error("{}: {source}", path.display())]
    File {
        /// The file or folder at fault.
        path: PathBuf,
        /// What the operating system reported.
        source: io::Error,
    },
    /// The private key of this name could not be decoded or encoded.
    #[error("the private key {0}: {1}")]
    Key(Name, KeyError),
    /// A certificate was to be added for this key, which is not in the keychain.
    #[error("the keychain has no key {0}")]
    NoKey(Name),
    /// A certificate names this key, but holds a different public key.
    #[error("the certificate is for another public key than the keychain's {0}")]
    Mismatch(Name),
}

fn file_error(path: &Path) -> impl FnOnce(io::Error) -> KeychainError {
    move |source| KeychainError::File { path: path.to_owned(), source }
}

/// What the database lists about one key. [`Keychain::signing_key`] loads its private half.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct StoredKey {
    /// The key's name: `IDENTITY/KEY/KEY-ID`.
    pub name: Name,
    /// Whether it is the default key of its identity.
    pub is_default: bool,
    /// Its certificates, with the default one first. Any that do not decode are left out.
    pub certificates: Vec<Certificate>,
}

impl StoredKey {
    /// The name of the key's owner, which is the part before `KEY`.
    pub fn identity(&self) -> NameRef<'_> {
        identity_of(self.name.view())
    }
}

/// An open keychain in ndn-cxx's format, such as the one in `~/.ndn`. Its methods block on file
/// I/O.
pub struct Keychain {
    database: Connection,
    key_folder: PathBuf,
}

impl Keychain {
    /// Opens the keychain in `folder` for reading only. It returns `None` if there is no `pib.db`
    /// there.
    pub fn open(folder: &Path) -> Result<Option<Self>, KeychainError> {
        let path = folder.join(DATABASE_FILE);
        if !path.try_exists().map_err(file_error(&path))? {
            return Ok(None);
        }
        let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        Self::with_database(database, folder).map(Some)
    }

    /// Opens the keychain in `folder` for writing. If there is none, it makes one, in folders that
    /// only their owner can enter.
    pub fn create(folder: &Path) -> Result<Self, KeychainError> {
        Self::create_with_keys_in(folder, None)
    }

    /// Does what [`Self::create`] does, but a new keychain keeps its private keys under
    /// `tpm_folder` if that is given. An existing keychain keeps them where they are.
    pub fn create_with_keys_in(
        folder: &Path,
        tpm_folder: Option<&Path>,
    ) -> Result<Self, KeychainError> {
        make_private_folder(folder)?;
        let database = Connection::open(folder.join(DATABASE_FILE))?;
        database.execute_batch(SCHEMA)?;
        // ndn-cxx empties a database whose locator is missing, or is not its own setting.
        database.execute(
            "insert into tpmInfo select ?1 where not exists (select 1 from tpmInfo)",
            [format!("{FILE_TPM_SCHEME}{}", tpm_folder.unwrap_or(Path::new("")).display())],
        )?;
        Self::with_database(database, folder)
    }

    fn with_database(database: Connection, folder: &Path) -> Result<Self, KeychainError> {
        let query = "select cast(tpm_locator as text) from tpmInfo";
        let locator: Option<String> = database.query_row(query, [], |row| row.get(0)).optional()?;
        let tpm_folder = locator
            .as_deref()
            .and_then(|locator| locator.strip_prefix(FILE_TPM_SCHEME))
            .filter(|path| !path.is_empty());
        let key_folder = tpm_folder.map_or(folder, Path::new).join(KEY_FOLDER);
        Ok(Self { database, key_folder })
    }

    /// Every key, grouped by identity, with each identity's default key first.
    pub fn keys(&self) -> Result<Vec<StoredKey>, KeychainError> {
        let mut query = self.database.prepare(
            "select key_name, keys.is_default as key_is_default, certificate_data
             from keys left join certificates on key_id = keys.id
             order by identity_id, keys.is_default desc, keys.id, certificates.is_default desc",
        )?;
        let mut rows = query.query([])?;
        let mut keys: Vec<StoredKey> = Vec::new();
        // There is one row for each certificate, and the rows of one key are adjacent.
        while let Some(row) = rows.next()? {
            let name: Vec<u8> = row.get("key_name")?;
            let certificate: Option<Vec<u8>> = row.get("certificate_data")?;
            let Ok(name) = Fields::decode(&name).and_then(Fields::name) else { continue };
            if keys.last().is_none_or(|last| last.name.view() != name) {
                keys.push(StoredKey {
                    name: name.to_name(),
                    is_default: row.get("key_is_default")?,
                    certificates: Vec::new(),
                });
            }
            if let Some(key) = keys.last_mut()
                && let Some(wire) = certificate
                && let Ok(certificate) = Certificate::decode(&wire)
            {
                key.certificates.push(certificate);
            }
        }
        Ok(keys)
    }

    /// The key that has this name, or the default key of the identity that has it.
    pub fn find(&self, name: &Name) -> Result<Option<StoredKey>, KeychainError> {
        Ok(self.keys()?.into_iter().find(|key| key.name == *name || key.identity() == name.view()))
    }

    /// The identity that signs when none is named, if the keychain has one.
    pub fn default_identity(&self) -> Result<Option<Name>, KeychainError> {
        let query = "select identity from identities where is_default = 1";
        let wire: Option<Vec<u8>> =
            self.database.query_row(query, [], |row| row.get(0)).optional()?;
        Ok(wire.and_then(|wire| Some(Fields::decode(&wire).ok()?.name().ok()?.to_name())))
    }

    /// A key's file is named by the SHA-256 of its encoded name, in hexadecimal.
    fn key_path(&self, key_name: &Name) -> PathBuf {
        let digest: String =
            sha256(&key_name.view().encode()).iter().map(|b| format!("{b:02x}")).collect();
        self.key_folder.join(digest + ".privkey")
    }

    /// Loads a private key. A key that is not in the keychain gives [`KeychainError::File`].
    pub fn signing_key(&self, key_name: &Name) -> Result<SigningKey, KeychainError> {
        let path = self.key_path(key_name);
        let text = Zeroizing::new(fs::read_to_string(&path).map_err(file_error(&path))?);
        let der = Zeroizing::new(armor::decode(&text).unwrap_or_default());
        let key = PrivateKey::from_der(&der)
            .map_err(|error| KeychainError::Key(key_name.clone(), error))?;
        Ok(SigningKey { name: key_name.clone(), key })
    }

    /// Stores a key and its certificate, and makes it the default key of its identity. If the
    /// keychain has no default identity, a new identity becomes that. The caller must see that the
    /// certificate is for `key`.
    pub fn add_key(
        &mut self,
        key: &PrivateKey,
        certificate: &Certificate,
    ) -> Result<(), KeychainError> {
        let name = certificate.key_name().to_name();
        if self.find(&name)?.is_none() {
            self.write_private_key(&name, key)?;
        }
        let identity = certificate.identity().encode();
        let key_name = name.view().encode();
        let transaction = self.database.transaction()?;
        transaction.execute(
            "insert into identities (identity, is_default)
             select ?1, not exists (select 1 from identities where is_default = 1)
             where not exists (select 1 from identities where identity = ?1)",
            [&identity],
        )?;
        let identity_id: i64 = transaction.query_row(
            "select id from identities where identity = ?1",
            [&identity],
            |row| row.get(0),
        )?;
        transaction.execute(
            "insert into keys (identity_id, key_name, key_bits)
             select ?1, ?2, ?3 where not exists (select 1 from keys where key_name = ?2)",
            (identity_id, &key_name, certificate.public_key()),
        )?;
        transaction
            .execute("update keys set is_default = 0 where identity_id = ?1", [identity_id])?;
        transaction.execute("update keys set is_default = 1 where key_name = ?1", [&key_name])?;
        insert_certificate(&transaction, certificate)?;
        Ok(transaction.commit()?)
    }

    /// Stores a certificate for a key that is already here, and makes it that key's default. It
    /// replaces any certificate of the same name.
    pub fn add_certificate(&mut self, certificate: &Certificate) -> Result<(), KeychainError> {
        let transaction = self.database.transaction()?;
        insert_certificate(&transaction, certificate)?;
        Ok(transaction.commit()?)
    }

    /// Deletes a key for good, with its certificates, and its identity if that has no other key. If it
    /// was a default, the oldest of those that remain takes its place.
    pub fn remove_key(&mut self, key_name: &Name) -> Result<(), KeychainError> {
        // The file goes first, so that a failure cannot leave a private key that no listing shows.
        let path = self.key_path(key_name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(file_error(&path)(error));
            }
            _ => {}
        }
        let name = key_name.view().encode();
        let transaction = self.database.transaction()?;
        transaction.execute(
            "delete from certificates where key_id in (select id from keys where key_name = ?1)",
            [&name],
        )?;
        transaction.execute("delete from keys where key_name = ?1", [&name])?;
        transaction.execute(
            "delete from identities where identity = ?1 and id not in (select identity_id from keys)",
            [identity_of(key_name.view()).encode()],
        )?;
        transaction.execute_batch(
            "update keys set is_default = 1 where id in
                 (select min(id) from keys group by identity_id having max(is_default) = 0);
             update identities set is_default = 1 where id = (select min(id) from identities)
                 and not exists (select 1 from identities where is_default = 1);",
        )?;
        Ok(transaction.commit()?)
    }

    fn write_private_key(&self, name: &Name, key: &PrivateKey) -> Result<(), KeychainError> {
        let der = key.to_pkcs8().map_err(|error| KeychainError::Key(name.clone(), error))?;
        let text = Zeroizing::new(armor::encode(&der));
        let path = self.key_path(name);
        make_private_folder(&self.key_folder)?;
        // The database has no such key, so a file of this name was left by an interrupted run.
        _ = fs::remove_file(&path);
        write_new_private_file(&path, text.as_bytes()).map_err(file_error(&path))
    }
}

fn write_new_private_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file =
        OpenOptions::new().write(true).create_new(true).mode(KEY_FILE_MODE).open(path)?;
    file.write_all(contents)?;
    file.sync_all()
}

fn make_private_folder(folder: &Path) -> Result<(), KeychainError> {
    DirBuilder::new().recursive(true).mode(FOLDER_MODE).create(folder).map_err(file_error(folder))
}

/// Adds a certificate as its key's default, within the caller's transaction.
fn insert_certificate(
    transaction: &Connection,
    certificate: &Certificate,
) -> Result<(), KeychainError> {
    let key_name = certificate.key_name();
    let query = "select id, key_bits from keys where key_name = ?1";
    let found =
        transaction.query_row(query, [key_name.encode()], |row| Ok((row.get(0)?, row.get(1)?)));
    let (key_id, public_key): (i64, Vec<u8>) =
        found.optional()?.ok_or_else(|| KeychainError::NoKey(key_name.to_name()))?;
    if public_key != certificate.public_key() {
        return Err(KeychainError::Mismatch(key_name.to_name()));
    }
    let name = certificate.name().encode();
    transaction.execute("delete from certificates where certificate_name = ?1", [&name])?;
    transaction.execute("update certificates set is_default = 0 where key_id = ?1", [key_id])?;
    transaction.execute(
        "insert into certificates (key_id, certificate_name, certificate_data, is_default)
         values (?1, ?2, ?3, 1)",
        (key_id, &name, certificate.wire()),
    )?;
    Ok(())
}
