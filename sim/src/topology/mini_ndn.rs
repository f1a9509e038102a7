//! Reads the topology files of [Mini-NDN](https://github.com/named-data/mini-ndn).

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use ndn_config::Diagnostic;
use ndn_config::info::Location;
use ndn_routing::Coordinates;

use super::graph::{Link, MAX_ROUTERS, Router, Topology};

const MAX_LINKS: usize = 100_000;
const LABEL_LENGTH: RangeInclusive<usize> = 1..=64;
const RADIUS: RangeInclusive<f64> = 0.0..=350.0;
const ANGLE: RangeInclusive<f64> = f64::MIN..=f64::MAX;
const DEFAULT_DELAY: &str = "10ms";
const MAX_DELAY_SECONDS: f64 = 60.0;
/// The suffixes of `tc(8)`, each with its length in seconds. A bare number is microseconds.
const DELAY_UNITS: [(&[&str], f64); 3] = [
    (&["s", "sec", "secs"], 1.0),
    (&["ms", "msec", "msecs"], 1e-3),
    (&["us", "usec", "usecs", ""], 1e-6),
];

impl Topology {
    /// Reads the text of a Mini-NDN topology file. `file` is used only in errors, and in the remarks
    /// on lines that cannot be simulated as they stand.
    ///
    /// ```text
    /// [nodes]
    /// a: _ radius=12.3 angle=1.5
    /// b: _
    /// [links]
    /// a:b delay=10ms loss=1
    /// ```
    ///
    /// `loss` is a percentage, and `delay` is 10 ms unless it is given. Other options, such as `bw`,
    /// are ignored. Of two links between the same routers, the first is used.
    ///
    /// A path through `[switches]` becomes a link between the routers at its ends. If there are
    /// `[faces]`, only the pairs that they name get such a link.
    ///
    /// # Errors
    ///
    /// Fails at the first line that is malformed or out of range, and if there are no nodes.
    pub fn parse_with_remarks(
        text: &str,
        file: &Path,
    ) -> Result<(Self, Vec<Diagnostic>), Diagnostic> {
        let mut reader = Reader::default();
        let mut remarks = Vec::new();
        let at = |line| Location { line, ..Location::of_file(file) };
        let mut sections = split_sections(text).map_err(|(line, why)| at(line).diagnostic(why))?;
        // Mini-NDN reads the sections in this order, wherever they stand in the file.
        let steps: [(&str, ReadLine); 4] = [
            ("nodes", Reader::add_router),
            ("switches", Reader::add_switch),
            ("links", Reader::add_link),
            ("faces", Reader::add_face),
        ];
        for (section, read_line) in steps {
            for (line, text) in sections.remove(section).unwrap_or_default() {
                let remark =
                    read_line(&mut reader, &text).map_err(|why| at(line).diagnostic(why))?;
                remarks.extend(remark.map(|remark| at(line).diagnostic(remark)));
            }
        }
        if reader.topology.routers.is_empty() {
            return Err(at(0).diagnostic("has no [nodes]; only a wired topology can be simulated"));
        }
        for (section, lines) in sections {
            remarks.push(at(lines[0].0).diagnostic(format!("[{section}] has no effect")));
        }
        reader.join_through_switches().map_err(|why| at(0).diagnostic(why))?;
        Ok((reader.topology, remarks))
    }
}

/// Takes one line of a section. It returns a remark, or the reason why the line cannot be used.
type ReadLine = fn(&mut Reader, &str) -> Result<Option<String>, String>;
/// The lines of each section that has any, with their numbers.
type Sections = BTreeMap<String, Vec<(usize, String)>>;

fn split_sections(text: &str) -> Result<Sections, (usize, &'static str)> {
    let mut sections = Sections::new();
    let mut section = None;
    for (line, text) in (1..).zip(text.lines().map(normalize)) {
        if let Some((heading, _)) = text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            section = Some(heading.trim().to_lowercase());
        } else if !text.is_empty() {
            let section = section.clone().ok_or((line, "expected a heading such as [nodes]"))?;
            sections.entry(section).or_default().push((line, text));
        }
    }
    Ok(sections)
}

/// An end of a link in the file, by its index among its kind.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    Router(usize),
    Switch(usize),
}

/// The delay and the loss of a link, or of a path.
type Quality = (Duration, Option<f64>);

#[derive(Default)]
struct Reader {
    topology: Topology,
    ends: BTreeMap<String, End>,
    /// The links that have a switch at an end, from each of their ends.
    switched: BTreeMap<End, Vec<(End, Quality)>>,
    /// The pairs of routers that have a link, the lower index first.
    joined: BTreeSet<[usize; 2]>,
    /// The pairs of routers that `[faces]` names, the lower index first.
    faces: BTreeSet<[usize; 2]>,
}

impl Reader {
    fn add_router(&mut self, line: &str) -> Result<Option<String>, String> {
        let (label, options) = split_label(line);
        if !self.add_end(label, End::Router(self.topology.routers.len()))? {
            return Ok(Some(format!("{label} is listed before, so this line has no effect")));
        }
        let (coordinates, remark) = match parse_coordinates(options) {
            Ok(coordinates) => (coordinates, None),
            Err(why) => (None, Some(format!("{label} has no coordinates: {why}"))),
        };
        self.topology.routers.push(Router { label: label.to_owned(), coordinates });
        Ok(remark)
    }

    fn add_switch(&mut self, line: &str) -> Result<Option<String>, String> {
        let (label, _) = split_label(line);
        let is_new = self.add_end(label, End::Switch(self.ends.len()))?;
        Ok((!is_new).then(|| format!("{label} is listed before, so this line has no effect")))
    }

    /// Returns false if the label is taken.
    fn add_end(&mut self, label: &str, end: End) -> Result<bool, String> {
        let is_valid = LABEL_LENGTH.contains(&label.len())
            && label.chars().all(|c| c.is_alphanumeric() || "-_.+".contains(c));
        if !is_valid || self.ends.len() >= MAX_ROUTERS {
            return Err(format!(
                "expected `NAME: _`, with a name of letters and digits, for at most {MAX_ROUTERS} nodes"
            ));
        }
        Ok(*self.ends.entry(label.to_owned()).or_insert(end) == end)
    }

    /// Reads `NAME:NAME`. Mini-NDN puts names in lower case, so one may be spelt in two ways.
    fn find_ends(&self, line: &str) -> Result<[End; 2], String> {
        let (one, rest) = line.split_once(':').ok_or("expected `NAME:NAME delay=10ms`")?;
        let (other, _) = split_label(rest.trim_start());
        let find = |label: &str| {
            let in_any_case = || {
                self.ends
                    .iter()
                    .find_map(|(known, end)| known.eq_ignore_ascii_case(label).then_some(end))
            };
            let end = self.ends.get(label).or_else(in_any_case);
            end.copied().ok_or_else(|| format!("{label:?} is not in [nodes]"))
        };
        Ok([find(one.trim())?, find(other)?])
    }

    fn add_link(&mut self, line: &str) -> Result<Option<String>, String> {
        let ends = self.find_ends(line)?;
        let delay = parse_delay(option(line, "delay").unwrap_or(DEFAULT_DELAY))?;
        let loss = option(line, "loss").map(parse_percentage).transpose()?;
        if let [End::Router(one), End::Router(other)] = ends {
            let is_new = self.join([one, other], (delay, loss))?;
            let remark = "this link has no effect: routing uses one link between two routers";
            return Ok((!is_new).then(|| remark.to_owned()));
        }
        let [one, other] = ends;
        self.switched.entry(one).or_default().push((other, (delay, loss)));
        self.switched.entry(other).or_default().push((one, (delay, loss)));
        Ok(None)
    }

    fn add_face(&mut self, line: &str) -> Result<Option<String>, String> {
        if let [End::Router(one), End::Router(other)] = self.find_ends(line)? {
            self.faces.insert([one.min(other), one.max(other)]);
        }
        Ok(option(line, "cost").map(|_| "cost has no effect: a link costs its delay".to_owned()))
    }

    /// Returns false if the two are one router, or have a link already.
    fn join(&mut self, ends: [usize; 2], (delay, loss): Quality) -> Result<bool, String> {
        let [one, other] = ends;
        if one == other || !self.joined.insert([one.min(other), one.max(other)]) {
            return Ok(false);
        }
        if self.topology.links.len() >= MAX_LINKS {
            return Err(format!("a topology may have {MAX_LINKS} links"));
        }
        self.topology.links.push(Link { ends, delay, loss });
        Ok(true)
    }

    fn join_through_switches(&mut self) -> Result<(), String> {
        for router in 0..self.topology.routers.len() {
            for (other, quality) in self.reach_through_switches(router) {
                if self.faces.is_empty() || self.faces.contains(&[router, other]) {
                    self.join([router, other], quality)?;
                }
            }
        }
        Ok(())
    }

    /// The routers that `router` reaches through switches alone, each by a path of the fewest hops.
    fn reach_through_switches(&self, router: usize) -> Vec<(usize, Quality)> {
        let mut reached = Vec::new();
        let mut seen = BTreeSet::from([End::Router(router)]);
        let mut queue = VecDeque::from([(End::Router(router), Quality::default())]);
        while let Some((end, so_far)) = queue.pop_front() {
            for &(next, quality) in self.switched.get(&end).into_iter().flatten() {
                if !seen.insert(next) {
                    continue;
                }
                match next {
                    End::Router(other) => reached.push((other, in_series(so_far, quality))),
                    End::Switch(_) => queue.push_back((next, in_series(so_far, quality))),
                }
            }
        }
        reached
    }
}

fn in_series((delay, loss): Quality, (next_delay, next_loss): Quality) -> Quality {
    let loss = loss.into_iter().chain(next_loss).reduce(|a, b| 1.0 - (1.0 - a) * (1.0 - b));
    (delay + next_delay, loss)
}

/// A label ends at a colon or a blank.
fn split_label(line: &str) -> (&str, &str) {
    line.split_once(|c: char| c == ':' || c.is_whitespace()).unwrap_or((line, ""))
}

/// A line without its comment, its quotes, and any space around `=` or at either end.
fn normalize(line: &str) -> String {
    let line = line.split(['#', ';']).next().unwrap_or_default().replace(['"', '\''], "");
    line.split('=').map(str::trim).collect::<Vec<_>>().join("=")
}

/// The value of the first `key=value` among the words of `text`.
fn option<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let mut options = text.split_whitespace().filter_map(|word| word.split_once('='));
    let (_, value) = options.find(|(name, _)| name.eq_ignore_ascii_case(key))?;
    Some(value)
}

fn parse_coordinates(options: &str) -> Result<Option<Coordinates>, String> {
    let Some((radius, angles)) = option(options, "radius").zip(option(options, "angle")) else {
        return Ok(None);
    };
    let angles = angles.split(',').map(|angle| number(angle, ANGLE)).collect::<Result<_, _>>();
    Ok(Some(Coordinates {
        radius: number(radius, RADIUS)?,
        angles: angles.map_err(|_| "an angle must be a number")?,
    }))
}

fn parse_delay(text: &str) -> Result<Duration, String> {
    let text = text.to_lowercase();
    let (digits, suffix) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit = DELAY_UNITS.iter().find(|(suffixes, _)| suffixes.contains(&suffix));
    let (_, unit_seconds) = unit.ok_or("a delay must be a time such as 10ms")?;
    let seconds = number(digits, 0.0..=MAX_DELAY_SECONDS / unit_seconds)? * unit_seconds;
    Ok(Duration::from_micros((seconds * 1e6).round() as u64))
}

/// Returns a fraction, from 0 to 1.
fn parse_percentage(text: &str) -> Result<f64, String> {
    Ok(number(text.trim_end_matches('%'), 0.0..=100.0)? / 100.0)
}

fn number(text: &str, range: RangeInclusive<f64>) -> Result<f64, String> {
    match text.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => Err(format!("{text:?} must be a number from {} to {}", range.start(), range.end())),
    }
}
