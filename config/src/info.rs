//! The INFO syntax, in which `nfd.conf` and `nlsr.conf` are written.
//!
//! Boost.PropertyTree defines it, under "INFO Parser" in [How to Populate a Property Tree][info].
//!
//! ```text
//! key value            ; a comment
//! key "a value with blanks, " \
//!     "continued on the next line"
//! section
//! {
//!   key value
//! }
//! #include other.conf
//! ```
//!
//! This parser also accepts `#` comments, single and curly quotes, and several entries on one
//! line. It knows the escapes `\\`, `\"`, `\'`, `\n` and `\t`, and keeps any other as it is.
//!
//! [info]: https://www.boost.org/latest/doc/html/property_tree/parsers.html

use std::path::Path;

pub use crate::compat::info::*;
pub use crate::diagnostic::{Diagnostic, Location};
use crate::text;

/// Sections and includes together may nest this deep, which bounds the parser's recursion.
const MAX_NESTING: usize = 16;
/// The number of files that one file may include, directly or through others.
const MAX_INCLUDES: usize = 64;
const INCLUDE: &str = "#include";

const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';

/// One entry of a file: `key`, `key value` or `key { children }`.
///
/// Its methods read the value as a type, and give errors that say what would be right.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Node {
    /// The first word, in the case in which it was written. Compare it with [`is`](Self::is).
    pub key: String,
    /// The word after the key on the same line, without its quotes and escapes.
    pub value: Option<String>,
    /// The entries between the braces, in order. A key may occur more than once.
    pub children: Vec<Node>,
    /// The line of the key.
    pub place: Location,
}

/// Reads and parses `file`, and returns its top-level entries. The entries of a file that it
/// includes stand in place of the `#include`.
///
/// # Errors
///
/// Fails if a file cannot be read, if the syntax is wrong, if sections and includes nest more than
/// 16 deep, or if there are more than 64 includes.
pub fn read(file: &Path) -> Result<Vec<Node>, Diagnostic> {
    read_nested(file, 0, &mut 0)
}

/// As [`read`], with `text` as the content of `file`, which need not exist.
pub fn parse(text: &str, file: &Path) -> Result<Vec<Node>, Diagnostic> {
    Parser::new(text, file, &mut 0).nodes(None, 0)
}

fn read_nested(file: &Path, depth: usize, includes: &mut usize) -> Result<Vec<Node>, Diagnostic> {
    let text = text::read(file)
        .map_err(|error| Location::of_file(file).diagnostic(format!("cannot be read: {error}")))?;
    Parser::new(&text, file, includes).nodes(None, depth)
}

/// A recursive-descent parser for one file.
struct Parser<'a> {
    /// The text that has not been parsed yet.
    rest: &'a str,
    /// The line on which `rest` begins.
    location: Location,
    /// How many files have been included so far. The parsers of those files share the count.
    includes: &'a mut usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Word {
    Key,
    Value,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, file: &Path, includes: &'a mut usize) -> Self {
        Self { rest: text, location: Location { file: file.into(), line: 1 }, includes }
    }

    /// Parses entries up to the `}` of the section that began at `section_start`, or with `None`
    /// up to the end of the file.
    fn nodes(
        &mut self,
        section_start: Option<&Location>,
        depth: usize,
    ) -> Result<Vec<Node>, Diagnostic> {
        if depth > MAX_NESTING {
            let message = format!("sections and includes are nested more than {MAX_NESTING} deep");
            return Err(self.error(&message));
        }
        let mut nodes = Vec::new();
        loop {
            self.skip_lines();
            if self.rest.is_empty() {
                return match section_start {
                    Some(start) => Err(start.diagnostic("this section is never closed; add its }")),
                    None => Ok(nodes),
                };
            }
            if self.consume('}') {
                return match section_start {
                    Some(_) => Ok(nodes),
                    None => {
                        Err(self.error("this } closes nothing; remove it, or add the missing {"))
                    }
                };
            }
            if self.rest.starts_with('{') {
                return Err(self.error("this { has no section name before it"));
            }
            let node = self.node(depth)?;
            if node.key == INCLUDE {
                nodes.extend(self.include(&node, depth)?);
            } else {
                nodes.push(node);
            }
        }
    }

    fn include(&mut self, directive: &Node, depth: usize) -> Result<Vec<Node>, Diagnostic> {
        match &directive.value {
            Some(path) if *self.includes < MAX_INCLUDES => {
                *self.includes += 1;
                let file = directive.place.resolve(path);
                read_nested(&file, depth + 1, self.includes).map_err(|error| {
                    let is_unreadable = error.place == Location::of_file(&file);
                    if is_unreadable { directive.place.diagnostic(error) } else { error }
                })
            }
            _ => Err(directive
                .place
                .diagnostic(format!("#include takes a file name, at most {MAX_INCLUDES} times"))),
        }
    }

    fn node(&mut self, depth: usize) -> Result<Node, Diagnostic> {
        let place = self.location.clone();
        let key = self.word(Word::Key)?;
        self.skip_blanks();
        let has_value = !self.rest.is_empty() && !self.rest.starts_with(['\n', '{', '}']);
        let value = if has_value { Some(self.word(Word::Value)?) } else { None };
        self.skip_lines();
        let children =
            if self.consume('{') { self.nodes(Some(&place), depth + 1)? } else { Vec::new() };
        Ok(Node { key, value, children, place })
    }

    fn word(&mut self, word: Word) -> Result<String, Diagnostic> {
        let escaped = match self.closing_quote() {
            Some(closing) => self.quoted_word(closing)?,
            None => self.unquoted_word(word).to_owned(),
        };
        let is_binary = |c: char| c == char::REPLACEMENT_CHARACTER || (c.is_control() && c != '\t');
        if escaped.contains(is_binary) {
            return Err(self
                .error("this line is not plain text in UTF-8 or UTF-16; save the file as UTF-8"));
        }
        Ok(unescape(&escaped))
    }

    /// Any brace ends a key. A value may hold braces that pair up, because regular expressions
    /// such as `<>{1,3}` have them.
    fn unquoted_word(&mut self, word: Word) -> &'a str {
        let mut open_braces = 0;
        let mut end = self.rest.len();
        for (offset, character) in self.rest.char_indices() {
            match character {
                '{' if word == Word::Value => open_braces += 1,
                '}' if open_braces > 0 => open_braces -= 1,
                other if other.is_whitespace() || matches!(other, '{' | '}' | ';') => {
                    end = offset;
                    break;
                }
                _ => {}
            }
        }
        let (text, rest) = self.rest.split_at(end);
        self.rest = rest;
        text
    }

    /// A backslash after the closing quote joins the string on the next line to this one.
    fn quoted_word(&mut self, closing: char) -> Result<String, Diagnostic> {
        let mut text = String::new();
        loop {
            text.push_str(self.quoted_string(closing)?);
            self.skip_blanks();
            if !self.consume('\\') {
                return Ok(text);
            }
            self.skip_lines();
            if self.closing_quote() != Some(closing) {
                return Err(self.error("a quoted string must follow the \\ on the line before"));
            }
        }
    }

    /// Takes the string whose opening quote comes next, and returns what is between the quotes.
    fn quoted_string(&mut self, closing: char) -> Result<&'a str, Diagnostic> {
        let mut characters = self.rest.chars();
        characters.next();
        let inside = characters.as_str();
        let mut is_escaped = false;
        for (offset, character) in inside.char_indices() {
            if character == '\n' {
                break;
            }
            if character == closing && !is_escaped {
                self.rest = &inside[offset + closing.len_utf8()..];
                return Ok(&inside[..offset]);
            }
            is_escaped = character == '\\' && !is_escaped;
        }
        Err(self.error(&format!("this line lacks its closing {closing}")))
    }

    /// If an opening quote comes next, the quote that closes it. Curly quotes are accepted because
    /// word processors put them in place of straight ones.
    fn closing_quote(&self) -> Option<char> {
        match self.rest.chars().next()? {
            '"' => Some('"'),
            '\'' => Some('\''),
            '“' => Some('”'),
            '‘' => Some('’'),
            _ => None,
        }
    }

    /// Skips blanks and a comment, but not the end of the line.
    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start_matches(|c: char| {
            c != '\n' && (c.is_whitespace() || matches!(c, BYTE_ORDER_MARK | ZERO_WIDTH_SPACE))
        });
        if self.rest.starts_with([';', '#']) && !self.rest.starts_with(INCLUDE) {
            self.rest = self.rest.trim_start_matches(|c| c != '\n');
        }
    }

    /// Skips blanks, comments and the ends of lines.
    fn skip_lines(&mut self) {
        self.skip_blanks();
        while self.consume('\n') {
            self.location.line += 1;
            self.skip_blanks();
        }
    }

    /// Skips `token` if it comes next, and returns whether it did.
    fn consume(&mut self, token: char) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    fn error(&self, message: &str) -> Diagnostic {
        self.location.diagnostic(message)
    }
}

/// An unknown escape is kept as it is, so that a back-reference may be written `\1` or `\\1`.
fn unescape(escaped: &str) -> String {
    let mut text = String::new();
    let mut characters = escaped.chars().peekable();
    while let Some(character) = characters.next() {
        if character != '\\' {
            text.push(character);
            continue;
        }
        match characters.next_if(|next| matches!(next, '\\' | '"' | '\'' | 'n' | 't')) {
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(literal) => text.push(literal),
            None => text.push('\\'),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value_in(text: &str) -> String {
        let section = parse(text, "f".as_ref()).unwrap().remove(0);
        section.children[0].value.clone().unwrap()
    }

    #[test]
    fn a_value_keeps_the_braces_that_pair_up() {
        assert_eq!(value_in("filter{regex ^<a><>{1,3}}"), "^<a><>{1,3}");
    }

    #[test]
    fn a_backslash_joins_quoted_strings() {
        assert_eq!(value_in("s { key \"a; \" \\ ; comment\n \"b\" }"), "a; b");
    }

    #[test]
    fn only_known_escapes_are_replaced() {
        assert_eq!(value_in(r#"s { key "\1 \\2 \"\t\\" }"#), "\\1 \\2 \"\t\\");
    }

    #[test]
    fn a_syntax_error_gives_its_line() {
        for (text, expected) in [
            ("a b\n}", "f:2: this } closes nothing"),
            ("\n{", "f:2: this { has no section name"),
            ("a \"b\nc\"", "f:1: this line lacks its closing \""),
            ("a \"b\" \\\nc", "f:2: a quoted string must follow"),
            ("#include", "f:1: #include takes a file name"),
        ] {
            let error = parse(text, "f".as_ref()).unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
