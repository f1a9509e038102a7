//! Reads a revocation list, which has one key or certificate name on each line.
//!
//! People type, paste and join these lists in a hurry. So every key that can be made out on a line is
//! revoked, and a line that is not plainly one name is reported.

use std::path::Path;

use ndn_packet::Name;

use crate::diagnostic::{Diagnostic, Location};
use crate::sections::security::parse_revoked_key;

const COMMENT_SIGNS: [char; 2] = [';', '#'];
/// The component between an identity and a key's ID.
const KEY: &str = "KEY";
/// A certificate's name is its key's, then an issuer's ID and a version.
const CERTIFICATE_SUFFIX_COMPONENTS: usize = 2;

/// Returns each revoked key with its line, and adds a note for each line that is not as it should be.
pub(crate) fn parse(text: &str, file: &Path, notes: &mut Vec<Diagnostic>) -> Vec<(Name, Location)> {
    let mut revoked = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let location = Location { line: index + 1, ..Location::of_file(file) };
        let (entry, comment) = split_line(line);
        let entry = entry.as_str();
        let keys = keys_in(entry);
        if let Some(fault) = fault_of(entry, &keys, &comment) {
            notes.push(location.diagnostic(format!(
                "{fault}; in a revocation list, put one key's name from `ndn-router key list` on each line, and # before a remark"
            )));
        }
        // An ID may really end in a full stop, or hold a character that is usually escaped.
        let other_readings = [entry, entry.trim_end_matches('.')].map(parse_revoked_key);
        let mut readings: Vec<_> =
            other_readings.into_iter().flatten().filter(|_| is_one_word(entry)).collect();
        readings.extend(keys);
        readings.sort();
        readings.dedup();
        revoked.extend(readings.into_iter().map(|key| (key, location.clone())));
    }
    revoked
}

/// Whether the list may have lost a key through damage.
pub(crate) fn has_line_without_key(text: &str) -> bool {
    let mut entries = text.lines().map(|line| split_line(line).0);
    entries.any(|entry| !entry.is_empty() && keys_in(&entry).is_empty())
}

/// What a line says, and its comment.
fn split_line(line: &str) -> (String, String) {
    let visible = line.replace(is_invisible, "");
    let (entry, comment) = visible.split_once(COMMENT_SIGNS).unwrap_or((&visible, ""));
    (entry.trim().to_owned(), comment.to_owned())
}

fn fault_of(entry: &str, keys: &[Name], comment: &str) -> Option<String> {
    let is_joined = |word: &str| {
        word.contains("/KEY/") && !word.trim_start_matches(COMMENT_SIGNS).starts_with('/')
    };
    if let Some(word) = comment.split_whitespace().find(|word| is_joined(word)) {
        return Some(format!("{word:?} is part of a comment, so that key is not revoked"));
    }
    let is_plain =
        entry.starts_with(['/', 'n']) && is_one_word(entry) && entry.matches("/KEY/").count() == 1;
    match keys {
        [] if entry.is_empty() => None,
        [] => Some(format!("{entry:?} names no key, so it revokes nothing")),
        [key] if is_plain && parse_revoked_key(entry).as_ref() == Ok(key) => None,
        _ => {
            let names: Vec<_> = keys.iter().map(Name::to_string).collect();
            Some(format!("this line is taken to revoke {}", names.join(" and ")))
        }
    }
}

/// Characters that come along with text that is pasted from a web page or a chat.
fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' | '\u{feff}')
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "/%=-._~+@:".contains(character)
}

fn is_one_word(text: &str) -> bool {
    text.chars().all(is_name_character)
}

/// The keys that `text` names, among other words and signs, or joined to one another.
fn keys_in(text: &str) -> Vec<Name> {
    let mut keys = Vec::new();
    for word in text.split(|character| !is_name_character(character)) {
        let word = word.strip_prefix("ndn:").unwrap_or(word).trim_end_matches(':');
        let components: Vec<_> =
            word.split('/').filter(|component| !component.is_empty()).collect();
        let mut rest = components.as_slice();
        while let Some(marker) = rest.iter().position(|component| *component == KEY)
            && let Some((key, after)) = rest.split_at_checked(marker + 2)
        {
            keys.extend(parse_revoked_key(&format!("/{}", key.join("/"))));
            let is_certificate = after.get(1).is_some_and(|version| is_version(version));
            rest = if is_certificate { &after[CERTIFICATE_SUFFIX_COMPONENTS..] } else { after };
        }
    }
    keys
}

fn is_version(component: &str) -> bool {
    ["v=", "54=", "%FD"].iter().any(|start| component.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    const STOLEN: &str = "/ndn/b/%C1.Router/b/KEY/%01z";

    /// Whether the key is revoked, and how many lines are reported.
    fn read(text: &str) -> (bool, usize) {
        let mut notes = Vec::new();
        let revoked = parse(&text.replace("{key}", STOLEN), "list".as_ref(), &mut notes);
        (revoked.iter().any(|(key, _)| key.to_string() == STOLEN), notes.len())
    }

    #[test]
    fn a_plain_line_takes_effect_with_no_remark() {
        for text in [
            "{key}",
            "  {key}\t# stolen\n\n",
            "{key};stolen",
            "ndn:{key}",
            "{key}/NA/v=17",
            "\u{feff}{key}\u{200b}",
            "{key}.",
        ] {
            assert_eq!(read(text), (true, 0), "{text}");
        }
    }

    #[test]
    fn an_untidy_line_takes_effect_and_is_reported() {
        for text in [
            "{key} stolen on Monday",
            "{key} // stolen",
            "{key},",
            "\"{key}\"",
            "- <{key}>",
            "revoked-key {key}",
            "/ndn/old/KEY/%01{key}",
            "/ndn/old/KEY/%01/NA/v=3{key}",
            "/ndn/old/KEY/%01, {key}",
            "Stolen keys\n{key}",
        ] {
            assert_eq!(read(text), (true, 1), "{text}");
        }
    }

    #[test]
    fn a_key_in_a_comment_is_reported_only_if_it_was_joined_to_it() {
        assert_eq!(read("# {key}"), (false, 0));
        assert_eq!(read("#{key}"), (false, 0));
        assert_eq!(read("# the end of the first list{key}"), (false, 1));
        assert_eq!(read("/ndn/b/%C1.Router/b"), (false, 1));
    }
}
