//! Typed reading of a section, with errors that say what would be right.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use ndn_packet::{MAX_PREFIX_DEPTH, Name};

use super::info::{Node, Place, Remark};

pub type Result<T> = std::result::Result<T, Remark>;

/// The entries of all sections of one name, merged.
#[derive(Debug, Clone)]
pub struct Section<'a> {
    name: &'a str,
    /// Where it first appears. `None` if it does not.
    pub place: Option<&'a Place>,
    nodes: Vec<&'a Node>,
}

impl<'a> Section<'a> {
    pub fn top(nodes: &'a [Node]) -> Self {
        Self {
            name: "the top level",
            place: nodes.first().map(|node| &node.place),
            nodes: nodes.iter().collect(),
        }
    }

    pub fn is_present(&self) -> bool {
        self.place.is_some()
    }

    /// Refuses any key but these, so that none is ever passed over in silence.
    pub fn with_keys(self, known: &[&str]) -> Result<Self> {
        let Some(stray) = self.nodes.iter().find(|node| !known.iter().any(|key| node.is(key)))
        else {
            return Ok(self);
        };
        let likeness = |key: &&str| strsim::jaro_winkler(&stray.key.to_lowercase(), key);
        let nearest = known
            .iter()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
            .filter(|key| likeness(key) > 0.85);
        let remedy = nearest.map_or_else(
            || format!("it takes {}", known.join(", ")),
            |key| format!("did you mean {key}?"),
        );
        Err(stray.place.remark(format!("{} has no key {:?}; {remedy}", self.name, stray.key)))
    }

    pub fn entries(&self) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.nodes.clone().into_iter()
    }

    pub fn all(&self, key: &'a str) -> impl Iterator<Item = &'a Node> + use<'a> {
        self.entries().filter(move |node| node.is(key))
    }

    /// A subsection whose keys are data, such as names.
    pub fn table(&self, key: &'a str) -> Result<Self> {
        let parts = self.all(key).map(Node::as_section).collect::<Result<Vec<_>>>()?;
        let place = parts.first().and_then(|first| first.place);
        Ok(Self {
            name: key,
            place,
            nodes: parts.into_iter().flat_map(|part| part.nodes).collect(),
        })
    }

    pub fn section(&self, key: &'a str, known: &[&str]) -> Result<Self> {
        self.table(key)?.with_keys(known)
    }

    /// A later file overrides an earlier one, but one file may not contradict itself.
    pub fn one(&self, key: &'a str) -> Result<Option<&'a Node>> {
        self.all(key).try_fold(None, |earlier: Option<&Node>, node| match earlier {
            Some(earlier)
                if earlier.place.file == node.place.file && earlier.value != node.value =>
            {
                Err(node.error(format!(
                    "is already set on line {}; remove one of the two",
                    earlier.place.line
                )))
            }
            _ => Ok(Some(node)),
        })
    }

    pub fn get<T>(
        &self,
        key: &'a str,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<Option<T>> {
        self.one(key)?.map(read).transpose()
    }

    /// Replaces a default if the key is there.
    pub fn set<T>(
        &self,
        key: &'a str,
        value: &mut T,
        read: impl FnOnce(&'a Node) -> Result<T>,
    ) -> Result<()> {
        self.get(key, read).map(|found| found.into_iter().for_each(|found| *value = found))
    }

    pub fn flag(&self, key: &'a str, default: bool) -> Result<bool> {
        Ok(self.get(key, Node::flag)?.unwrap_or(default))
    }

    pub fn require<T>(&self, key: &'a str, read: impl FnOnce(&'a Node) -> Result<T>) -> Result<T> {
        self.get(key, read)?.ok_or_else(|| self.error(format!("needs a line `{key} ...`")))
    }

    pub fn error(&self, message: impl Display) -> Remark {
        let nowhere = Place::of_file("the configuration".as_ref());
        self.place.unwrap_or(&nowhere).remark(format!("{} {message}", self.name))
    }
}

impl Node {
    pub fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    pub fn error(&self, message: impl Display) -> Remark {
        self.place.remark(format!("{} {message}", self.key))
    }

    fn refuse<T>(&self, expected: impl Display) -> Result<T> {
        Err(self.error(format!(
            "must be {expected}, not {:?}",
            self.value.as_deref().unwrap_or_default()
        )))
    }

    pub fn as_section(&self) -> Result<Section<'_>> {
        match &self.value {
            Some(_) => Err(self.error("is a section; put its settings between { and }")),
            None => Ok(Section {
                name: &self.key,
                place: Some(&self.place),
                nodes: self.children.iter().collect(),
            }),
        }
    }

    pub fn section(&self, known: &[&str]) -> Result<Section<'_>> {
        self.as_section()?.with_keys(known)
    }

    /// Checks that it is a key alone, as the items of a list are.
    pub fn bare(&self) -> Result<&Self> {
        let is_bare = self.value.is_none() && self.children.is_empty();
        if is_bare {
            Ok(self)
        } else {
            Err(self.error("takes no value; put each item on a line of its own"))
        }
    }

    pub fn text(&self) -> Result<&str> {
        let value = self.value.as_deref().filter(|_| self.children.is_empty());
        value.ok_or_else(|| self.error("needs a value on the same line, and no { }"))
    }

    pub fn parse<T: FromStr<Err: Display>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|error| {
            self.error(format!("{:?} cannot be used: {error}", self.text().unwrap_or_default()))
        })
    }

    pub fn number<T: FromStr + PartialOrd + Display>(&self, range: RangeInclusive<T>) -> Result<T> {
        let number = self.text()?.parse().ok().filter(|number| range.contains(number));
        number.map_or_else(
            || self.refuse(format!("a number from {} to {}", range.start(), range.end())),
            Ok,
        )
    }

    pub fn seconds(&self, range: RangeInclusive<f64>) -> Result<Duration> {
        self.number(range).map(Duration::from_secs_f64)
    }

    pub fn millis(&self, range: RangeInclusive<u64>) -> Result<Duration> {
        self.number(range).map(Duration::from_millis)
    }

    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        match choices.iter().find(|(label, _)| label.eq_ignore_ascii_case(text)) {
            Some((_, value)) => Ok(value.clone()),
            None => self.refuse(format!(
                "one of {}",
                choices.iter().map(|c| c.0).collect::<Vec<_>>().join(", ")
            )),
        }
    }

    pub fn flag(&self) -> Result<bool> {
        self.choice(&[
            ("yes", true),
            ("no", false),
            ("true", true),
            ("false", false),
            ("on", true),
            ("off", false),
        ])
    }

    pub fn path(&self) -> Result<PathBuf> {
        self.text().map(|path| self.place.resolve(path))
    }

    /// The value as a name.
    pub fn name(&self) -> Result<Name> {
        self.name_in(self.text()?)
    }

    /// The key as a name.
    pub fn key_name(&self) -> Result<Name> {
        self.name_in(&self.key)
    }

    fn name_in(&self, text: &str) -> Result<Name> {
        let fail =
            |why: &dyn Display| self.place.remark(format!("{text:?} is not a usable name: {why}"));
        if !text.starts_with('/') && !text.starts_with("ndn:") {
            return Err(fail(&"begin it with /"));
        }
        let name: Name = text.parse().map_err(|error| fail(&error))?;
        if name.view().depth() > MAX_PREFIX_DEPTH || name.view().as_bytes().len() > 4096 {
            return Err(fail(&format!(
                "it may have at most {MAX_PREFIX_DEPTH} components and 4,096 bytes"
            )));
        }
        Ok(name)
    }
}
