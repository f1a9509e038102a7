//! Reads `nfd.conf` and `nlsr.conf` into the typed settings of each of ndn-router's crates.
//!
//! This is the only crate that knows the syntax of the files. An operator's two files work as they
//! are: sections of the same name merge, whichever file they are in. A key that is unknown, or a
//! value that is out of range, is an error that gives the file, the line and the remedy.
//! Where NFD or NLSR would start in spite of it, it is a warning instead.
//!
//! ```
//! use ndn_config::FullConfig;
//! use ndn_forwarder::strategy::Registry;
//!
//! let text = "
//!     tables { cs_max_packets 1000 }
//!     general { network /ndn  site /edu/example  router /%C1.Router/a }
//!     security { trust-anchor any }
//! ";
//! let parse = |text| FullConfig::parse(text, "router.conf".as_ref(), &Registry::default());
//! let config = parse(text)?.core;
//! assert_eq!(config.management.forwarder.cs_max_packets, 1000);
//! assert_eq!(config.routing.unwrap().site.to_string(), "/ndn/edu/example");
//!
//! let error = parse("dataplane { wokers 2 }").unwrap_err();
//! assert_eq!(
//!     error.to_string(),
//!     "router.conf:1: dataplane has no key \"wokers\"; did you mean workers?"
//! );
//! # Ok::<(), ndn_config::Diagnostic>(())
//! ```
//!
//! # From a file to settings
//!
//! | Step | Modules | Result |
//! |---|---|---|
//! | Decode the bytes | [`text`] | A string |
//! | Parse the INFO syntax | [`info`] | A tree of [`info::Node`]s |
//! | Take out what NFD and NLSR pass over | `leniency` | Warnings |
//! | Merge sections, and check keys and values | `section`, `value` | Numbers, names and paths |
//! | Read each section | `sections::general`, `sections::tables` and so on, with `face` and `validator` for the subsections that several share | Settings |
//! | Join what spans sections | `routing`, `trust`, `links`, `process`, and last `config` | A [`FullConfig`] |
//! | Find what cannot be meant | `lint` | Warnings |
//! | Open keys and certificates, and judge them | `credential_loader`, `credential_files`, `keychain_copy`, `revocation`, `audit` | [`Credentials`] |
//!
//! The last step is apart, so that [`TrustConfig::load_after`] can repeat it when a certificate changes.
//! Beside all this, `client` reads ndn-cxx's `client.conf` for the command-line tools.
//!
//! # Adding a setting
//!
//! The module in `sections/` that has the section's name lists its keys. Add the key to that list
//! and to the table at the top of the module, and read it into a field there. [`FullConfig`] says
//! where a new field may go.

#![forbid(unsafe_code)]

mod audit;
mod client;
mod compat;
mod config;
mod credential_files;
mod credential_loader;
mod credentials;
mod diagnostic;
mod face;
pub mod info;
mod keychain_copy;
mod leniency;
mod links;
mod lint;
mod listeners;
mod process;
mod revocation;
mod routing;
mod section;
mod sections;
pub mod text;
mod trust;
mod validator;
mod value;

pub use audit::RENEWAL_NOTICE;
pub use client::{default_key_folder, default_keychain, default_socket};
pub use compat::root::*;
pub use config::{Config, FullConfig};
pub use credential_files::{CredentialFiles, read_certificate};
pub use credentials::{Credentials, RoutingCredentials};
pub use diagnostic::Diagnostic;
pub use face::FaceConfig;
pub use links::LinkConfig;
pub use listeners::{ListenerConfig, WebSocketClients};
pub use process::ProcessConfig;
pub use routing::RoutingConfig;
pub use sections::dataplane::DataplaneConfig;
pub use sections::face_system::{DEFAULT_SOCKET, WssConfig};
pub use sections::faces::StaticFace;
pub use sections::log::LogConfig;
pub use sections::neighbors::{DiscoveryConfig, NeighborConfig};
pub use trust::TrustConfig;
pub use value::MAX_PREFIX_COST;
