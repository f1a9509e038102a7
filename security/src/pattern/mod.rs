//! ndn-cxx's regular expressions over names, such as `^(<>*)<KEY><>{1,3}$`.

mod compile;

use std::fmt;
use std::str::FromStr;

use compile::{Program, Reference, Step};
use ndn_packet::{Component, Name, NameRef};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PatternError(String);

/// Matching visits each step at most once for each component, so no name can make it slow.
#[derive(Debug, Clone)]
pub struct Pattern {
    text: String,
    program: Program,
}

impl FromStr for Pattern {
    type Err = PatternError;

    fn from_str(text: &str) -> Result<Self, PatternError> {
        Ok(Self { text: text.to_owned(), program: compile::compile(text)? })
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

enum Backtrack {
    Resume { step: usize, position: usize },
    Restore { slot: usize, value: Option<usize> },
}

impl Pattern {
    pub fn is_match(&self, name: NameRef<'_>) -> bool {
        self.run(&texts_of(name)).is_some()
    }

    /// The saved positions of the greediest match.
    fn run(&self, components: &[String]) -> Option<Vec<Option<usize>>> {
        let Program { steps, tests, references } = &self.program;
        let mut visited = vec![false; steps.len() * (components.len() + 1)];
        let mut slots = vec![None; 2 * references.len()];
        let mut stack = vec![Backtrack::Resume { step: 0, position: 0 }];
        while let Some(next) = stack.pop() {
            let (mut step, mut position) = match next {
                Backtrack::Resume { step, position } => (step, position),
                Backtrack::Restore { slot, value } => {
                    slots[slot] = value;
                    continue;
                }
            };
            while step < steps.len()
                && !std::mem::replace(&mut visited[position * steps.len() + step], true)
            {
                match steps[step] {
                    Step::Component(test) => {
                        let Some(text) = components.get(position) else { break };
                        let alternatives = &tests[test].alternatives;
                        let is_listed = alternatives.is_empty()
                            || alternatives.iter().any(|r| r.is_match(text));
                        if is_listed == tests[test].negated {
                            break;
                        }
                        position += 1;
                    }
                    Step::Either(distance) => {
                        stack.push(Backtrack::Resume {
                            step: step.wrapping_add_signed(distance),
                            position,
                        });
                    }
                    Step::Jump(distance) => step = step.wrapping_add_signed(distance - 1),
                    Step::Save(slot) => {
                        stack.push(Backtrack::Restore {
                            slot,
                            value: slots[slot].replace(position),
                        });
                    }
                }
                step = step.wrapping_add(1);
            }
            if (step, position) == (steps.len(), components.len()) {
                return Some(slots);
            }
        }
        None
    }
}

fn texts_of(name: NameRef<'_>) -> Vec<String> {
    name.components().map(|component| component.to_string()).collect()
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Literal(Name),
    /// Number 0 is the whole name.
    Reference(usize),
}

/// A pattern, and a template such as `\1<KEY>\2` that makes a new name of what it matched.
#[derive(Debug, Clone, PartialEq)]
pub struct Expansion {
    pub pattern: Pattern,
    parts: Vec<Part>,
}

impl Expansion {
    pub fn new(pattern: Pattern, template: &str) -> Result<Self, PatternError> {
        let (mut rest, mut parts) = (template, Vec::new());
        while !rest.is_empty() {
            let literal = || {
                let (text, tail) = rest.strip_prefix('<')?.split_once('>')?;
                Some((Part::Literal(text.parse().ok()?), tail))
            };
            let reference = || {
                let digits = rest.strip_prefix('\\')?;
                let tail = digits.trim_start_matches(|c: char| c.is_ascii_digit());
                let number = digits[..digits.len() - tail.len()].parse().ok()?;
                (number <= pattern.program.references.len())
                    .then_some((Part::Reference(number), tail))
            };
            let (part, tail) = literal().or_else(reference).ok_or_else(|| {
                PatternError(format!(
                    "expected <component> or \\N for a group of {pattern}, at {rest:?}"
                ))
            })?;
            parts.push(part);
            rest = tail;
        }
        Ok(Self { pattern, parts })
    }

    /// `None` if the pattern does not match.
    pub fn apply(&self, name: NameRef<'_>) -> Option<Name> {
        let (texts, components): (_, Vec<Component<'_>>) =
            (texts_of(name), name.components().collect());
        let slots = self.pattern.run(&texts)?;
        let captured = |number: usize| {
            let start = slots[2 * number]?;
            Some(match &self.pattern.program.references[number] {
                Reference::Components => {
                    components.get(start..slots[2 * number + 1]?)?.iter().copied().collect()
                }
                Reference::Text(regex, group) => Name::default()
                    .with_generic(regex.captures(&texts[start])?.get(*group)?.as_str()),
            })
        };
        Some(self.parts.iter().fold(Name::default(), |built, part| match part {
            Part::Literal(literal) => built.join(literal.view()),
            Part::Reference(0) => built.join(name),
            Part::Reference(number) => built.join(captured(number - 1).unwrap_or_default().view()),
        }))
    }
}
