//! Several routers on loopback, each a child process, for the demo, the benchmarks and the tests.

use std::path::PathBuf;

use ndn_packet::Name;
use ndn_security::Keychain;
use tempfile::TempDir;

use crate::enrolment::{Terms, enrol};
use crate::launch::{free_port, loopback_faces};

/// Routers are known by their place in `labels`.
pub struct Cluster {
    folder: TempDir,
    labels: Vec<String>,
    /// Two routers, and the cost between them.
    links: Vec<(usize, usize, u32)>,
    pub ports: Vec<u16>,
}

impl Cluster {
    /// Makes a root key, `/demo`, and enrols each router under it.
    pub fn new(labels: &[&str], links: &[(usize, usize, u32)]) -> anyhow::Result<Self> {
        let mut ports = Vec::new();
        while ports.len() < labels.len() {
            ports.extend(Some(free_port()?).filter(|port| !ports.contains(port)));
        }
        let labels = labels.iter().map(|&label| label.to_owned()).collect();
        let cluster = Self { folder: tempfile::tempdir()?, labels, links: links.to_vec(), ports };
        let mut authority = cluster.authority()?;
        Terms::default().generate(&mut authority, &"/demo".parse()?, None)?;
        for own in 0..cluster.labels.len() {
            enrol(
                &mut authority,
                &cluster.name(own),
                "operator",
                &cluster.home(own),
                Terms::default(),
            )?;
        }
        Ok(cluster)
    }

    /// The keychain with the root key.
    pub fn authority(&self) -> anyhow::Result<Keychain> {
        Ok(Keychain::create(&self.folder.path().join("authority"))?)
    }

    pub fn home(&self, own: usize) -> PathBuf {
        self.folder.path().join(own.to_string())
    }

    pub fn name(&self, own: usize) -> Name {
        let label = &self.labels[own];
        Name::from_words(["demo", label])
            .with_generic(ndn_security::standard::ROUTER_MARK)
            .with_generic(label)
    }

    /// What a router advertises.
    pub fn prefix(&self, own: usize) -> Name {
        Name::from_words(["demo", &self.labels[own], "news"])
    }

    /// A configuration to start the router with, in its home.
    pub fn config(&self, own: usize) -> String {
        let neighbor = |&(a, b, cost): &(usize, usize, u32)| {
            let other = [(a, b), (b, a)].into_iter().find(|ends| ends.0 == own)?.1;
            let (name, port) = (self.name(other), self.ports[other]);
            Some(format!(
                " neighbor {{\n  name {name}\n  face-uri udp4://127.0.0.1:{port}\n  link-cost {cost}\n }}\n"
            ))
        };
        let (label, neighbors) = (
            Name::from_words([&*self.labels[own]]),
            self.links.iter().filter_map(neighbor).collect::<String>(),
        );
        format!(
            "general {{\n network /demo\n site {label}\n router /%C1.Router{label}\n state-dir .\n}}\n\
             neighbors {{\n{neighbors}}}\nadvertising {{ {} }}\n#include security.conf\n{}",
            self.prefix(own),
            loopback_faces(self.ports[own])
        )
    }
}
