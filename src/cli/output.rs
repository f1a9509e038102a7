//! Prints values, as JSON or as aligned text.

use std::io::{self, Write};

use chrono::DateTime;
use ndn_config::text::printable;
use serde::Serialize;
use serde_json::Value;

/// The widest that a column grows. A longer cell pushes the rest of its own row along.
const MAX_WIDTH: usize = 300;

/// Text is wrapped to fit a terminal of this many columns.
const LINE_WIDTH: usize = 100;

pub(super) type Row = Vec<String>;

/// A column of a table: its heading, and the cell that it has for an item.
pub(super) type Column<T> = (&'static str, fn(&T) -> String);

/// Standard output, which remembers a broken pipe. The error alone could as well be a socket's.
#[derive(Default)]
pub(super) struct StandardOutput {
    pub(super) has_lost_reader: bool,
}

impl StandardOutput {
    fn note(&mut self, error: &io::Error) {
        self.has_lost_reader |= error.kind() == io::ErrorKind::BrokenPipe;
    }
}

impl Write for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).inspect_err(|error| self.note(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().inspect_err(|error| self.note(error))
    }
}

/// Prints a value as indented JSON.
pub(super) fn write_json(value: &impl Serialize, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string_pretty(value)?)
}

/// Prints a table with a row for each item.
pub(super) fn write_table<T>(
    items: &[T],
    columns: &[Column<T>],
    out: &mut impl Write,
) -> io::Result<()> {
    let mut rows: Vec<Row> = vec![columns.iter().map(|&(heading, _)| heading.to_owned()).collect()];
    for item in items {
        rows.push(columns.iter().map(|(_, cell_of)| cell_of(item)).collect());
    }
    write_aligned(&rows, out)
}

/// Prints a report that a command has made as a table. A column is a member's name, or a path such
/// as `sent/data`.
pub(super) fn write_rows(list: &Value, columns: &[&str], out: &mut impl Write) -> io::Result<()> {
    let heading = |column: &&str| column.replace(['/', '_'], "-").to_uppercase();
    let mut rows: Vec<Row> = vec![columns.iter().map(heading).collect()];
    for item in list.as_array().into_iter().flatten() {
        let member = |column| item.pointer(&format!("/{column}")).unwrap_or(&Value::Null);
        rows.push(columns.iter().map(member).map(json_cell).collect());
    }
    write_aligned(&rows, out)
}

/// Prints an object with one member on each row. A nested member's label starts with its parent's.
pub(super) fn write_fields(object: &Value, out: &mut impl Write) -> io::Result<()> {
    let mut rows = Vec::new();
    push_fields("", object, &mut rows);
    write_aligned(&rows, out)
}

fn push_fields(label: &str, value: &Value, rows: &mut Vec<Row>) {
    let row = |value| vec![printable(label.trim_start()).replace('_', " "), json_cell(value)];
    match value {
        Value::Object(members) => {
            for (key, member) in members {
                push_fields(&format!("{label} {key}"), member, rows);
            }
        }
        Value::Array(items) => rows.extend(items.iter().map(row)),
        _ => rows.push(row(value)),
    }
}

/// A value on one line. Strings may come from peers, so their control characters are escaped.
pub(super) fn cell(value: &impl Serialize) -> String {
    json_cell(&serde_json::to_value(value).unwrap_or_default())
}

fn json_cell(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::Number(number) => number.to_string(),
        Value::String(text) => printable(text),
        Value::Array(items) if items.is_empty() => "-".into(),
        Value::Array(items) => items.iter().map(json_cell).collect::<Vec<_>>().join(", "),
        Value::Object(members) => members.values().map(json_cell).collect::<Vec<_>>().join(" "),
    }
}

/// Prints `text` after `label`, on as many lines as it needs. A word is never cut, so that a name can
/// be copied.
pub(super) fn write_wrapped(label: &str, text: &str, out: &mut impl Write) -> io::Result<()> {
    let indent = " ".repeat(label.chars().count());
    let options = textwrap::Options::new(LINE_WIDTH)
        .initial_indent(label)
        .subsequent_indent(&indent)
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    writeln!(out, "{}", textwrap::fill(text, options))
}

/// A Unix time in microseconds, in UTC, laid out by a `strftime` pattern.
pub(super) fn utc(unix_us: i64, pattern: &str) -> String {
    DateTime::from_timestamp_micros(unix_us).unwrap_or_default().format(pattern).to_string()
}

/// A length of time in its two largest units, as in `3 d 4 h`.
pub(super) fn duration(seconds: u64) -> String {
    let minutes = seconds / 60;
    let hours = minutes / 60;
    match (hours / 24, hours, minutes) {
        (0, 0, 0) => format!("{seconds} s"),
        (0, 0, _) => format!("{minutes} min {} s", seconds % 60),
        (0, ..) => format!("{hours} h {} min", minutes % 60),
        (days, ..) => format!("{days} d {} h", hours % 24),
    }
}

/// Prints rows that all have the same number of cells.
pub(super) fn write_aligned(rows: &[Row], out: &mut impl Write) -> io::Result<()> {
    let mut widths = vec![0; rows.first().map_or(0, Vec::len)];
    for row in rows {
        for (width, text) in widths.iter_mut().zip(row) {
            *width = text.chars().count().clamp(*width, MAX_WIDTH);
        }
    }
    for row in rows {
        let padded = row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  "));
        writeln!(out, "{}", padded.collect::<String>().trim_end())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_cell_is_whole_and_does_not_widen_other_rows() {
        let prefixes = vec!["/prefix"; 20_000];
        let list = serde_json::json!([{ "a": prefixes, "b": 1 }, { "a": "short", "b": 2 }]);
        let mut out = Vec::new();
        write_rows(&list, &["a", "b"], &mut out).unwrap();
        let widths: Vec<_> = str::from_utf8(&out).unwrap().lines().map(str::len).collect();
        assert_eq!(widths, [MAX_WIDTH + 3, prefixes.join(", ").len() + 3, MAX_WIDTH + 3]);
    }

    #[test]
    fn a_length_of_time_has_its_two_largest_units() {
        assert_eq!(
            [59, 61, 3_720, 273_600].map(duration),
            ["59 s", "1 min 1 s", "1 h 2 min", "3 d 4 h"]
        );
    }
}
