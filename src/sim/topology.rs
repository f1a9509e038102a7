//! Who is linked to whom: from a Mini-NDN topology file, or generated.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use ndn_packet::Name;
use ndn_routing::Coordinates;

use crate::config::Remark;
use crate::config::info::Place;

pub const MAX_ROUTERS: usize = 5000;
const MAX_LINKS: usize = 100_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Router {
    pub label: String,
    pub coordinates: Option<Coordinates>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub ends: [usize; 2],
    pub delay: Duration,
    /// From 0 to 1.
    pub loss: Option<f64>,
}

impl Link {
    /// As in Mini-NDN, the delay in milliseconds.
    pub fn cost(&self) -> u64 {
        self.delay.as_micros().div_ceil(1000) as u64
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Topology {
    pub routers: Vec<Router>,
    pub links: Vec<Link>,
}

impl Topology {
    /// Preferential attachment, two links for each new router, with delays of 1 to 20 ms.
    pub fn scale_free(count: usize, seed: u64) -> Self {
        let (mut random, mut links) = (fastrand::Rng::with_seed(seed), Vec::<Link>::new());
        for new in 1..count {
            let mut chosen = BTreeSet::new();
            while chosen.len() < new.min(2) {
                chosen.insert(if links.is_empty() {
                    0
                } else {
                    links[random.usize(..links.len())].ends[random.usize(..2)]
                });
            }
            links.extend(chosen.into_iter().map(|old| Link {
                ends: [old, new],
                delay: Duration::from_millis(random.u64(1..=20)),
                loss: None,
            }));
        }
        Self {
            routers: (0..count)
                .map(|n| Router { label: format!("r{n}"), coordinates: None })
                .collect(),
            links,
        }
    }

    pub fn parse(text: &str, file: &Path) -> Result<Self, Remark> {
        let (mut topology, mut section) = (Self::default(), String::new());
        let lines = (1..).zip(text.lines().map(tidy));
        for (line, text) in lines.filter(|(_, text)| !text.is_empty()) {
            let outcome =
                match (text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')), &*section) {
                    (Some(name), _) => {
                        section = name.trim().to_lowercase();
                        Ok(())
                    }
                    (None, "nodes") => topology.add_router(&text),
                    (None, "links") => topology.add_link(&text),
                    (None, _) => {
                        Err("only the [nodes] and [links] sections can be simulated".into())
                    }
                };
            outcome.map_err(|why| Place { line, ..Place::of_file(file) }.remark(why))?;
        }
        if topology.links.is_empty() {
            Err(Place::of_file(file).remark("has no [links]"))
        } else {
            Ok(topology)
        }
    }

    fn add_router(&mut self, text: &str) -> Result<(), String> {
        let (label, rest) =
            text.split_once(':').map_or((text, ""), |(label, rest)| (label.trim(), rest));
        let is_plain = (1..=64).contains(&label.len())
            && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        if !is_plain || self.find(label).is_some() || self.routers.len() >= MAX_ROUTERS {
            return Err(format!(
                "expected `NAME: _`, with a new name of letters and digits, for at most {MAX_ROUTERS} routers"
            ));
        }
        let radius =
            option(rest, "radius").map(|radius| number(radius, 0.0..=350.0)).transpose()?;
        let angles = option(rest, "angle")
            .map(|angles| angles.split(',').map(|angle| number(angle, -7.0..=7.0)).collect())
            .transpose()?;
        let coordinates = radius.zip(angles).map(|(radius, angles)| Coordinates { radius, angles });
        self.routers.push(Router { label: label.to_owned(), coordinates });
        Ok(())
    }

    fn add_link(&mut self, text: &str) -> Result<(), String> {
        let (one, rest) = text.split_once(':').ok_or("expected `NAME:NAME delay=10ms`")?;
        let other = rest.split_whitespace().next().unwrap_or_default();
        let [one, other] = [one.trim(), other]
            .map(|label| self.find(label).ok_or_else(|| format!("{label:?} is not in [nodes]")));
        let ends = [one?, other?];
        if ends[0] == ends[1] || self.link_between(ends).is_some() || self.links.len() >= MAX_LINKS
        {
            return Err(format!("two routers may have one link, and a topology {MAX_LINKS}"));
        }
        let delay = option(rest, "delay").unwrap_or("10ms").to_lowercase();
        let (digits, unit) = [("ms", 1e-3), ("us", 1e-6), ("s", 1.0)]
            .into_iter()
            .find_map(|(suffix, unit)| Some((delay.strip_suffix(suffix)?, unit)))
            .ok_or("a delay needs its unit, as in 10ms")?;
        let delay =
            Duration::from_micros((number(digits, 0.0..=60.0 / unit)? * unit * 1e6).round() as u64);
        let loss = option(rest, "loss")
            .map(|percent| number(percent.trim_end_matches('%'), 0.0..=100.0))
            .transpose()?;
        self.links.push(Link { ends, delay, loss: loss.map(|percent| percent / 100.0) });
        Ok(())
    }

    pub fn find(&self, label: &str) -> Option<usize> {
        self.routers.iter().position(|router| router.label == label)
    }

    pub fn link_between(&self, [one, other]: [usize; 2]) -> Option<usize> {
        self.links.iter().position(|link| link.ends == [one, other] || link.ends == [other, one])
    }

    /// A router's links, each with the router at its other end.
    pub fn links_of(&self, router: usize) -> impl Iterator<Item = (usize, usize)> {
        let far_end = move |link: &Link| {
            Some(link.ends[1 - link.ends.iter().position(|&end| end == router)?])
        };
        self.links.iter().enumerate().filter_map(move |(at, link)| Some((at, far_end(link)?)))
    }

    /// The first of the best-connected routers.
    pub fn hub(&self) -> usize {
        (0..self.routers.len())
            .rev()
            .max_by_key(|&router| self.links_of(router).count())
            .unwrap_or(0)
    }

    /// The prefix that a router advertises.
    pub fn prefix(&self, router: usize) -> Name {
        Name::from_words(["ndn", &self.routers[router].label, "data"])
    }

    pub fn router_name(&self, router: usize) -> Name {
        Name::from_words(["ndn", &self.routers[router].label])
            .with_generic(ndn_security::standard::ROUTER_MARK)
            .with_generic("router")
    }
}

/// A line without its comment, its quotes, and any space around `=`.
fn tidy(line: &str) -> String {
    let line = line.split(['#', ';']).next().unwrap_or_default().replace(['"', '\''], "");
    line.split('=').map(str::trim).collect::<Vec<_>>().join("=")
}

/// The value of `key=value`, among others that do not matter here, such as `bw`.
fn option<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.split_whitespace()
        .filter_map(|word| word.split_once('='))
        .find(|pair| pair.0.eq_ignore_ascii_case(key))
        .map(|pair| pair.1)
}

fn number(text: &str, range: std::ops::RangeInclusive<f64>) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| {
        format!("{text:?} must be a number from {} to {}", range.start(), range.end())
    })
}
