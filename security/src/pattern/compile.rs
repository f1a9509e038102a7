//! From a name pattern's text to a program.

use regex_lite::{Regex, RegexBuilder};

use super::PatternError;

const MAX_STEPS: usize = 2000;
const MAX_NESTING: usize = 32;

/// Jumps are relative, so that a piece of program can be repeated by copying it.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// Takes one component that passes this test.
    Component(usize),
    /// Tries the next step, and on failure the one at this distance.
    Either(isize),
    Jump(isize),
    /// Notes the position in a slot. Reference `n` has slots `2n` and `2n + 1`.
    Save(usize),
}

#[derive(Debug, Clone)]
pub struct Test {
    /// Empty to accept any component.
    pub alternatives: Vec<Regex>,
    pub negated: bool,
}

/// What a back-reference stands for.
#[derive(Debug, Clone)]
pub enum Reference {
    Components,
    /// A group inside one component's expression.
    Text(Regex, usize),
}

#[derive(Debug, Clone, Default)]
pub struct Program {
    pub steps: Vec<Step>,
    pub tests: Vec<Test>,
    pub references: Vec<Reference>,
}

const ANY: Step = Step::Component(0);

fn repeat_greedily(piece: &[Step]) -> Vec<Step> {
    let length = piece.len() as isize;
    [&[Step::Either(length + 2)], piece, &[Step::Jump(-length - 1)]].concat()
}

pub fn compile(text: &str) -> Result<Program, PatternError> {
    let (body, open_start) = text.strip_prefix('^').map_or((text, true), |body| (body, false));
    let (body, open_end) = body.strip_suffix('$').map_or((body, true), |body| (body, false));
    let mut parser = Parser { rest: body, program: Program::default() };
    parser.program.tests.push(Test { alternatives: Vec::new(), negated: false });
    let body = parser.sequence(0)?;
    if !parser.rest.is_empty() || text.is_empty() {
        return Err(parser.expected("<, [ or ("));
    }
    let skip = repeat_greedily(&[ANY]);
    let steps = &mut parser.program.steps;
    if open_start {
        // A match at the start is preferred, and after that the last.
        steps.extend([Step::Either(2), Step::Jump(skip.len() as isize + 1)].iter().chain(&skip));
    }
    steps.extend(body);
    if open_end {
        steps.extend(skip);
    }
    Ok(parser.program)
}

struct Parser<'a> {
    rest: &'a str,
    program: Program,
}

impl Parser<'_> {
    fn expected(&self, what: &str) -> PatternError {
        PatternError(format!("expected {what} at {:?}", self.rest))
    }

    fn eat(&mut self, token: char) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn sequence(&mut self, nesting: usize) -> Result<Vec<Step>, PatternError> {
        let mut steps = Vec::new();
        while self.rest.starts_with(['<', '[', '(']) {
            let piece = if self.eat('(') { self.group(nesting + 1)? } else { self.component()? };
            let (least, most) = self.repetition()?;
            let copies = most.unwrap_or(least.saturating_add(1)).saturating_mul(piece.len() + 2);
            if copies.saturating_add(steps.len()) > MAX_STEPS {
                return Err(PatternError("it is too long; use * in place of a large count".into()));
            }
            steps.extend(piece.repeat(least));
            match most {
                None => steps.extend(repeat_greedily(&piece)),
                Some(most) => (1..=most - least).rev().for_each(|left| {
                    steps.push(Step::Either((left * (piece.len() + 1)) as isize));
                    steps.extend(&piece);
                }),
            }
        }
        Ok(steps)
    }

    fn group(&mut self, nesting: usize) -> Result<Vec<Step>, PatternError> {
        if nesting > MAX_NESTING {
            return Err(PatternError("its groups are nested too deeply".into()));
        }
        let slot = 2 * self.program.references.len();
        self.program.references.push(Reference::Components);
        let inner = self.sequence(nesting)?;
        if !self.eat(')') {
            return Err(self.expected(")"));
        }
        Ok([&[Step::Save(slot)], &inner[..], &[Step::Save(slot + 1)]].concat())
    }

    /// `<EXPRESSION>`, or a set of them in `[]` or `[^]`.
    fn component(&mut self) -> Result<Vec<Step>, PatternError> {
        let is_set = self.eat('[');
        let negated = is_set && self.eat('^');
        let mut sources = vec![self.angle_brackets()?];
        while is_set && !self.eat(']') {
            sources.push(self.angle_brackets()?);
        }
        let (mut steps, mut alternatives) = (Vec::new(), Vec::new());
        for source in sources.iter().filter(|source| !source.is_empty()) {
            let regex = RegexBuilder::new(&format!("^(?:{source})$")).size_limit(1 << 16).build();
            let regex = regex.map_err(|error| PatternError(format!("<{source}>: {error}")))?;
            for group in 1..regex.captures_len() {
                steps.push(Step::Save(2 * self.program.references.len()));
                self.program.references.push(Reference::Text(regex.clone(), group));
            }
            alternatives.push(regex);
        }
        if alternatives.len() < sources.len() {
            alternatives.clear();
        }
        steps.push(Step::Component(self.program.tests.len()));
        self.program.tests.push(Test { alternatives, negated });
        Ok(steps)
    }

    fn angle_brackets(&mut self) -> Result<String, PatternError> {
        let inside = self.rest.strip_prefix('<').and_then(|rest| rest.split_once('>'));
        let (source, rest) = inside.ok_or_else(|| self.expected("<...>"))?;
        self.rest = rest;
        Ok(source.to_owned())
    }

    /// The least and the most copies of what came before.
    fn repetition(&mut self) -> Result<(usize, Option<usize>), PatternError> {
        for (token, counts) in [('*', (0, None)), ('+', (1, None)), ('?', (0, Some(1)))] {
            if self.eat(token) {
                return Ok(counts);
            }
        }
        let Some(braced) = self.rest.strip_prefix('{') else { return Ok((1, Some(1))) };
        let counts = || {
            let (inside, rest) = braced.split_once('}')?;
            let (least, most) = inside.split_once(',').unwrap_or((inside, inside));
            let least =
                if least.is_empty() && !most.is_empty() { 0 } else { least.parse().ok()? };
            let most = if most.is_empty() { None } else { Some(most.parse().ok()?) };
            most.is_none_or(|most| least <= most).then_some((least, most, rest))
        };
        let (least, most, rest) =
            counts().ok_or_else(|| self.expected("{N}, {N,}, {,N} or {N,M}"))?;
        self.rest = rest;
        Ok((least, most))
    }
}
