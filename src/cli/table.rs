//! JSON values as aligned text.

use std::io::{self, Write};

use serde_json::Value;

use crate::daemon::logging::printable;

/// A longer cell pushes the rest of its own row along, and is not made room for in every other.
const MAX_WIDTH: usize = 300;

fn cell(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => "-".into(),
        Some(Value::String(text)) => printable(text),
        Some(Value::Bool(is_set)) => if *is_set { "yes" } else { "no" }.into(),
        Some(Value::Array(items)) if items.is_empty() => "-".into(),
        Some(Value::Array(items)) => {
            items.iter().map(|item| cell(Some(item))).collect::<Vec<_>>().join(", ")
        }
        Some(Value::Object(members)) => {
            members.values().map(|member| cell(Some(member))).collect::<Vec<_>>().join(" ")
        }
        Some(number) => number.to_string(),
    }
}

fn write_aligned(rows: &[Vec<String>], out: &mut impl Write) -> io::Result<()> {
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(MAX_WIDTH)
    };
    let widths: Vec<_> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    rows.iter().try_for_each(|row| {
        let line: String =
            row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())
    })
}

/// A list of objects, one on each row. A column is a member's name, or a path such as `sent/data`.
pub fn write_rows(list: &Value, columns: &[&str], out: &mut impl Write) -> io::Result<()> {
    let head =
        columns.iter().map(|column| column.replace(['/', '_'], "-").to_uppercase()).collect();
    let row = |item: &Value| {
        columns.iter().map(|column| cell(item.pointer(&format!("/{column}")))).collect()
    };
    write_aligned(
        &[head]
            .into_iter()
            .chain(list.as_array().into_iter().flatten().map(row))
            .collect::<Vec<_>>(),
        out,
    )
}

/// An object, one member on each row, with those of nested objects after their parents' names.
pub fn write_fields(object: &Value, out: &mut impl Write) -> io::Result<()> {
    fn gather(label: &str, value: &Value, rows: &mut Vec<Vec<String>>) {
        let mut add = |value| {
            rows.push(vec![printable(label.trim_start()).replace('_', " "), cell(Some(value))])
        };
        match value {
            Value::Object(members) => members
                .iter()
                .for_each(|(key, member)| gather(&format!("{label} {key}"), member, rows)),
            Value::Array(items) => items.iter().for_each(add),
            other => add(other),
        }
    }
    let mut rows = Vec::new();
    gather("", object, &mut rows);
    write_aligned(&rows, out)
}

pub fn write_json(value: &Value, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{value:#}")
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
}
