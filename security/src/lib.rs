//! Keys, certificates and trust rules for NDN, in the formats that ndn-cxx uses.
//!
//! Every Data packet, and every command Interest, is signed, and its KeyLocator names the signing
//! key. A certificate is a Data packet that holds a public key, and is signed in turn. A packet is
//! trusted if a chain of certificates leads from it to a trust anchor, and each signature in the
//! chain is both correct and allowed by the trust rules.
//!
//! # How the parts fit
//!
//! | To | Use |
//! |---|---|
//! | Sign packets | [`SigningKey`], a named [`PrivateKey`]; [`CertifiedKey`] to name its certificate; or [`SharedKey`] for HMAC |
//! | Certify a key | [`Certificate`], with a [`ValidityPeriod`]; [`RoutingKey`] for NLSR's own |
//! | Store and move keys | [`Keychain`]; [`safebag`] for export; [`armor`] for base64 files |
//! | Say who may sign what | [`Policy`], whose [`Rule`]s match names with [`Pattern`]s; [`standard`] has built-in ones |
//! | Revoke a key | [`RevocationRecord`], whose key then goes in [`Policy::revoked`] |
//! | Check packets | [`Validator`], which asks for missing certificates and explains a failure with a [`ValidationError`] |
//!
//! Only [`Keychain`] touches files. The [`Validator`] does no I/O and reads no clock.
//!
//! The formats are those of the packet format's [Signature], [Certificate][certificate format] and
//! [Signed Interest] pages, and the rules are those of ndn-cxx's [validator configuration].
//!
//! # Example
//!
//! A root certifies a site's key, which may then sign Data under the site's name and no other.
//!
//! ```
//! use std::time::Duration;
//!
//! use ndn_packet::{Data, DataBuilder, Name};
//! use ndn_security::*;
//!
//! let now_ms = 1_800_000_000_000;
//! let root = SigningKey::generate(&"/ndn".parse()?, Algorithm::Ecdsa)?;
//! let site = SigningKey::generate(&"/ndn/site".parse()?, Algorithm::Ecdsa)?;
//! let validity = ValidityPeriod::starting(now_ms, Duration::from_secs(86_400));
//! let issuer = CertifiedKey::new(root.clone(), None);
//! let certify = |subject: &SigningKey| {
//!     Certificate::issue_by(subject.name.view(), subject.key.public_key(), &issuer, validity, now_ms)
//! };
//!
//! let mut validator = Validator::new(Policy {
//!     rules: vec![Rule {
//!         id: "a key signs under its own identity".into(),
//!         applies_to: PacketKind::Data,
//!         filters: Vec::new(),
//!         checkers: vec![Checker { signature_type: None, key: KeyCondition::Hierarchical }],
//!     }],
//!     anchors: vec![certify(&root)?],
//!     known: vec![certify(&site)?],
//!     ..Policy::default()
//! });
//!
//! for (uri, is_trusted) in [("/ndn/site/news", true), ("/ndn/other/news", false)] {
//!     let name: Name = uri.parse()?;
//!     let wire = DataBuilder::new(name.view(), b"content").sign(&site);
//!     let verdict = validator.validate_offline(&Data::decode(&wire)?, now_ms);
//!     assert_eq!(verdict.is_ok(), is_trusted);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [Signature]: https://docs.named-data.net/NDN-packet-spec/0.3/signature.html
//! [certificate format]: https://docs.named-data.net/NDN-packet-spec/0.3/certificate.html
//! [Signed Interest]: https://docs.named-data.net/NDN-packet-spec/0.3/signed-interest.html
//! [validator configuration]: https://docs.named-data.net/ndn-cxx/current/tutorials/security-validator-config.html

#![forbid(unsafe_code)]

pub mod armor;
mod certificate;
mod certified_key;
mod compat;
mod issuance;
mod key;
mod keychain;
mod pattern;
mod policy;
mod revocation;
mod routing_key;
pub mod safebag;
mod signed;
pub mod standard;
mod validation_error;
mod validator;
mod validity_period;

pub use certificate::{Certificate, CertificateError, key_name_of, signing_key_of};
pub use certified_key::CertifiedKey;
pub use compat::root::*;
pub use key::{Algorithm, KeyError, PrivateKey, SharedKey, SignatureType, SigningKey};
pub use keychain::{Keychain, KeychainError, StoredKey};
pub use pattern::{Expansion, Pattern, PatternError};
pub use policy::{Checker, Filter, KeyCondition, Policy, Relation, Rule};
pub use revocation::{RevocationError, RevocationRecord};
pub use routing_key::RoutingKey;
pub use signed::PacketKind;
pub use validation_error::ValidationError;
pub use validator::{Acceptance, Event, SignerChain, Ticket, Validator, Verdict, address_block};
pub use validity_period::ValidityPeriod;
