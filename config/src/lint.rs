//! Warns of settings that are valid, but cannot be what was meant.
//!
//! Earlier releases ran with such files, so a warning changes nothing in how a file is read.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;
use std::path::Path;

use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use crate::diagnostic::{Diagnostic, Location};
use crate::info::Node;
use crate::text;

/// The sections whose keys are names.
const NAME_LISTS: [&[&str]; 4] = [
    &["advertising"],
    &["faces", "face", "routes"],
    &["tables", "strategy_choice"],
    &["tables", "network_region"],
];
/// The keys whose values are names, in whichever section.
const NAME_KEYS: &[&str] = &[
    "network",
    "site",
    "router",
    "name",
    "prefix",
    "open_prefix",
    "routable_prefix",
    "readvertise_local",
    "revoked-key",
    "from",
    "permit",
    "deny",
    "anycast",
];
/// The options of a face. Two subsections that describe one face must agree on them.
const FACE_OPTIONS: [&str; 3] = ["mtu", "reliability", "packing"];
const VALIDATORS: [[&str; 2]; 5] = [
    ["rib", "localhost_security"],
    ["rib", "localhop_security"],
    ["rib", "prefix_announcement_validation"],
    ["security", "validator"],
    ["security", "prefix-update-validator"],
];

/// Adds the warnings for the top-level entries of all files.
pub(crate) fn check(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    for list in NAME_LISTS {
        for entry in find(top, list).into_iter().flat_map(|section| &section.children) {
            warnings.extend(misread_name(&entry.key, &entry.place));
        }
    }
    check_name_values(top, warnings);
    check_repeated_prefixes(&find(top, &["advertising"]), warnings);
    for routes in find(top, &["faces", "face", "routes"]) {
        check_repeated_prefixes(&[routes], warnings);
    }
    check_repeated_faces(top, warnings);
    check_state_folders(top, warnings);
    check_angles(top, warnings);
    check_grants(top, warnings);
    check_anchors(top, warnings);
}

/// Warns of each `#include` in `file` that is in the wrong case, and so is read as a comment.
pub(crate) fn check_includes(file: &Path, warnings: &mut Vec<Diagnostic>) {
    // A pipe can be read only once.
    if !file.is_file() {
        return;
    }
    for (index, line) in text::read(file).unwrap_or_default().lines().enumerate() {
        let first = line.split_whitespace().next().unwrap_or_default();
        if first.eq_ignore_ascii_case("#include") && first != "#include" {
            let location = Location { line: index + 1, ..Location::of_file(file) };
            warnings
                .push(location.diagnostic(format!("{first} is read as a comment; write #include")));
        }
    }
}

/// Every entry at `path`, in the order of the files.
fn find<'a>(nodes: &'a [Node], path: &[&str]) -> Vec<&'a Node> {
    let Some((key, inner)) = path.split_first() else { return Vec::new() };
    let found = nodes.iter().filter(|node| node.is(key));
    if inner.is_empty() {
        return found.collect();
    }
    found.flat_map(|node| find(&node.children, inner)).collect()
}

fn value_of<'a>(section: &'a Node, key: &str) -> Option<&'a str> {
    find(&section.children, &[key]).last()?.value.as_deref()
}

fn misread_name(text: &str, location: &Location) -> Option<Diagnostic> {
    let cure = if text.trim_start_matches("ndn:").contains("//") || text.starts_with("/*") {
        "a comment begins with ; or #"
    } else if text.contains('#') {
        "put a blank before a comment, or write %23 for a # in a name"
    } else if text.contains([',', '"', '\'']) || text.ends_with(':') {
        "leave out separators and stray quotes, or escape them as in %2C"
    } else {
        return None;
    };
    let name: Name = text.parse().ok()?;
    Some(location.diagnostic(format!("{text:?} is read as the name {name}; {cure}")))
}

fn check_name_values(nodes: &[Node], warnings: &mut Vec<Diagnostic>) {
    for node in nodes {
        if let Some(value) = node.value.as_deref().filter(|_| node.is_any(NAME_KEYS)) {
            warnings.extend(misread_name(value, &node.place));
        }
        check_name_values(&node.children, warnings);
    }
}

/// A later file may override an earlier one on purpose, so only repeats within a file are reported.
fn check_repeated_prefixes(lists: &[&Node], warnings: &mut Vec<Diagnostic>) {
    let mut seen = BTreeMap::new();
    for entry in lists.iter().flat_map(|list| &list.children) {
        let parsed = if entry.is("prefix") {
            entry.name().map(|name| (name, 0))
        } else {
            entry.prefix_and_cost()
        };
        let Ok((prefix, cost)) = parsed else { continue };
        if let Some((other_cost, line)) =
            seen.insert((&entry.place.file, prefix.clone()), (cost, entry.place.line))
            && other_cost != cost
        {
            warnings.push(entry.place.diagnostic(format!(
                "{prefix} has cost {cost} here and {other_cost} on line {line}; remove one of the two"
            )));
        }
    }
}

fn check_repeated_faces(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    let mut seen = BTreeMap::new();
    for face in [find(top, &["faces", "face"]), find(top, &["neighbors", "neighbor"])].concat() {
        let Some(Ok(remote)) = value_of(face, "face-uri").map(str::parse::<FaceUri>) else {
            continue;
        };
        for option in FACE_OPTIONS {
            let Some(value) = value_of(face, option) else { continue };
            let key = (remote.to_string(), value_of(face, "local-uri"), option);
            if let Some(other) = seen.insert(key, value)
                && !other.eq_ignore_ascii_case(value)
            {
                warnings.push(face.error(format!(
                    "gives {remote} the {option} {value}, and another section gives that face {other}; keep one of the two"
                )));
            }
        }
    }
}

fn check_state_folders(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    let Some(state_dir) = find(top, &["general", "state-dir"]).pop() else { return };
    for seq_dir in find(top, &["general", "seq-dir"]) {
        if seq_dir.path().ok() != state_dir.path().ok() {
            warnings.push(
                seq_dir.error("has no effect, because state-dir names another folder; remove it"),
            );
        }
    }
}

fn check_angles(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    let state = find(top, &["hyperbolic", "state"]).pop().and_then(|node| node.value.as_deref());
    if state.is_none_or(|state| state.eq_ignore_ascii_case("off")) {
        return;
    }
    for node in find(top, &["hyperbolic", "angle"]) {
        let mut angles =
            node.text().unwrap_or_default().split([',', ' ']).flat_map(str::parse::<f64>);
        if let Some(angle) = angles.find(|angle| angle.abs() > TAU) {
            let radians = angle.to_radians();
            warnings.push(node.error(format!(
                "{angle} is more than a full turn; angles are in radians, and {angle} degrees is {radians:.4}"
            )));
        }
    }
}

fn check_grants(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    for grant in find(top, &["authorizations", "authorize"]) {
        if find(&grant.children, &["privileges"]).iter().all(|list| list.children.is_empty()) {
            warnings.push(grant.error(
                "grants nothing; list faces, fib, cs or strategy-choice in its privileges section",
            ));
        }
    }
}

fn check_anchors(top: &[Node], warnings: &mut Vec<Diagnostic>) {
    for [section, validator] in VALIDATORS {
        let anchors = [
            find(top, &[section, validator, "trust-anchor"]),
            find(top, &[section, "trust-anchor"]),
        ];
        if let Some(node) = find(top, &[section, validator]).first()
            && anchors.iter().all(Vec::is_empty)
        {
            warnings.push(node.error("has no trust-anchor, so it refuses everything; add one"));
        }
    }
}

/// The files that `nodes` came from, with those that were included.
pub(crate) fn files_of(nodes: &[Node]) -> BTreeSet<&Path> {
    let inner = nodes.iter().flat_map(|node| files_of(&node.children));
    nodes.iter().map(|node| &*node.place.file).chain(inner).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::info;

    fn warnings_for(text: &str) -> Vec<String> {
        let mut warnings = Vec::new();
        check(&info::parse(text, "f".as_ref()).unwrap(), &mut warnings);
        warnings.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn what_cannot_be_meant_draws_one_warning_with_its_line() {
        for (text, expected) in [
            ("advertising {\n /video 0 //films\n}", "f:2: \"//films\" is read as the name /;"),
            ("advertising { /video#films }", "is read as the name /video%23films"),
            ("advertising { prefix /a, }", "is read as the name /a%2C"),
            ("general { site /a#b }", "is read as the name /a%23b"),
            ("advertising {\n /v 1\n /v 50\n}", "f:3: /v has cost 50 here and 1 on line 2"),
            ("faces { face { routes {\n /v 1\n /v 2\n} } }", "/v has cost 2"),
            (
                "faces { face { face-uri udp://10.0.0.1  mtu 1200 } }
                 neighbors { neighbor { face-uri udp4://10.0.0.1:6363  mtu 8000 } }",
                "f:2: neighbor gives udp4://10.0.0.1:6363 the mtu 8000",
            ),
            ("general { seq-dir a  state-dir b }", "seq-dir has no effect"),
            ("hyperbolic { state on  angle 1.5,170 }", "170 degrees is 2.9671"),
            ("authorizations { authorize { certfile any } }", "grants nothing"),
            ("rib { localhop_security { } }", "has no trust-anchor"),
        ] {
            let warnings = warnings_for(text);
            assert!(
                matches!(&warnings[..], [only] if only.contains(expected)),
                "{text}: {warnings:?}"
            );
        }
    }

    #[test]
    fn what_may_be_meant_draws_none() {
        let text = "advertising {\n ndn:/a 1\n /a 1 # films\n /b%23c\n}
            general { seq-dir a  state-dir a }
            hyperbolic { state off  angle 170 }
            security { validator { }  trust-anchor any }";
        assert_eq!(warnings_for(text), [""; 0]);
    }
}
