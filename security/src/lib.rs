//! Keys, certificates and trust rules, in ndn-cxx's formats.
//!
//! Only [`Keychain`] touches files. The [`Validator`] does no I/O and reads no clock.

#![forbid(unsafe_code)]

pub mod armor;
mod bounded;
mod certificate;
mod key;
mod keychain;
mod pattern;
mod policy;
mod refusal;
mod routing_key;
pub mod safebag;
mod signed;
pub mod standard;
mod validator;

pub use certificate::{Certificate, CertificateError, Validity, key_name_of};
pub use key::{Algorithm, KeyError, PrivateKey, SharedKey, SignatureType, SigningKey};
pub use keychain::{Keychain, KeychainError, StoredKey};
pub use pattern::{Expansion, Pattern, PatternError};
pub use policy::{Checker, Filter, KeyCondition, PacketKind, Policy, Relation, Rule};
pub use refusal::Refusal;
pub use routing_key::RoutingKey;
pub use validator::{Event, Ticket, Validator, Verdict};
