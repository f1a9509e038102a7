//! The INFO syntax of `nfd.conf` and `nlsr.conf`: `key value`, `key { ... }` and `; comments`.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::text;

const MAX_NESTING: usize = 16;
const MAX_INCLUDES: usize = 64;

/// A line of a file. Line 0 stands for the file as a whole.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Place {
    pub file: Arc<Path>,
    pub line: usize,
}

impl Place {
    pub fn of_file(file: &Path) -> Self {
        Self { file: file.into(), line: 0 }
    }

    pub fn remark(&self, message: impl fmt::Display) -> Remark {
        Remark { place: self.clone(), message: message.to_string() }
    }

    /// A path in a file is relative to that file.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.file.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// An error or a note about a place in a file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct Remark {
    pub place: Place,
    pub message: String,
}

impl fmt::Display for Remark {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place.line {
            0 => write!(out, "{}: {}", self.place.file.display(), self.message),
            line => write!(out, "{}:{line}: {}", self.place.file.display(), self.message),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Node {
    pub key: String,
    pub value: Option<String>,
    pub children: Vec<Node>,
    pub place: Place,
}

pub fn read(file: &Path) -> Result<Vec<Node>, Remark> {
    read_nested(file, 0, &mut 0)
}

/// Parses `text` as if it were the content of `file`.
pub fn parse(text: &str, file: &Path) -> Result<Vec<Node>, Remark> {
    parse_nested(text, file, 0, &mut 0)
}

fn read_nested(file: &Path, depth: usize, includes: &mut usize) -> Result<Vec<Node>, Remark> {
    let text = text::read(file)
        .map_err(|error| Place::of_file(file).remark(format!("cannot be read: {error}")))?;
    parse_nested(&text, file, depth, includes)
}

fn parse_nested(
    text: &str,
    file: &Path,
    depth: usize,
    includes: &mut usize,
) -> Result<Vec<Node>, Remark> {
    Parser { rest: text, place: Place { file: file.into(), line: 1 }, includes }.nodes(None, depth)
}

struct Parser<'a> {
    rest: &'a str,
    place: Place,
    includes: &'a mut usize,
}

/// Word processors swap quotes for curly ones.
fn closing_quote(opening: char) -> Option<char> {
    [('"', '"'), ('“', '”'), ('\'', '\''), ('‘', '’')]
        .into_iter()
        .find(|pair| pair.0 == opening)
        .map(|pair| pair.1)
}

impl Parser<'_> {
    /// Passes over blanks and a comment, but not the end of the line.
    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start_matches(|c: char| {
            c != '\n' && (c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
        });
        if self.rest.starts_with([';', '#']) && !self.rest.starts_with("#include") {
            self.rest = self.rest.trim_start_matches(|c| c != '\n');
        }
    }

    fn skip_lines(&mut self) {
        self.skip_blanks();
        while self.eat('\n') {
            self.place.line += 1;
            self.skip_blanks();
        }
    }

    fn eat(&mut self, token: char) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// The nodes up to the `}` that closes `opened`, or up to the end of the file.
    fn nodes(&mut self, opened: Option<&Place>, depth: usize) -> Result<Vec<Node>, Remark> {
        if depth > MAX_NESTING {
            return Err(self
                .place
                .remark(format!("sections and includes are nested more than {MAX_NESTING} deep")));
        }
        let mut nodes = Vec::new();
        loop {
            self.skip_lines();
            match (self.rest.chars().next(), opened) {
                (None, None) => return Ok(nodes),
                (None, Some(opened)) => {
                    return Err(opened.remark("this section is never closed; add its }"));
                }
                (Some('}'), None) => {
                    return Err(self
                        .place
                        .remark("this } closes nothing; remove it, or add the missing {"));
                }
                (Some('}'), Some(_)) if self.eat('}') => return Ok(nodes),
                (Some('{'), _) => {
                    return Err(self.place.remark("this { has no section name before it"));
                }
                _ => {}
            }
            let node = self.node(depth)?;
            match (&*node.key, &node.value) {
                ("#include", Some(path)) if *self.includes < MAX_INCLUDES => {
                    *self.includes += 1;
                    nodes.extend(read_nested(&node.place.resolve(path), depth + 1, self.includes)?);
                }
                ("#include", _) => {
                    return Err(node.place.remark(format!(
                        "#include takes a file name, at most {MAX_INCLUDES} times"
                    )));
                }
                _ => nodes.push(node),
            }
        }
    }

    fn node(&mut self, depth: usize) -> Result<Node, Remark> {
        let (place, key) = (self.place.clone(), self.word(true)?);
        self.skip_blanks();
        let has_value = !self.rest.is_empty() && !self.rest.starts_with(['\n', '{', '}']);
        let value = has_value.then(|| self.word(false)).transpose()?;
        self.skip_lines();
        let children =
            if self.eat('{') { self.nodes(Some(&place), depth + 1)? } else { Vec::new() };
        Ok(Node { key, value, children, place })
    }

    fn word(&mut self, is_key: bool) -> Result<String, Remark> {
        let raw = match self.rest.chars().next().and_then(closing_quote) {
            Some(closing) => self.quoted(closing)?,
            None => self.bare(is_key).to_owned(),
        };
        if raw.contains(|c: char| c == char::REPLACEMENT_CHARACTER || (c.is_control() && c != '\t'))
        {
            return Err(self
                .place
                .remark("this line is not plain text in UTF-8 or UTF-16; save the file as UTF-8"));
        }
        Ok(unescape(&raw))
    }

    /// Braces end a key. In a value they may belong to a pattern, as in `<>{1,3}`.
    fn bare(&mut self, is_key: bool) -> &str {
        let mut open_braces = 0;
        let ends_word = |c: char| {
            open_braces += i32::from(c == '{') - i32::from(c == '}');
            c.is_whitespace() || c == ';' || open_braces < 0 || (is_key && c == '{')
        };
        let word;
        (word, self.rest) =
            self.rest.split_at(self.rest.find(ends_word).unwrap_or(self.rest.len()));
        word
    }

    /// A backslash after the closing quote joins the string on the next line to it.
    fn quoted(&mut self, closing: char) -> Result<String, Remark> {
        let mut text = String::new();
        loop {
            let mut chars = self.rest.chars();
            chars.next();
            let (inside, mut is_escaped) = (chars.as_str(), false);
            let ends = |c: char| {
                let is_end = c == '\n' || (c == closing && !is_escaped);
                is_escaped = c == '\\' && !is_escaped;
                is_end
            };
            let (part, rest) = inside.split_at(inside.find(ends).unwrap_or(inside.len()));
            self.rest = rest.strip_prefix(closing).ok_or_else(|| {
                self.place.remark(format!("this line lacks its closing {closing}"))
            })?;
            text.push_str(part);
            self.skip_blanks();
            if !self.eat('\\') {
                return Ok(text);
            }
            self.skip_lines();
            if self.rest.chars().next().and_then(closing_quote) != Some(closing) {
                return Err(self
                    .place
                    .remark("a quoted string must follow the \\ on the line before"));
            }
        }
    }
}

/// An escape that means nothing is kept as it is, so `\1` works as well as `\\1`.
fn unescape(raw: &str) -> String {
    let (mut chars, mut text) = (raw.chars().peekable(), String::new());
    while let Some(c) = chars.next() {
        text.push(
            match chars.next_if(|next| c == '\\' && matches!(next, '\\' | '"' | '\'' | 'n' | 't')) {
                Some('n') => '\n',
                Some('t') => '\t',
                escaped => escaped.unwrap_or(c),
            },
        );
    }
    text
}
