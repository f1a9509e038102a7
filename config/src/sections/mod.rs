//! One module for each top-level section of the files, named as the section is.
//!
//! Each begins with a table of the keys that it reads, and of the file that each key is from.
//! NFD describes its keys in `nfd.conf.sample`, and NLSR in its Developer's Guide, section 13.
//!
//! A module checks its section against a list of known keys, so a key must be on that list before
//! it can be read. Where a section serves several parts of the router, `open` does the check, and
//! returns the section for the module's other functions to read.

pub(crate) mod advertising;
pub(crate) mod authorizations;
pub(crate) mod dataplane;
pub(crate) mod face_system;
pub(crate) mod faces;
pub(crate) mod fib;
pub(crate) mod forwarder;
pub(crate) mod general;
pub(crate) mod http;
pub(crate) mod hyperbolic;
pub(crate) mod log;
pub(crate) mod neighbors;
pub(crate) mod prefix_filters;
pub(crate) mod rib;
pub(crate) mod security;
pub(crate) mod tables;

/// The sections that a file may have.
pub(crate) const NAMES: [&str; 16] = [
    // In both nfd.conf and nlsr.conf.
    "general",
    // In nfd.conf.
    "log",
    "forwarder",
    "tables",
    "face_system",
    "authorizations",
    "rib",
    // In nlsr.conf.
    "neighbors",
    "hyperbolic",
    "fib",
    "advertising",
    "security",
    // ndn-router's own.
    "dataplane",
    "faces",
    "http",
    "prefix-filters",
];
